"""The loop over a sector's strips: choose the cells that matter, project them, and sweep.

It is one compiled call for many strips, as Python between the steps would hold the GIL. All that
depends on the mode or the kind of grid is in `project_line`: see `perspective.line_projector`.
"""

from collections.abc import Callable
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.geometry_tables import GeometryTable, some_cells
from frischauf_grid._kernels.jit import compiled, subroutine
from frischauf_grid._kernels.two_parts import TwoPartLoop
from frischauf_grid._kernels.visibility.culling import (
    TILE,
    TargetSettings,
    find_open_runs,
    join_runs,
    measure_tiles,
    project_ceilings,
)
from frischauf_grid._kernels.visibility.envelope import UpperEnvelope
from frischauf_grid._kernels.visibility.envelope_update import Numbering, lines_on
from frischauf_grid._kernels.visibility.perspective import LineProjector, Perspective
from frischauf_grid._kernels.visibility.scratch import Scratch, make_scratch
from frischauf_grid._kernels.visibility.strided import Lines, copy_voids, load, store
from frischauf_grid._kernels.visibility.sweep_line import TargetSpan, example_line, sweep_line
from frischauf_grid._kernels.visibility.void_shadows import (
    StripTile,
    VoidShadows,
    cast_shadows,
    count_visible,
)

# A run of open tiles has a cost of its own, about that of this many cells.
_LEAST_GAP = 3 * TILE


class Layer(NamedTuple):
    """Metres on some lines of a sector, and on the line before them."""

    lines: Lines
    line_before: Floats


class Block(NamedTuple):
    """Lines of a sector. Line i of a layer is line i + 1 of their table."""

    ground: Layer
    obstacles: Layer  # empty if there are none
    strip_starts: Indices  # and the end of the last strip
    needed: Indices  # (strips, 2)
    owned: Indices  # (lines, 2)
    numbering: Numbering
    is_even: bool
    first_line: int  # in the sector
    ends_sector: bool


class _Strip(NamedTuple):
    """The cells of a strip that are swept. Line 0 of its heights is the one before its first."""

    first: int  # its first line in the block
    start: int  # its first cell in the block
    heights: Floats
    obstacles: Floats
    runs: Indices
    cells: Indices
    spans: Indices  # of each line's targets among those cells
    table: GeometryTable
    line_in_table: int
    left_in_table: int


@compiled
def _sweep_strips(
    sweep_line: Callable[..., None],
    project_line: LineProjector,
    perspective: Perspective,
    table: GeometryTable,
    block: Block,
    first_strip: int,
    end_strip: int,
    settings: TargetSettings,
    envelope: UpperEnvelope,
    shadows: VoidShadows,
    results: Lines,
) -> None:
    """Sweep some strips of a block; stop before writing one in which the envelope overflows.

    Results of float64 are clearances, which a target inside an obstacle takes from the top of it.
    Those of float32 are verdicts, and must be 0 beforehand. Empty `shadows` are not kept up.
    """
    in_degrees, width = results.doubles.size > 0, block.ground.line_before.size
    has_obstacles, has_shadows = block.obstacles.line_before.size > 0, shadows.cast_by.size > 0
    every_cell, rows, scratch = np.empty(width, np.int64), np.empty((3, width)), make_scratch(width)
    for cell in range(width):  # np.arange, like np.zeros and np.full, is slow to compile
        every_cell[cell] = cell
    tile_views = np.empty((3, 3, TILE + 1))
    for strip in range(first_strip, end_strip):
        first = block.strip_starts[strip]
        count = block.strip_starts[strip + 1] - first
        start, stop = block.needed[strip, 0], block.needed[strip, 1]
        values = np.empty((count + 1, stop - start))
        obstacles = np.empty((count + 1, (stop - start) * has_obstacles))
        _load_strip(block.ground, first, start, values)
        if has_obstacles:
            _load_strip(block.obstacles, first, start, obstacles)
            _add_obstacles(values, obstacles)

        tops, has_voids = measure_tiles(values)
        for tile in range(tops.size):
            if has_shadows and has_voids[tile] and not isnan(tops[tile]):
                rim = StripTile(values, tile * TILE, first, start, block.first_line + first)
                cast_shadows(
                    shadows, project_line, perspective, table, block.numbering, rim, tile_views
                )
            # Where the grid's steps differ, probes bound nothing; an infinite tile is never hidden.
            tops[tile] += settings.height if block.is_even else inf
        ceilings = project_ceilings(
            project_line, perspective, table, first, count, start, stop, tops
        )
        runs, least_gap = np.empty((tops.size, 2), np.int64), _LEAST_GAP if in_degrees else 0
        run_count = find_open_runs(
            envelope, perspective, ceilings, settings, stop - start, least_gap, runs
        )
        runs = runs[:run_count]
        # Every cell has a clearance, but a verdict takes work only in an open tile.
        cells, gaps = every_cell[start:stop], every_cell[:0]
        geometry, line, left = table, first, start
        if not in_degrees:
            cells, gaps = join_runs(runs, start, stop)
            geometry, line, left = some_cells(table, first, count + 1, cells), 0, 0
            runs = np.empty((1, 2), np.int64)
            runs[0, 0], runs[0, 1] = 0, cells.size
            _close_up(values, cells, start)
            _fill_cells(values, gaps, nan)

        spans, views = np.empty((count, 2), np.int64), np.empty((3, 3, cells.size))
        _find_spans(block.owned[first : first + count], cells, spans)
        chosen = _Strip(first, start, values, obstacles, runs, cells, spans, geometry, line, left)
        _sweep_lines(
            sweep_line, project_line, perspective, block, chosen, settings, envelope, shadows,
            in_degrees, views, rows, scratch,
        )  # fmt: skip
        if envelope.used[0] < 0:
            return
        _fill_cells(values, gaps, 0.0)
        store(values[1:], spans, cells, results, first)
        if not in_degrees:
            _copy_voids_of_tiles(block, strip, has_voids, results)


sweep_strips = TwoPartLoop(_sweep_strips, sweep_line, example_line)


@subroutine
def _sweep_lines(
    sweep_line: Callable[..., None], project_line: LineProjector, perspective: Perspective,
    block: Block, strip: _Strip, settings: TargetSettings, envelope: UpperEnvelope,
    shadows: VoidShadows, in_degrees: bool, views: Floats, rows: Floats, scratch: Scratch,
) -> None:  # fmt: skip
    """Overwrite a strip's heights by its results. `views`, `rows` and `scratch` are room for that.

    As a subroutine it counts no references, which would take longer than a short line.
    """
    first, start, heights, obstacles, runs, cells, spans, table, line, left = strip
    has_obstacles, has_shadows = block.obstacles.line_before.size > 0, shadows.cast_by.size > 0
    spare, cover, bases, above = rows[0], rows[1], rows[2], settings.height
    for i in range(len(heights) if cells.size else 0):
        row, surface, last = heights[i, : cells.size], views[i % 2], views[1 - i % 2]
        targets = views[2] if above else surface
        project_line(perspective, table, line + i, left, row, 0.0, surface, spare)
        if i == 0:
            continue
        if has_obstacles:
            _find_bases(row, obstacles[i], cells, start, above, cover, bases)
        if above:
            feet = bases[: cells.size] if has_obstacles else row
            project_line(perspective, table, line + i, left, feet, above, targets, spare)
        is_last = block.ends_sector and first + i == len(block.owned)
        asked = TargetSpan(spans[i - 1, 0], spans[i - 1, 1], above != 0, in_degrees, is_last)
        numbering = lines_on(block.numbering, first + i - 1)
        sweep_line(envelope, last, surface, targets, runs, asked, numbering, cells, scratch, row)
        verdicts = spare if in_degrees else row
        if in_degrees:
            _take_signs(row, asked, verdicts)
        if has_obstacles:
            _hide_covered(cover, above, asked, verdicts)
        if has_shadows:
            number = block.first_line + first + i - 1
            count_visible(shadows, targets, verdicts, asked, settings, number)


@subroutine
def _load_strip(layer: Layer, first: int, left: int, strip: Floats) -> None:
    """Fill a strip, whose first line is the one before line `first`."""
    if first == 0:
        for k in range(strip.shape[1]):
            strip[0, k] = layer.line_before[left + k]
    load(layer.lines, max(first - 1, 0), left, strip[int(first == 0) :])


@subroutine
def _add_obstacles(ground: Floats, obstacles: Floats) -> None:
    for i in range(len(ground)):
        for k in range(ground.shape[1]):
            ground[i, k] += obstacles[i, k] if obstacles[i, k] > 0 else 0.0


@subroutine
def _find_bases(
    surface: Floats, obstacles: Floats, cells: Indices, left: int, target_height: float,
    cover: Floats, bases: Floats,
) -> None:  # fmt: skip
    """The obstacles of some cells, and the heights from which no target ends up inside one."""
    for k in range(cells.size):
        obstacle = obstacles[np.uint64(cells[k] - left)]
        cover[k] = obstacle if obstacle > 0 else 0.0
    for k in range(cells.size):
        bases[k] = surface[k] - (cover[k] if cover[k] < target_height else target_height)


@subroutine
def _take_signs(clearances: Floats, asked: TargetSpan, verdicts: Floats) -> None:
    for j in range(np.uint64(asked.start), np.uint64(asked.stop)):
        verdicts[j] = clearances[j] >= 0


@subroutine
def _hide_covered(cover: Floats, target_height: float, asked: TargetSpan, verdicts: Floats) -> None:
    for j in range(np.uint64(asked.start), np.uint64(asked.stop)):
        verdicts[j] *= cover[j] <= target_height  # a void stays one


@subroutine
def _close_up(strip: Floats, cells: Indices, left: int) -> None:
    """Move some cells to the start of each line, which begins at cell `left`."""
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
                copy_voids(block.ground.lines, line, start, stop, verdicts)
