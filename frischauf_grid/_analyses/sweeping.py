"""Sweeping one band of a sector's lines, with the skyline as the state from band to band."""

from collections.abc import Iterator
from itertools import pairwise
from math import isqrt
from typing import Literal, NamedTuple

import numpy as np

from frischauf_grid._analyses.blocks import bands
from frischauf_grid._analyses.frame import STRIP_CELLS
from frischauf_grid._analyses.reading import read_now
from frischauf_grid._analyses.survey import Survey
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import Indices, PlaceTable, some_lines
from frischauf_grid._visibility.lines import lines_of
from frischauf_grid._visibility.projection import line_projector, make_lens
from frischauf_grid._visibility.ridges import Numbering
from frischauf_grid._visibility.sectors import STRIP, Sector, oriented
from frischauf_grid._visibility.skyline import Skyline, empty_skyline
from frischauf_grid._visibility.strips import Block, sweep_strips

# What a sweep gives for each cell.
Yield = Literal["visible", "clearance"]
DTYPES = {"visible": np.float32, "clearance": np.float64}
_FIRST_ROOM = 4
_MOST_COPIED_CELLS = 1 << 21


class Front(NamedTuple):
    """How far a sweep has come: its skyline, and the DEM's heights on the last line."""

    sky: Skyline
    last_line: np.ndarray


def sweep_band(
    survey: Survey,
    sector: Sector,
    band: slice,
    front: Front | None,
    out: np.ndarray | None = None,
) -> Front:
    """Go through some lines from a front, which stays unchanged, or from the observer.

    `out` is zero and takes the values: the band's lines, oriented, over the cells of `cells_of`.
    Its type, one of DTYPES, says whether they are verdicts or clearances.
    """
    if front is None:
        sky = empty_skyline(-sector.half_width, sector.half_width, int(sector.bins[0]))
        front = Front(sky, np.full(survey.heights.shape[not sector.transposed], np.nan))
    start, stop = cells_of(sector, band)
    heights = np.require(read_now(survey.heights, sector.window(band, start, stop)), None, "A")
    heights = oriented(heights, *sector.orientation)
    for group in _groups(survey, sector, band):
        left, right = cells_of(sector, group)
        part = np.s_[
            group.start - band.start : group.stop - band.start, left - start : right - start
        ]
        results = None if out is None else out[part]
        sky = _sweep_group(survey, sector, group, front, heights[part], results)
        front = Front(sky, np.full_like(front.last_line, np.nan))
        front.last_line[left:right] = heights[part][-1]
    return front


def cells_of(sector: Sector, lines: slice) -> tuple[int, int]:
    """The first and the end cell that some lines need, and the line after them."""
    starts, stops = sector.needed[:, lines.start // STRIP : lines.stop // STRIP + 1].tolist()
    return min(starts), max(stops)


def _groups(survey: Survey, sector: Sector, band: slice) -> Iterator[slice]:
    """Runs of a band's strips that share a table of places."""
    most = survey.frame.places.cells_per_table
    most = most if survey.is_as_stored else min(most, _MOST_COPIED_CELLS)
    # A table is a rectangle, and along a diagonal the strips move by a cell with each line.
    widest, (left, right) = int(np.diff(sector.needed, axis=0).max()), cells_of(sector, band)
    width = min(right - left, (widest + isqrt(widest**2 + 4 * most)) // 2)
    starts = _strip_starts(band)
    for some in bands((starts.size - 1, STRIP * width), most):
        yield slice(int(starts[some.start]), int(starts[some.stop]))


def _strip_starts(lines: slice) -> Indices:
    """And the end. They are multiples of STRIP, so that the strips do not depend on the chunks."""
    starts = np.arange(lines.start // STRIP * STRIP, lines.stop + STRIP, STRIP, dtype=np.int64)
    starts[0], starts[-1] = lines.start, lines.stop
    return starts


def _sweep_group(
    survey: Survey, sector: Sector, group: slice, front: Front, heights: np.ndarray,
    out: np.ndarray | None,
) -> Skyline:  # fmt: skip
    frame, has_results = survey.frame, out is not None
    table, block = _prepared(survey, sector, group, front.last_line, heights, has_results)
    project = line_projector(frame.formula(survey.mode), type(table))
    lens, table = make_lens(frame.station, sector.basis), PlaceTable(*table)
    results = lines_of(np.empty((0, 0), np.float32) if out is None else out, True)
    lift = float(frame.target_height) if has_results else 0.0
    sky, bins = front.sky, sector.bins[(block.strip_starts[:-1] + group.start) // STRIP]
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(bins)) + 1).tolist(), bins.size]):
        while sky.lowest.size < bins[first]:
            sky = sky.refined()
        before, room = sky, _FIRST_ROOM
        while sky is before or sky.overflowed:
            sky = before.copy_with_room(room)
            sweep_strips(project, lens, table, block, first, end, lift, sky, results)
            room *= _FIRST_ROOM
    return sky


def _prepared(
    survey: Survey, sector: Sector, group: slice, last_line: Floats, heights: np.ndarray,
    has_results: bool,
) -> tuple[PlaceTable, Block]:  # fmt: skip
    """The places and the heights of some lines and of the line before."""
    left, right = cells_of(sector, group)
    lines = sector.lines[np.maximum(np.arange(group.start - 1, group.stop), 0)]
    cells = np.arange(left, right)
    table = survey.table(cells, lines, True) if sector.transposed else survey.table(lines, cells)
    line_before = last_line[left:right].copy()  # from a cluster it is read-only, another type
    if not survey.is_as_stored:
        ground = np.empty((lines.size, cells.size))
        ground[0], ground[1:] = line_before, heights
        for some in bands(ground.shape, STRIP_CELLS):
            survey.ground(some_lines(table, some), ground[some])
        line_before, heights = ground[0], ground[1:]

    starts = _strip_starts(group)
    return table, Block(
        lines_of(heights, False),
        line_before,
        starts - group.start,
        (sector.needed[:, starts[:-1] // STRIP] - left).T.copy(),
        ((sector.owned[:, group] - left) * has_results).T.copy(),
        _edge_numbering(sector, survey.heights.shape[1], group.start, left),
        survey.is_even,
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
