"""Sweeping one band of a sector's lines, with the upper envelope as the state between bands."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import isqrt, nan
from typing import Literal, NamedTuple

import numpy as np

from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.findings import Findings, findings_in_band, findings_in_shadows, merged
from frischauf_grid._engine.local_frame import STRIP_CELLS
from frischauf_grid._engine.sectors import STRIP, Sector, oriented
from frischauf_grid._engine.sweep_plan import SweepPlan, Terrain
from frischauf_grid._geodesy.arrays import Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable, some_lines
from frischauf_grid._kernels.visibility.culling import TargetSettings
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope, empty_envelope
from frischauf_grid._kernels.visibility.envelope_update import Numbering
from frischauf_grid._kernels.visibility.packing import Packed, spans_of
from frischauf_grid._kernels.visibility.perspective import (
    line_projector,
    make_perspective,
    skew_of_normals,
    stretch_of_distances,
)
from frischauf_grid._kernels.visibility.strided import lines_of
from frischauf_grid._kernels.visibility.sweep_strips import Block, Layer, sweep_strips
from frischauf_grid._kernels.visibility.void_shadows import VoidShadows, empty_shadows

# What a sweep gives for each cell: 1 or 0, degrees, or a verdict that may also be DOUBTFUL. The
# last is for a plan that has a `missing_height`.
SweepOutput = Literal["visible", "clearance", "doubt"]
DTYPES = {"visible": np.float32, "clearance": np.float64, "doubt": np.float32}
DOUBTFUL = 2
_FIRST_ROOM = 4
_MOST_COPIED_CELLS = 1 << 21
_SHADOW_BINS = 4  # to one of the envelope's last bins, which are about as wide as a cell
_NO_OBSTACLES = Layer(lines_of(np.empty((0, 0)), False), np.empty(0))


class SweepState(NamedTuple):
    """How far the sweep of a sector has come.

    `raised` is the same with the voids at the plan's `missing_height`, once there were any.
    """

    envelope: UpperEnvelope
    last_line: Terrain
    shadows: VoidShadows
    noticed: Findings
    raised: "SweepState | None" = None

    @property
    def findings(self) -> Findings:
        """All that the sweep has found so far."""
        return merged(self.noticed, findings_in_shadows(self.shadows))


def sweep_band(
    plan: SweepPlan,
    sector: Sector,
    band: slice,
    state: SweepState | None,
    wanted: SweepOutput | None = None,
    out: np.ndarray | None = None,
) -> SweepState:
    """Go through some lines from a state, which stays unchanged, or from the observer.

    `out` is zero and takes the values: the band's lines, oriented, over the cells of `cells_of`.
    Without it, only the state moves on. If nothing is wanted, that is for a horizon.
    """
    state = state or _first_state(plan, sector, casts_shadows=wanted is not None)
    start, stop = cells_of(sector, band)
    reader = replace(plan, missing_height=nan) if wanted == "doubt" else plan
    ground, obstacles = reader.read(sector.window(band, start, stop))
    if obstacles is not None:
        obstacles = oriented(obstacles, *sector.orientation)
    terrain = Terrain(oriented(ground, *sector.orientation), obstacles)
    if plan.is_watched:
        noticed = findings_in_band(plan, sector, band, start, terrain.ground, wanted is None)
        state = state._replace(noticed=merged(state.noticed, noticed))
    if wanted != "doubt" or (state.raised is None and not np.isnan(ground.min(initial=0))):
        return _sweep_terrain(plan, sector, band, state, terrain, out)

    seen, still_seen = (None, None) if out is None else np.zeros((2, *out.shape), np.float32)
    raised = state.raised or state._replace(shadows=empty_shadows(1.0, 0, 0.0))
    filled = terrain.filled(plan.missing_height)
    raised = _sweep_terrain(plan, sector, band, raised, filled, still_seen)
    state = _sweep_terrain(plan, sector, band, state, terrain, seen)
    if out is not None and seen is not None:  # other sectors may be writing the rest of `out`
        seen[(seen == 1) & (still_seen == 0)] = DOUBTFUL
        spans = sector.owned[:, band] - start
        Packed(spans, spans_of(seen, spans)).write_to(out)
    return state._replace(raised=raised)


def _first_state(plan: SweepPlan, sector: Sector, casts_shadows: bool) -> SweepState:
    envelope = empty_envelope(-sector.half_width, sector.half_width, int(sector.bins[0]))
    bins = _SHADOW_BINS * int(sector.bins[-1]) if casts_shadows and plan.is_watched else 0
    skew = skew_of_normals(plan.frame.station, plan.frame.target_height)
    nothing = np.full(plan.shape[not sector.transposed], nan)
    last_line = Terrain(nothing, None if plan.obstacles is None else nothing)
    return SweepState(envelope, last_line, empty_shadows(sector.half_width, bins, skew), Findings())


def _sweep_terrain(
    plan: SweepPlan, sector: Sector, band: slice, state: SweepState, terrain: Terrain,
    out: np.ndarray | None,
) -> SweepState:  # fmt: skip
    start, _ = cells_of(sector, band)
    for group in _groups(plan, sector, band):
        left, right = cells_of(sector, group)
        lines = slice(group.start - band.start, group.stop - band.start)
        part = lines, slice(left - start, right - start)
        results = None if out is None else out[part]
        state = _sweep_group(plan, sector, group, state, terrain.part(part), results)
        last_line = np.full((2, state.last_line.ground.size), nan)
        ground, obstacles = terrain.part(part).part(-1)
        last_line[0, left:right] = ground
        if obstacles is not None:
            last_line[1, left:right] = obstacles
        state = state._replace(
            last_line=Terrain(last_line[0], None if obstacles is None else last_line[1])
        )
    return state


def cells_of(sector: Sector, lines: slice) -> tuple[int, int]:
    """The first and the end cell that some lines need, and the line after them."""
    starts, stops = sector.needed[:, lines.start // STRIP : lines.stop // STRIP + 1].tolist()
    return min(starts), max(stops)


def _groups(plan: SweepPlan, sector: Sector, band: slice) -> Iterator[slice]:
    """Runs of a band's strips that share a table of geometries."""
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
    plan: SweepPlan, sector: Sector, group: slice, state: SweepState, terrain: Terrain,
    out: np.ndarray | None,
) -> SweepState:  # fmt: skip
    frame, has_results = plan.frame, out is not None
    table, block = _prepared(plan, sector, group, state.last_line, terrain, has_results)
    project = line_projector(frame.formula(plan.mode), type(table))
    view = project, make_perspective(frame.station, sector.basis), GeometryTable(*table), block
    results = lines_of(np.empty((0, 0), np.float32) if out is None else out, True)
    height = float(frame.target_height) if has_results else 0.0
    stretch = stretch_of_distances(frame.station, frame.target_height)
    targets = TargetSettings(height, plan.farthest_target / stretch, plan.farthest_target * stretch)
    envelope, shadows = state.envelope, state.shadows
    bins = sector.bins[(block.strip_starts[:-1] + group.start) // STRIP]
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(bins)) + 1).tolist(), bins.size]):
        while envelope.lowest.size < bins[first]:
            envelope = envelope.refined()
        before, shadows_before, room = envelope, shadows, _FIRST_ROOM
        while envelope is before or envelope.overflowed:
            envelope, shadows = before.copy_with_room(room), shadows_before.copy()
            sweep_strips(*view, first, end, targets, envelope, shadows, results)
            room *= _FIRST_ROOM
    return state._replace(envelope=envelope, shadows=shadows)


def _prepared(
    plan: SweepPlan, sector: Sector, group: slice, last_line: Terrain, terrain: Terrain,
    has_results: bool,
) -> tuple[GeometryTable, Block]:  # fmt: skip
    """The geometries and the heights of some lines and of the line before."""
    left, right = cells_of(sector, group)
    lines = sector.lines[np.maximum(np.arange(group.start - 1, group.stop), 0)]
    cells = np.arange(left, right)
    table = plan.table(cells, lines, True) if sector.transposed else plan.table(lines, cells)
    # They are copied because from a cluster they are read-only, which is another type to numba.
    heights, line_before = terrain.ground, last_line.ground[left:right].copy()
    obstacles = _NO_OBSTACLES
    if terrain.obstacles is not None and last_line.obstacles is not None:
        before = last_line.obstacles[left:right].copy()
        obstacles = Layer(lines_of(terrain.obstacles, False), before)
    if not plan.is_as_stored:
        ground = np.empty((lines.size, cells.size))
        ground[0], ground[1:] = line_before, heights
        for some in row_blocks(ground.shape, STRIP_CELLS):
            plan.ground(some_lines(table, some), ground[some])
        line_before, heights = ground[0], ground[1:]

    starts = _strip_starts(group)
    return table, Block(
        ground=Layer(lines_of(heights, False), line_before),
        obstacles=obstacles,
        strip_starts=starts - group.start,
        needed=(sector.needed[:, starts[:-1] // STRIP] - left).T.copy(),
        owned=((sector.owned[:, group] - left) * has_results).T.copy(),
        numbering=_edge_numbering(sector, plan.shape[1], group.start, left),
        is_even=plan.is_even,
        first_line=group.start,
        ends_sector=group.stop == sector.lines.size,
    )


def _edge_numbering(sector: Sector, width: int, line: int, cell: int) -> Numbering:
    """From one line and cell on. Edge 2k leaves cell k of the window along its row, 2k + 1 down."""
    transposed, backward = sector.orientation
    per_line, per_cell = (2, 2 * width) if transposed else (2 * width, 2)
    step = -per_line if backward else per_line
    own = int(sector.lines[line]) * per_line + cell * per_cell
    along, back = own - step + transposed, min(own, own - step) + (not transposed)
    return Numbering(*map(float, (along, back, step, per_cell)))
