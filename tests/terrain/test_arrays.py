"""Users' own arrays: CRS and axes."""

import itertools

import dask
import dask.array as da
import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem.dem import Dem, georeference_of
from frischauf_grid._dem.reading import read_now
from tests.terrain.made import HEIGHTS, LAT, LON, array, assert_in_place, heights, raster

ROTATED = Affine(24, 7, 400_000, 5, -26, 5_200_000)


@pytest.mark.parametrize(
    "change",
    [
        lambda dem: dem[::-1],
        lambda dem: dem[:, ::-1],
        lambda dem: dem.T,
        lambda dem: dem.expand_dims(band=[1]),
        lambda dem: dem.T.expand_dims("time", axis=1).expand_dims("level", axis=3),
        lambda dem: dem.rename(lat="Latitude", lon="LONGITUDE").T,
        lambda dem: dem.rename(lat="y", lon="x").rio.write_crs(4326).T,
        lambda dem: dem.rename(lat="y", lon="x").assign_attrs(crs="+init=epsg:4326"),
        lambda dem: dem.rename(lat="a", lon="b").T.assign_coords(
            a=("a", LAT, {"units": "degrees_north"}), b=("b", LON, {"units": "degree_E"})
        ),
        lambda dem: dem.swap_dims(lat="j", lon="i").assign_coords(j=range(4), i=range(6)),
        lambda dem: xr.DataArray(
            dem.values,
            {"lat": (("j", "i"), LAT[:, None] + 0 * LON), "lon": (("j", "i"), LON + 0 * HEIGHTS)},
            ("j", "i"),
        ),
    ],
)
@pytest.mark.parametrize("way", ["memory", "dask", "file"])
def test_any_order_and_naming_gives_the_same_value_at_every_place(change, way, tmp_path):
    dem = change(array())
    if way == "file":
        dem.rename("z").to_netcdf(tmp_path / "dem.nc")
        dem = fg.open_dem(tmp_path / "dem.nc")
    assert_in_place(dem.chunk(3) if way == "dask" else dem)
    assert georeference_of(dem).crs.to_epsg() == 4326


@pytest.mark.parametrize("shape", [(1, 6), (4, 1), (1, 1)])
def test_one_row_or_column_survives_a_band_axis(shape, tmp_path):
    assert_in_place(array()[: shape[0], : shape[1]].expand_dims("band", axis=2), shape)
    dem = fg.open_dem(raster(tmp_path / "thin.tif", HEIGHTS[: shape[0], : shape[1]]))
    assert_in_place(dem, shape)
    assert georeference_of(dem).cell_size == (0.25, 0.25)


def test_longitudes_that_jump_at_180_are_made_continuous():
    dem = array(lon=np.array([179.5, 179.75, -180, -179.75]))
    assert georeference_of(dem).x.tolist() == [179.5, 179.75, 180, 180.25]
    assert_in_place(dem, (4, 4))


def test_float32_noise_is_taken_off_an_even_axis_only():
    true = 170 + np.arange(3000) / 3600
    assert np.abs(true.astype("f4") - true).max() > 7e-6
    assert np.abs(georeference_of(array(lon=true.astype("f4"))).x - true).max() < 2e-7
    uneven = np.array([7, 7.1, 7.3, 7.35], "f4")
    assert (georeference_of(array(lon=uneven)).x == uneven).all()


def test_projected_coordinates_in_kilometres():
    km = {"units": "km"}
    dem = xr.DataArray(HEIGHTS, {"y": ("y", LAT, km), "x": ("x", LON, km)}, attrs={"crs": 3031})
    assert georeference_of(dem).x[1] == 7250


def test_curvilinear_positions_are_kept(tmp_path):
    lat, lon = LAT[:, None] + 0.01 * (LON - 7) ** 2, LON + 0.02 * LAT[:, None]
    coords = {"XLAT": (("j", "i"), lat), "XLONG": (("j", "i"), lon)}
    dem = xr.DataArray(HEIGHTS, coords, ("j", "i"), "HGT").expand_dims("Time")
    dem.to_netcdf(tmp_path / "model.nc")
    for each in (dem, fg.open_dem(tmp_path / "model.nc")):
        georeference = georeference_of(each)
        assert (georeference.x == lon).all() and (georeference.y == lat).all()
        assert (heights(each) == HEIGHTS).all()


@pytest.mark.parametrize("opener", [fg.open_dem, rioxarray.open_rasterio])
def test_a_rotated_grid_stays_in_place_when_sliced(opener, tmp_path):
    with opener(raster(tmp_path / "dem.tif", transform=ROTATED, crs="EPSG:32632")) as dem:
        part = dem.isel(y=slice(1, None), x=slice(None, 1, -2)).load()
    part.rename("z").to_netcdf(tmp_path / "part.nc")
    for each in (part, fg.open_dem(tmp_path / "part.nc")):
        a, b, c, d, e, f = georeference_of(each).affine
        assert (a + 2 * b + c, d + 2 * e + f) == pytest.approx(ROTATED @ (3.5, 3.5), abs=1e-6)
        assert heights(each)[2, 1] == HEIGHTS[3, 3]


def test_a_vertical_crs_is_left_out_of_the_layout():
    dem = array().rio.write_crs("EPSG:4326+3855")
    assert georeference_of(dem).crs == pyproj.CRS(4326)


def test_a_grid_mapping_that_xarray_left_behind_is_pointed_out(tmp_path):
    array().rio.write_crs(4312).to_dataset().to_netcdf(tmp_path / "mgi.nc")
    assert georeference_of(fg.open_dem(tmp_path / "mgi.nc")).crs.to_epsg() == 4312
    with pytest.warns(fg.FrischaufGridWarning, match="decode_coords"):
        georeference_of(array(grid_mapping="crs"))


@pytest.mark.parametrize(
    ("dem", "words"),
    [
        (array().rename(lat="y", lon="x"), "names no CRS.*Give crs"),
        (array().to_dataset(), "Pick one of its variables: z"),
        (HEIGHTS, "must be an xarray DataArray"),
        (array().expand_dims(time=2), "time: 2"),
        (array()[0], "2-D"),
        (array()[:0], "lat: 0"),
        (array()[[0, 2, 1]], "sortby"),
        (array(lat=LAT * 1e5), "cannot be latitudes"),
        (array(lon=np.array([1, np.nan])), "NaN"),
        (array(crs=32632), "latitude and longitude, but its CRS"),
        (xr.DataArray(HEIGHTS, dims=("lat", "lon"), attrs={"crs": 4326}), "no coordinates"),
        (array().astype(complex), "real numbers"),
    ],
)
def test_what_cannot_be_placed_is_refused(dem, words):
    with pytest.raises(fg.FrischaufGridError, match=words):
        Dem(dem)


def test_clean_heights_in_memory_are_not_copied():
    dem = array().T
    assert np.shares_memory(Dem(dem).heights(slice(1, 3), slice(None)), dem.values)


def test_a_dask_array_is_not_computed():
    def refuse(*arguments, **keywords):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        window = Dem(array(_FillValue=-1).astype("i2").chunk(2)).heights(slice(1, 4), slice(0, 3))
    assert (window.compute() == HEIGHTS[1:, :3]).all()


@pytest.mark.parametrize("chunks", [(1, 1), (3, 4), (20, 20)])
def test_any_window_of_a_persisted_grid_is_read_as_numpy_slices_it(chunks):
    values = np.arange(77.0).reshape(7, 11)
    persisted = (da.from_array(values, chunks) + 0).persist()
    parts = slice(None), slice(2, 3), slice(3, 6), slice(-4, 99), slice(5, 5), slice(1, None, 2)
    for window in itertools.product(parts, repeat=2):
        np.testing.assert_array_equal(read_now(persisted, window), values[window], strict=True)
