import dataclasses
import math

import dask.array as da
import numpy as np
import pymap3d
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._kernels.trigonometry import arctangent, sine_cosine, tangent_legs

LATS, LONS, HEIGHTS = st.floats(-90, 90), st.floats(-360, 360), st.floats(-1e4, 1e6)


@given(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9))
def test_arctangent_is_libms(y, x):
    if y:
        assert arctangent(y, x) == pytest.approx(math.atan2(y, x), abs=5e-16)


@given(st.floats(-40, 40))
def test_sine_and_cosine_are_libms_but_for_one_sign(x):
    sine, cosine = sine_cosine(x)
    assert (sine * cosine, sine**2) == pytest.approx(
        (math.sin(2 * x) / 2, math.sin(x) ** 2), abs=1e-14
    )


@given(st.floats(-1.5707, 1.5707), st.integers(-1, 1))
def test_the_legs_of_a_tangent_give_back_the_angle(x, half_turns):
    assert math.atan2(*tangent_legs(x + half_turns * math.pi)) == pytest.approx(x, abs=3e-15)


@given(LATS, LONS, HEIGHTS, LATS, LONS, HEIGHTS)
def test_any_pair_lands_where_pymap3d_puts_it(lat1, lon1, h1, lat2, lon2, h2):
    pair = lat1, lon1, h1, lat2, lon2, h2
    expected = pymap3d.geodetic2enu(lat2, lon2, h2, lat1, lon1, h1)
    distance = fg.ufuncs.slant_range(*pair)
    azimuth, angle = np.nan_to_num(
        np.radians([fg.ufuncs.azimuth(*pair), fg.ufuncs.elevation_angle(*pair)])
    )
    unit = [np.cos(angle) * np.sin(azimuth), np.cos(angle) * np.cos(azimuth), np.sin(angle)]
    np.testing.assert_allclose(distance * np.array(unit), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("mode", ["exact", "rho", "a", "series6"])
@pytest.mark.parametrize("ends", [(47, 12, 47, 12), (90, 0, 90, 77), (-3, 180, -3, -180)])
def test_straight_up_down_and_at_the_eye(mode, ends):
    pair = *ends[:2], 100, *ends[2:], [200, 0, 100]
    np.testing.assert_array_equal(fg.ufuncs.elevation_angle(*pair, mode=mode), [90, -90, np.nan])
    assert np.isnan(fg.ufuncs.azimuth(*pair, mode=mode)).all()


def test_each_kind_of_array_gives_its_kind():
    lat, lon = np.array([[46.0], [46.5]]), np.array([7.0, 8.0, 9.0])
    expected = pymap3d.geodetic2aer(*np.broadcast_arrays(lat, lon, 500.0), 47, 8.1, 2000)[1]
    assert isinstance(fg.ufuncs.elevation_angle(47, 8.1, 2000, 46, 7, 500), float)
    lazy = fg.ufuncs.elevation_angle(47, 8.1, 2000, da.from_array(lat, 1), lon, 500)
    assert isinstance(lazy, da.Array)
    rows = xr.DataArray(lat[:, 0], dims="y", attrs={"units": "degrees_north", "axis": "Y"})
    make_variable = fg.ufuncs.elevation_angle(
        47, 8.1, 2000, rows.chunk(1), xr.DataArray(lon, dims="x"), 500
    )
    assert (make_variable.dims, make_variable.attrs) == (("y", "x"), {"units": "degree"})
    assert make_variable.chunks
    for found in (fg.ufuncs.elevation_angle(47, 8.1, 2000, lat, lon, 500), lazy, make_variable):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


def test_masked_and_missing_values_give_nan():
    heights = np.ma.array([500, -32768, np.nan], mask=[0, 1, 0])
    for function in (fg.ufuncs.elevation_angle, fg.ufuncs.azimuth, fg.ufuncs.slant_range):
        assert np.isnan(function(47, 8, 0, 46, 7, heights)).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.ufuncs.azimuth(95, 0, 0, 0, 0, 0), "lat1 95 .* swapped"),
        (lambda: fg.ufuncs.azimuth(0, 0, 0, 1, 1, 0, mode="roh"), "Did you mean 'rho'"),
        (lambda: fg.ufuncs.azimuth(0, 0, 0, [1, 2], [1, 2, 3], 0), "do not broadcast"),
        (lambda: fg.ufuncs.azimuth(0, 0, 0, "north", 1, 0), "not a number"),
        (lambda: fg.ufuncs.azimuth(0, 0, 0, 1, 1, 0, earth="bessel"), "must be an Earth"),
        (lambda: fg.Earth("besel"), "Did you mean 'bessel'"),
        (lambda: fg.Earth((6378.137, 298.257)), "semi-major axis"),
        (lambda: fg.Earth((6378137, 0.00335)), "inverse flattening"),
        (lambda: fg.Earth(refraction=float("nan")), "finite"),
        (lambda: fg.Earth(arc="normal"), "Did you mean 'normals'"),
        (lambda: fg.Earth(geoid="egm08"), "not a file"),
        (lambda: fg.Observer(95, 0), "95"),
        (lambda: fg.Observer(0, 0, height="tall"), "height 'tall'"),
        (lambda: fg.Observer.from_xy(1, 2, "EPSG:0"), "not one that PROJ knows"),
        (lambda: fg.Observer.from_xy(1e12, 2, 32632), "is no place"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fg.FrischaufGridError, match=message):
        call()


@pytest.mark.parametrize(
    "name", ["bessel", " Bessel 1841", "EPSG:7004", (6377397.155, 299.1528128)]
)
def test_bessels_ellipsoid_by_any_name(name):
    # Pole to pole is twice the published semi-minor axis.
    assert fg.ufuncs.slant_range(90, 0, 0, -90, 0, 0, earth=fg.Earth(name)) == pytest.approx(
        2 * 6356078.963, abs=2e-3
    )


def test_from_xy_gives_wgs84():
    # Zimmerwald, from swisstopo's published coordinates in both systems; its shift is good to 1 m.
    observer = fg.Observer.from_xy(2602030.74, 1191775.03, "EPSG:2056", name="Zimmerwald")
    assert (observer.lat, observer.lon) == pytest.approx((46.877095, 7.465273), abs=2e-5)
    assert dataclasses.replace(observer, lat=40)._native is None
