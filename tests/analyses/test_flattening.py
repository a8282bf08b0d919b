import numpy as np
import pyproj
import pytest

import frischauf_grid as fg
from tests.reference.line_of_sight import clearance_of, east_north_up
from tests.reference.terrains import centres, geographic, observer_at, projected, rough, station

A = 6378137.0
GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture(scope="module")
def case():
    """Errors of ρ = a from PROJ's two topocentric frames and the closed form on a sphere."""
    dem = geographic(rough((90, 120), relief=400, voids=0.01), step=(1 / 120, 1 / 120))
    observer = observer_at(dem, 20.3, 30.6, 900)
    lat, lon = centres(dem)
    points = [
        east_north_up(lat, lon, dem.values, station(observer), 0, shape)
        for shape in ("+ellps=WGS84", f"+R={A}")
    ]
    exact, sphere = (np.arctan2(up, np.hypot(east, north)) for east, north, up in points)
    ends = np.broadcast_arrays(observer.lon, observer.lat, lon, lat)
    omega = pyproj.Geod(a=1, f=0).inv(*ends)[2]
    return {
        "dem": dem,
        "observer": observer,
        "distance": GEOD.inv(*ends)[2],
        "correction_a": np.degrees(exact - sphere) * 3600,
        "height_error_a": (A + observer.altitude) * np.cos(exact) / np.cos(exact + omega)
        - A
        - dem.values,
        "refraction_uncertainty": np.degrees(0.04 * omega / 2) * 3600 + 0 * dem.values,
    }


@pytest.mark.parametrize("k", [0, 0.13])
def test_errors_of_the_sphere_a(case, k):
    result = fg.flattening(case["dem"], case["observer"], earth=fg.Earth(refraction=k))
    for name in ("correction_a", "height_error_a", "refraction_uncertainty"):
        np.testing.assert_allclose(result[name], case[name], rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("tolerance", "error", "limit"),
    [(3, "correction_a", 3), ("1 mgon", "correction_a", 3.24), ("40 cm", "height_error_a", 0.4)],
)
def test_classes(case, tolerance, error, limit):
    result = fg.flattening(
        case["dem"], case["observer"], tolerance=tolerance, modes=["a", "mean", "rho"]
    )
    over_refraction = np.abs(case["correction_a"]) > case["refraction_uncertainty"]
    expected = np.where(np.abs(case[error]) <= limit, 0, 1 + over_refraction) + 0 * case[error]
    assert {0, 1, 2} <= set(expected.flat)
    np.testing.assert_array_equal(result.matters_a, expected)


@pytest.mark.parametrize(
    ("tolerance", "error", "limit"), [(0.1, "correction", 0.1), ("5 cm", "height_error", 0.05)]
)
def test_the_sufficient_mode_is_the_first_within_the_tolerance(case, tolerance, error, limit):
    result = fg.flattening(
        case["dem"], case["observer"], tolerance=tolerance, modes=["a", "mean", "rho"]
    )
    within = [np.abs(result[f"{error}_{mode}"]) <= limit for mode in ("a", "mean", "rho")]
    expected = np.select(within, [0, 1, 2], 3) + 0 * case["dem"].values
    assert {0, 1, 2, 3} <= set(expected.flat)
    np.testing.assert_array_equal(result.sufficient_mode, expected)


def test_the_cells_that_a_sphere_gets_wrong():
    dem = geographic(rough((300, 400), relief=8, smooth=2), step=(1 / 480, 1 / 480))
    observer = observer_at(dem, 20.3, 30.6, 400)
    points = [
        east_north_up(*centres(dem), dem.values, station(observer), 0, shape)
        for shape in ("+ellps=WGS84", f"+R={A}")
    ]
    exact, sphere = ((clearance_of(each, each) >= 0).astype(int) for each in points)
    result = fg.flattening(dem, observer, modes=["a"], visibility=True)
    assert {-1, 1} <= set((exact - sphere).flat)
    np.testing.assert_array_equal(result.visible, exact)
    np.testing.assert_array_equal(result.visibility_change_a, exact - sphere)


@pytest.mark.parametrize("variables", [None, ["elevation"]])
def test_the_budget_is_weighted_by_area(case, variables):
    dem = case["dem"]
    result = fg.flattening(dem.chunk(37), case["observer"], tolerance=3, variables=variables)
    budget = fg.error_budget(result, ["5 km", 20_000, "70 km"]).query("mode == 'a'")
    half = 1 / 240
    area = [
        abs(
            GEOD.polygon_area_perimeter(
                [0, 2 * half, 2 * half, 0], [lat - half] * 2 + [lat + half] * 2
            )[0]
        )
        for lat in dem.lat.values
    ]
    area = np.broadcast_to(np.array(area)[:, None], dem.shape)
    assert budget[["near", "far"]].values.tolist() == [[5e3, 2e4], [2e4, 7e4]]
    for row in budget.itertuples():
        band = (case["distance"] > row.near) & (case["distance"] <= row.far) & dem.notnull().values
        size, height = np.abs(case["correction_a"][band]), np.abs(case["height_error_a"][band])
        largest = [part[band][size.argmax()] for part in (*centres(dem), case["distance"])]
        assert (row.max_correction, row.max_height_error) == pytest.approx(
            (size.max(), height.max())
        )
        assert (row.max_lat, row.max_lon, row.max_at_distance) == pytest.approx(largest)
        assert row.refraction_uncertainty == pytest.approx(
            case["refraction_uncertainty"][band].max()
        )
        weighted = [
            np.average(values, weights=area[band]) for values in (size**2, height**2, size > 3)
        ]
        found = (
            row.typical_correction**2,
            row.typical_height_error**2,
            row.share_over_tolerance,
            row.area,
        )
        assert found == pytest.approx([*weighted, area[band].sum() / 1e6], rel=2e-4)


def test_the_budgets_area_is_the_grounds_not_the_grids():
    dem = projected(np.zeros((200, 200)), 3857, 8_420_000, 0, (200, 200))
    budget = fg.error_budget(
        fg.flattening(dem, observer_at(dem, 99.5, 99.5), max_distance=9000, modes=["a"])
    )
    assert budget.area.sum() == pytest.approx(np.pi * 81, rel=0.005)


def test_the_budgets_geoid_effect(case):
    dem, observer = case["dem"], case["observer"]
    plain, lifted = (
        fg.angles(dem, observer, earth=fg.Earth(geoid=g)).elevation_angle_exact
        for g in (None, "egm96")
    )
    for geoid in (None, "egm96"):
        budget = fg.error_budget(fg.flattening(dem, observer, earth=fg.Earth(geoid=geoid)), 1)
        assert budget.geoid_effect.max() == pytest.approx(
            3600 * abs(lifted - plain).max().item(), rel=0.02
        )


def test_the_verdict_follows_the_numbers(case):
    result = fg.flattening(case["dem"], case["observer"])
    beyond = case["distance"][np.abs(case["correction_a"]) > case["refraction_uncertainty"]].max()
    verdict = fg.error_budget(result).attrs["verdict"]
    largest = float(f"{np.nanmax(np.abs(case['correction_a'])):.2g}")
    assert verdict.startswith(f"ρ = a is off by up to {largest:g}″")
    assert f"Beyond {np.ceil(beyond / 1000):g} km that is less" in verdict
    assert verdict.endswith("The ρ-sphere stays within 1″ everywhere.")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda dem, observer: fg.error_budget(fg.angles(dem, observer)), "result of flattening"),
        (lambda dem, observer: fg.error_budget(fg.flattening(dem, observer), [5, 1]), "rising"),
        (lambda dem, observer: fg.flattening(dem, observer, modes=["exact"]), "nothing to compare"),
        (lambda dem, observer: fg.flattening(dem, observer, tolerance="0 cm"), "above zero"),
    ],
)
def test_bad_input(case, call, message):
    with pytest.raises(fg.FrischaufGridError, match=message):
        call(case["dem"], case["observer"])


def test_the_budgets_geoid_effect_on_heights(tmp_path):
    path = tmp_path / "tilted.tif"
    geographic(
        np.tile([40.0, 50, 60], (3, 1)), north=48, west=11, step=(1, 1)
    ).rio.set_spatial_dims("lon", "lat").rio.to_raster(path)
    dem = geographic(np.zeros((9, 9)), step=(0.01, 0.01))
    result = fg.flattening(dem, fg.Observer(46.96, 12.01, 900), earth=fg.Earth(geoid=path))
    # Ten metres a degree, and the last column is 0.07° from the observer.
    assert fg.error_budget(result).geoid_height_effect.max() == pytest.approx(0.7)
