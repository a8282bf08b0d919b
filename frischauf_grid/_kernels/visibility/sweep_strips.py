"""The loop over a sector's strips: choose the cells that matter, project them, and sweep.

It is one compiled call for many strips, as Python between the steps would hold the GIL. All that
depends on the mode or the kind of grid is in `project_line`: see `projection.line_projector`.
"""

from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable, some_cells
from frischauf_grid._kernels.jit import compiled, subroutine
from frischauf_grid._kernels.visibility.culling import (
    TILE,
    find_open_runs,
    join_runs,
    measure_tiles,
    project_lids,
)
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope
from frischauf_grid._kernels.visibility.envelope_update import Numbering, lines_on
from frischauf_grid._kernels.visibility.perspective import Perspective
from frischauf_grid._kernels.visibility.scratch import make_scratch
from frischauf_grid._kernels.visibility.strided import Lines, copy_voids, load, store
from frischauf_grid._kernels.visibility.sweep_line import TargetSpan, sweep_line

# A run of open tiles has a cost of its own, about that of this many cells.
_LEAST_GAP = 3 * TILE


class Block(NamedTuple):
    """Lines of a sector. Line i of the heights is line i + 1 of their table."""

    heights: Lines
    line_before: Floats
    strip_starts: Indices  # and the end of the last strip
    needed: Indices  # (strips, 2)
    owned: Indices  # (lines, 2)
    numbering: Numbering
    is_even: bool
    ends_sector: bool


@compiled
def sweep_strips(
    project_line: Any,
    perspective: Perspective,
    table: GeometryTable,
    block: Block,
    first_strip: int,
    end_strip: int,
    lift: float,
    envelope: UpperEnvelope,
    results: Lines,
) -> None:
    """Sweep some strips of a block; stop before writing one in which the skyline overflows.

    Results of float64 are clearances. Those of float32 are verdicts, and must be 0 beforehand.
    """
    in_degrees, width = results.doubles.size > 0, block.line_before.size
    every_cell, spare, scratch = np.arange(width), np.empty(width), make_scratch(width)
    for strip in range(first_strip, end_strip):
        first = block.strip_starts[strip]
        count = block.strip_starts[strip + 1] - first
        start, stop = block.needed[strip, 0], block.needed[strip, 1]
        values = np.empty((count + 1, stop - start))
        _load_strip(block, first, start, values)

        tops, has_voids = measure_tiles(values)
        # Where the grid's steps differ, probes cannot bound a lid; an infinite one is never hidden.
        for tile in range(tops.size):
            tops[tile] += lift if block.is_even else inf
        lids = project_lids(project_line, perspective, table, first, count, start, stop, tops)
        runs, least_gap = np.empty((tops.size, 2), np.int64), _LEAST_GAP if in_degrees else 0
        runs = runs[
            : find_open_runs(envelope, perspective, lids, lift, stop - start, least_gap, runs)
        ]
        # Every cell has a clearance, but a verdict takes work only in an open tile.
        cells, gaps = every_cell[start:stop], every_cell[:0]
        places, line, left = table, first, start
        if not in_degrees:
            cells, gaps = join_runs(runs, start, stop)
            places, line, left = some_cells(table, first, count + 1, cells), 0, 0
            runs = np.zeros((1, 2), np.int64)
            runs[0, 1] = cells.size
            _close_up(values, cells, start)
            _fill_cells(values, gaps, nan)

        spans, views = np.empty((count, 2), np.int64), np.empty((3, 3, cells.size))
        _find_spans(block.owned[first : first + count], cells, spans)
        for i in range(count + 1 if cells.size else 0):
            row, ground, last = values[i, : cells.size], views[i % 2], views[1 - i % 2]
            targets = views[2] if lift else ground
            project_line(perspective, places, line + i, left, row, 0.0, ground, spare)
            if i == 0:
                continue
            if lift:
                project_line(perspective, places, line + i, left, row, lift, targets, spare)
            is_last = block.ends_sector and first + i == len(block.owned)
            asked = TargetSpan(spans[i - 1, 0], spans[i - 1, 1], lift != 0, in_degrees, is_last)
            numbering = lines_on(block.numbering, first + i - 1)
            # A line's results take the place of its heights.
            sweep_line(envelope, last, ground, targets, runs, asked, numbering, cells, scratch, row)
        if envelope.used[0] < 0:
            return
        _fill_cells(values, gaps, 0.0)
        store(values[1:], spans, cells, results, first)
        if not in_degrees:
            _copy_voids_of_tiles(block, strip, has_voids, results)


@subroutine
def _load_strip(block: Block, first: int, left: int, heights: Floats) -> None:
    """With the line before."""
    if first == 0:
        for k in range(heights.shape[1]):
            heights[0, k] = block.line_before[left + k]
    load(block.heights, max(first - 1, 0), left, heights[int(first == 0) :])


@subroutine
def _close_up(strip: Floats, cells: Indices, left: int) -> None:
    """Move some cells to the front of each line, which begins at cell `left`."""
    for i in range(len(strip) if cells.size < strip.shape[1] else 0):
        for k in range(cells.size):
            strip[i, k] = strip[i, np.uint64(cells[k] - left)]


@subroutine
def _fill_cells(strip: Floats, cells: Indices, value: float) -> None:
    for i in range(len(strip)):
        for cell in cells:
            strip[i, cell] = value


@subroutine
def _find_spans(owned: Indices, cells: Indices, spans: Indices) -> None:
    """Where each line's owned span begins and ends in a list of cells."""
    for side in range(2):
        at = cells.size if side else 0
        for i in range(len(owned)):
            while at > 0 and cells[at - 1] >= owned[i, side]:
                at -= 1
            while at < cells.size and cells[at] < owned[i, side]:
                at += 1
            spans[i, side] = at


@subroutine
def _copy_voids_of_tiles(block: Block, strip: int, has_voids: np.ndarray, verdicts: Lines) -> None:
    for tile in range(has_voids.size):
        if has_voids[tile]:
            left = block.needed[strip, 0] + tile * TILE
            for line in range(block.strip_starts[strip], block.strip_starts[strip + 1]):
                start = max(block.owned[line, 0], left)
                stop = min(block.owned[line, 1], left + TILE + 1)
                copy_voids(block.heights, line, start, stop, verdicts)
