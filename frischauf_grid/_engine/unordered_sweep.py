"""A plan whose cells have no outward order, taken whole in memory."""

import numpy as np

from frischauf_grid._engine.block_reading import read_now
from frischauf_grid._engine.blockwise import in_threads, row_blocks
from frischauf_grid._engine.sweep import SweepOutput
from frischauf_grid._engine.sweep_plan import SweepPlan
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.geometry_tables import expanded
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


def sweep_unordered(plan: SweepPlan, wanted: SweepOutput, threads: bool) -> np.ndarray:
    """Each cell's clearance or verdict."""
    heights, lift = read_now(plan.heights), plan.frame.target_height
    ground, far_side = _points(plan, heights, 0.0)
    targets = (_points(plan, heights, lift)[0] if lift else ground).reshape(3, -1)
    wedges = wedges_of(targets)
    clearance = np.where(far_side, FAR_SIDE_CLEARANCE, np.nan)

    def take(wedge: int) -> None:
        cells = np.flatnonzero(wedges == wedge)
        if cells.size:
            clearance.flat[cells] = sweep_wedge(ground, targets[:, cells], wedge)[0]

    in_threads(take, range(WEDGES), threads)
    return clearance if wanted == "clearance" else np.heaviside(clearance, 1).astype(np.float32)


def unordered_horizon(plan: SweepPlan, azimuths: Floats) -> Floats:
    """See `read_horizon`."""
    ground, _ = _points(plan, read_now(plan.heights), 0.0)
    skylines = (sweep_wedge(ground, np.empty((3, 0)), wedge)[1] for wedge in range(WEDGES))
    return higher_horizon(
        *(
            read_horizon(envelope, wedge_basis(wedge), azimuths)
            for wedge, envelope in enumerate(skylines)
        )
    )


def _points(plan: SweepPlan, heights: np.ndarray, lift: float) -> tuple[Floats, np.ndarray]:
    """East, north and up of the cells on this side of the globe; and which are on the other."""
    points, far_side = np.empty((3, *heights.shape)), np.empty(heights.shape, bool)
    rows, cols = (np.arange(n) for n in heights.shape)
    formula = plan.frame.formula(plan.mode)
    for band in row_blocks(heights.shape, 1 << 17):
        table = plan.table(rows[band], cols)
        ground = plan.ground(table, np.array(heights[band], np.float64, order="C")) + lift
        far_side[band] = (expanded(table, *ground.shape)[2] > 0.5) & ~np.isnan(ground)
        ground[far_side[band]] = np.nan
        points[:, band] = points_of(formula, plan.frame.station, table, ground)
    return points, far_side
