"""Sweeping one band of a sector's lines, with the skyline as the state from band to band."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from frischauf_grid._analyses.reading import read_now
from frischauf_grid._analyses.survey import Survey
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import PlaceTable, some_lines
from frischauf_grid._visibility.sectors import STRIP, Sector, oriented
from frischauf_grid._visibility.skyline import Skyline, empty_skyline
from frischauf_grid._visibility.spans import load_strip, store_strip
from frischauf_grid._visibility.sweep import Numbering, sweep_strip

# What a sweep gives for each cell. For "skyline" it gives nothing, and only carries the state on.
Yield = Literal["visible", "clearance", "skyline"]
DTYPES = {"visible": np.float32, "clearance": np.float64, "skyline": np.float32}
_FIRST_ROOM = 4


class Front(NamedTuple):
    """How far a sweep has come: its skyline, and the DEM's heights on the last line."""

    sky: Skyline
    last_line: np.ndarray


def sweep_band(
    survey: Survey,
    sector: Sector,
    wanted: Yield,
    band: slice,
    front: Front | None,
    out: np.ndarray | None = None,
) -> Front:
    """Go through some lines from a front, which stays unchanged, or from the observer.

    `out` takes the values: the band's lines, oriented, over the cells of `cells_of`.
    """
    if front is None:
        sky = empty_skyline(-sector.half_width, sector.half_width, sector.bins)
        front = Front(sky, np.full(survey.heights.shape[not sector.transposed], np.nan))
    start, stop = cells_of(sector, band)
    heights = read_now(survey.heights[sector.window(band, start, stop)])
    heights = oriented(heights, *sector.orientation)
    room = _FIRST_ROOM
    while True:
        sky = front.sky.copy_with_room(room)
        _sweep(survey, sector, wanted, band, sky, front.last_line[start:stop], heights, out)
        if not sky.overflowed:
            break
        room *= _FIRST_ROOM
    last_line = np.full_like(front.last_line, np.nan)
    last_line[start:stop] = heights[-1]
    return Front(sky, last_line)


def cells_of(sector: Sector, lines: slice) -> tuple[int, int]:
    """The first and the end cell that some lines need, and the line after them."""
    starts, stops = sector.needed[:, lines.start // STRIP : lines.stop // STRIP + 1].tolist()
    return min(starts), max(stops)


def _sweep(
    survey: Survey, sector: Sector, wanted: Yield, band: slice, sky: Skyline,
    line_before: Floats, heights: np.ndarray, out: np.ndarray | None,
) -> None:  # fmt: skip
    """Strip by strip. Between the compiled calls there is little Python: it holds the GIL."""
    project = survey.frame.projector(survey.mode, sector.basis)
    lift = 0.0 if out is None else survey.frame.target_height
    first_cell, needed = cells_of(sector, band)[0], sector.needed.T.tolist()
    starts = sector.needed[0, np.arange(band.start, band.stop) // STRIP]
    spans = ((sector.owned[:, band] - starts) * (out is not None)).T.copy()
    along, back, per_line, per_cell = _edge_numbering(sector, survey.heights.shape[1])
    for group, table in _tables(survey, sector, band):
        left, right = cells_of(sector, group)
        for strip in _aligned(group, STRIP):
            start, stop = needed[strip.start // STRIP]
            first, count = strip.start - band.start, strip.stop - strip.start
            at = strip.start - group.start, start - left
            block = load_strip(heights, line_before, first, count, start - first_cell, stop - start)
            if not survey.is_as_stored:
                lines = some_lines(table, slice(at[0], at[0] + count + 1))
                block = survey.ground(lines, block, at[1], right - left)
            ground = project(table, block, 0.0, *at)
            targets = project(table, block, lift, *at) if lift else ground
            corner, owned = (
                (strip.start - 1) * per_line + start * per_cell,
                spans[first : first + count],
            )
            numbering = Numbering(along + corner, back + corner, per_line, per_cell)
            how = bool(lift), wanted == "clearance", strip.stop == sector.lines.size
            values = sweep_strip(sky, ground, targets, owned, numbering, *how)
            if out is not None:
                store_strip(values, owned, out, first, start - first_cell)


def _tables(survey: Survey, sector: Sector, band: slice) -> Iterator[tuple[slice, PlaceTable]]:
    """Runs of a band's lines, each with the table of its cells and of the line before."""
    widest = int(np.diff(sector.needed, axis=0).max())
    strips = max(survey.frame.places.cells_per_table // widest // STRIP, 1)
    for group in _aligned(band, strips * STRIP):
        lines = sector.lines[np.maximum(np.arange(group.start - 1, group.stop), 0)]
        cells = np.arange(*cells_of(sector, group))
        yield (
            group,
            survey.table(cells, lines, True) if sector.transposed else survey.table(lines, cells),
        )


def _aligned(lines: slice, size: int) -> Iterator[slice]:
    """Cut at multiples of `size`, so that the strips do not depend on the chunks."""
    for start in range(lines.start // size * size, lines.stop, size):
        yield slice(max(start, lines.start), min(start + size, lines.stop))


def _edge_numbering(sector: Sector, width: int) -> Numbering:
    """Of the first line. Edge 2k leaves cell k of the window along its row, 2k + 1 down."""
    transposed, backward = sector.orientation
    per_line, per_cell = (2, 2 * width) if transposed else (2 * width, 2)
    corner = int(sector.lines[0]) * per_line
    back = corner - (0 if backward else per_line) + (not transposed)
    return Numbering(
        *map(float, (corner + transposed, back, -per_line if backward else per_line, per_cell))
    )
