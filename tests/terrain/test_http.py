"""The HTTP client, and the ways in which sound servers differ."""

import gzip
import os
import pickle
import shutil
import time
import zipfile
from email.utils import formatdate

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._base import http
from frischauf_grid._batch.fingerprints import of_files
from frischauf_grid._cli import main
from frischauf_grid._dem import remote_versions
from frischauf_grid._dem.sources import remote
from tests.terrain.made import HEIGHTS, array, assert_in_place, raster, refusal, tile, write_vrt
from tests.terrain.servers import serving

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated")


def long_tiff(path, seed=0):
    """Longer than the first request, and of the same length for every seed."""
    values = np.random.default_rng(seed).random((128, 128), "f4")
    raster(path, values, rasterio.Affine(1, 0, 1000, 0, -1, 9000), "EPSG:3857", nodata=-1)
    return values


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(http.time, "sleep", taken.append)
    return taken


def test_retry_after_is_followed_in_seconds_and_as_a_date(server, tmp_path, pauses):
    (tmp_path / "a").write_bytes(b"heights")
    server.clock_ahead = 5000
    later = formatdate(time.time() + 5030, usegmt=True)
    server.faults = [(429, {"Retry-After": 7}), (503, {"Retry-After": later}), (503, {})]
    assert http.Client().fetch(f"{server.url}/a") == b"heights"
    assert pauses == [7, pytest.approx(30, abs=3), 0.01]


def test_a_wait_past_the_limit_is_refused_at_once(server, pauses):
    server.faults = [(429, {"Retry-After": 3600})]
    assert "a wait of 3600 s (the limit is 60)" in refusal(f"{server.url}/a.tif")
    assert not pauses


def test_a_closed_port_is_given_up_quickly_and_the_key_is_not_shown(server, pauses):
    server.stop()
    message = refusal(f"{server.url}/a.tif?key=secret")
    assert "a.tif could not be fetched" in message and "secret" not in message
    assert len(pauses) == 1


def test_requests_share_a_connection(server, tmp_path):
    values = long_tiff(tmp_path / "a.tif")
    dem = fg.open_dem(f"{server.url}/a.tif", chunks=32)
    assert (dem.compute(scheduler="sync").values == values).all()
    assert len(server.requests) > 10 and len(server.connections) == 1


def test_a_proxy_is_used_with_its_login_unless_the_host_is_exempt(server, tmp_path, monkeypatch):
    raster(tmp_path / "a.tif")
    with serving(tmp_path) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.replace("//", "//me:p%40ss@"))
        assert_in_place(fg.open_dem(f"{server.url}/a.tif"))
        assert server.requests and not proxy.requests
        server.requests.clear()
        monkeypatch.setenv("no_proxy", "")
        assert_in_place(fg.open_dem(f"{server.url}/a.tif"))
        assert proxy.requests[0] == f"{server.url}/a.tif" and not server.requests
        assert proxy.headers_seen[0]["Proxy-Authorization"] == "Basic bWU6cEBzcw=="


def test_redirects_end_and_lead_only_to_http(server, tmp_path):
    server.redirects = {"a.tif": "/a.tif", "b.tif": raster(tmp_path / "c.tif").as_uri()}
    assert "redirected more than 10 times" in refusal(f"{server.url}/a.tif")
    assert "not a valid address" in refusal(f"{server.url}/b.tif")
    for url in ("http://", "http://127.0.0.1:port/a.tif", "http://[/a.tif"):
        assert "not a valid address" in refusal(url)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(-120, 110), st.integers(1, 120), st.sampled_from([None, 7]), st.booleans())
def test_any_part_comes_whole_from_a_server_that_gives_less(
    server, tmp_path, start, size, longest, encodes
):
    (tmp_path / "a").write_bytes(content := bytes(range(100)))
    server.longest_range, server.encodes = longest, encodes
    part = slice(start, None if start < 0 else start + size)
    assert http.Client().fetch(f"{server.url}/a", part) == content[part]


@pytest.mark.parametrize("habit", [{"encodes": True}, {"longest_range": 5000}], ids=str)
@pytest.mark.parametrize("name", ["a.tif", "b.nc", "b.vrt"])
def test_encoded_and_short_answers(habit, name, server, tmp_path):
    values = long_tiff(tmp_path / "a.tif")
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "b.vrt", driver="VRT")
    fg.open_dem(tmp_path / "a.tif").to_netcdf(tmp_path / "b.nc")
    vars(server).update(habit)
    assert (fg.open_dem(f"{server.url}/{name}").values == values).all()


def test_an_empty_file_is_called_so(server, tmp_path):
    (tmp_path / "a.tif").touch()
    assert "a.tif is empty" in refusal(f"{server.url}/a.tif")


@pytest.mark.parametrize("packing", ["zip", "gztar", "gz"])
def test_an_archive_whose_address_has_no_ending(packing, server, tmp_path):
    (tmp_path / "in").mkdir()
    packed = gzip.compress(raster(tmp_path / "in/a.tif").read_bytes())
    if packing == "gz":
        (tmp_path / "download").write_bytes(packed)
    else:
        made = shutil.make_archive(tmp_path / "all", packing, tmp_path / "in")
        shutil.move(made, tmp_path / "download")
    assert_in_place(fg.open_dem(f"{server.url}/download?id=7"))
    assert set(server.requests) == {"/download?id=7"}


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("name", ["a.tif", "Höhe 1.TIF", "a.bil", "a.vrt"])
def test_sidecars_mean_the_same_by_url_as_on_the_disk(name, ranges, server, tmp_path):
    path = tmp_path / name.replace(".vrt", ".tif")
    raster(path, HEIGHTS.astype("i2"), driver="EHdr" if name == "a.bil" else "GTiff")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(is_valid := np.arange(24).reshape(4, 6) != 8)
    band = "<Scale>2</Scale><Offset>5</Offset><UnitType>ft</UnitType>"
    path.with_name(f"{path.name}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    )
    if name == "a.vrt":
        rasterio.shutil.copy(path, tmp_path / name, driver="VRT")
    expected = np.where(is_valid, (2 * HEIGHTS + 5) * 0.3048, np.nan)
    server.ranges = ranges
    for source in (tmp_path / name, f"{server.url}/{name}?key=1"):
        np.testing.assert_allclose(fg.open_dem(source), expected)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("ranges", [True, False])
def test_a_world_file_and_the_prj_of_a_gzipped_grid_by_url(ranges, server, tmp_path):
    server.ranges = ranges
    plain = raster(tmp_path / "a.tif", crs=None, PROFILE="BASELINE", TFW="YES")
    (tmp_path / "a.tif.aux.xml").unlink(missing_ok=True)
    assert_in_place(fg.open_dem(f"{server.url}/{plain.name}", crs=4326))
    grid = raster(tmp_path / "b.asc", driver="AAIGrid")
    (tmp_path / "b.asc.gz").write_bytes(gzip.compress(grid.read_bytes()))
    assert_in_place(fg.open_dem(f"{server.url}/b.asc.gz"))


@pytest.mark.parametrize("absent", [403, b"<!DOCTYPE html><p>Not found"])
@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
def test_other_words_for_an_absent_sidecar(absent, name, server, tmp_path):
    rasterio.shutil.copy(raster(tmp_path / "source.tif"), tmp_path / name)
    server.absent = absent
    assert_in_place(fg.open_dem(f"{server.url}/{name}"))


def test_a_sidecar_that_cannot_be_had_is_not_taken_for_absent(server, tmp_path):
    raster(tmp_path / "a.tif")
    server.faults_by_name["a.tif.aux.xml"] = 503
    assert "a.tif.aux.xml could not be fetched" in refusal(f"{server.url}/a.tif")


def test_absent_sidecars_are_asked_for_once(server, tmp_path):
    long_tiff(tmp_path / "a.tif")
    pickle.loads(pickle.dumps(fg.open_dem(f"{server.url}/a.tif", chunks=32))).load()
    others = [each for each in server.requests if each != "/a.tif"]
    assert len(others) == len(set(others)) <= 5


@pytest.mark.parametrize(
    "habit", [{}, {"heeds_if_match": False}, {"etag": 'W/"{}"'}, {"etag": None}], ids=str
)
def test_a_file_that_is_replaced_while_it_is_read(habit, server, tmp_path):
    vars(server).update(habit)
    old = long_tiff(tmp_path / "a.tif")
    os.utime(tmp_path / "a.tif", (1e9, 1e9))
    dem = fg.open_dem(f"{server.url}/a.tif", chunks=64)
    assert (dem[64:].values == old[64:]).all()
    new = long_tiff(tmp_path / "a.tif", seed=1)
    remote._start_of.cache_clear()  # as in another process
    for lazy in (dem, pickle.loads(pickle.dumps(dem))):
        with pytest.raises(fg.FrischaufGridError, match=r"a\.tif was replaced on the server"):
            lazy.compute()
    assert (fg.open_dem(f"{server.url}/a.tif").values == new).all()


@pytest.mark.parametrize("name", ["a.vrt", "a.zarr"])
def test_a_part_that_was_replaced_before_it_was_first_read(name, server, tmp_path):
    write_vrt(tmp_path / "a.vrt", [tile(tmp_path / "7.tif", 7, 47).name])
    array().to_dataset().to_zarr(tmp_path / "a.zarr")
    dem = fg.open_dem(f"{server.url}/{name}")
    for path in (tmp_path / "7.tif", tmp_path / "a.zarr/z/c/0/0"):
        os.utime(path, (time.time() + 30,) * 2)
    server.clock_ahead = 60
    with pytest.raises(fg.FrischaufGridError, match="was replaced on the server"):
        dem.compute()


def test_a_replaced_member_that_gdal_fetches_itself(server, tmp_path):
    tile(tmp_path / "7.tif", 7, 47)
    dem = fg.open_dem(write_vrt(tmp_path / "a.vrt", [f"/vsicurl/{server.url}/7.tif"]))
    assert_in_place(dem, (4, 4))
    tile(tmp_path / "7.tif", 8, 47)
    with pytest.raises(fg.FrischaufGridError, match=r"7\.tif was replaced"):
        dem.compute()
    assert (fg.open_dem(tmp_path / "a.vrt").values == HEIGHTS[:, :4] + 4).all()


@pytest.mark.parametrize("address", ["v2/index/a.vrt", "latest.vrt", "v2/index/signed.vrt"])
def test_members_above_a_vrt_and_behind_a_redirect(address, server, tmp_path):
    (tmp_path / "v2/index").mkdir(parents=True)
    tile(tmp_path / "v2/west 7.tif", 7, 47)
    tile(tmp_path / "v2/index/8.bil", 8, 47, driver="EHdr", dtype="int16")
    vrt = write_vrt(tmp_path / "v2/index/a.vrt", ["../west 7.tif", "8.bil"])
    shutil.copy(vrt, tmp_path / "blob")
    server.redirects = {"latest.vrt": "/v2/index/a.vrt", "v2/index/signed.vrt": "/blob?sig=1"}
    assert_in_place(fg.open_dem(f"{server.url}/{address}"), (4, 8))


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_store_whose_absent_keys_answer_403(version, server, tmp_path):
    dem = array().where(array().lon < 7.7).to_dataset()
    dem.to_zarr(tmp_path / "a.zarr", encoding={"z": {"chunks": (4, 3)}}, zarr_format=version)
    server.absent = 403
    opened = fg.open_dem(f"{server.url}/a.zarr")
    assert_in_place(opened, voids=12)
    assert "403" in refusal(f"{server.url}/b.zarr")
    server.faults = [403] * 99  # the signature has expired
    with pytest.raises(fg.FrischaufGridError, match="403"):
        opened.compute()


def test_a_forbidden_chunk_is_no_void_where_absent_keys_answer_404(server, tmp_path):
    array().to_dataset().to_zarr(tmp_path / "a.zarr", zarr_format=2)
    server.faults_by_name["0.0"] = 403
    assert "403" in refusal(f"{server.url}/a.zarr")


def test_what_makes_a_remote_dem_another_for_a_second_run(server, tmp_path):
    (tmp_path / "tiles").mkdir()
    tile(tmp_path / "tiles/7.tif", 7, 47)
    write_vrt(tmp_path / "inner.vrt", ["tiles/7.tif"])
    write_vrt(tmp_path / "a.vrt", ["inner.vrt"])

    def key(query="layer=dtm"):
        return of_files([f"{server.url}/a.vrt?{query}"])

    keys = [key()]
    assert key("layer=dtm&X-Amz-Signature=1&X-Amz-Date=2") == key() == keys[0]
    keys.append(key("layer=dsm"))
    tile(tmp_path / "tiles/7.tif", 8, 47)
    keys.append(key())
    (tmp_path / "tiles/7.tif.aux.xml").write_text("<PAMDataset/>")
    keys.append(key())
    assert len(set(keys)) == 4 and key() == keys[-1]


def test_a_remote_archive_is_not_downloaded_for_its_version(server, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.tif", bytes(10**6))
    (tmp_path / "b").write_bytes(gzip.compress(bytes(10**6), 0))
    urls = [f"{server.url}/a.zip", f"{server.url}/b"]
    assert of_files(urls) == of_files(urls) and server.sent < 10**5


def test_a_vrt_of_too_many_members_is_known_by_itself_with_a_warning(server, tmp_path, monkeypatch):
    monkeypatch.setattr(remote_versions, "MAX_MEMBERS", 1)
    write_vrt(tmp_path / "a.vrt", ["7.tif", "8.tif"])
    with pytest.warns(fg.FrischaufGridWarning, match="more than 1 members.*--force"):
        of_files([f"{server.url}/a.vrt"])
    assert "/7.tif" not in server.requests


def test_a_second_run_is_redone_after_a_member_has_changed(server, tmp_path):
    tile(tmp_path / "7.tif", 7, 47)
    write_vrt(tmp_path / "a.vrt", ["7.tif"])
    (config := tmp_path / "a.yaml").write_text(
        f"dem: {server.url}/a.vrt\nproducts: [angles]\nmaps: []\ncompute: {{workers: 1}}\n"
        "observers: [{name: A, lat: 46.5, lon: 7.5}]\n"
    )

    def run():
        with pytest.raises(SystemExit, match="0"):
            main(["run", str(config)])
        with fg.open_result(tmp_path / "out/A.nc") as result:
            return (tmp_path / "out/A.nc").stat().st_mtime_ns, float(result.elevation[0, 0])

    first = run()
    assert run() == first
    tile(tmp_path / "7.tif", 8, 47)
    assert run()[1] == first[1] + 4
