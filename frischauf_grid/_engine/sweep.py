"""Sweeping one band of a sector's lines, with the skyline as the state from band to band."""

from collections.abc import Iterator
from itertools import pairwise
from math import isqrt
from typing import Literal, NamedTuple

import numpy as np

from frischauf_grid._engine.block_reading import read_now
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.local_frame import STRIP_CELLS
from frischauf_grid._engine.sectors import STRIP, Sector, oriented
from frischauf_grid._engine.sweep_plan import SweepPlan
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable, some_lines
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope, empty_envelope
from frischauf_grid._kernels.visibility.envelope_update import Numbering
from frischauf_grid._kernels.visibility.perspective import line_projector, make_perspective
from frischauf_grid._kernels.visibility.strided import lines_of
from frischauf_grid._kernels.visibility.sweep_strips import Block, sweep_strips

# What a sweep gives for each cell.
SweepOutput = Literal["visible", "clearance"]
DTYPES = {"visible": np.float32, "clearance": np.float64}
_FIRST_ROOM = 4
_MOST_COPIED_CELLS = 1 << 21


class SweepState(NamedTuple):
    """How far a sweep has come: its skyline, and the DEM's heights on the last line."""

    envelope: UpperEnvelope
    last_line: np.ndarray


def sweep_band(
    plan: SweepPlan,
    sector: Sector,
    band: slice,
    state: SweepState | None,
    out: np.ndarray | None = None,
) -> SweepState:
    """Go through some lines from a front, which stays unchanged, or from the observer.

    `out` is zero and takes the values: the band's lines, oriented, over the cells of `cells_of`.
    Its type, one of DTYPES, says whether they are verdicts or clearances.
    """
    if state is None:
        envelope = empty_envelope(-sector.half_width, sector.half_width, int(sector.bins[0]))
        state = SweepState(envelope, np.full(plan.heights.shape[not sector.transposed], np.nan))
    start, stop = cells_of(sector, band)
    heights = np.require(read_now(plan.heights, sector.window(band, start, stop)), None, "A")
    heights = oriented(heights, *sector.orientation)
    for group in _groups(plan, sector, band):
        left, right = cells_of(sector, group)
        part = np.s_[
            group.start - band.start : group.stop - band.start, left - start : right - start
        ]
        results = None if out is None else out[part]
        envelope = _sweep_group(plan, sector, group, state, heights[part], results)
        state = SweepState(envelope, np.full_like(state.last_line, np.nan))
        state.last_line[left:right] = heights[part][-1]
    return state


def cells_of(sector: Sector, lines: slice) -> tuple[int, int]:
    """The first and the end cell that some lines need, and the line after them."""
    starts, stops = sector.needed[:, lines.start // STRIP : lines.stop // STRIP + 1].tolist()
    return min(starts), max(stops)


def _groups(plan: SweepPlan, sector: Sector, band: slice) -> Iterator[slice]:
    """Runs of a band's strips that share a table of places."""
    most = plan.frame.geometry.cells_per_table
    most = most if plan.is_as_stored else min(most, _MOST_COPIED_CELLS)
    # A table is a rectangle, and along a diagonal the strips move by a cell with each line.
    widest, (left, right) = int(np.diff(sector.needed, axis=0).max()), cells_of(sector, band)
    width = min(right - left, (widest + isqrt(widest**2 + 4 * most)) // 2)
    starts = _strip_starts(band)
    for some in row_blocks((starts.size - 1, STRIP * width), most):
        yield slice(int(starts[some.start]), int(starts[some.stop]))


def _strip_starts(lines: slice) -> Indices:
    """And the end. They are multiples of STRIP, so that the strips do not depend on the chunks."""
    starts = np.arange(lines.start // STRIP * STRIP, lines.stop + STRIP, STRIP, dtype=np.int64)
    starts[0], starts[-1] = lines.start, lines.stop
    return starts


def _sweep_group(
    plan: SweepPlan, sector: Sector, group: slice, state: SweepState, heights: np.ndarray,
    out: np.ndarray | None,
) -> UpperEnvelope:  # fmt: skip
    frame, has_results = plan.frame, out is not None
    table, block = _prepared(plan, sector, group, state.last_line, heights, has_results)
    project = line_projector(frame.formula(plan.mode), type(table))
    perspective, table = make_perspective(frame.station, sector.basis), GeometryTable(*table)
    results = lines_of(np.empty((0, 0), np.float32) if out is None else out, True)
    lift = float(frame.target_height) if has_results else 0.0
    envelope, bins = state.envelope, sector.bins[(block.strip_starts[:-1] + group.start) // STRIP]
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(bins)) + 1).tolist(), bins.size]):
        while envelope.lowest.size < bins[first]:
            envelope = envelope.refined()
        before, room = envelope, _FIRST_ROOM
        while envelope is before or envelope.overflowed:
            envelope = before.copy_with_room(room)
            sweep_strips(project, perspective, table, block, first, end, lift, envelope, results)
            room *= _FIRST_ROOM
    return envelope


def _prepared(
    plan: SweepPlan, sector: Sector, group: slice, last_line: Floats, heights: np.ndarray,
    has_results: bool,
) -> tuple[GeometryTable, Block]:  # fmt: skip
    """The places and the heights of some lines and of the line before."""
    left, right = cells_of(sector, group)
    lines = sector.lines[np.maximum(np.arange(group.start - 1, group.stop), 0)]
    cells = np.arange(left, right)
    table = plan.table(cells, lines, True) if sector.transposed else plan.table(lines, cells)
    line_before = last_line[left:right].copy()  # from a cluster it is read-only, another type
    if not plan.is_as_stored:
        ground = np.empty((lines.size, cells.size))
        ground[0], ground[1:] = line_before, heights
        for some in row_blocks(ground.shape, STRIP_CELLS):
            plan.ground(some_lines(table, some), ground[some])
        line_before, heights = ground[0], ground[1:]

    starts = _strip_starts(group)
    return table, Block(
        lines_of(heights, False),
        line_before,
        starts - group.start,
        (sector.needed[:, starts[:-1] // STRIP] - left).T.copy(),
        ((sector.owned[:, group] - left) * has_results).T.copy(),
        _edge_numbering(sector, plan.heights.shape[1], group.start, left),
        plan.is_even,
        group.stop == sector.lines.size,
    )


def _edge_numbering(sector: Sector, width: int, line: int, cell: int) -> Numbering:
    """From one line and cell on. Edge 2k leaves cell k of the window along its row, 2k + 1 down."""
    transposed, backward = sector.orientation
    per_line, per_cell = (2, 2 * width) if transposed else (2 * width, 2)
    step = -per_line if backward else per_line
    own = int(sector.lines[line]) * per_line + cell * per_cell
    along, back = own - step + transposed, min(own, own - step) + (not transposed)
    return Numbering(*map(float, (along, back, step, per_cell)))
