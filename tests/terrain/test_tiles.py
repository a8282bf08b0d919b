"""Many files as one grid, bounds, chunks and laziness."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem.dem import Dem, georeference_of
from frischauf_grid._dem.formats.gdal import _Band
from frischauf_grid._dem.sources import cache
from tests.terrain.made import HEIGHTS, array, assert_in_place, raster, refusal, tile

UTM = Affine(100, 0, 400_000, 0, -100, 5_200_000)


@pytest.mark.parametrize(
    ("corners", "shape", "voids"),
    [
        ([(7, 47), (8, 47)], (4, 8), 0),
        ([(7.75, 47), (7, 47)], (4, 7), 0),
        ([(7, 47), (7.5, 46.5)], (6, 6), 8),
        ([(7, 47), (9, 47)], (4, 12), 16),
        ([(-180, 47), (179, 47)], (4, 8), 0),
        ([(179.25, 47), (-180, 47), (-179, 47)], (4, 11), 0),
        ([(359, 47), (0, 47)], (4, 8), 0),
    ],
    ids=["abut", "share an edge", "overlap", "gap", "180", "share 180", "0-360"],
)
def test_tiles_become_one_grid_of_the_smallest_extent(corners, shape, voids, tmp_path):
    paths = [tile(tmp_path / f"{i}.tif", *corner) for i, corner in enumerate(corners)]
    for source in (paths, paths[::-1], tmp_path, str(tmp_path / "*.tif")):
        assert_in_place(fg.open_dem(source, chunks=3), shape, voids)


def test_tiles_of_other_formats_directions_and_units(tmp_path):
    tile(tmp_path / "a.TIF", 5.5, 47, cols=6, dtype="int16")
    (array()[::-1, ::-1].T * 100).assign_attrs(units="cm").to_netcdf(tmp_path / "b.nc")
    tile(tmp_path / "c.bil", 8.5, 47, cols=1, driver="EHdr", dtype="int16")
    assert_in_place(fg.open_dem(tmp_path, chunks=(3, 5)), (4, 13))


def test_an_overlap_fills_voids_and_the_first_tile_wins(tmp_path):
    first = raster(tmp_path / "a.tif", [[1.0, 2, np.nan]], UTM, "EPSG:32632")
    second = raster(tmp_path / "b.tif", [[7.0, 8, 9]], UTM @ Affine.translation(1, 0), "EPSG:32632")
    assert fg.open_dem([first, second]).values.tolist() == [[1, 2, 8, 9]]


def test_a_folder_with_sidecars_and_other_files(tmp_path):
    (folder := tmp_path / "tiles [2024]").mkdir()
    tile(folder / "a.bil", 7, 47, driver="EHdr", dtype="int16")
    tile(folder / "b_dem.TIF", 8, 47)
    raster(folder / "b_num.tif", 0 * HEIGHTS)
    raster(folder / "preview.tif", np.ones((3, 4, 6), "u1"))
    for name in ("README.txt", "peaks.csv", "._a.tif", "study.yaml", "b_dem.TIF.aux.xml"):
        (folder / name).write_text("7 47 1\n")
    for source in (folder, tmp_path, f"{folder}/*", f"{tmp_path}/**/*"):
        with pytest.warns(fg.FrischaufGridWarning, match="Left out.*preview.tif"):
            assert_in_place(fg.open_dem(source), (4, 8))
    assert_in_place(fg.open_dem(f"{folder}/*_dem.tif"), (4, 4))
    assert_in_place(fg.open_dem(f"{folder}/[a-z].bil"), (4, 4))
    assert_in_place(fg.open_dem(sorted(folder.glob("a.*"))), (4, 4))


@pytest.mark.parametrize(
    ("transform", "crs", "words"),
    [
        (UTM @ Affine.translation(6, 0), "EPSG:32633", "must share one CRS"),
        (UTM @ Affine.translation(6, 0) @ Affine.scale(2), "EPSG:32632", "cells of 100 and 200"),
        (UTM @ Affine.translation(6.5, 0), "EPSG:32632", "offset by 0.50"),
        (UTM @ Affine.translation(6, 0.1), "EPSG:32632", "offset by 0.10"),
        (UTM @ Affine.rotation(5), "EPSG:32632", "rotated"),
    ],
)
def test_tiles_on_other_grids_are_refused_with_the_remedy(transform, crs, words, tmp_path):
    raster(tmp_path / "a.tif", HEIGHTS, UTM, "EPSG:32632")
    raster(tmp_path / "b.tif", HEIGHTS, transform, crs)
    assert all(part in refusal(tmp_path) for part in (words, "b.tif", "gdalwarp"))


def test_a_layer_beside_the_dem_is_not_a_tile_but_a_copy_is_harmless(tmp_path):
    raster(tmp_path / "dem.tif")
    array().to_netcdf(tmp_path / "dem.nc")
    assert_in_place(fg.open_dem(tmp_path))
    raster(tmp_path / "aspect.tif", HEIGHTS % 360)
    assert "same cells with different values" in refusal(tmp_path)


def test_tiles_far_apart_meet_the_limit(tmp_path):
    raster(tmp_path / "a.tif", HEIGHTS, Affine(1, 0, 1e5, 0, -1, 7e6), "EPSG:3857")
    raster(tmp_path / "b.tif", HEIGHTS, Affine(1, 0, 5e6, 0, -1, 1e6), "EPSG:3857")
    assert "Give bounds" in refusal(tmp_path)


def test_sources_that_name_nothing(tmp_path):
    assert "holds no file" in refusal(tmp_path)
    raster(tmp_path / "alps.tif")
    assert "does not exist. Did you mean 'alps.tif'?" in refusal(tmp_path / "alp.tif")
    assert "no file matches" in refusal(f"{tmp_path}/*.hgt")
    assert "https address" in refusal("s3://bucket/a.tif")
    for source in ([], "", None, 5, array()):
        assert "must be a path" in refusal(source)


def test_bounds_keep_the_centres_within(tmp_path):
    dem = fg.open_dem(raster(tmp_path / "a.tif"), bounds="7.25, 46.3, 7.9, 50")
    assert_in_place(dem, (3, 3))
    assert dem.rio.bounds() == (7.125, 46.375, 7.875, 47.125)
    assert "spans (7, 46.25, 8.25, 47)" in refusal(tmp_path, bounds=(46, 7, 47, 8))
    for bounds in ((1, 2, 3), (7, 47, 8, 46), (7, 46, 8, np.nan), 5):
        assert refusal(tmp_path, bounds=bounds).startswith("bounds")


@pytest.mark.parametrize("west", [-180, 0, 20])
@pytest.mark.parametrize("bounds", [(-71, -69), (-1, 1), (179, -179), (19, 21), (379, 381)])
def test_bounds_across_any_seam_of_a_global_grid(west, bounds, tmp_path):
    path = tile(tmp_path / "world.tif", west, 47, cols=1441)
    dem = fg.open_dem(path, bounds=(bounds[0], 40, bounds[1], 50))
    assert_in_place(dem, (4, 9))
    assert dem.x[0] % 360 == bounds[0] % 360


def test_bounds_on_a_projected_grid_in_its_crs_or_in_degrees(tmp_path):
    on_meridian = Affine(1000, 0, 496_500, 0, -1000, 5_200_000)
    path = raster(tmp_path / "a.tif", HEIGHTS, on_meridian, "EPSG:32632")
    for bounds in ((499_500, 5e6, 500_500, 6e6), (8.995, 46, 9.005, 48)):
        assert fg.open_dem(path, bounds=bounds).x.values.tolist() == [500_000]


def test_bounds_on_a_rotated_grid(tmp_path):
    rotated = UTM @ Affine.rotation(30)
    x, y = rotated @ (4.5, 2.5)
    path = raster(tmp_path / "a.tif", HEIGHTS, rotated, "EPSG:32632")
    dem = fg.open_dem(path, bounds=(x - 9, y - 9, x + 9, y + 9))
    assert dem.values.tolist() == [[HEIGHTS[2, 4]]]
    assert georeference_of(dem).affine[2::3] == pytest.approx((x, y), abs=1e-6)


def test_only_the_needed_tiles_and_windows_are_read(tmp_path, monkeypatch):
    for west in (7, 8, 9):
        tile(tmp_path / f"{west}.tif", west, 47)
    reads, read = [], _Band.__call__

    def counted(band, rows, cols):
        reads.append((band.dataset.file.name, rows, cols))
        return read(band, rows, cols)

    monkeypatch.setattr(_Band, "__call__", counted)
    dem = fg.open_dem(tmp_path)
    window = Dem(dem).heights(slice(1, 4), slice(5, 12))
    assert not reads
    window[:2, :2].compute()
    fg.open_dem(tmp_path, bounds=(8.25, 46.5, 8.5, 46.75)).load()
    assert reads == [("8.tif", slice(1, 3), slice(1, 3))] * 2


def test_a_truncated_tile_fails_only_the_work_that_reaches_it(tmp_path):
    tile(tmp_path / "a.tif", 7, 47)
    cut = tile(tmp_path / "b.tif", 8, 47)
    cut.write_bytes(cut.read_bytes()[:-20])
    with pytest.warns(fg.FrischaufGridWarning, match="b.tif cannot be read"):
        dem = fg.open_dem(tmp_path)
    assert_in_place(dem[:, :4], (4, 4))
    with pytest.raises(fg.FrischaufGridError, match=r"b\.tif cannot be read"):
        dem.load()


@pytest.fixture(scope="module")
def patchwork(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patchwork")
    for index, corner in enumerate([(7, 47), (7.75, 47), (7.25, 46)]):
        tile(folder / f"{index}.tif", *corner)
    dem = fg.open_dem(folder, chunks=(5, 3))
    assert_in_place(dem, (8, 7), voids=12)
    return dem.data, dem.values


@settings(max_examples=30)
@given(st.slices(8), st.one_of(st.slices(7), st.integers(-7, 6), st.just([5, 0, 1])))
def test_any_indexing_agrees_with_numpy(patchwork, rows, cols):
    lazy, values = patchwork
    rows = slice(*rows.indices(8)) if (rows.step or 1) > 0 else slice(None, None, rows.step)
    if isinstance(cols, slice) and (cols.step or 1) < 0:
        cols = slice(None, None, cols.step)
    np.testing.assert_array_equal(lazy[rows, None], values[rows, None])
    np.testing.assert_array_equal(lazy[rows, cols], values[rows, cols])
    np.testing.assert_array_equal(lazy[rows][:, cols], values[rows][:, cols])


def test_chunks(tmp_path):
    path = raster(tmp_path / "a.tif")
    assert fg.open_dem(path, chunks={"x": 4}).chunks == ((4,), (4, 2))
    assert fg.open_dem(path, chunks="auto").chunks == ((4,), (6,))
    for chunks in (0, -5, "big", {"z": 1}, (1, 2, 3), 1.5):
        assert refusal(path, chunks=chunks).startswith("chunks")


def test_compressed_strips_come_through_a_bounded_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_SLAB_CELLS", 15_000)
    monkeypatch.setattr(cache, "CACHE_BYTES", 70_000)
    values = np.random.default_rng(0).integers(0, 4000, (95, 1500)).astype("i2")
    dem = fg.open_dem(raster(tmp_path / "a.tif", values, UTM, "EPSG:32632", compress="lzw"))
    window = dem[12:18].values
    window[:] = 0
    assert (dem.values == values).all()
    assert 0 < sum(slab.nbytes for slab in cache._slabs.values()) <= 70_000


def test_another_process_reads_from_a_small_graph_and_ends_quietly(tmp_path):
    values = np.random.default_rng(0).integers(0, 4000, (900, 900)).astype("i2")
    graph = pickle.dumps(fg.open_dem(raster(tmp_path / "a.tif", values, UTM, "EPSG:32632")).data)
    assert len(graph) < 5000
    code = "import pickle, sys; print(int(pickle.load(sys.stdin.buffer).compute().sum(dtype='f8')))"
    run = subprocess.run(
        [sys.executable, "-c", code], input=graph, capture_output=True, timeout=120
    )
    assert (int(run.stdout), run.stderr) == (values.sum(), b"")


def test_a_rewritten_file_is_read_anew(tmp_path):
    for height in (1, 2):
        (tmp_path / "a.xyz").write_text(f"7 47 {height}\n8 47 0\n7 46 0\n8 46 0\n")
        assert fg.open_dem(tmp_path / "a.xyz", crs=4326).sum() == height


def test_netcdf_is_opened_and_read_from_many_threads(tmp_path):
    array().to_netcdf(tmp_path / "a.nc", encoding={"z": {"zlib": True}})
    with ThreadPoolExecutor(4) as pool:
        for dem in pool.map(lambda _: fg.open_dem(tmp_path / "a.nc", chunks=3).load(), range(24)):
            assert_in_place(dem)
