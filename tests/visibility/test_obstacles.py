"""Obstacles block, while eyes and targets stand on the ground."""

from itertools import cycle

import numpy as np
import pytest

import frischauf_grid as fg
from tests.reference import line_of_sight
from tests.reference.terrains import (
    KINDS,
    assert_same_values,
    centres,
    observer_at,
    projected,
    rough,
    station,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(doubtful|by a summit)")
EARTH = fg.Earth(refraction=0.13)


def woods(dem, seed):
    """Stands of 20 m, and single bushes of any height up to 4 m."""
    rng = np.random.default_rng(seed)
    bushes = rng.uniform(0, 4, dem.shape) * (rng.random(dem.shape) < 0.1)
    return dem.copy(data=np.where(rough(dem.shape, seed, smooth=3) > 600, 20, bushes))


def assert_as_defined(dem, obstacles, observer, target_height, cells=Ellipsis):
    expected = line_of_sight.clearance(
        *centres(dem), dem.values, station(observer), 0.13, target_height, cells, obstacles.values
    )
    decided = ~(np.abs(expected) < 1e-6)
    verdicts = np.where(np.isnan(expected), np.nan, expected > 0)
    settings = {"earth": EARTH, "target_height": target_height, "obstacles": obstacles}
    for variables in (["visible"], ["visible", "clearance"]):
        found = fg.viewshed(dem, observer, variables=variables, **settings)
        np.testing.assert_array_equal(found.visible.values[cells][decided], verdicts[decided])
    assert (found.clearance.values[cells][expected == -90] == -90).all()
    assert 0 < np.nanmean(verdicts) < 1
    return found


@pytest.mark.parametrize(
    ("kind", "target_height"),
    [*zip(KINDS, cycle([0, 2, 20])), ("geographic", 2), ("curvilinear", 0), ("curvilinear", 2)],
)
def test_against_brute_force(kind, target_height):
    seed = len(kind) + target_height
    dem = KINDS[kind](rough((80, 70), seed, relief=10, smooth=4, voids=0.005))
    observer = observer_at(dem, *np.random.default_rng(seed).uniform(-3, 70, 2), above=45)
    obstacles = woods(dem, seed + 1)
    found = assert_as_defined(dem, obstacles, observer, target_height)
    settings = {"earth": EARTH, "target_height": target_height, "variables": list(found)}
    lazy = fg.viewshed(dem.chunk(37), observer, obstacles=obstacles.chunk(50), **settings)
    assert_same_values(lazy, found)


@pytest.mark.parametrize("target_height", [0, 1.7])
def test_the_roofs_of_delft(real_data, target_height):
    ground, surface = (
        fg.open_dem(real_data / f"lidar/delft_{n}_5m.tif").load() for n in ("dtm", "dsm")
    )
    # On the ellipsoid of the reference, a grid like the Dutch one.
    dem = projected(ground.values, 32631, 5_765_000, 590_000, (5, 5))
    obstacles = dem.copy(data=np.fmax(surface.values - ground.values, 0))
    obstacles = obstacles.where(obstacles >= 1, 0)
    cells = np.random.default_rng(0).random(dem.shape) < 0.1
    observer = observer_at(dem, 230.3, 350.6, above=60)
    assert_as_defined(dem, obstacles, observer, target_height, cells)


@pytest.mark.parametrize("kind", ["geographic", "UTM", "curvilinear"])
def test_obstacles_of_nothing_change_no_bit(kind):
    dem = KINDS[kind](rough((70, 80), relief=20, smooth=2, voids=0.01))
    observer, settings = observer_at(dem, 30.3, 40.6, 30), {"earth": EARTH, "max_distance": 9000}
    for analysis, points, more in (
        (fg.viewshed, observer, {"target_height": 2}),
        (fg.viewshed, observer, {"variables": ["visible", "doubtful"]}),
        (fg.horizon, observer, {}),
        (fg.cumulative_viewshed, [observer], {"target_height": 2}),
    ):
        bare = analysis(dem, points, **settings, **more)
        assert_same_values(analysis(dem, points, obstacles=dem * 0, **settings, **more), bare)


@pytest.mark.parametrize("kind", ["UTM", "curvilinear"])
def test_the_horizon_is_that_of_the_surface_from_an_eye_on_the_ground(kind):
    dem = KINDS[kind](rough((60, 70), relief=10, smooth=4))
    obstacles, observer = woods(dem, 2), observer_at(dem, 30.3, 40.6, above=25)
    found, expected = (
        fg.horizon(dem, observer, obstacles=obstacles),
        fg.horizon(dem + obstacles, observer),
    )
    for name in ("horizon_angle", "horizon_distance", "horizon_elevation"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-8)


def test_a_hidden_target_must_rise_out_of_its_obstacle_and_over_the_others():
    dem = projected(rough((40, 50), relief=10, smooth=4))
    obstacles, observer = woods(dem, 2), observer_at(dem, 20.3, 12.6, above=40)
    settings = {"earth": EARTH, "obstacles": obstacles}
    shed, (lat, lon) = fg.viewshed(dem, observer, target_height=2, **settings), centres(dem)
    assert (shed.hidden_height >= obstacles - 2).all()
    rng = np.random.default_rng(0)
    for kind in (obstacles.values == 20, obstacles.values == 0):
        for i, j in rng.permutation(np.argwhere(kind))[:4]:
            line = fg.sightline(dem, observer, fg.Observer(lat[i, j], lon[i, j], 2), **settings)
            assert line.visible == shed.visible[i, j]
            assert line.hidden_height == pytest.approx(shed.hidden_height.values[i, j], abs=1e-3)
