"""Every registered product works in Python, on the command line and in a config."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine

import frischauf_grid as fg
from frischauf_grid._base.exports import EXPORTS
from frischauf_grid._base.figures import FIGURES
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._cli import main

A, B = fg.Observer(46.96, 9.05, height=300), fg.Observer(46.95, 9.07, height=300)
REACH = 2000
ARGUMENTS = {
    "observer": [A],
    "observer and target": [A, B],
    "observer and targets": [A, [B]],
    "observers": [[A, B]],
}
FLAGS = {
    "observer": "--observer 46.96,9.05",
    "observer and target": "--observer 46.96,9.05 --target 46.95,9.07 --target-height 300",
    "observer and targets": "--observer 46.96,9.05 --target 46.95,9.07 --target-height 300",
    "observers": "--observer 46.96,9.05 --observer 46.95,9.07",
}
POINTS = "{lat: 46.96, lon: 9.05, height: 300}", "{lat: 46.95, lon: 9.07, height: 300}"
KEYS = {
    "observer": f"observers: [{POINTS[0]}]",
    "observer and target": f"observers: [{POINTS[0]}]\ntargets: [{POINTS[1]}]",
    "observer and targets": f"observers: [{POINTS[0]}]\ntargets: [{POINTS[1]}]",
    "observers": f"observers: [{', '.join(POINTS)}]",
}
REQUIRED = {"dem_error": 3}
TABLE_SETTINGS = {
    "visibility_budget": {"modes": "a"},
    "sun_times": {"year": 2026, "timezone": "Europe/Zurich"},
    "area_statistics": {"bands": "1km,2km", "classes": "0,1"},
}


@pytest.fixture
def dem(tmp_path, monkeypatch):
    """Hills that reach well past every point's reach, as dem.tif in the working folder."""
    monkeypatch.chdir(tmp_path)
    rows, cols = np.indices((45, 60))
    transform = Affine(0.002, 0, 9, 0, -0.002, 47)
    with rasterio.open("dem.tif", "w", "GTiff", 60, 45, 1, "EPSG:4326", transform, "float32") as f:
        f.write(1000 + 200 * np.sin(rows / 3) * np.cos(cols / 3), 1)
    return fg.open_dem("dem.tif")


def run(command):
    with pytest.raises(SystemExit) as ended:
        main(command.split())
    assert ended.value.code == 0


def as_flags(settings):
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in settings.items())


def as_keys(settings):
    return "".join(f"{key}: {value}\n" for key, value in settings.items())


def assert_holds(path, expected):
    with fg.open_result(path) as stored:
        assert stored.attrs["product"] == expected.attrs["product"]
        assert list(stored.data_vars) == list(expected.data_vars)
        for name in expected.data_vars:
            np.testing.assert_allclose(stored[name], expected[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", PRODUCTS)
def test_python_the_command_and_a_config_give_one_result(name, dem, capsys):
    product, points = PRODUCTS[name], ARGUMENTS[PRODUCTS[name].points]
    settings = {"max_distance": REACH} | {key: REQUIRED[key] for key in product.required}
    if product.shape == "picture":  # a whole one would take as long as all the others together
        settings["azimuth_range"] = "100,104"
    expected = getattr(fg, name)(dem, *points, **settings).compute()
    # Only objects that have hubs have a count of them.
    declared = [each for each in product.variables_for({}) if each != "count_hub"]
    assert list(expected.data_vars) == declared
    assert {*expected.data_vars, *product.on_request} <= set(VARIABLES)
    by_accessor = getattr(dem.frischauf, name)(*points, **settings)
    xr.testing.assert_equal(by_accessor.compute(), expected)

    picture = "--map alone.png --map-dpi 50" if product.figures else ""
    flags = f"{FLAGS[product.points]} --height 300 {as_flags(settings)} {picture}"
    run(f"{name.replace('_', '-')} dem.tif {flags} -o alone.nc")
    assert_holds("alone.nc", expected)
    assert Path("alone.png").exists() == bool(product.figures)

    keys = f"dem: dem.tif\n{KEYS[product.points]}\nproducts: [{name}]\n{as_keys(settings)}"
    Path("study.yaml").write_text(keys, "utf-8")
    run("run study.yaml")
    (result,) = Path("out").glob("*.nc")
    assert_holds(result, expected)
    automatic = [FIGURES[each] for each in product.figures if FIGURES[each].is_automatic]
    assert len(list(Path("out").glob("*.png"))) == len(automatic)
    with Path("out/summary.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    found = [each for each in product.statistics if row.get(each.name)]
    report = Path("out/report.html").read_text("utf-8")
    assert found
    assert all(each.heading in report for each in found)
    assert result.name in report
    assert ('_panorama_view.html">' in report) == (name == "panorama")
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.parametrize("name", TABLES)
def test_python_the_command_and_a_config_give_one_table(name, dem, capsys):
    table, settings = TABLES[name], TABLE_SETTINGS[name]
    points = PRODUCTS[table.made_from[0]].points
    needed = {key: REQUIRED[key] for key in PRODUCTS[table.made_from[0]].required}
    keys = f"dem: dem.tif\n{KEYS[points]}\nproducts: [{name}]\nmax_distance: {REACH}\nmaps: none\n"
    Path("study.yaml").write_text(f"{keys}{as_keys(needed)}{name}: {json.dumps(settings)}", "utf-8")
    run("run study.yaml")
    (result,), (written,) = Path("out").glob("*.nc"), Path("out").glob(f"*_{name}.csv")
    with fg.open_result(result) as stored:
        expected = fg.write_csv(getattr(fg, name)(stored, **settings), "python.csv").read_bytes()
    flags = as_flags(settings)
    for _ in range(2):  # the second time, the file must be known as ours
        run(f"{name.replace('_', '-')} {result} {flags} -o alone.csv")
    assert written.read_bytes() == Path("alone.csv").read_bytes() == expected
    assert f"<th>{table.columns[-1]}</th>" in Path("out/report.html").read_text("utf-8")

    before = written.stat().st_mtime_ns
    run("run study.yaml")
    assert written.stat().st_mtime_ns == before
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.parametrize("name", EXPORTS)
def test_the_commands_and_a_config_write_each_export(name, dem, capsys):
    export = EXPORTS[name]
    product = {"azimuths": "horizon", "grid": "viewshed"}[export.shape]
    keys = f"dem: dem.tif\n{KEYS['observer']}\nmax_distance: {REACH}\nmaps: none\n"
    keys += f"output: {{exports: {name}}}\n"
    Path("study.yaml").write_text(f"{keys}products: [{product}]", "utf-8")
    run("run study.yaml")
    (result,), (written,) = Path("out").glob("*.nc"), Path("out").glob(f"*{export.ending}")
    run(f"export {result} -o alone/{written.name}")
    assert Path("alone", written.name).stat().st_size == written.stat().st_size > 0
    flags = f"{FLAGS['observer']} --height 300 --max-distance {REACH}"
    run(f"{product} dem.tif {flags} -o direct/{written.name}")
    assert Path("direct", written.name).stat().st_size > 0
    assert "Warning" not in capsys.readouterr().err

    keys = keys.replace(KEYS["observer"], KEYS["observers"])
    Path("study.yaml").write_text(f"{keys}products: [intervisibility]", "utf-8")
    with pytest.raises(SystemExit):
        main(["run", "study.yaml"])
    assert "study.yaml:5: no result suits this export" in capsys.readouterr().err


def test_every_analysis_of_a_dem_has_a_row():
    takes_a_dem = {
        name
        for name in fg.__all__
        if getattr(getattr(fg, name), "__module__", "").startswith("frischauf_grid._analyses")
        and "dem" in getattr(fg, name).__annotations__
    }
    assert takes_a_dem == set(PRODUCTS)


def test_a_product_is_imported_only_when_it_is_used():
    code = "import sys, frischauf_grid._cli.working; print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert "frischauf_grid._batch.running" in ran.stdout.split(), ran.stderr
    assert {f"frischauf_grid._analyses.{name}" for name in PRODUCTS}.isdisjoint(ran.stdout.split())
