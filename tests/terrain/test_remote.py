"""URLs, against a server on loopback."""

import zipfile

import numpy as np
import pytest
import rasterio.shutil
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._base import http
from frischauf_grid._dem.open_dem import source_files
from tests.terrain.made import HEIGHTS, array, assert_in_place, raster, refusal, tile

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated")


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize(
    "name", ["a.tif", "Höhe 1.tif", "a.nc", "a.bil", "a.asc", "a.zip", "a.zarr"]
)
def test_formats_with_and_without_ranges(name, ranges, server, tmp_path):
    server.ranges = ranges
    source = raster(tmp_path / "source.tif", HEIGHTS.astype("f4"))
    if name == "a.zarr":
        array().to_dataset().to_zarr(tmp_path / name)
    elif name == "a.zip":
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(source, "a.tif")
    else:
        rasterio.shutil.copy(source, tmp_path / name)
    dem = fg.open_dem(f"{server.url}/{name}?key=secret")
    assert_in_place(dem)
    assert dem.attrs["source"] == f"{server.url}/{name}"


def test_remote_tiles_and_a_remote_vrt(server, tmp_path):
    urls = [f"{server.url}/{tile(tmp_path / f'{west}.tif', west, 47).name}" for west in (7, 8)]
    assert source_files(urls) == urls and not server.requests
    assert_in_place(fg.open_dem(urls), (4, 8))
    rasterio.shutil.copy(tmp_path / "7.tif", tmp_path / "a.vrt", driver="VRT")
    assert_in_place(fg.open_dem(f"{server.url}/a.vrt"), (4, 4))
    (tmp_path / "7.tif").unlink()
    assert "7.tif" in refusal(f"{server.url}/a.vrt")


def test_a_window_costs_a_part_of_the_file(server, tmp_path):
    values = np.random.default_rng(0).random((1500, 1500), "f4")
    path = raster(
        tmp_path / "a.tif", values, Affine(1, 0, 1000, 0, -1, 9000), "EPSG:3857", tiled=True
    )
    dem = fg.open_dem(f"{server.url}/a.tif", bounds=(1600, 8300, 1700, 8400))
    assert (dem.values == values[600:700, 600:700]).all()
    assert server.sent < path.stat().st_size / 10


def test_a_sharded_zarr_store_with_a_missing_chunk(server, tmp_path):
    dem = array().where(array().lon < 7.7)
    dem.to_dataset().to_zarr(
        tmp_path / "a.zarr", encoding={"z": {"chunks": (2, 3), "shards": (4, 3)}}
    )
    opened = fg.open_dem(f"{server.url}/a.zarr/", chunks=2)
    assert_in_place(opened, voids=12)
    server.faults = [403] * 99
    with pytest.raises(fg.FrischaufGridError, match="403"):
        opened.load()


@pytest.mark.parametrize("faults", [[503, 429, 500], [None, "cut", "cut"], [None, 502, 503]])
@pytest.mark.parametrize("name", ["a.tif", "a.nc"])
def test_passing_faults_are_retried(name, faults, server, tmp_path):
    raster(tmp_path / "a.tif", tiled=True)  # one block, longer than the first request
    array().to_netcdf(tmp_path / "a.nc")
    server.faults = list(faults)
    assert_in_place(fg.open_dem(f"{server.url}/{name}"))
    assert not server.faults


def test_a_read_fails_with_the_name_and_works_once_the_server_is_back(server, tmp_path):
    raster(tmp_path / "a.tif", tiled=True)
    dem = fg.open_dem(f"{server.url}/a.tif?key=secret")
    server.faults = [503] * 99
    with pytest.raises(fg.FrischaufGridError, match=r"a\.tif") as caught:
        dem.compute()
    assert "secret" not in str(caught.value)
    server.faults = ["cut"]
    assert_in_place(dem)


def test_a_missing_file_is_not_retried_and_its_key_not_shown(server):
    message = refusal(f"{server.url}/a.tif?key=secret")
    assert "a.tif: the server answered 404" in message and "secret" not in message
    assert len(server.requests) == 1


def test_retries_end(server):
    server.faults = [503] * 99
    assert "503" in refusal(f"{server.url}/a.tif")
    assert len(server.requests) == len(http.PAUSES) + 1


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT", 0.2)
    server.faults = ["silence"] * 99
    assert "no answer in 0.2 s" in refusal(f"{server.url}/a.tif")
