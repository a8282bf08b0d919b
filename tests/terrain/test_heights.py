"""Units, packing and voids, for files and arrays alike."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem.units import parse_unit
from tests.terrain.made import HEIGHTS, array, assert_in_place, heights, raster, refusal

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
FEET_GRID = Affine(100, 0, 6_000_000, 0, -100, 2_000_000)
SURVEY_FOOT = 1200 / 3937


def with_voids(value, dtype):
    values = HEIGHTS.astype(dtype)
    values[1, 2:5] = value
    return values


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("ft", 0.3048), ("Feet", 0.3048), ("US survey foot", SURVEY_FOOT), ("km", 1000), ("cm", 0.01),
     ("m a.s.l.", 1), ("Meters above sea level", 1)],
)  # fmt: skip
def test_heights_by_tag_or_option(unit, metres, tmp_path):
    assert_in_place((array() / metres).assign_attrs(units=unit))
    assert_in_place(
        fg.open_dem(raster(tmp_path / "a.tif", HEIGHTS / metres, set={"units": [unit]}))
    )
    wrong = raster(tmp_path / "b.tif", HEIGHTS / metres, set={"units": ["furlong"]})
    assert_in_place(fg.open_dem(wrong, units=unit))
    assert "'furlong'" in refusal(wrong) and "units" in refusal(wrong)


@pytest.mark.parametrize(
    ("crs", "metres"),
    [("EPSG:2227+6360", SURVEY_FOOT), ("EPSG:2227+5703", 1), ("EPSG:32610+8228", 0.3048)],
)
def test_heights_by_vertical_crs(crs, metres, tmp_path):
    path = raster(tmp_path / "dem.tif", HEIGHTS / metres, FEET_GRID, crs)
    for options in ({}, {"crs": "EPSG:2227"}):
        np.testing.assert_allclose(heights(fg.open_dem(path, **options)), HEIGHTS)
    bare = xr.DataArray(HEIGHTS / metres, {"y": range(4), "x": range(6)}).rio.write_crs(crs)
    np.testing.assert_allclose(heights(bare), HEIGHTS)


def test_a_crs_in_feet_whose_heights_have_no_unit_asks_for_units(tmp_path):
    path = raster(tmp_path / "dem.tif", HEIGHTS, FEET_GRID, "EPSG:2227")
    assert "Give units" in refusal(path)
    np.testing.assert_allclose(heights(fg.open_dem(path, units="us-ft")), HEIGHTS * SURVEY_FOOT)


def test_depths_become_negative_heights():
    assert_in_place((-array()).assign_attrs(positive="down"))
    by_crs = (-array()).rio.write_crs("EPSG:4326+5715")
    with pytest.warns(fg.FrischaufGridWarning, match="negated"):
        assert_in_place(by_crs)


def test_a_bag_holds_heights_whatever_its_vertical_crs_says(tmp_path):
    source = raster(tmp_path / "a.tif", -HEIGHTS.astype("f4"), FEET_GRID, "EPSG:32610+5866")
    rasterio.shutil.copy(source, tmp_path / "a.bag", driver="BAG")
    np.testing.assert_array_equal(fg.open_dem(tmp_path / "a.bag"), -HEIGHTS)


@given(st.one_of(st.text(), st.integers(), st.none()))
def test_any_unit_gives_a_length_or_a_message(text):
    try:
        assert parse_unit(text) > 0
    except fg.FrischaufGridError as error:
        assert "Give units" in str(error)


@pytest.mark.parametrize(
    "options", [None, {}, {"masked": True}, {"mask_and_scale": True}, {"chunks": 2}]
)
def test_geotiff_packing_is_applied_once(options, tmp_path):
    stored = ((HEIGHTS - 500) * 10).astype("i2")
    stored[0, 0] = -1
    path = raster(tmp_path / "a.tif", stored, nodata=-1, set={"scales": [0.1], "offsets": [500]})
    with fg.open_dem(path) if options is None else rioxarray.open_rasterio(path, **options) as dem:
        np.testing.assert_allclose(heights(dem).ravel(), [np.nan, *HEIGHTS.flat[1:]], rtol=2e-7)


@pytest.mark.parametrize("options", [None, {}, {"mask_and_scale": False}, {"chunks": 2}])
def test_netcdf_packing_is_applied_once(options, tmp_path):
    packing = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 100.0, "_FillValue": 7}
    dem = array(valid_range=np.array([0, 2000], "i2")).where(HEIGHTS[2, 2] != HEIGHTS)
    dem[0, 0] = 1101
    dem.to_netcdf(tmp_path / "a.nc", encoding={"z": packing})
    with xr.open_dataarray(tmp_path / "a.nc", **options or {}) as own:
        assert_in_place(fg.open_dem(tmp_path / "a.nc") if options is None else own, voids=2)


def test_an_opened_dem_carries_no_packing(tmp_path):
    dem = fg.open_dem(raster(tmp_path / "a.tif", HEIGHTS.astype("i2") * 2, set={"scales": [0.5]}))
    assert dem.dtype == np.float32 and dem.attrs["units"] == "m"
    dem.to_netcdf(tmp_path / "copy.nc")
    assert_in_place(fg.open_dem(tmp_path / "copy.nc"))


def test_unsigned_values_in_a_signed_type():
    stored = (array() * 40).astype("u2").astype("i2")
    assert stored.min() < 0
    assert_in_place(stored.assign_attrs(_Unsigned="true", scale_factor=0.025))


@pytest.mark.parametrize(
    ("value", "dtype"), [(np.nan, "f4"), (-9999.9, "f4"), (0, "i2"), (-32768, "i2")]
)
def test_tagged_voids_pass_without_a_warning(value, dtype, tmp_path):
    values = with_voids(value, dtype)
    assert_in_place(fg.open_dem(raster(tmp_path / "a.tif", values, nodata=value)), voids=3)
    assert_in_place(fg.open_dem(raster(tmp_path / "b.tif", values), nodata=value), voids=3)
    for key in ("_FillValue", "missing_value", "nodata"):
        assert_in_place(array(**{key: value}).copy(data=values), voids=3)


def test_voids_as_a_mask(tmp_path):
    path = raster(tmp_path / "a.tif", HEIGHTS.astype("i2"))
    with rasterio.open(path, "r+") as file:
        file.write_mask(with_voids(0, "i2") > 0)
    assert_in_place(fg.open_dem(path), voids=3)


@pytest.mark.parametrize(
    ("value", "dtype"),
    [(-32768, "i2"), (-32767, "i2"), (32767, "i2"), (-9999, "i2"), (-9999, "f8"), (65535, "u2"),
     (-3.4e38, "f4"), (np.inf, "f4")],
)  # fmt: skip
def test_untagged_voids_get_a_warning_with_value_and_count(value, dtype, tmp_path):
    values, words = with_voids(value, dtype), f"{value:g} in 3 of".replace("+", r"\+")
    with pytest.warns(fg.FrischaufGridWarning, match=words):
        dem = fg.open_dem(raster(tmp_path / "a.tif", values))
    assert_in_place(dem, voids=3)
    own = array().copy(data=values)
    for each in (own, own.chunk(2), own.T):
        with pytest.warns(fg.FrischaufGridWarning, match=words):
            assert_in_place(each, voids=3)
    assert (own.values == with_voids(value, dtype)).all()


def test_an_untagged_void_that_xarray_has_unpacked():
    dem = array().where(HEIGHTS[0, 0] != HEIGHTS, -32768 * 0.1)
    dem.encoding["scale_factor"] = 0.1
    with pytest.warns(fg.FrischaufGridWarning, match="in 1 of"):
        assert_in_place(dem, voids=1)


def test_one_untagged_void_that_no_sample_meets(tmp_path):
    values = np.full((2100, 2100), 300, "i2")
    values[300, 310] = -9999
    path = raster(tmp_path / "a.tif", values, FEET_GRID, "EPSG:3857")
    with pytest.warns(fg.FrischaufGridWarning, match="-9999 in at least 1"):
        assert np.argwhere(np.isnan(fg.open_dem(path).values)).tolist() == [[300, 310]]


@pytest.mark.parametrize("chunks", [1, 3, -1])
def test_minus_9999_among_ocean_depths_is_a_depth(chunks, tmp_path):
    depths = np.linspace(-10_900, -4000, 24).reshape(4, 6).round()
    depths[3, 4:] = -9999
    assert (fg.open_dem(raster(tmp_path / "a.tif", depths), chunks=chunks).values == depths).all()
    assert (heights(array().copy(data=depths).chunk(chunks)) == depths).all()


def test_minus_9999_as_the_land_of_a_sea_floor_is_a_void():
    depths = np.linspace(-6000, -10, 24).reshape(4, 6)
    depths[2:] = -9999
    with pytest.warns(fg.FrischaufGridWarning, match="in 12 of"):
        assert np.isnan(heights(array().copy(data=depths))).sum() == 12


def test_32767_among_centimetres_is_a_height():
    dem = array(units="cm").copy(data=np.arange(32755, 32779, dtype="i4").reshape(4, 6))
    assert heights(dem)[2, 0] == pytest.approx(327.67)


def test_heights_below_sea_level_and_all_voids(tmp_path):
    assert (fg.open_dem(raster(tmp_path / "a.tif", -HEIGHTS)).values == -HEIGHTS).all()
    assert_in_place(fg.open_dem(raster(tmp_path / "b.tif", 0 * HEIGHTS, nodata=0)), voids=24)
