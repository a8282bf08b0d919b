"""Obstacles in configs and commands."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import frischauf_grid as fg
from frischauf_grid._cli import main
from tests.batch.studies import stamps, summary, write_dem

EYE = fg.Observer(46.95, 9.05, height=150)
FLAGS = "dem.tif --observer 46.95,9.05 --max-distance 2km --obstacles wood.geojson -o a.nc"
STUDY = """
dem: dem.tif
observers: {name: A, lat: 46.95, lon: 9.05, height: 150}
obstacles: {source: wood.geojson, height: trees}
products: [viewshed, horizon]
max_distance: 2 km
maps: none
variants: {bare: {obstacles: none}, screened: {}}
"""


def plant(height):
    wood = shapely.geometry.mapping(shapely.box(9.045, 46.945, 9.06, 46.96))
    feature = {"type": "Feature", "geometry": wood, "properties": {"trees": height}}
    Path("wood.geojson").write_text(json.dumps(feature))


def run(command):
    with pytest.raises(SystemExit) as ended:
        main(command.split())
    return ended.value.code


@pytest.fixture(autouse=True)
def _wooded_hills(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dem(tmp_path / "dem.tif")
    plant(40)


def test_one_config_gives_the_bare_and_the_screened_result_and_resumes():
    Path("a.yaml").write_text(STUDY)
    assert run("run a.yaml") == 0
    dem = fg.open_dem("dem.tif")
    wood = fg.open_obstacles("wood.geojson", dem, height=40)
    for name, obstacles in (("bare", None), ("screened", wood)):
        expected = fg.viewshed(dem, EYE, max_distance=2000, obstacles=obstacles)
        with fg.open_result(f"out/A_{name}.nc") as result:
            np.testing.assert_array_equal(result.visible, expected.visible)
    bare, screened = (int(row["visible_cells"]) for row in summary(Path("out")))
    assert screened < bare
    assert "wood.geojson" in Path("out/report.html").read_text("utf-8")

    before = stamps(Path("out"))
    plant(30)
    assert run("run a.yaml") == 0
    redone = {name for name, stamp in stamps(Path("out")).items() if stamp != before[name]}
    assert redone == {"A_screened.nc", "A_screened_horizon.nc"}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("viewshed --obstacles-height trees", "inside an obstacle 40 m high"),
        ("viewshed --height 150 --obstacles-height tres", "Did you mean 'trees'"),
        ("flattening --height 150 --obstacles-height 9", "Add --visibility"),
    ],
)
def test_mistakes_are_found_before_any_work(command, words, capsys):
    assert run(f"{command} {FLAGS}") == 2
    assert words in capsys.readouterr().err
    assert not Path("a.nc").exists()
