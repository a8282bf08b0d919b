"""Commands and batches on fetched terrain, against a mirror on loopback."""

from itertools import product

import pytest
import rasterio

import frischauf_grid as fg
from frischauf_grid._cli import main

CREDIT = "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014"
CONFIG = """\
dem: copernicus:30
products: [viewshed]
max_distance: 20 km
maps: []
compute: {workers: 1}
observers:
  - {name: A, lat: 46.5, lon: 8.5, height: 50}
"""


@pytest.fixture
def command(mirror, tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and gives all that it printed."""
    mirror.add(list(product((45, 46, 47), (7, 8, 9))))
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")

    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        printed = "".join(capsys.readouterr())
        assert ended.value.code == status, printed
        return printed

    return run


def test_a_viewshed_from_a_position_alone(command, mirror, tmp_path):
    line = (
        "viewshed copernicus:30 --observer 47.2494,9.3433 --snap 2km --max-distance 30km -o s.tif"
    )
    printed = command(f"{line} --dry-run")
    assert "To fetch: 3 tiles of Copernicus GLO-30, about 120 MB" in printed
    assert not mirror.fetched and not list((tmp_path / "work").iterdir())
    printed = command(line)
    assert "Fetched 3 of 3 tiles" in printed and "Warning" not in printed
    with rasterio.open("s.tif") as file:
        assert CREDIT in file.tags()["dem_credit"] and "EGM2008" in file.tags()["dem_terrain"]
    assert "Nothing to fetch" in command(f"{line} --dry-run")


@pytest.mark.parametrize(
    "start", ["panorama", "zone-of-visibility", "visibility-probability --dem-error 3"]
)
def test_a_dry_run_of_a_study_fetches_nothing(start, command, mirror, tmp_path):
    line = f"{start} copernicus:30 --observer 46.5,8.99 --height 150 --max-distance 9km -o a.nc"
    printed = command(f"{line} --dry-run")
    assert "To fetch: 2 tiles" in printed and "Warning" not in printed
    assert not mirror.fetched and not list((tmp_path / "work").iterdir())


def test_a_command_needs_a_reach_or_bounds(command, mirror):
    line = "horizon copernicus:90 --observer 46.5,8.5 -o h.csv"
    assert "--max-distance 50km" in command(line, 2)
    assert "--max-download 1GB" in command(f"{line} --max-distance 9km --max-download 1MB", 2)
    assert "beyond the reach" in command(f"{line} --max-distance 9km --bounds 1,1,2,2", 2)
    command(f"{line} --bounds 8.1,46.1,8.9,46.9 --dry-run")
    assert not mirror.fetched


@pytest.mark.parametrize(
    "line",
    [
        "sightline copernicus:30 --observer 45.5,7.2 --target 47.2,9.5",
        "intervisibility copernicus:30 --observer 45.5,7.2 --observer 47.2,9.5",
        "visible-points copernicus:30 --observer 45.5,7.2 --target 47.2,9.5",
    ],
)
def test_sight_lines_take_only_the_tiles_along_them(line, command, mirror):
    assert "doubtful:" not in command(f"{line} -o a.nc")
    assert mirror.fetched == [
        f"10_N{each}" for each in ("45_E007", "46_E007", "46_E008", "46_E009", "47_E009")
    ]


def test_a_batch_resumes_and_its_report_has_the_credit(command, mirror, tmp_path):
    config, out = tmp_path / "work/a.yaml", tmp_path / "work/out"
    config.write_text(CONFIG)
    command("run a.yaml")
    written = (out / "A.nc").stat().st_mtime_ns
    config.write_text(CONFIG + "  - {name: B, lat: 45.5, lon: 7.5}\n")
    assert "It has 1 more already" in command("run a.yaml --dry-run")
    command("run a.yaml")
    assert "Jobs: 2 done" in command("run a.yaml --dry-run")
    mirror.server.stop()
    (out / "B.nc").unlink()
    command("run a.yaml")
    assert (out / "A.nc").stat().st_mtime_ns == written
    assert mirror.fetched == ["10_N45_E007", "10_N46_E008"]
    with fg.open_result(out / "B.nc") as result:
        assert CREDIT in result.attrs["dem_credit"]
    assert CREDIT in (out / "report.html").read_text("utf-8")


def test_fetching_ahead_and_clearing_the_cache(command, mirror, tmp_path):
    assert "0 tiles" in command("cache") and "Removed 0 tiles" in command("cache --clear")
    assert not mirror.cache.exists()
    (tmp_path / "work/a.yaml").write_text(CONFIG)
    (tmp_path / "work/p.csv").write_text("lat,lon\n45.5,7.5\n47.5,9.5\n")
    assert "To fetch: 1 tile " in command("fetch a.yaml --dry-run") and not mirror.fetched
    command("fetch a.yaml")
    command("fetch copernicus:90 --observers p.csv --max-distance 5km")
    command("fetch copernicus:90 --bounds 8.2,46.2,8.4,46.4")
    assert mirror.fetched == ["10_N46_E008", "30_N45_E007", "30_N46_E008", "30_N47_E009"]
    mirror.server.stop()
    assert "Nothing to fetch" in command(
        "fetch copernicus:30 --observer 46.5,8.5 --max-distance 9km"
    )
    assert CREDIT in command("info copernicus:30 --bounds 8.2,46.2,8.4,46.4")
    assert "4 tiles, " in command("cache") and str(mirror.cache) in command("cache")
    own = mirror.cache / "copernicus-30/my.tif"
    own.write_text("not fetched")
    assert "Removed 4 tiles" in command("cache --clear")
    assert list(mirror.cache.rglob("*.tif")) == [own] and not list(mirror.cache.rglob("*.txt"))


def test_fetch_says_what_it_needs(command, tmp_path):
    assert "needs an area" in command("fetch copernicus:30", 2)
    assert "needs a max_distance" in command("fetch copernicus:30 --observer 46,8", 2)
    assert "Did you mean 'copernicus:30'" in command("fetch copernicus:3", 2)
    (tmp_path / "work/a.yaml").write_text(CONFIG.replace("copernicus:30", "sample:alps"))
    assert "nothing to fetch" in command("fetch a.yaml", 2)
    assert "its own observers" in command("fetch a.yaml --max-distance 9km", 2)
