"""No verdict may differ from the definition, whatever the grid and wherever the observer."""

import numpy as np
import pytest
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._engine.sweep_plan import plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint
from tests.reference import line_of_sight, spheres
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

MARGIN = 1e-6  # degrees


def assert_as_defined(dem, observer, k=0.0, target_height=0.0, cells=Ellipsis):
    settings = {"earth": fg.Earth(refraction=k), "target_height": target_height}
    lat, lon = centres(dem)
    expected = line_of_sight.clearance(
        lat, lon, dem.values, station(observer), k, target_height, cells
    )
    decided = np.abs(expected) > MARGIN
    full = fg.viewshed(dem, observer, **settings)
    for result in (full, fg.viewshed(dem, observer, variables=["visible"], **settings)):
        visible = result.visible.values[cells]
        np.testing.assert_array_equal(np.isnan(visible), np.isnan(expected))
        differs = decided & (visible != (expected > 0))
        if differs.any():
            differs &= ~decided_by_rounding(lat, lon, dem.values, observer, k, target_height, cells)
        assert not differs.any()
    if not target_height:
        found, keep = full.clearance.values[cells], off_own_lines(lat, lon, observer)[cells]
        np.testing.assert_allclose(found[keep], expected[keep], rtol=0, atol=1e-5)
    return expected


def decided_by_rounding(lat, lon, heights, observer, *settings):
    """Where the brute force changes its own verdict if the cells move by 4 nm, the rounding of its
    geocentric coordinates. That takes a sight that runs along a line of the grid."""
    rng = np.random.default_rng(0)
    verdicts = []
    for size in [0] + [4e-14] * 30:
        moved = (part + rng.uniform(-size, size, part.shape) for part in (lat, lon))
        verdicts.append(line_of_sight.clearance(*moved, heights, station(observer), *settings) > 0)
    return np.any(verdicts, axis=0) & ~np.all(verdicts, axis=0)


def off_own_lines(lat, lon, observer):
    """Along a grid line through the observer, edges lie within microns of the sight plane, and
    rounding decides where they are cut. Verdicts are compared there, but not clearances."""
    east, north, _ = line_of_sight.east_north_up(lat, lon, 0 * lat, station(observer))
    position = east + 1j * north
    steps = np.gradient(position)
    return np.all(
        [np.abs((position * step.conj()).imag) > 1e-3 * np.abs(step * position) for step in steps],
        axis=0,
    )


def stances(rng, shape):
    last_row, last_col = shape[0] - 1, shape[1] - 1
    row, col = rng.uniform(0, last_row), rng.uniform(0, last_col)
    return {
        "anywhere": (row, col),
        "centre": (round(row), round(col)),
        "row line": (round(row), col),
        "column line": (row, round(col)),
        "between four": (int(row) + 0.5, int(col) + 0.5),
        "edge": (0, col),
        "corner": (last_row, last_col),
        "outside": (-rng.uniform(0.6, 6), col),
        "outside a corner": (last_row + rng.uniform(0.1, 6), -rng.uniform(0.1, 6)),
    }


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_small_rough_grids(kind, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(14, 45, 2))
    dem = KINDS[kind](rough(shape, seed, relief=30))
    for row, col in stances(rng, shape).values():
        observer = observer_at(dem, row, col, rng.choice([0.5, 20, 300]))
        assert_as_defined(dem, observer, rng.choice([0, 0.13]), rng.choice([0, 0, 15]))


@pytest.mark.parametrize("kind", KINDS)
def test_voids_block_nothing(kind):
    rng = np.random.default_rng(7)
    dem = KINDS[kind](rough((40, 33), 7, relief=30, voids=0.15))
    for _ in range(4):
        observer = observer_at(dem, *rng.uniform(-2, 34, 2), above=60)
        assert_as_defined(dem, observer, target_height=rng.choice([0, 15]))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "curvilinear"])
def test_ordinary_grids_are_swept(kind):
    dem = KINDS[kind](rough((30, 40)))
    for row, col in stances(np.random.default_rng(1), dem.shape).values():
        assert plan_sweep(Viewpoint(dem, observer_at(dem, row, col)), "exact").sectors


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")
@pytest.mark.parametrize("above", [0.0, -3.0])
def test_an_eye_on_or_under_the_ground(above):
    dem = geographic(rough((20, 20), relief=10))
    assert_as_defined(dem, observer_at(dem, 9.3, 8.6, above))


def test_sight_lines_that_bow_across_many_rows():
    dem = geographic(rough((260, 900), 2, relief=300, smooth=2), north=66, step=(1 / 600, 1 / 100))
    observer = observer_at(dem, 140.2, 11.7, above=9000)
    assert plan_sweep(Viewpoint(dem, observer), "exact").sectors
    sample = np.random.default_rng(0).random(dem.shape) < 0.2
    expected = assert_as_defined(dem, observer, 0.13, cells=sample)
    assert 0.1 < (expected > 0).mean() < 0.9


def test_a_quadrant_split_into_a_fan():
    dem = projected(rough((1150, 2400), 3, relief=40, smooth=4), step=(10, 10))
    observer = observer_at(dem, 1140.4, 1190.3, above=400)
    assert len(plan_sweep(Viewpoint(dem, observer), "exact").sectors) > 4
    assert_as_defined(dem, observer, cells=np.random.default_rng(0).random(dem.shape) < 0.004)


@pytest.mark.parametrize("lat", [89.2, 90.0])
def test_over_the_pole_of_a_latitude_longitude_grid(lat):
    heights = rough((40, 181), 4, relief=300)
    heights[:, -1] = heights[:, 0]
    dem = geographic(heights, north=89.95, west=-180, step=(0.05, 2))
    expected = assert_as_defined(dem, fg.Observer(lat, 33.3, altitude=2500))
    assert 0.1 < (expected > 0).mean() < 0.9


@pytest.mark.parametrize("seed", range(12))
def test_coarse_grids_of_any_extent(seed):
    rng = np.random.default_rng(seed)
    step = rng.choice([0.1, 0.3, 0.8])
    dem = geographic(rough((50, 70), seed, relief=1500), rng.uniform(30, 89), step=(step, step))
    assert_as_defined(dem, observer_at(dem, *rng.uniform(0, 49, 2), above=rng.choice([9e3, 75e4])))


@pytest.mark.parametrize("max_distance", [None, "900 km"])
@pytest.mark.parametrize("west", [-179.5, 20.5])
def test_across_the_seam_of_a_global_grid(west, max_distance):
    dem = geographic(rough((30, 360), 5, relief=3000), north=15, west=west, step=(1, 1))
    observer = fg.Observer(1.3, west + 1.2, altitude=30_000)
    near_side = xr.concat([dem[:, -30:].assign_coords(lon=dem.lon[-30:] - 360), dem[:, :30]], "lon")
    expected = line_of_sight.clearance(*centres(near_side), near_side.values, station(observer))
    for source in (dem, dem.chunk(lat=7, lon=50)):
        result = fg.viewshed(source, observer, max_distance=max_distance).reindex_like(dem)
        found = result.clearance.roll(lon=30).values[:, :60]
        asked = ~np.isnan(found)
        assert asked[:, :30].sum() > 50
        np.testing.assert_allclose(found[asked], expected[asked], rtol=0, atol=1e-7)


@pytest.mark.parametrize("arc", ["normals", "distance"])
@pytest.mark.parametrize("mode", ["a", "mean", "rho"])
def test_on_a_sphere(mode, arc):
    dem = geographic(rough((60, 70), 6, relief=60), step=(1 / 120, 1 / 120))
    observer = observer_at(dem, 20.3, 30.8, above=150)
    terrain = spheres.east_north_up(mode, arc, *centres(dem), dem.values, station(observer))
    expected = line_of_sight.clearance_of(terrain, terrain)
    settings = {"mode": mode, "earth": fg.Earth(arc=arc)}
    result = fg.viewshed(dem, observer, **settings)
    np.testing.assert_allclose(result.clearance, expected, rtol=0, atol=1e-7)
    visible = fg.viewshed(dem, observer, variables=["visible"], **settings).visible
    np.testing.assert_array_equal(visible, expected >= 0)
    assert np.abs(fg.viewshed(dem, observer).clearance - expected).max() > 1e-6


@pytest.mark.parametrize("crs", [None, 32632])
def test_real_terrain(real_data, crs):
    dem = fg.open_dem(real_data / "srtm3/N46E009.SRTMGL3.hgt.zip")[300:800, 400:1000].load()
    if crs:
        dem = dem.rio.write_nodata(np.nan).rio.reproject(crs, resolution=70)
    else:
        dem = dem.rename(dict(zip(dem.dims, ("lat", "lon"), strict=True)))
    rng = np.random.default_rng(0)
    for above in (1.7, 30, 800, 3000):
        observer = observer_at(dem, *rng.uniform(30, 450, 2), above)
        assert_as_defined(dem, observer, 0.13, cells=rng.random(dem.shape) < 0.1)


@pytest.mark.parametrize("level", [-20_000, 20_000])
def test_on_a_small_flat_body_where_height_turns_the_azimuth(level):
    """Like Vesta. A sector's wedge must hold its cells at their own height, not only at 0."""
    heights = level + rough((330, 400), 8, relief=40, smooth=3)
    dem = geographic(heights, north=30, step=(0.05, 0.05))
    observer, (lat, lon) = observer_at(dem, 160.3, 200.6, above=4000), centres(dem)
    terrain = line_of_sight.east_north_up(
        lat, lon, heights, station(observer), 0, "+a=285000 +rf=5"
    )
    expected = line_of_sight.clearance_of(terrain, terrain)
    result = fg.viewshed(dem, observer, earth=fg.Earth((285_000, 5)))
    np.testing.assert_allclose(result.clearance, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("mode", ["series5", "series6"])
def test_the_cell_under_the_observer_is_visible_though_a_series_moves_it_by_millimetres(mode):
    dem = projected(rough((20, 20), 0, 5))
    lat, lon = centres(dem)
    for at in np.ndindex(3, 4):
        at = 4 + 5 * at[0], 4 * at[1]
        for variables in (["visible"], ["visible", "clearance"]):
            observer = fg.Observer(lat[at], lon[at], height=2)
            assert fg.viewshed(dem, observer, mode=mode, variables=variables).visible[at] == 1
