"""`sea_level` and `fill_voids`."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._engine.block_reading import read_now
from tests.terrain.made import HEIGHTS, assert_in_place, raster, tile

CASES = Path(__file__).parent / "cases"
GRID = Affine(100, 0, 500_000, 0, -100, 5_200_000)
PLANE = 3.0 * np.arange(30)[:, None] + 7.0 * np.arange(40)


def saved(folder, values, name="dem.tif", grid=GRID):
    return raster(folder / name, values, grid, "EPSG:32632")


def test_narrow_voids_of_a_plane_are_restored_and_wide_ones_stay(tmp_path):
    holed = PLANE.copy()
    holed[5:8] = holed[:, 10:13] = np.nan  # two seams that cross
    holed[np.arange(12, 20), np.arange(20, 28)] = holed[25:28, 20:23] = np.nan
    expected = PLANE.copy()
    for values in (holed, expected):
        values[20:24, 32:36] = values[-1, -2:] = np.nan  # too wide, and open to the border
    np.testing.assert_allclose(fg.open_dem(saved(tmp_path, holed), fill_voids=3), expected)


def test_a_seam_between_tiles_is_filled_and_a_gap_is_sea(tmp_path):
    tiles = [tile(tmp_path / "a.tif", 7, 47), tile(tmp_path / "b.tif", 8.5, 47)]
    assert_in_place(fg.open_dem(tiles, fill_voids=1), (4, 10), voids=8)
    assert_in_place(fg.open_dem(tiles, fill_voids=2, sea_level=0), (4, 10))
    assert (fg.open_dem(tiles, fill_voids=1, sea_level="10 ft")[:, 4:6] == 3.048).all()


def test_a_void_in_the_mountains_is_not_flooded_in_silence(tmp_path):
    holed = PLANE + 2000
    holed[5:25, 10:13] = np.nan
    path = saved(tmp_path, holed)
    with pytest.warns(fg.FrischaufGridWarning, match="floods voids.*fill_voids") as caught:
        assert fg.open_dem(path, sea_level=0, chunks=(10, 40)).min() == 0
    assert len(caught) == 1 and fg.open_dem(path, sea_level=0, fill_voids=3).min() == 2000


def test_lower_ground_becomes_the_sea_level(tmp_path):
    dem = fg.open_dem(raster(tmp_path / "a.tif", HEIGHTS.astype("i2")), sea_level=820)
    assert dem.values.dtype == np.float32 and dem.attrs["sea_level"] == 820
    np.testing.assert_array_equal(dem, np.where(HEIGHTS < 820, 820, HEIGHTS))


@settings(max_examples=10)
@given(st.integers(0, 2**16), st.integers(1, 4), st.integers(4, 17))
def test_any_chunks_and_windows_give_the_same_bits(tmp_path_factory, seed, width, chunks):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("tiles")
    values = random.uniform(-50, 500, (20, 24)).astype("f4")
    values[random.random(values.shape) < 0.6] = np.nan
    tiles = [
        saved(folder, values[:, :12], "a.tif"),
        saved(folder, values[:, 12:], "b.tif", GRID @ Affine.translation(12, 0)),
    ]
    options = {"fill_voids": width, "sea_level": 0}
    whole = fg.open_dem(saved(folder, values), **options).values
    dem = fg.open_dem(tiles, chunks=chunks, **options)
    np.testing.assert_array_equal(dem, whole)
    np.testing.assert_array_equal(whole[values > 0], values[values > 0])
    np.testing.assert_array_equal(read_now(Dem(dem).heights(*np.s_[3:9, 12:15])), whole[3:9, 12:15])


def test_a_sweep_still_reads_straight_from_the_tiles():
    dem = fg.open_dem("sample:alps", sea_level=0, fill_voids=2, chunks=50)
    window = pickle.loads(pickle.dumps(Dem(dem).heights(slice(10, 130), slice(5, 100))))
    np.testing.assert_array_equal(Mosaic.behind(window)[:, :], dem[10:130, 5:100])


def test_an_array_that_was_worked_on_is_read_through_dask():
    dem = fg.open_dem("sample:alps")
    for changed in (dem.data + 1, dem.data[::-1], dem.data.T, (-dem.data).persist()):
        assert Mosaic.behind(changed) is None
        np.testing.assert_array_equal(read_now(changed, np.s_[2:5, 3:9]), changed[2:5, 3:9])


@pytest.mark.parametrize(
    "options",
    [{"fill_voids": value} for value in (-1, 1.5, True, 101, "50 m")]
    + [{"sea_level": value} for value in (np.nan, True, "low", 1e6)],
)
def test_bad_values_are_refused_by_name(options):
    with pytest.raises(fg.FrischaufGridError, match=f"^{next(iter(options))} "):
        fg.open_dem("sample:alps", **options)


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")  # of what lies beyond
@pytest.mark.parametrize("name", ["shores_void.tif", "shores_floor.tif"])
def test_the_sea_hides_one_shore_from_the_other(name):
    dem = fg.open_dem(CASES / name, sea_level=0)
    ends = (fg.Observer.from_xy(x, 0, dem.rio.crs) for x in (0, 60_000))
    assert float(fg.sightline(dem, *ends).hidden_height) == pytest.approx(195.0, abs=0.05)


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")  # of the open seam
def test_a_ridge_whose_seam_is_filled_hides_all_behind_it():
    def seen_behind(**options):
        dem = fg.open_dem(CASES / "seam.tif", **options)
        result = fg.viewshed(dem, fg.Observer.from_xy(2500, -1000, dem.rio.crs))
        return int(result.visible.where(dem.y > 1000).sum())

    assert seen_behind() > 0 and seen_behind(fill_voids=2) == 0
