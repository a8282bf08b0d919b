"""The order of each mode's error, as e and ω shrink together and heights with their square."""

import numpy as np
import pytest

import frischauf_grid as fg

A = 6378137.0


def sight(mode, small):
    """H in radians, U and V², on an Earth whose eccentricity is `small` too."""
    earth = fg.Earth((A, 1 / (1 - np.sqrt(1 - small**2))))
    north, east = np.degrees([0.4 * small, 0.7 * small])
    pair = 50 - north, 10, 0.3 * A * small**2, 50 + north, 10 + east, 0.9 * A * small**2
    angle = np.radians(fg.ufuncs.elevation_angle(*pair, mode=mode, earth=earth))
    distance = fg.ufuncs.slant_range(*pair, mode=mode, earth=earth)
    return {"H": angle, "U": distance * np.sin(angle), "V²": distance**2}


@pytest.mark.parametrize(
    ("mode", "quantity", "order"),
    [
        ("rho", "U", 5), ("rho", "V²", 5), ("rho", "H", 4), ("mean", "H", 3), ("a", "H", 3),
        ("series5", "U", 6), ("series5", "V²", 6), ("series6", "U", 7),
        ("series6", "V²", 8),  # 6 with the bracket as the paper prints it
    ],
)  # fmt: skip
def test_order_of_the_error(mode, quantity, order):
    coarse, fine = (
        abs(sight(mode, s)[quantity] - sight("exact", s)[quantity]) for s in (0.04, 0.02)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("arc", ["normals", "distance"])
@pytest.mark.parametrize("mode", ["rho", "mean", "a", "series5", "series6"])
def test_without_flattening_all_modes_agree(mode, arc):
    rng = np.random.default_rng(0)
    pair = rng.uniform([-90, -180, 0, -90, -180, 0], [90, 180, 9000, 90, 180, 9000], (200, 6)).T
    earth = fg.Earth((A, 0), arc=arc)
    found, exact = (fg.ufuncs.elevation_angle(*pair, mode=m, earth=earth) for m in (mode, "exact"))
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-5 / 3600)
