"""Terrain by position, against a mirror on loopback."""

import errno
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._base.terrain_services import SERVICES
from frischauf_grid._dem.fetching import tile_cache
from tests.terrain.made import refusal
from tests.terrain.mirror import ground, write_tile

ALPS = list(product((46, 47), (8, 9)))
MIDDLE = fg.Observer(47.01, 9.01, height=30)


def failure(*arguments, **options):
    with pytest.raises(fg.FrischaufGridError) as caught:
        fg.fetch_dem(*arguments, **options)
    return str(caught.value)


def in_cache(mirror):
    files = (path for path in mirror.cache.rglob("*") if path.is_file() and path.stat().st_size)
    return sorted(path.name for path in files if path.name != "tiles.txt")


def misfit(dem):
    """From the ground that the tiles were made of. A void counts."""
    return np.abs(dem.values - ground(dem.y.values[:, None], dem.x.values)).max()


def test_only_the_tiles_in_reach_are_fetched_and_the_amount_is_said_first(mirror, capsys):
    mirror.add(list(product((45, 46, 47), (7, 8, 9))))
    said = []
    mirror.server.before_answer = lambda name: (
        ".tif" in name and said.append(capsys.readouterr().err)
    )
    dem = fg.fetch_dem(fg.Observer(46.85, 8.78), "20 km")  # the corner is 24 km away
    assert mirror.fetched == ["10_N46_E008", "10_N46_E009", "10_N47_E008"]
    assert "To fetch: 3 tiles of Copernicus GLO-30, about 120 MB" in "".join(said)
    assert dem.chunks is not None and dem.dtype == np.float32 and dem.rio.crs == "EPSG:4326"
    assert misfit(dem.sel(x=slice(0, 8.99))) < 1e-3
    assert dem.attrs["source"] == "copernicus:30" and "warnings" not in dem.attrs
    assert dem.attrs["height_system"] == "EGM2008 height" and "trees" in dem.attrs["terrain"]
    assert dem.attrs["credit"].startswith("produced using Copernicus WorldDEM-30 © DLR e.V. 2010")


def test_several_tiles_come_at_a_time(mirror):
    mirror.add(ALPS)
    together = threading.Barrier(4)
    mirror.server.before_answer = lambda name: ".tif" in name and together.wait(20)
    assert misfit(fg.fetch_dem(MIDDLE, 5000)) < 1e-3 and not together.broken


def test_observers_in_any_form_and_their_own_reach(mirror):
    mirror.add(ALPS)
    table = pd.DataFrame({"lat": [46.5, 47.5], "lon": [8.5, 9.5]})
    fg.fetch_dem(table, "5 km", source="Copernicus:90")
    assert mirror.fetched == ["30_N46_E008", "30_N47_E009"]
    fg.fetch_dem([fg.Observer(46.5, 8.5, max_distance="45 km")], 100, source="copernicus:90")
    assert "30_N46_E009" in mirror.fetched


def test_a_viewshed_across_four_tiles_and_a_coast_is_that_of_the_files(mirror, tmp_path):
    mirror.add(ALPS, heights=lambda lat, lon: np.maximum(ground(lat, lon) - 600, 0))
    paths = [mirror.path(30, *square) for square in ALPS]
    sea = [write_tile(tmp_path / f"{south}.tif", south, 10, 60, lambda *_: 0) for south in (46, 47)]
    observer = fg.Observer(47.02, 9.4, height=400)
    dems = fg.fetch_dem(observer, "60 km"), fg.open_dem(paths + sea)
    assert len(mirror.fetched) == 4 and (dems[0].sel(x=slice(10, 11)) == 0).all()
    fetched, of_files = (fg.viewshed(dem, observer, max_distance="60 km").load() for dem in dems)
    for name in ("x", "y", "elevation", "visible"):
        np.testing.assert_array_equal(fetched[name], of_files[name])
    # The grids end in other places, so the size of a cell may differ in its last bit.
    np.testing.assert_allclose(fetched.clearance, of_files.clearance, rtol=0, atol=1e-9)
    np.testing.assert_allclose(fetched.hidden_height, of_files.hidden_height, rtol=0, atol=1e-6)
    assert 0.05 < fetched.visible.mean() < 0.95 and fetched.x.max() > 10.1
    assert fetched.attrs["dem_credit"] == dems[0].attrs["credit"]


def test_open_dem_takes_the_area_from_bounds(mirror):
    mirror.add(ALPS)
    bounds = (8.5, 46.5, 9.5, 47)
    dem = fg.open_dem("copernicus:30", bounds=bounds, sea_level=700, chunks=16)
    assert mirror.fetched == ["10_N46_E008", "10_N46_E009"]
    files = [mirror.path(30, *square) for square in ALPS[:2]]
    xr.testing.assert_equal(dem, fg.open_dem(files, bounds=bounds, sea_level=700))
    assert dem.attrs["height_system"] == "EGM2008 height" and "WorldDEM-30" in dem.attrs["credit"]


def test_the_open_sea_is_level(mirror, capsys):
    dem = fg.fetch_dem(fg.Observer(0, -30), "2 km", source="copernicus:90")
    assert dem.size > 2000 and (dem == 0).all() and not mirror.fetched
    assert "all is sea" in capsys.readouterr().err


def test_a_withheld_tile_comes_from_the_coarser_source(mirror):
    def plane(lat, lon):
        return 600 * (lat - 39) + 1200 * (lon - 42)

    mirror.add([(40, 42), (40, 44), (39, 42), (39, 43), (39, 44)], heights=plane)
    mirror.add([(40, 43)], only=[90], heights=plane)
    with pytest.warns(fg.FrischaufGridWarning, match="withholds N40E043.*GLO-90") as warned:
        dem = fg.open_dem("copernicus:30", bounds=(42.9, 39.9, 44.1, 40.5), chunks=7)
    assert len(warned) == 1 and "withholds" in dem.attrs["warnings"]
    assert dem.shape == (37, 73) and "30_N40_E043" in mirror.fetched
    np.testing.assert_allclose(dem, plane(dem.y.values[:, None], dem.x.values), rtol=0, atol=1e-3)
    assert "WorldDEM-30" in dem.attrs["credit"] and "WorldDEM™-90" in dem.attrs["credit"]


@pytest.mark.parametrize(
    ("lat", "lon"),
    [(50, 8), (-50, -73), (60, 8), (70, 25), (80, 20), (-85, 0), (0, 0), (-17, 180), (70, -180)],
)
def test_reaches_across_changes_of_width_the_equator_and_180(lat, lon, mirror):
    def plane(at_lat, at_lon):
        return 500 + 300 * (at_lat - lat) + 200 * ((at_lon - lon + 180) % 360 - 180)

    wests = [(lon + step + 180) % 360 - 180 for step in (-2, -1, 0, 1)]
    mirror.add(list(product((lat - 1, lat), wests)), only=[30], heights=plane)
    dem = fg.fetch_dem(fg.Observer(lat, lon), "8 km")
    assert dem.y.min() < lat < dem.y.max() and np.ptp(dem.x.values) < 2
    np.testing.assert_allclose(dem, plane(dem.y.values[:, None], dem.x.values), rtol=0, atol=1e-3)


@pytest.mark.parametrize("pole", [-90, 90])
def test_a_reach_across_a_pole(pole, mirror):
    south = min(pole, 89)
    mirror.add([(south, west) for west in range(-180, 180, 40)], only=[90], heights=lambda *_: 0.5)
    dem = fg.fetch_dem(fg.Observer(pole * 0.999, 100), "30 km", source="copernicus:90").load()
    assert len(mirror.fetched) == 9 and pole in dem.y.round(9) and not dem.isnull().any()
    assert np.ptp(dem.x.values) + float(dem.x[1] - dem.x[0]) == pytest.approx(360)
    for observer in (fg.Observer(pole * 0.999, 100, 200), fg.Observer(pole, 0, 200)):
        view = fg.viewshed(dem, observer, max_distance="15 km")
        assert view.visible.count() > 700 and view.visible.min() == 1


def test_a_second_run_needs_no_network(mirror, monkeypatch, capsys):
    mirror.add(ALPS[:2])
    first = fg.fetch_dem(MIDDLE, "9 km").load()
    mirror.server.stop()
    capsys.readouterr()
    for url in (mirror.url, f"{mirror.server.url}/another"):
        monkeypatch.setenv("FRISCHAUF_COPERNICUS_URL", url)
        xr.testing.assert_identical(fg.fetch_dem(MIDDLE, "9 km"), first)
    assert capsys.readouterr().err == ""


def test_the_list_of_one_mirror_makes_no_sea_of_anothers_land(mirror, monkeypatch):
    assert fg.fetch_dem(MIDDLE, 500).max() == 0
    mirror.add(ALPS)
    monkeypatch.setenv("FRISCHAUF_COPERNICUS_URL", mirror.url.replace("/glo", "/./glo"))
    assert misfit(fg.fetch_dem(MIDDLE, 3000)) < 1e-3


@pytest.mark.parametrize("has_list", [False, True])
def test_with_no_network_the_missing_tiles_are_named(has_list, mirror):
    mirror.add(ALPS)
    if has_list:
        fg.fetch_dem(fg.Observer(46.5, 8.5), 100)
    mirror.server.stop()
    message = failure(MIDDLE, "9 km")
    assert "N46E009, N47E008, N47E009 of Copernicus GLO-30" in message
    assert "frischauf-grid fetch" in message and ("N46E008" in message) != has_list


@pytest.mark.parametrize(
    "fault", [404, 403, 500, "cut", "page", "empty", "truncated", "flipped", "misplaced"]
)
def test_a_listed_tile_that_cannot_be_had_is_an_error_and_is_not_kept(fault, mirror):
    mirror.add(ALPS)
    path = mirror.path(30, 47, 9)
    whole = path.read_bytes()
    with rasterio.open(path) as file:
        at = int(file.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1)) + 900
    contents = {
        "page": b"<html>Log in to this network</html>",
        "empty": b"",
        "truncated": whole[:-200],
        "flipped": whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :],
        "misplaced": mirror.path(30, 46, 8).read_bytes(),
    }
    path.write_bytes(contents.get(fault, whole))
    mirror.server.faults_by_name[path.name] = fault
    assert f"{path.name} could not be fetched" in failure(MIDDLE, "9 km")
    assert all(name.endswith(".tif") and name != path.name for name in in_cache(mirror))
    path.write_bytes(whole)
    mirror.server.faults_by_name.clear()
    assert misfit(fg.fetch_dem(MIDDLE, "9 km")) < 1e-3


@pytest.mark.parametrize(
    "content", [b"", b"<html>Log in</html>", b"Copernicus_DSM_COG_30_N46_00_E0"]
)
def test_a_broken_list_makes_no_sea(content, mirror):
    (mirror.server.folder / "glo-90/tileList.txt").write_bytes(content)
    assert "no list of its tiles" in failure(MIDDLE, "9 km")


def test_what_is_damaged_in_the_cache_is_fetched_again(mirror):
    mirror.add(ALPS)
    fg.fetch_dem(MIDDLE, "9 km")
    for path in (next(mirror.cache.rglob("*.tif")), next(mirror.cache.rglob("tiles.txt"))):
        path.write_bytes(path.read_bytes()[:-150])
    assert misfit(fg.fetch_dem(MIDDLE, "9 km")) < 1e-3 and len(mirror.fetched) == 5


def test_a_full_disk_leaves_only_whole_tiles(mirror, monkeypatch):
    mirror.add(ALPS)
    fg.fetch_dem(fg.Observer(46.5, 8.5), 100)

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tile_cache.os, "fsync", full)
    assert "No space left on device. Make room" in failure(MIDDLE, "9 km")
    assert in_cache(mirror) == [mirror.path(30, 46, 8).name]


def test_two_runs_at_once_fetch_each_tile_once(mirror):
    mirror.add(ALPS)
    with ThreadPoolExecutor(2) as pool:
        dems = list(pool.map(lambda _: fg.fetch_dem(MIDDLE, "9 km"), range(2)))
    assert max(map(misfit, dems)) < 1e-3
    assert len(mirror.fetched) == len(in_cache(mirror)) == 4


def test_a_killed_run_leaves_no_broken_tile_and_holds_up_no_other(mirror):
    mirror.add(ALPS)
    stalled, tries = threading.Event(), []

    def stall(name):
        """Half of the tile is on the disk when it is asked for again."""
        tries.append(name)
        if tries.count(name) == 2 and not stalled.is_set():
            stalled.set()
            mirror.server.closing.wait(60)

    mirror.server.faults_by_name[mirror.path(30, 47, 9).name] = "cut"
    mirror.server.before_answer = stall
    code = "import frischauf_grid as fg; fg.fetch_dem(fg.Observer(47.5, 9.5), 100)"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as run:
        is_stalled = stalled.wait(120)
        run.kill()
    assert (
        is_stalled and list(mirror.cache.rglob("*.part")) and not list(mirror.cache.rglob("*.tif"))
    )
    mirror.server.faults_by_name.clear()
    assert misfit(fg.fetch_dem(MIDDLE, "9 km")) < 1e-3
    assert not list(mirror.cache.rglob("*.part")) and len(in_cache(mirror)) == 4


def test_too_much_is_refused_with_the_option_and_the_coarser_source(mirror):
    mirror.add(list(product(range(35, 50), range(15))), heights=None)
    message = failure(fg.Observer(42.5, 7.5), "1500 km")
    assert "225 tiles" in message and "about 9.0 GB, and the limit is 5 GB" in message
    assert (
        "--max-download 9GB" in message
        and "copernicus:90 (Copernicus GLO-90, about 1.1 GB" in message
    )
    assert "limit is 0.03 GB" in failure(fg.Observer(42.5, 7.5), 100, max_download="30 MB")
    assert not mirror.fetched
    assert "404" in failure(fg.Observer(42.5, 7.5), "1500 km", max_download=9)


def test_mistakes_are_refused_before_any_request(mirror, monkeypatch, tmp_path):
    assert "needs a max_distance" in failure(MIDDLE, None) and "50 km" in failure(MIDDLE)
    assert "Did you mean 'copernicus:30'" in failure(MIDDLE, 100, source="copernicus30")
    assert "is empty" in failure([], 100)
    assert "needs bounds" in refusal("copernicus:30")
    assert "Choose from: copernicus:30, copernicus:90" in refusal("copernicus:10")
    assert "To fetch terrain, name copernicus:30" in refusal("copernicus")
    assert "Name it alone" in refusal([tmp_path, "copernicus:30"], bounds=(7, 46, 8, 47))
    assert "WGS 84 degrees" in refusal("copernicus:30", bounds=(2.6e6, 1.1e6, 2.7e6, 1.2e6))
    assert "crs is for files" in refusal("copernicus:30", bounds=(7, 46, 8, 47), crs=2056)
    monkeypatch.setenv("FRISCHAUF_COPERNICUS_URL", "mirror/glo")
    assert "must be an http(s) address" in failure(MIDDLE, 100)
    assert not mirror.server.requests and not mirror.cache.exists()


def test_a_further_source_is_one_row(mirror, monkeypatch):
    row = replace(SERVICES["copernicus:90"], name="other:1", credit="© Another agency")
    monkeypatch.setitem(SERVICES, row.name, row)
    mirror.add(ALPS)
    dem = fg.open_dem("other:1", bounds=(8.2, 46.2, 8.8, 46.8))
    assert misfit(dem) < 1e-3 and dem.attrs["credit"] == "© Another agency"
    assert tile_cache.contents(row).tiles == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
def test_the_cache_lies_in_the_platforms_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("FRISCHAUF_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", os.fspath(tmp_path))
    assert tile_cache.cache_folder() == tmp_path / "frischauf-grid"


def test_memory_does_not_grow_with_the_tiles(mirror):
    side = 300
    mirror.add(list(product(range(40, 45), range(10))), only=[30], heights=lambda *_: 1, rows=side)
    peaks = []
    for bounds in ((0, 40.001, 1.999, 42), (0, 40.001, 1.999, 42), (0, 40.001, 9.999, 45)):
        tracemalloc.start()
        total = fg.open_dem("copernicus:30", bounds=bounds, chunks=side).sum(dtype="f8")
        cells = float(total.compute(scheduler="sync"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert cells == 50 * side**2
    assert peaks[2] - peaks[1] < 4 * 4 * side**2  # 46 more tiles cost less than holding four


def test_the_real_tiles_and_lists(real_data, mirror):
    folder = real_data / "copernicus"
    for metres in (30, 90):
        shutil.copy(
            folder / f"tileList_{metres}m.txt", mirror.server.folder / f"glo-{metres}/tileList.txt"
        )
    for metres, south, west in ((30, 0, 6), (90, -90, -164)):
        path = mirror.path(metres, south, west)
        path.parent.mkdir()
        shutil.copy(folder / path.name, path)
    island = fg.fetch_dem(fg.Observer(0.269, 6.541), "25 km")
    assert float(island.max()) == pytest.approx(1976.4, abs=0.05) and not island.isnull().any()
    bounds = (-163.9, -89.99, -163.1, -89.5)
    ice = fg.open_dem("copernicus:90", bounds=bounds)
    xr.testing.assert_equal(ice, fg.open_dem(mirror.path(90, -90, -164), bounds=bounds))
    assert "COG_30_N40_00_E044" in failure(fg.Observer(40.5, 44.5), 100)  # Armenia is no sea
