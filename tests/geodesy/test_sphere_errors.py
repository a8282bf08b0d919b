"""A sphere's correction and height error, from PROJ's exact angle and plain trigonometry."""

import numpy as np
import pytest

import frischauf_grid as fg
from tests.reference import line_of_sight, spheres
from tests.reference.terrains import centres, geographic, observer_at, rough, station


@pytest.mark.parametrize("arc", ["normals", "distance"])
@pytest.mark.parametrize("mode", ["rho", "mean"])
def test_correction_and_height_error(mode, arc):
    dem = geographic(1500 + rough((40, 50), relief=500), north=48, step=(0.05, 0.07))
    observer, (lat, lon) = observer_at(dem, 18.5, 22.5, above=900), centres(dem)
    names, eye = [f"correction_{mode}", f"height_error_{mode}"], station(observer)
    found = fg.flattening(dem, observer, modes=[mode], earth=fg.Earth(arc=arc), variables=names)
    exact, on_sphere = (
        np.arctan2(up, np.hypot(east, north))
        for east, north, up in (
            line_of_sight.east_north_up(lat, lon, dem.values, eye),
            spheres.east_north_up(mode, arc, lat, lon, dem.values, eye),
        )
    )
    radius, omega, _ = spheres.radius_and_arc(mode, arc, lat, lon, eye)
    inferred = (radius + observer.altitude) * np.cos(exact) / np.cos(exact + omega) - radius
    correction = np.degrees(exact - on_sphere) * 3600
    assert np.abs(correction).max() > 0.1
    np.testing.assert_allclose(found[names[0]], correction, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found[names[1]], inferred - dem.values, rtol=0, atol=1e-4)
