"""Heights that the body cannot have, and those that it can."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import rioxarray
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem import decoding
from tests.terrain.made import HEIGHTS, array, heights, raster, refusal, tile

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
CASES = Path(__file__).parent / "cases"
MOON, MOON_RADIUS = "IAU_2015:30100", 1_737_400


def test_a_plain_in_centimetres_gets_a_warning_that_names_units():
    with pytest.warns(fg.FrischaufGridWarning, match="30,749 m.*give units") as caught:
        dem = fg.open_dem(CASES / "centimetres.tif")
        dem.load()
    assert [dem.attrs["warnings"]] == [str(each.message) for each in caught]
    settled = fg.open_dem(CASES / "centimetres.tif", units="cm")
    assert settled.max() == pytest.approx(307.49) and "warnings" not in settled.attrs


@pytest.mark.parametrize("factor", [12, -15])
def test_a_users_own_array_is_checked_too(factor):
    for dem in (array() * factor, (array() * factor).chunk(2)):
        with pytest.warns(fg.FrischaufGridWarning, match=r'dem.attrs\["units"\]') as caught:
            np.testing.assert_array_equal(heights(dem), HEIGHTS * factor)
        assert len(caught) == 1


def test_many_tiles_warn_once(tmp_path):
    tiles = [tile(tmp_path / f"{west}.tif", west, 47, nodata=-32768) for west in (7, 8, 9)]
    with pytest.warns(fg.FrischaufGridWarning, match="units") as caught:
        fg.open_dem(tiles, units="km").load()
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("crs", "low", "high"),
    [
        ("EPSG:4326", 5000, 8849),  # Everest
        ("EPSG:4326", -6.8, -4),  # a polder
        ("EPSG:4326", -10_935, -6000),  # the Challenger Deep
        (MOON, -9178, 10_786),
        ("IAU_2015:49900", -8200, 21_229),  # Hellas and Olympus Mons
    ],
)
def test_the_extremes_of_real_terrain_stay_quiet(crs, low, high, tmp_path):
    values = np.linspace(low, high, 24).reshape(4, 6)
    values[1, 1] = -32768
    dem = fg.open_dem(raster(tmp_path / "a.tif", values, crs=crs, nodata=-32768))
    assert (dem.min(), dem.max()) == (low, high)


def test_the_moons_radius_is_taken_off_its_radii():
    with pytest.warns(fg.FrischaufGridWarning, match="radius of 1,737,400 m is taken off"):
        dem = fg.open_dem(CASES / "moon_radii.tif")
    assert (dem == 0).all()
    horizon = fg.horizon(dem, fg.Observer(0, 0, height=2000))
    dip = -np.degrees(np.arccos(MOON_RADIUS / (MOON_RADIUS + 2000)))
    assert dip == pytest.approx(-2.748, abs=5e-4)
    np.testing.assert_allclose(horizon.horizon_angle, dip, atol=2e-3)


def test_refraction_on_the_moon_gets_a_warning_and_on_mars_none(tmp_path):
    def stored_warnings(crs):
        dem = fg.open_dem(raster(tmp_path / "a.tif", np.zeros((4, 6)), crs=crs)).load()
        eye = fg.Observer(dem.y[1].item(), dem.x[1].item())
        result = fg.angles(dem, eye, earth=fg.Earth(refraction=0.13))
        with fg.open_result(fg.write_netcdf(result, tmp_path / "a.nc")) as stored:
            return stored.attrs.get("warnings")

    with pytest.warns(fg.FrischaufGridWarning, match="refraction 0.13, but the Moon has no air"):
        assert "no air" in stored_warnings(MOON)
    assert stored_warnings("IAU_2015:49900") is None


@pytest.mark.parametrize("options", [None, {}, {"mask_and_scale": True}, {"chunks": 4}])
def test_minus_9999_among_lunar_radii_is_a_height(options, tmp_path):
    stored = (np.arange(-10_005, -9993).repeat(12).reshape(12, 12)).astype("i2")
    packing = {"scales": [0.5], "offsets": [MOON_RADIUS]}
    path = raster(tmp_path / "a.tif", stored, crs=MOON, set=packing)
    with (
        nullcontext() if options is None else rioxarray.open_rasterio(path, **options) as own,
        pytest.warns(fg.FrischaufGridWarning, match="radii") as caught,
    ):
        found = heights(fg.open_dem(path) if own is None else own)
    np.testing.assert_array_equal(found, stored / 2)
    assert len(caught) == 1


def test_minus_9999_in_a_basin_that_no_sample_meets(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "SURVEY_CELLS", 1000)
    stored = np.zeros((4, 3000), "i2")
    stored[:, 300:400] = np.arange(-10_050, -9950)
    grid = Affine(0.01, 0, 0, 0, -0.01, 0)
    path = raster(tmp_path / "a.tif", stored, grid, MOON, set={"scales": [0.5]})
    np.testing.assert_array_equal(fg.open_dem(path), stored / 2)


def test_radii_in_kilometres_with_no_unit(tmp_path):
    path = raster(tmp_path / "a.tif", (MOON_RADIUS + HEIGHTS) / 1000, crs=MOON)
    with pytest.warns(fg.FrischaufGridWarning, match='give units "km"'):
        fg.open_dem(path)
    with pytest.warns(fg.FrischaufGridWarning, match="taken off"):
        np.testing.assert_allclose(fg.open_dem(path, units="km"), HEIGHTS)


def test_lunar_millimetres_are_not_radii(tmp_path):
    values = np.linspace(1.0e6, 1.74e6, 24).reshape(4, 6)
    with pytest.warns(fg.FrischaufGridWarning, match="those of the Moon"):
        assert (fg.open_dem(raster(tmp_path / "a.tif", values, crs=MOON)) == values).all()


def test_radii_on_a_flattened_ellipsoid_are_refused(tmp_path):
    path = raster(tmp_path / "a.tif", 3_396_000 + HEIGHTS, crs="IAU_2015:49901")
    assert "IAU_2015:49900" in refusal(path)
