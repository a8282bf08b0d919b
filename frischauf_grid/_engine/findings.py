"""What a sweep notices that may call for a warning. It adds up over bands and sectors."""

from typing import NamedTuple

import numpy as np

from frischauf_grid._engine.sectors import Sector
from frischauf_grid._engine.sweep_plan import SweepPlan, Terrain
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.depressions import LOWEST_POLDER
from frischauf_grid._kernels.visibility.void_shadows import VISIBLE, VoidShadows

_SAMPLES = 128  # along each axis of a window, at most, in the search for sea floor


class Obstruction(NamedTuple):
    """A void, as a cell of the plan's window, and the visible cells in one line behind it."""

    cells_behind: int = 0
    cell: int = -1


class Findings(NamedTuple):
    """`visible` is a lower bound and `behind_voids` an upper one. A horizon has neither.

    has_voids: whether any were read; known of a horizon, and of a plan that has no sectors.
    low_samples: the rows, columns and heights (3, n) of the sampled cells under any polder.
    """

    visible: int = 0
    behind_voids: int = 0
    worst_void: Obstruction = Obstruction()
    has_voids: bool = False
    low_samples: Floats = np.empty((3, 0))


def merged(*parts: Findings) -> Findings:
    """The findings of several parts of a sweep."""
    parts = (Findings(), *parts)
    return Findings(
        visible=sum(part.visible for part in parts),
        behind_voids=sum(part.behind_voids for part in parts),
        worst_void=max(part.worst_void for part in parts),
        has_voids=any(part.has_voids for part in parts),
        low_samples=np.concatenate([part.low_samples for part in parts], axis=1),
    )


def sampled(size: int) -> range:
    """The rows or columns of a window that are searched for sea floor."""
    stride = -(-size // _SAMPLES)
    return range(stride // 2, size, stride)


def findings_in_shadows(shadows: VoidShadows) -> Findings:
    """What the kernel has counted."""
    visible, behind = int(shadows.totals[VISIBLE]), shadows.behind
    if not behind.any():
        return Findings(visible)
    worst = Obstruction(int(behind.max()), int(shadows.cast_by[behind.argmax()]))
    return Findings(visible, int(behind.sum()), worst)


def findings_in_band(
    plan: SweepPlan, sector: Sector, band: slice, start: int, heights: np.ndarray,
    seeks_voids: bool,
) -> Findings:  # fmt: skip
    """What the heights of a band's lines show, which begin at cell `start`."""
    has_voids = seeks_voids and bool(np.isnan(heights.min(initial=0)))
    of_lines, of_cells = map(sampled, plan.shape[::-1] if sector.transposed else plan.shape)
    lines = sector.lines[band]
    i = np.flatnonzero(lines % of_lines.step == of_lines.start)
    first = (of_cells.start - start) % of_cells.step
    sample = heights[:, first :: of_cells.step][i]
    low_i, low_j = np.nonzero(sample < LOWEST_POLDER)
    if not low_i.size:
        return Findings(has_voids=has_voids)
    line, cell = lines[i[low_i]], start + first + of_cells.step * low_j
    starts, stops = sector.owned[:, band][:, i[low_i]]
    found = np.array([*((cell, line) if sector.transposed else (line, cell)), sample[low_i, low_j]])
    return Findings(has_voids=has_voids, low_samples=found[:, (starts <= cell) & (cell < stops)])


def findings_in_whole(plan: SweepPlan, terrain: Terrain) -> Findings:
    """For a plan without sectors, where any cell may lie behind any void."""
    if not plan.is_watched:
        return Findings()
    rows, cols = (np.array(sampled(size)) for size in plan.shape)
    sample = terrain.ground[np.ix_(rows, cols)]
    i, j = np.nonzero(sample < LOWEST_POLDER)
    found = Findings(low_samples=np.array([rows[i], cols[j], sample[i, j]], np.float64))
    is_void = np.isnan(terrain.ground)
    if not is_void.any():
        return found
    inner = np.zeros_like(is_void)
    inner[plan.stored] = is_void[plan.stored]
    worst = Obstruction(1, int((inner if inner.any() else is_void).argmax()))
    return found._replace(behind_voids=is_void.size, worst_void=worst, has_voids=True)
