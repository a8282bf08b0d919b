"""A plan whose cells have no outward order, taken whole in memory."""

from dataclasses import replace
from math import nan

import numpy as np

from frischauf_grid._engine.blockwise import in_threads, row_blocks
from frischauf_grid._engine.findings import Findings, findings_in_whole
from frischauf_grid._engine.sweep import DOUBTFUL, SweepOutput
from frischauf_grid._engine.sweep_plan import SweepPlan, Terrain
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.geometry_tables import expanded
from frischauf_grid._kernels.station import HAVERSINE
from frischauf_grid._kernels.visibility.clearance import higher_horizon, read_horizon
from frischauf_grid._kernels.visibility.perspective import points_of
from frischauf_grid._kernels.visibility.sorted_sweep import (
    WEDGES,
    sweep_wedge,
    wedge_basis,
    wedges_of,
)

# More than 90° of arc away, a target is hidden however high it rises.
FAR_SIDE_CLEARANCE = -90.0


def sweep_unordered(
    plan: SweepPlan, wanted: SweepOutput, threads: bool
) -> tuple[np.ndarray, Findings]:
    """Each cell's clearance or verdict, as the sweep of sectors would give it."""
    terrain = replace(plan, missing_height=nan).read()
    clearance, findings = _clearance(plan, terrain, threads), findings_in_whole(plan, terrain)
    if wanted == "clearance":
        return clearance, findings
    verdicts = np.heaviside(clearance, 1).astype(np.float32)
    if terrain.obstacles is not None:
        verdicts *= ~(terrain.obstacles > np.float64(plan.frame.target_height))
    if wanted == "doubt" and findings.has_voids:
        is_blocked = _clearance(plan, terrain.filled(plan.missing_height), threads) < 0
        verdicts[(verdicts == 1) & is_blocked] = DOUBTFUL
    return verdicts, findings


def unordered_horizon(plan: SweepPlan, azimuths: Floats) -> tuple[Floats, Findings]:
    """See `read_horizon`."""
    terrain = plan.read()
    surface, _ = _points(plan, terrain, 0.0)
    horizons = (
        read_horizon(sweep_wedge(surface, np.empty((3, 0)), wedge)[1], wedge_basis(wedge), azimuths)
        for wedge in range(WEDGES)
    )
    return higher_horizon(*horizons), findings_in_whole(plan, terrain)


def _clearance(plan: SweepPlan, terrain: Terrain, threads: bool) -> Floats:
    above = plan.frame.target_height
    surface, far_side = _points(plan, terrain, 0.0)
    targets = (_points(plan, terrain, above)[0] if above else surface).reshape(3, -1)
    wedges = wedges_of(targets)
    clearance = np.where(far_side, FAR_SIDE_CLEARANCE, np.nan)

    def take(wedge: int) -> None:
        cells = np.flatnonzero(wedges == wedge)
        if cells.size:
            clearance.flat[cells] = sweep_wedge(surface, targets[:, cells], wedge)[0]

    in_threads(take, range(WEDGES), threads)
    return clearance


def _points(plan: SweepPlan, terrain: Terrain, above: float) -> tuple[Floats, np.ndarray]:
    """East, north and up of the cells on this side of the globe; and which are on the other.

    They are some metres above the ground, or on top of their obstacles if those are higher.
    """
    points, far_side = np.empty((3, *plan.shape)), np.empty(plan.shape, bool)
    rows, cols = (np.arange(n) for n in plan.shape)
    formula = plan.frame.formula(plan.mode)
    for band in row_blocks(plan.shape, 1 << 17):
        table, (ground, obstacles) = plan.table(rows[band], cols), terrain.part((band,))
        heights = plan.ground(table, np.array(ground, np.float64, order="C"))
        heights += above if obstacles is None else np.fmax(obstacles, np.float64(above))
        far_side[band] = (expanded(table, *heights.shape)[HAVERSINE] > 0.5) & ~np.isnan(heights)
        heights[far_side[band]] = np.nan
        points[:, band] = points_of(formula, plan.frame.station, table, heights)
    return points, far_side
