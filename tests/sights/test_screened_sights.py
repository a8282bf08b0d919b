"""Obstacles block a sight, but carry neither its eye nor its target."""

import numpy as np
import pytest
import xarray as xr

import frischauf_grid as fg
from tests.reference.terrains import KINDS, centres, observer_at, projected, rough
from tests.sights.brute_force import clearances

EARTH = fg.Earth(refraction=0.13)


def woods(dem, seed=0):
    rng = np.random.default_rng(seed)
    return dem.copy(data=rng.uniform(1, 25, dem.shape) * (rng.random(dem.shape) < 0.15))


@pytest.mark.parametrize("kind", ["geographic", "UTM", "curvilinear"])
def test_against_brute_force_and_the_viewshed(kind):
    dem = KINDS[kind](rough((20, 24), relief=5))
    obstacles, observer = woods(dem), observer_at(dem, 10.3, 12.6, above=40)
    places = zip(*(part.ravel() for part in (*centres(dem), dem.values + 6)), strict=True)
    targets = [fg.Observer(lat, lon, altitude=h) for lat, lon, h in places]
    names = ["visible", "clearance", "hidden_height"]
    settings = {"earth": EARTH, "obstacles": obstacles, "variables": names}
    found = fg.visible_points(dem, observer, targets, **settings)

    expected = clearances(dem, dem.values + obstacles.values, observer, targets, 0.13)
    expected[obstacles.values.ravel() > 6] = -90
    np.testing.assert_allclose(found.clearance, expected, rtol=0, atol=1e-6)
    assert (expected == -90).sum() > 20
    assert ((expected < 0) & (expected > -90)).sum() > 20
    shed = fg.viewshed(dem, observer, target_height=6, **settings)
    for name in names:
        np.testing.assert_allclose(found[name], shed[name].values.ravel(), rtol=0, atol=1e-3)


def test_obstacles_of_no_height_change_no_bit():
    dem = projected(rough((30, 30), relief=10))
    points = [observer_at(dem, *at, above=15) for at in ((3.3, 4), (25, 20.6), (14.2, 27))]
    for analysis, ends in ((fg.sightline, points[:2]), (fg.intervisibility, [points])):
        screened = analysis(dem, *ends, obstacles=dem * 0)
        for name, bare in analysis(dem, *ends).items():
            np.testing.assert_array_equal(screened[name], bare)


def test_a_hedge_between_two_points():
    dem = projected(np.full((9, 21), 100.0), step=(10, 10))
    obstacles = xr.zeros_like(dem)
    obstacles[:, 5] = 8
    ends = [observer_at(dem, 4, col, above=2) for col in (0, 20)]
    line = fg.sightline(dem.chunk(7), *ends, obstacles=obstacles.chunk(7)).compute()
    assert (line.elevation == 100).all()
    assert line.surface_elevation.max() == pytest.approx(108)
    assert 40 < line.obstacle_distance < 50.1
    found = line.critical_distance, line.critical_clearance, line.observer_rise, line.target_rise
    assert found == pytest.approx((50, -6, 6 * 4 / 3, 6 * 4), abs=0.02)
    assert fg.intervisibility(dem, ends, obstacles=obstacles).visible.sum() == 0


def test_a_target_inside_a_wood():
    dem = projected(np.full((9, 21), 100.0), step=(10, 10))
    obstacles = xr.zeros_like(dem)
    obstacles[4, 20] = 12
    ends = observer_at(dem, 4, 0, above=900), observer_at(dem, 4, 20, above=2)
    line = fg.sightline(dem, *ends, obstacles=obstacles)
    assert (line.visible, line.clearance) == (0, -90)
    assert (line.hidden_height, line.target_rise) == pytest.approx((10, 10))
    assert line.observer_rise == line.critical_refraction == np.inf
    assert line.obstacle_distance == pytest.approx(float(line.distance[-1]))
    with pytest.raises(fg.FrischaufGridError, match="inside an obstacle"):
        fg.sightline(dem, *ends[::-1], obstacles=obstacles)
