"""The sweep passes over tiles under its envelope. That must never lose a cell or an edge."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import binary_dilation

import frischauf_grid as fg
from frischauf_grid._engine.sweep import cells_of, sweep_band
from frischauf_grid._engine.sweep_graph import horizon_now, sweep_now
from frischauf_grid._engine.sweep_plan import plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._kernels.visibility.envelope import add_segment, empty_envelope
from frischauf_grid._kernels.visibility.envelope_update import Numbering
from frischauf_grid._kernels.visibility.scratch import make_scratch
from frischauf_grid._kernels.visibility.sweep_line import TargetSpan, sweep_line
from tests.reference import line_of_sight
from tests.reference.terrains import (
    KINDS,
    centres,
    geographic,
    observer_at,
    projected,
    rough,
    station,
)
from tests.visibility.test_against_brute_force import assert_as_defined, off_own_lines

# These terrains have voids, borders, spikes and pits on purpose. The warnings are tested apart.
pytestmark = pytest.mark.filterwarnings("ignore:.*(doubtful|sea floor|a height of|by a summit)")

EVEN_KINDS = [kind for kind in KINDS if kind not in ("uneven", "curvilinear")]


def hills(shape, seed):
    """With voids that are scattered, and a lake of them that is larger than a tile."""
    heights = rough(shape, seed, relief=60, smooth=7) + rough(shape, seed + 1, 2, voids=0.002) - 500
    heights[150:220, 30:90] = np.nan
    return heights


def share_passed_over(plan):
    """A cell that is passed over keeps what its place in the result held before."""
    kept = owned = 0
    for sector in plan.sectors:
        band = slice(0, sector.lines.size)
        start, stop = cells_of(sector, band)
        out = np.full((band.stop, stop - start), 7, np.float32)
        sweep_band(plan, sector, band, None, "visible", out)
        for line, first, end in zip(out, *sector.owned - start, strict=True):
            kept, owned = kept + (line[first:end] == 7).sum(), owned + end - first
    return kept / owned


def assert_same_bits_with_all_tiles_open(dem, observer, target_height=0, k=0, mode="exact"):
    """Returns the share of the cells that were passed over."""
    plan = plan_sweep(Viewpoint(dem, observer, fg.Earth(refraction=k), target_height), mode)
    thorough, azimuths = replace(plan, is_even=False), np.radians(np.arange(0, 360, 0.05))
    for wanted in ("visible", "clearance"):
        np.testing.assert_array_equal(*(sweep_now(each, wanted)[0] for each in (plan, thorough)))
    np.testing.assert_array_equal(*(horizon_now(each, azimuths)[0] for each in (plan, thorough)))
    return share_passed_over(plan) - share_passed_over(thorough)


@pytest.mark.parametrize("kind", EVEN_KINDS)
def test_passing_over_changes_no_bit(kind):
    rng = np.random.default_rng(len(kind))
    dem = KINDS[kind](hills((260, 330), len(kind)))
    shares = []
    for settings in ((0, 0, "exact"), (80, 0.13, "exact"), (0, 0.13, "a")):
        observer = observer_at(dem, *rng.uniform(-20, 140, 2), above=rng.choice([3, 30]))
        shares.append(assert_same_bits_with_all_tiles_open(dem, observer, *settings))
    assert max(shares) > 0.25


@pytest.mark.parametrize("lifted", [False, True])
@pytest.mark.parametrize("step", [(1 / 1200, 1 / 500), (1 / 120, 1 / 20)])
def test_spikes_on_ground_that_follows_a_wavy_skyline_from_below(step, lifted):
    """Few tiles are open, and notches lie between them. On the coarser grid, sights bow."""
    rng, flat = np.random.default_rng(0), geographic(np.zeros((700, 700)), 70, step=step)
    observer = observer_at(flat, 350.3, 349.6, above=100)
    east, north, up = line_of_sight.east_north_up(*centres(flat), flat.values, station(observer))
    ring = np.abs(np.indices(flat.shape) - 350).max(axis=0)
    slope = 0.01 * np.sin(8 * np.arctan2(east, north)) - 0.012 * (ring != 25)
    slope += 0.025 * ((ring > 30) & (rng.random(flat.shape) < 4e-4))
    dem = flat.copy(data=np.hypot(east, north) * slope - up)
    assert assert_same_bits_with_all_tiles_open(dem, observer, lifted * 1.2e5 * step[0]) > 0.05


@pytest.mark.parametrize("kind", [*EVEN_KINDS, "uneven"])
def test_hills_against_brute_force(kind):
    rng = np.random.default_rng(len(kind))
    dem = KINDS[kind](hills((230, 200), 3))
    observer = observer_at(dem, *rng.uniform(10, 130, 2), above=40)
    cells = rng.random(dem.shape) < 0.1
    assert_as_defined(dem, observer, 0.13, rng.choice([0, 10]), cells)


@pytest.mark.parametrize("seed", range(3))
def test_poles_that_just_show_above_a_wall(seed):
    """They stand anywhere in their tiles, on borders and corners too."""
    rng, heights = np.random.default_rng(seed), np.zeros((401, 401))
    heights[[185, 215], 185:216] = heights[185:216, [185, 215]] = 14
    dem = projected(heights, step=(20, 20))
    observer = observer_at(dem, 200.3, 199.6, above=10)
    poles = rng.random(dem.shape) < 0.002
    poles[160:240, 160:240] = False
    east, north, up = line_of_sight.east_north_up(*centres(dem), heights, station(observer))
    azimuth, reach = np.arctan2(east, north)[poles], np.hypot(east, north)[poles]
    wall = line_of_sight.blocking_angle((east, north, up), azimuth, reach)
    heights[poles] = reach * np.tan(np.radians(wall)) - up[poles] + 0.02
    dem = dem.copy(data=heights)
    cells = poles | (rng.random(dem.shape) < 0.01)
    expected = assert_as_defined(dem, observer, cells=cells)[poles[cells]]
    assert ((expected > 0) & (expected < 2e-3)).mean() > 0.9
    assert share_passed_over(plan_sweep(Viewpoint(dem, observer), "exact")) > 0.15


def test_the_brow_of_the_sea_between_a_tiles_probes():
    """Over a wall, only a few rows round the sea's horizon show, wherever they lie in a strip."""
    for brow in range(70, 102, 3):
        heights = np.zeros((140, 41))
        eye = (brow * 500.0) ** 2 / (2 * 6.37e6)
        dem = projected(heights, left=490_000, step=(500, 500))
        observer = observer_at(dem, 0.0, 20.3, above=eye)
        _, north, up = line_of_sight.east_north_up(*centres(dem), heights, station(observer))
        slope = (up / -north)[brow - 3, 20]
        heights[10] = -north[10] * slope - up[10]
        expected = assert_as_defined(dem.copy(data=heights), observer)
        assert 2 < (expected[11:, 20] > 0).sum() < 10


@pytest.mark.parametrize("kind", ["geographic", "UTM", "1:10 cells", "sheared"])
@pytest.mark.parametrize("target_height", [0.05, 2, 5])
def test_clearances_of_lifted_targets(kind, target_height):
    """From some distance on, a target's own ground lies more than 1 mm before it."""
    dem = KINDS[kind](rough((70, 90), 2, relief=4, smooth=2, voids=0.03))
    observer, (lat, lon) = observer_at(dem, 8.3, 11.6, above=150), centres(dem)
    expected = line_of_sight.clearance(lat, lon, dem.values, station(observer), 0, target_height)
    found = fg.viewshed(dem, observer, target_height=target_height).clearance.values
    # Beside a void or the border, the nearest such ground may lie in a line that is still to come.
    keep = off_own_lines(lat, lon, observer) & ~binary_dilation(dem.isnull(), border_value=1)
    np.testing.assert_allclose(found[keep], expected[keep], rtol=0, atol=1e-6)


def test_any_layout_of_memory_gives_the_same_bits():
    heights = hills((230, 150), 5).astype(np.float32)
    frozen = heights.copy()
    frozen.flags.writeable = False
    packed = np.zeros(heights.shape, [("flag", "u1"), ("height", "f4")])
    packed["height"] = heights
    layouts = [
        heights.astype(np.float64), heights.astype(">f4"), np.asfortranarray(heights), frozen,
        heights[::-1, ::-1].copy()[::-1, ::-1], heights.repeat(3, axis=1)[:, ::3], packed["height"],
    ]  # fmt: skip
    observer = observer_at(geographic(heights), 60.4, 70.2, above=30)
    for variables in (["visible"], ["clearance"]):
        expected = fg.viewshed(geographic(heights), observer, variables=variables)
        for values in layouts:
            found = fg.viewshed(geographic(values), observer, variables=variables)
            xr.testing.assert_equal(found, expected)


def test_a_projected_grid_round_the_globe_is_swept_across_its_seam():
    step = 2 * np.pi * 6378137 / 40_000
    dem = projected(rough((90, 40_000), 1, 80, 2), 3857, 45 * step, -19_999.5 * step, (step, step))
    observer = fg.Observer(0.013, 179.61, altitude=900)
    found = fg.viewshed(dem, observer, max_distance="120 km", variables=["visible"]).visible
    near = dem.isel(x=np.r_[-200:200])
    expected = line_of_sight.clearance(*centres(near), near.values, station(observer))
    found = found.reindex_like(near).values
    asked = ~np.isnan(found) & (np.abs(expected) > 1e-6)
    assert asked[:, 200:].sum() > 3000
    np.testing.assert_array_equal(found[asked], expected[asked] > 0)


@pytest.mark.parametrize("shift", [-2.2, 2.2])
def test_a_spike_in_an_open_run_blocks_slanting_sights_outside_the_run(shift):
    cells, envelope = np.arange(14), empty_envelope(-1, 1, 8).copy_with_room(4)
    add_segment(envelope, -1, 0.0, 1, 0.0, 0)
    last = np.array([cells / 100, np.where(cells == 6, 0.5, -0.1), np.full(14, 100.0)])
    line = np.array([(cells + shift) / 100, np.full(14, -0.1), np.full(14, 101.0)])
    out, asked = np.empty(14), TargetSpan(0, 14, False, True, False)
    rest = asked, Numbering(0, 0, 0, 0), cells, make_scratch(14), out
    sweep_line(envelope, last, line, line, np.array([[5, 8]]), *rest)
    behind_spike = 4 if shift > 0 else 8
    # The sight passes 0.2 cells from the spike, over the edge that falls from it to this line.
    blocker, secant = 0.5 - 0.6 * 0.2 / 2.2, np.hypot(1, line[0, behind_spike])
    expected = np.degrees(np.arctan(-0.1 / secant) - np.arctan(blocker / secant))
    assert out[behind_spike] == pytest.approx(expected, abs=1e-9)
