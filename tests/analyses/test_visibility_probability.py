"""`visibility_probability` against closed forms, its random field, and `visibility_budget`."""

import tracemalloc

import dask
import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest, norm

import frischauf_grid as fg
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.random_field import RandomField
from tests.reference.terrains import KINDS, geographic, observer_at, projected, rough

RADIUS = 6_371_000
SPHERE = f"+proj=aeqd +R={RADIUS}"
CERTAIN_K = fg.Earth(refraction=0.13, refraction_uncertainty=0)


def field_on(dem, length, sample=0, window=None, seed=0):
    window = window or (slice(0, dem.shape[0]), slice(0, dem.shape[1]))
    origin = dem.shape[0] // 2, dem.shape[1] // 2
    field = RandomField.on(Grid(Dem(dem).georeference), window, origin, length, seed)
    return np.vstack([values for _, values in field.strips(sample)])


def assert_binomial(found, expected, samples):
    """Within four standard errors."""
    limit = 4 * np.sqrt(expected * (1 - expected) / samples) + 1 / samples
    assert (np.abs(found - expected) <= limit).all()


@pytest.mark.parametrize("length", [10, 70, 200, 400])
def test_the_field_has_the_stated_deviation_and_correlation_on_oblong_cells(length):
    dem = geographic(np.zeros((600, 900)), north=60.25)
    height, width = 111_412 / 1200, 55_800 / 1200  # a degree's metres at 60° N
    field = np.array([field_on(dem, length, sample) for sample in range(3)], float)
    assert field.std() == pytest.approx(1, abs=0.01) and abs(field.mean()) < 0.02
    assert kstest(field[:, ::11, ::23].ravel(), "norm").pvalue > 0.01
    for down, across in [(1, 0), (0, 1), (0, 3), (2, 4), (5, 0)]:
        found = (field[:, down:, across:] * field[:, : 600 - down, : 900 - across]).mean()
        expected = np.exp(-((down * height) ** 2 + (across * width) ** 2) / length**2)
        assert found == pytest.approx(expected, abs=0.02)
    assert abs((field[0] * field[1]).mean()) < 0.02


def test_a_cells_value_does_not_depend_on_the_window():
    dem, window = projected(np.zeros((700, 500))), np.s_[333:690, 7:260]
    np.testing.assert_array_equal(field_on(dem, 150, 4, window), field_on(dem, 150, 4)[window])


def test_refraction_alone_moves_the_horizon_of_a_bare_sphere():
    dem = projected(np.zeros((3, 250)), SPHERE, 200, 0, (200, 200))
    earth = fg.Earth(refraction=0.13, refraction_uncertainty=0.1)
    eye = fg.Observer.from_xy(0, 0, SPHERE, height=100)
    found = fg.visibility_probability(dem, eye, dem_error=0, earth=earth, samples=300)
    # A cell is seen if the horizon, at √(2Rh / (1 − k)), lies beyond the cell before it.
    x = dem.x.values[100:]
    expected = norm.sf(1 - 2 * RADIUS * 100 / (x * (x - 200)), 0.13, 0.1)
    assert_binomial(found.probability[1, 100:].values, expected, 300)
    assert ((expected > 0.1) & (expected < 0.9)).sum() > 10


def test_one_noisy_wall():
    dem = projected(np.zeros((3, 60)), SPHERE, 10, 0, (10, 10))
    dem[:, 10] = 15
    eye = fg.Observer.from_xy(0, 0, SPHERE, height=20)
    earth = fg.Earth(refraction=1e-9, refraction_uncertainty=0)
    found = fg.visibility_probability(dem, eye, dem_error=dem / 15 * 2, earth=earth, samples=300)
    x = dem.x.values[12:]
    ray = 20 * (1 - 100 / x) - 100 * (x - 100) / (2 * RADIUS)
    assert_binomial(found.probability[1, 12:].values, norm.cdf(ray, 15, 2), 300)
    assert (found.probability[1, :10] == 1).all() and found.elevation_error.max() == 2


def test_an_eye_rides_on_its_ground_unless_it_has_an_altitude():
    dem = projected(np.zeros((3, 30)), SPHERE, 10, 0, (10, 10))
    options = {"dem_error": 5, "correlation_length": "1000 km", "samples": 100, "earth": CERTAIN_K}
    riding, fixed = (
        fg.visibility_probability(dem, fg.Observer.from_xy(3, 2, SPHERE, **eye), **options)
        for eye in ({"height": 2}, {"altitude": 2})
    )
    assert (riding.probability == 1).all()
    assert_binomial(fixed.probability[1, 20].item(), norm.cdf(2 / 5), 100)


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.parametrize("kind", ["geographic", "UTM", "round the pole"])
def test_with_next_to_no_error_it_is_visible(kind):
    dem = KINDS[kind](rough((25, 30), voids=0.02))
    obstacles = (dem * 0).fillna(0) + 30 * (rough((25, 30), seed=3) > 600)
    observer = observer_at(dem, 12.2, 14.6, 400)
    options = {"earth": CERTAIN_K, "azimuth_range": (20, 300), "obstacles": obstacles}
    visible = fg.viewshed(dem, observer, variables=["visible"], **options).visible
    assert 0.1 < visible.mean() < 0.9
    for error in (0, 1e-7):
        found = fg.visibility_probability(dem, observer, dem_error=error, samples=2, **options)
        np.testing.assert_array_equal(found.probability, visible)


@pytest.fixture(scope="module")
def study():
    dem = geographic(rough((90, 130), relief=15, smooth=3).astype("f4"))
    return dem, fg.Observer(46.963, 12.054, height=40)


def test_it_depends_on_the_seed_and_never_on_chunks_or_workers(study):
    def probability(dem, seed=1):
        options = {"dem_error": 3, "samples": 7, "seed": seed, "max_distance": 3000}
        return fg.visibility_probability(dem, study[1], **options).probability

    expected = probability(study[0])
    assert ((expected > 0) & (expected < 1)).mean() > 0.05
    assert not expected.equals(probability(study[0], seed=2))
    for workers, chunks in ((1, 17), (3, 64)):
        with dask.config.set(num_workers=workers):
            lazy = probability(study[0].chunk(chunks))
            assert lazy.chunks
            np.testing.assert_array_equal(lazy, expected)
            np.testing.assert_array_equal(probability(study[0]), expected)


def test_memory_does_not_grow_with_the_samples(study):
    dem = geographic(rough((400, 500), relief=2).astype("f4"))

    def peak(samples):
        tracemalloc.start()
        fg.visibility_probability(dem, study[1], dem_error=3, samples=samples)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    with dask.config.set(scheduler="sync"):
        peak(1)
        assert peak(12) < 1.1 * peak(2)


def test_the_budget_compares_each_source_alone(study, tmp_path):
    dem, observer = study
    obstacles = dem * 0 + 10 * (rough(dem.shape, seed=5) > 680)
    options = {"max_distance": 3500, "min_distance": 500, "obstacles": obstacles}
    earth = fg.Earth(refraction_uncertainty=0.2)
    result = fg.visibility_probability(
        dem, observer, dem_error=2, samples=5, earth=earth, **options
    )
    budget = fg.visibility_budget(result)
    shares = budget.set_index("source").share

    def seen(k=0, **more):
        return fg.viewshed(dem, observer, earth=fg.Earth(refraction=k), **options, **more).visible

    exact = seen()
    of_dem = fg.visibility_probability(
        dem, observer, dem_error=2, samples=5, earth=fg.Earth(refraction_uncertainty=0), **options
    )
    others = {
        "rho": seen(mode="rho"),
        "a": seen(mode="a"),
        "refraction_uncertainty": (seen(-0.2) + seen(0.2)) / 2,
        "no_refraction": seen(0.13),
        "dem_error": of_dem.probability,
    }
    expected = [float(abs(other - exact).sum() / exact.sum()) for other in others.values()]
    assert list(shares.index) == list(others) and min(expected[2:]) > 0
    np.testing.assert_allclose(shares, expected, rtol=0.01)
    assert budget.attrs["verdict"].startswith("The DEM's error limits this study")
    with fg.open_result(fg.write_netcdf(result, tmp_path / "a.nc")) as stored:
        pd.testing.assert_frame_equal(fg.visibility_budget(stored), budget)


@pytest.mark.parametrize(
    ("earth", "words"),
    [
        (fg.Earth(refraction=0.13), "Refraction's uncertainty limits"),
        (fg.Earth(), "Leaving refraction out limits.*Set refraction to 0.13"),
    ],
)
def test_the_verdict_follows_the_numbers(earth, words):
    dem = projected(np.zeros((3, 250)), SPHERE, 200, 0, (200, 200))
    eye = fg.Observer.from_xy(0, 0, SPHERE, height=100)
    result = fg.visibility_probability(dem, eye, dem_error=0 * dem, samples=1, earth=earth)
    budget = fg.visibility_budget(result)
    assert pd.Series(budget.attrs["verdict"]).str.match(words).all()
    # The horizon's distance, and so the visible strip, goes with 1 / √(1 − k).
    share = budget.set_index("source").share["refraction_uncertainty"]
    assert share == pytest.approx(0.02 / (1 - earth.refraction), abs=0.004)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dem_error": None}, "dem_error is missing"),
        ({"dem_error": -1}, "out of range"),
        ({"dem_error": "3 parsecs"}, "unknown unit"),
        ({"dem_error": "none.tif"}, "neither a length nor a grid"),
        ({"dem_error": geographic(np.ones((3, 3)), north=10)}, "misses the DEM"),
        ({"dem_error": geographic(-np.ones((90, 130)))}, "never negative"),
        ({"samples": 0}, "samples 0"),
        ({"samples": 2.5}, "whole number"),
        ({"seed": -1}, "seed -1"),
        ({"correlation_length": 0}, "correlation_length 0"),
    ],
)
def test_bad_input_is_refused_by_name(study, options, words):
    with pytest.raises(fg.FrischaufGridError, match=words):
        fg.visibility_probability(*study, max_distance=500, **{"dem_error": 3, **options})


def test_a_budget_needs_a_result_of_the_probability(study):
    with pytest.raises(fg.FrischaufGridError, match="needs a result of visibility_probability"):
        fg.visibility_budget(fg.viewshed(*study, max_distance=500))
