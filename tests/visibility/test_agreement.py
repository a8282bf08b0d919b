"""Viewsheds, horizons and sight lines tell one story, and it is the brute force's."""

import numpy as np
import pymap3d
import pyproj
import pytest

import frischauf_grid as fg
from tests.reference.line_of_sight import blocking_angle, clearance, clearance_of, east_north_up
from tests.reference.terrains import (
    KINDS,
    centres,
    geographic,
    observer_at,
    projected,
    rough,
    station,
)

# These terrains have voids, borders, spikes and pits on purpose. The warnings are tested apart.
pytestmark = pytest.mark.filterwarnings("ignore:.*(doubtful|sea floor|a height of|by a summit)")

EARTH = fg.Earth(refraction=0.13)


@pytest.mark.parametrize("at", [(20.3, 30.6), (0, 0), (-4.2, 70.1)])
@pytest.mark.parametrize("kind", KINDS)
def test_horizon(kind, at):
    dem = KINDS[kind](rough((50, 60), relief=20, voids=0.03))
    observer = observer_at(dem, *at, above=40)
    found = fg.horizon(dem, observer, earth=EARTH, step=0.7).isel(azimuth=slice(1, None))
    terrain = east_north_up(*centres(dem), dem.values, station(observer), 0.13)
    azimuth = np.angle(np.exp(1j * np.radians(found.azimuth.values)))
    expected = blocking_angle(terrain, azimuth, np.full(azimuth.size, np.inf))
    np.testing.assert_allclose(
        found.horizon_angle, np.where(expected > -90, expected, np.nan), rtol=0, atol=1e-5
    )

    found = found.dropna("azimuth")
    place = found.horizon_lat.values, found.horizon_lon.values, found.horizon_elevation.values
    east, north, up = east_north_up(*place, station(observer), 0.13)
    level = np.hypot(east, north)
    # A point between two cells lies on the ellipsoid's arc, a few millimetres off their chord.
    np.testing.assert_allclose(
        up, level * np.tan(np.radians(found.horizon_angle)), rtol=0, atol=0.02
    )
    np.testing.assert_allclose(east, level * np.sin(np.radians(found.azimuth)), rtol=0, atol=0.02)
    np.testing.assert_allclose(found.horizon_distance, level, rtol=2e-4)


def test_a_horizon_ends_at_max_distance():
    dem = projected(np.tile(np.arange(100.0) ** 2 / 20, (9, 1)))
    east = fg.horizon(dem, observer_at(dem, 4, 0), max_distance=1000, step=1).sel(azimuth=91)
    assert east.horizon_distance == pytest.approx(960, abs=1)


@pytest.mark.parametrize("kind", KINDS)
def test_sight_lines_to_cells_agree_with_the_viewshed(kind):
    dem = KINDS[kind](rough((40, 50), relief=20, voids=0.03))
    observer = observer_at(dem, 20.3, 12.6, above=40)
    shed = fg.viewshed(dem, observer, earth=EARTH, target_height=2)
    lat, lon = centres(dem)
    for i, j in np.random.default_rng(0).permutation(np.argwhere(dem.notnull().values))[:8]:
        line = fg.sightline(dem, observer, fg.Observer(lat[i, j], lon[i, j], 2), earth=EARTH)
        assert line.visible == shed.visible.values[i, j]
        assert line.hidden_height == pytest.approx(shed.hidden_height.values[i, j], abs=1e-4)
        over = (line.elevation > line.ray_height).values
        assert over.any() != line.visible
        first = line.distance[over][0] if over.any() else np.nan
        assert line.obstacle_distance == pytest.approx(float(first), abs=0.5, nan_ok=True)


def test_long_sight_lines_over_a_pole_and_a_seam():
    heights = rough((60, 360), 4, relief=400)
    dem = geographic(heights, north=89.95, west=-180, step=(0.1, 1))
    observer = fg.Observer(87.03, 178.3, altitude=9000)
    terrain = east_north_up(
        *(np.hstack([p, p[:, :1]]) for p in (*centres(dem), heights)), station(observer)
    )
    for lat, lon in ((88.2, -1.2), (86.1, -140.4), (85.5, 90.2)):
        line = fg.sightline(dem, observer, fg.Observer(lat, lon, altitude=2500))
        target = east_north_up(*np.array([[lat], [lon], [2500]]), station(observer))
        assert line.clearance == pytest.approx(clearance_of(terrain, target)[0], abs=1e-8)
        assert (np.diff(line.distance) > 0).all()


def test_a_profile_over_a_ridge():
    dem = geographic(np.zeros((200, 5)), step=(1 / 120, 1 / 120))
    dem[50] = 900
    observer, target = fg.Observer(47, 12.012, 1000), fg.Observer(45.5, 12.013, 20)
    line = fg.sightline(dem, observer, target)
    azimuth, angle, _ = pymap3d.geodetic2aer(45.5, 12.013, 20, 47, 12.012, 1000)
    assert (line.azimuth, line.elevation_angle) == pytest.approx((azimuth, angle))
    assert line.sizes["distance"] == 181
    assert line.ray_height[[0, -1]].values.tolist() == [1000, 20]
    on_ray = pymap3d.geodetic2aer(
        line.lat.values, line.lon.values, line.ray_height.values, 47, 12.012, 1000
    )
    np.testing.assert_allclose(on_ray[1][1:], angle, rtol=0, atol=1e-9)
    assert (line.obstacle_lat, line.obstacle_elevation) == pytest.approx((47 - 50 / 120, 900))
    with pytest.raises(fg.FrischaufGridError, match="target at 40 N, 12 E lies outside"):
        fg.sightline(dem, observer, fg.Observer(40, 12))


@pytest.mark.parametrize("mode", ["exact", "a"])
@pytest.mark.parametrize("step", [1 / 3600, 1 / 30])
def test_hidden_height_is_just_enough(step, mode):
    dem = geographic(rough((50, 60), relief=2e4 * step), step=(step, step))
    observer = observer_at(dem, 20.3, 12.6, above=3e4 * step)
    hidden = fg.viewshed(dem, observer, earth=EARTH, mode=mode).hidden_height.values
    behind = hidden > 0.02
    assert behind.sum() > 1000
    lat, lon = centres(dem)
    shape = "+ellps=WGS84" if mode == "exact" else "+R=6378137"
    terrain = east_north_up(lat, lon, dem.values, station(observer), 0.13, shape)
    for sign in (1, -1):
        raised = (dem.values + hidden + sign * np.maximum(0.01, hidden / 1000))[behind]
        targets = east_north_up(lat[behind], lon[behind], raised, station(observer), 0.13, shape)
        assert (sign * clearance_of(terrain, targets) > 0).all()


def test_who_sees_whom():
    dem = projected(rough((40, 50), relief=20))
    spots = np.random.default_rng(3).uniform(0, 39, (6, 2))
    points = [observer_at(dem, *at, above=25) for at in spots]
    result = fg.intervisibility(dem, points, max_distance=1800)
    assert result.observer.values.tolist() == [f"point {n}" for n in range(1, 7)]
    apart = 60 * np.linalg.norm(spots[:, None] - spots, axis=-1)
    np.testing.assert_allclose(result.distance, apart, rtol=3e-4)
    for k, point in enumerate(points):
        terrain = east_north_up(*centres(dem), dem.values, station(point))
        targets = east_north_up(*np.array([station(each) for each in points]).T, station(point))
        expected = np.where(
            (apart[k] > 0) & (apart[k] < 1800), clearance_of(terrain, targets), np.nan
        )
        np.testing.assert_allclose(result.clearance[k], expected, rtol=0, atol=1e-6)
    assert 0 < result.visible.mean() < 1


def test_a_cumulative_viewshed_counts_each_observer_within_its_reach():
    dem = projected(rough((60, 2300), relief=20, voids=0.01), left=450_000)
    spots = [(10.2, 30.5), (30.7, 41.1), (33.3, 47.2), (50.1, 2200.4)]
    observers = [observer_at(dem, *at, above=50) for at in spots]
    expected, is_reached = dem * 0, np.zeros(dem.shape, bool)
    for observer, (row, col) in zip(observers, spots, strict=True):
        near = 60 / 0.9996 * np.hypot(*np.subtract(np.indices(dem.shape).T, (row, col)).T) < 1000
        is_reached |= near
        expected.values[near] += (
            clearance(*centres(dem), dem.values, station(observer), cells=near) > 0
        )
    expected = expected.where(is_reached)
    for source in (dem, dem.chunk(700)):
        count = fg.cumulative_viewshed(source, observers, max_distance=1000)["count"]
        assert count.sum() == expected.sum()
        np.testing.assert_array_equal(count, expected.sel(x=count.x, y=count.y))
    assert count.max() == 3
    with pytest.raises(fg.FrischaufGridError, match="no entries"):
        fg.cumulative_viewshed(dem, [])


def test_an_edge_to_a_cell_out_of_reach_still_blocks():
    dem = projected(np.zeros((41, 41)), left=499_000, step=(10, 100))
    dem[18, 20] = 900  # 80 m to the west, but its slope reaches the one column in reach
    observer = observer_at(dem, 20, 20.8, above=2)
    result = fg.viewshed(dem, observer, max_distance=70)
    expected = clearance(*centres(dem), dem.values, station(observer))[14:27, 21:22] >= 0
    assert not expected.all()
    np.testing.assert_array_equal(result.visible, expected)


def test_a_sight_line_with_the_geoid_and_a_target_height():
    dem = geographic(np.zeros((200, 5)), step=(1 / 120, 1 / 120))
    earth, observer = fg.Earth(geoid="egm96", refraction=0.13), fg.Observer(47, 12.012, 3000)
    line = fg.sightline(dem, observer, fg.Observer(45.5, 12.013, 20), earth=earth, target_height=80)
    angle = fg.ufuncs.elevation_angle(47, 12.012, 3000, 45.5, 12.013, 100, earth=earth)
    on_ray = fg.ufuncs.elevation_angle(
        47, 12.012, 3000, line.lat, line.lon, line.ray_height, earth=earth
    )
    np.testing.assert_allclose([line.elevation_angle, *on_ray[1:]], angle, rtol=0, atol=1e-9)


def test_places_of_a_horizon_are_wgs84_on_any_datum():
    dem = projected(np.zeros((21, 21)), 31287, 350_600, 399_400)
    dem[:, 15] = 100
    observer = fg.Observer.from_xy(400_000, 350_000, 31287)
    east = fg.horizon(dem, observer, step=90).sel(azimuth=90)
    to_grid = pyproj.Transformer.from_crs(4326, 31287, always_xy=True)
    assert to_grid.transform(east.horizon_lon, east.horizon_lat) == pytest.approx(
        (400_300, 350_000), abs=0.05
    )
