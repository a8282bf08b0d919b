"""Gridded angles against PROJ's topocentric conversion of every cell."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._engine.viewpoint import Viewpoint
from tests.reference.line_of_sight import east_north_up
from tests.reference.terrains import (
    KINDS,
    centres,
    geographic,
    observer_at,
    projected,
    rough,
    station,
)


def assert_like_proj(result, expected, arcsec, metres):
    """Within an angle, or within some metres across the line of sight."""
    azimuth, angle = np.radians([result.azimuth, result.elevation_angle_exact])
    unit = np.array(
        [np.cos(angle) * np.sin(azimuth), np.cos(angle) * np.cos(azimuth), np.sin(angle)]
    )
    error = np.linalg.norm(unit * result.slant_range.values - expected, axis=0)
    np.testing.assert_array_equal(np.isnan(error), np.isnan(expected[2]))
    assert not (error > np.maximum(metres, np.radians(arcsec / 3600) * result.slant_range)).any()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_grid(kind):
    dem = KINDS[kind](rough((70, 230), voids=0.02))
    observer = observer_at(dem, 31.4, 60.7)
    result = fg.angles(dem, observer, target_height="5 m")
    expected = east_north_up(*centres(dem), dem.values + 5, station(observer))
    assert_like_proj(result, expected, *((1e-5, 2e-8) if "lat" in dem.coords else (1e-3, 1e-5)))
    np.testing.assert_array_equal(result.elevation, dem)


@pytest.mark.parametrize(
    ("crs", "top", "left", "step"),
    [
        (32632, 5_400_000, 200_000, 400),
        (3031, 150_000, -200_000, 500),
        (3857, 15_000_000, 0, 900),
        (3035, 2_700_000, 4_300_000, 100),
        (6933, 7_342_000, 0, 100),  # equal-area, with the pole just past its top row
        (3031, 2_000_000, -2_500_000, 5000),
    ],
)
def test_large_projected_grids(crs, top, left, step):
    dem = projected(rough((500, 900)), crs, top, left, (step, step))
    observer = observer_at(dem, 231.4, 460.7)
    expected = east_north_up(*centres(dem), dem.values, station(observer))
    assert_like_proj(fg.angles(dem, observer), expected, 1e-3, 1e-5)


def test_a_projected_grid_is_interpolated_and_a_bad_square_is_not():
    dem = projected(rough((300, 400)), 6933, 7_342_000, 0, (100, 100))
    places = Viewpoint(dem, observer_at(dem, 9, 9)).frame.geometry
    rows, cols = np.arange(300), np.arange(400)
    places._spacing = np.array([3000.0, 3000.0])  # far too wide so near the pole
    found = places.table(rows, cols).of_cells.swapaxes(0, 1)
    np.testing.assert_allclose(found[:3], places.at(rows[:, None], cols)[:3], rtol=0, atol=1e-12)
    dem = projected(rough((300, 400)))
    assert (
        len(Viewpoint(dem, observer_at(dem, 9, 9)).frame.geometry.table(rows, cols).of_cells) < 20
    )


@pytest.mark.parametrize("arc", ["normals", "distance"])
def test_every_mode_on_a_grid_is_the_ufuncs(arc):
    dem, modes = (
        geographic(rough((20, 30)), step=(0.1, 0.1)),
        ["rho", "mean", "a", "series5", "series6"],
    )
    observer, earth = observer_at(dem, 3.3, 4.4), fg.Earth("bessel", 0.13, arc=arc)
    result = fg.angles(dem, observer, earth=earth, modes=modes)
    for mode in modes:
        expected = fg.ufuncs.elevation_angle(
            *station(observer), dem.lat, dem.lon, dem, mode=mode, earth=earth
        )
        np.testing.assert_allclose(result[f"elevation_angle_{mode}"], expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("make", [geographic, projected])
def test_the_cell_under_the_observer(make):
    dem = make(rough((9, 9)))
    lat, lon = (part[4, 5] for part in centres(dem))
    above, on = (
        fg.angles(dem, fg.Observer(lat, lon, height))[{dem.dims[0]: 4, dem.dims[1]: 5}]
        for height in (2, 0)
    )
    assert (above.elevation_angle_exact, above.elevation_angle_a) == (-90, -90)
    assert np.isnan([above.azimuth, on.azimuth, on.elevation_angle_exact]).all()


@pytest.mark.parametrize(
    ("crs", "x", "y", "ellipsoid"),
    [
        (31287, 400_000, 350_000, "+ellps=bessel"),
        (27572, 600_000, 2_200_000, "+ellps=clrk80ign"),  # grads from Paris
        ("+proj=stere +lat_0=-90 +R=1737400", 9000, 4000, "+R=1737400"),
    ],
)
def test_a_dem_keeps_its_own_datum_and_ellipsoid(crs, x, y, ellipsoid):
    dem = projected(rough((30, 40)), crs, y + 900, x - 1000)
    to_own = pyproj.Proj(crs if isinstance(crs, str) else f"EPSG:{crs}")
    lon, lat = to_own(*np.meshgrid(dem.x, dem.y), inverse=True)
    expected = east_north_up(
        lat, lon, dem.values, (*to_own(x, y, inverse=True)[::-1], 900), 0, ellipsoid
    )
    observer = fg.Observer.from_xy(x, y, crs, altitude=900)
    assert_like_proj(fg.angles(dem, observer), expected, 1e-3, 1e-5)
    if isinstance(crs, int):
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
        result = fg.angles(dem, fg.Observer(lat, lon, altitude=900))
        assert_like_proj(result, expected, 0, 0.02)
        assert (result.observer_x, result.observer_y) == pytest.approx((x, y), abs=0.02)


def test_a_crs_in_feet():
    foot = 1200 / 3937
    metres = projected(rough((30, 40)), 26943, 640_000, 1_850_000)
    feet = projected(metres.values, 2227, 640_000 / foot, 1_850_000 / foot, (60 / foot,) * 2)
    observer = observer_at(metres, 10.5, 12.5, 50)
    found, expected = (fg.angles(dem, observer).slant_range.values for dem in (feet, metres))
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-3)


def test_any_orientation_keeps_its_own_and_gives_the_same_values():
    dem = geographic(rough((20, 30)))
    observer = fg.Observer(46.9921, 12.0132)
    turned = dem[::-1, ::-1].T.expand_dims(band=[1])
    for analysis in (fg.angles, fg.viewshed):
        found, expected = analysis(turned, observer), analysis(dem, observer)
        assert found.elevation.dims == ("lon", "lat")
        np.testing.assert_array_equal(found.lat, turned.lat)
        for name, variable in expected.items():
            np.testing.assert_allclose(
                found[name].values.T[::-1, ::-1], variable, rtol=0, atol=1e-7
            )


@pytest.mark.parametrize("west", [-70.01, 289.99])
def test_longitudes_in_any_range(west):
    dem = geographic(rough((20, 30)), west=west)
    result = fg.angles(dem, fg.Observer(46.9921, -70.0002, altitude=900))
    assert_like_proj(
        result, east_north_up(*centres(dem), dem.values, (46.9921, -70.0002, 900)), 1e-5, 1e-7
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_reach_is_a_circle_on_the_ground_in_a_tight_window(kind):
    dem = KINDS[kind](rough((150, 170)))
    observer = observer_at(dem, 140.3, 60.7)
    lat, lon = centres(dem)
    inside = (
        pyproj.Geod(ellps="WGS84").inv(*np.broadcast_arrays(observer.lon, observer.lat, lon, lat))[
            2
        ]
        <= 1234
    )
    rows, cols = np.nonzero(inside)
    window = np.s_[rows.min() : rows.max() + 1, cols.min() : cols.max() + 1]
    for analysis in (fg.angles, fg.viewshed):
        result, whole = analysis(dem, observer, max_distance="1.234 km"), analysis(dem, observer)
        for name, variable in result.items():
            np.testing.assert_allclose(
                variable, np.where(inside, whole[name], np.nan)[window], rtol=0, atol=1e-5
            )
    again = fg.angles(result.elevation, observer)  # the crop knows where it is
    np.testing.assert_allclose(
        again.slant_range, fg.angles(dem, observer, max_distance=1234).slant_range, atol=1e-5
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1)])
@pytest.mark.filterwarnings("ignore:.*are doubtful")  # the observer looks in from outside
def test_one_row_column_or_cell(shape):
    dem = geographic(rough(shape))
    observer = fg.Observer(47.01, 11.99, altitude=2000)
    assert_like_proj(
        fg.angles(dem, observer),
        east_north_up(*centres(dem), dem.values, station(observer)),
        1e-5,
        1e-7,
    )
    assert (fg.viewshed(dem, observer).visible == 1).all()


def test_the_dem_is_unchanged_and_none_of_its_attributes_is_inherited():
    dem = geographic(rough((9, 9))).assign_attrs(units="m", history="someone's")
    before = dem.copy(deep=True)
    result = dem.frischauf.angles(observer_at(dem, 4, 4))
    result.elevation[:] = 0
    xr.testing.assert_identical(dem, before)
    assert not any("history" in each.attrs for each in (result, *result.values()))
    assert result.azimuth.rio.crs == "EPSG:4326"
    assert result.azimuth.rio.bounds() == pytest.approx(
        np.array([-1, -17, 17, 1]) / 2400 + [12, 47, 12, 47], abs=1e-12
    )


@pytest.mark.parametrize("ellipsoid", [(6378137.0, 298.257223563), (6371000.0, 0.0)])
@pytest.mark.parametrize("lat", [0.0, 50.0, 89.0])
def test_a_long_reach_ends_where_the_geodesic_does(ellipsoid, lat):
    dem = geographic(np.zeros((449, 900)), north=89.6, west=-180, step=(0.4, 0.4))
    lats, lons = centres(dem)
    geod = pyproj.Geod(a=ellipsoid[0], f=1 / ellipsoid[1] if ellipsoid[1] else 0)
    distance = geod.inv(*np.broadcast_arrays(10.1, lat, lons, lats))[2]
    observer, earth = fg.Observer(lat, 10.1), fg.Earth(ellipsoid)
    for reach in (9e5, 7e6, 1.5e7):
        result = fg.angles(dem, observer, earth=earth, max_distance=reach, variables=["elevation"])
        kept, clear = result.elevation.reindex_like(dem).notnull(), abs(distance - reach) > 100
        np.testing.assert_array_equal(kept.values[clear], distance[clear] < reach)
