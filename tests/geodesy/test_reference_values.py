"""The ufuncs against 600 pairs of points computed at 50 digits, and against published values."""

import csv
from pathlib import Path

import numpy as np
import pytest

import frischauf_grid as fg
from frischauf_grid._engine.pairs import measure_pairs
from frischauf_grid._geodesy.ellipsoid import WGS84, resolve
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.formulas import _euler_radius
from frischauf_grid._kernels.station import CellGeometry, geometry_at, make_station

MODES = ("exact", "rho", "mean", "a", "series5", "series6")
COLUMNS = [(mode, "normals", mode) for mode in MODES]
COLUMNS += [(mode, "distance", f"{mode}_distance") for mode in ("rho", "mean", "a")]


@pytest.fixture(scope="module", params=["WGS84", "bessel"])
def table(request):
    with (Path(__file__).parents[1] / "reference/angles.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("ellipsoid") == request.param]
    assert len(rows) >= 200
    columns = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    pair = [columns[name] for name in ("lat1", "lon1", "h1", "lat2", "lon2", "h2")]
    return {**columns, "ellipsoid": request.param, "pair": pair}


def assert_within(found, expected, arcsec, lever):
    """Or within 1e-8 m at the end of the lever, where that is more."""
    error = np.abs((found - expected + 180) % 360 - 180) * 3600
    assert (error <= np.maximum(arcsec, np.degrees(1e-8 / lever) * 3600)).all()


@pytest.mark.parametrize(("mode", "arc", "column"), COLUMNS)
def test_elevation_angle(table, mode, arc, column):
    found = fg.ufuncs.elevation_angle(
        *table["pair"], mode=mode, earth=fg.Earth(table["ellipsoid"], arc=arc)
    )
    arcsec = 1e-5 if arc == "normals" else np.where(table["slant_range"] <= 5e5, 1e-3, 2)
    assert_within(found, table[column], arcsec, table["slant_range"])


@pytest.mark.parametrize("mode", MODES)
def test_azimuth(table, mode):
    found = fg.ufuncs.azimuth(*table["pair"], mode=mode, earth=fg.Earth(table["ellipsoid"]))
    column = "spherical_azimuth" if mode in ("rho", "mean", "a") else "azimuth"
    assert_within(found, table[column], 1e-5, table["slant_range"])
    assert ((found >= 0) & (found < 360)).all()


def test_slant_range(table):
    found = fg.ufuncs.slant_range(*table["pair"], earth=fg.Earth(table["ellipsoid"]))
    np.testing.assert_allclose(found, table["slant_range"], rtol=0, atol=1e-7)


def test_slant_range_on_a_sphere_is_the_law_of_cosines(table):
    found = fg.ufuncs.slant_range(*table["pair"], mode="rho", earth=fg.Earth(table["ellipsoid"]))
    inner, outer = table["radius"] + table["h1"], table["radius"] + table["h2"]
    across = 4 * inner * outer * np.sin(np.radians(table["omega"]) / 2) ** 2
    np.testing.assert_allclose(
        found, np.sqrt((table["h2"] - table["h1"]) ** 2 + across), rtol=0, atol=1e-7
    )


def test_refraction_adds_half_of_k_omega(table):
    found = fg.ufuncs.elevation_angle(*table["pair"], earth=fg.Earth(table["ellipsoid"], 0.13))
    assert_within(found, table["exact"] + 0.13 * table["omega"] / 2, 1e-5, table["slant_range"])


def test_eulers_radius(table):
    shape = resolve(table["ellipsoid"])
    geometry = geometry_at(shape, table["lat1"], table["lon1"], table["lat2"], table["lon2"])
    found = _euler_radius(make_station(shape, table["lat1"], table["h1"]), CellGeometry(*geometry))
    np.testing.assert_allclose(found, table["radius"], rtol=0, atol=1e-6)


def test_ground_distance_against_geographiclib(table):
    from geographiclib.geodesic import Geodesic

    shape, (lat1, lon1, _, lat2, lon2, _) = resolve(table["ellipsoid"]), table["pair"]
    solve = Geodesic(shape.a, shape.f).Inverse
    expected = np.array([solve(*ends)["s12"] for ends in zip(lat1, lon1, lat2, lon2, strict=True)])
    found = measure_pairs(measures.distance, "exact", fg.Earth(), shape, *table["pair"])
    allowed = np.select([expected <= 5e5, expected <= 1e7], [0.005, 20], 200)
    assert (np.abs(found - expected) <= allowed).all()


@pytest.mark.parametrize(("mode", "arc", "column"), COLUMNS)
@pytest.mark.parametrize("k", [0, 0.13])
def test_height_from_angle(table, mode, arc, column, k):
    angle = table[column] + k * table["omega"] / 2
    earth = fg.Earth(table["ellipsoid"], k, arc=arc)
    found = fg.ufuncs.height_from_angle(*table["pair"][:5], angle, mode=mode, earth=earth)
    sights = (table["slant_range"] >= 500) & (table["slant_range"] <= 5e5) & (np.abs(angle) < 60)
    assert sights.sum() > 50
    np.testing.assert_allclose(found[sights], table["h2"][sights], rtol=0, atol=1e-4)
    if arc == "normals":  # round the globe, too
        np.testing.assert_allclose(found, table["h2"], rtol=0, atol=1e-4)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("angle", [89.5, 90, -90, 120, -135, np.nan])
def test_an_angle_that_no_height_gives(mode, angle):
    # The target's normal leans 1° away, so no point on it is higher than 89°.
    assert np.isnan(fg.ufuncs.height_from_angle(47, 12, 0, 48, 12, angle, mode=mode))


def test_matlab_geodetic2aer():
    pair = 46.017, 7.750, 1673, 45.977, 7.658, 4531
    assert fg.ufuncs.azimuth(*pair) == pytest.approx(238.08, abs=0.005)
    assert fg.ufuncs.elevation_angle(*pair) == pytest.approx(18.744, abs=0.0005)
    assert fg.ufuncs.slant_range(*pair) == pytest.approx(8876.8, abs=0.05)


def test_epsg_method_9836():
    pair = 55, 5, 200, 53 + 48 / 60 + 33.82 / 3600, 2.12955, 73
    azimuth, angle = np.radians([fg.ufuncs.azimuth(*pair), fg.ufuncs.elevation_angle(*pair)])
    unit = [np.cos(angle) * np.sin(azimuth), np.cos(angle) * np.cos(azimuth), np.sin(angle)]
    found = fg.ufuncs.slant_range(*pair) * np.array(unit)
    np.testing.assert_allclose(found, [-189013.869, -128642.040, -4220.171], rtol=0, atol=1e-3)


def test_meridian_radii_of_wgs84():
    found = WGS84.meridian_radius(np.sin(np.radians([0, 45, 90])))
    np.testing.assert_allclose(found, [6335439.327, 6367381.816, 6399593.626], rtol=0, atol=5e-4)
