"""Sweeping one band of a sector's lines, with the skyline as the state from band to band."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from frischauf_grid._analyses.reading import read_now
from frischauf_grid._analyses.survey import Survey
from frischauf_grid._geodesy.station import Floats
from frischauf_grid._geodesy.tables import PlaceTable, some_lines
from frischauf_grid._visibility.sectors import STRIP, Sector, oriented
from frischauf_grid._visibility.skyline import Skyline, empty_skyline
from frischauf_grid._visibility.spans import Packed, copy_lines, empty_packed
from frischauf_grid._visibility.sweep import Numbering, sweep_strip
from frischauf_grid._visibility.verdicts import write_clearances, write_verdicts

# What a sweep gives for each cell. For "skyline" it gives nothing, and only carries the state on.
Yield = Literal["visible", "clearance", "skyline"]
DTYPES = {"visible": np.float32, "clearance": np.float64, "skyline": np.float32}
# Takes the values of some of a band's lines. It may be given the same lines again.
Sink = Callable[[slice, Packed], None]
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
    sink: Sink | None = None,
) -> Front:
    """Go through some lines from a front, which stays unchanged, or from the observer."""
    if front is None:
        sky = empty_skyline(-sector.half_width, sector.half_width, sector.bins)
        front = Front(sky, np.full(survey.heights.shape[not sector.transposed], np.nan))
    start, stop = _needed(sector, slice(band.start, band.stop + 1))
    heights = oriented(
        read_now(survey.heights[sector.window(band, start, stop)]), *sector.orientation
    )
    room = _FIRST_ROOM
    while True:
        sky = front.sky.copy_with_room(room)
        for strip, table, left, block in _strips(
            survey, sector, band, front.last_line, heights, start
        ):
            values = _sweep_strip(survey, sector, wanted, sky, strip, table, left, block)
            if sink is not None:
                sink(slice(strip.start - band.start, strip.stop - band.start), values)
        if not sky.overflowed:
            break
        room *= _FIRST_ROOM
    last_line = np.full_like(front.last_line, np.nan)
    last_line[start:stop] = heights[-1]
    return Front(sky, last_line)


def _strips(
    survey: Survey,
    sector: Sector,
    band: slice,
    line_before: np.ndarray,
    heights: np.ndarray,
    first_cell: int,
) -> Iterator[tuple[slice, PlaceTable, int, Floats]]:
    """Each strip's lines, its table, where in that it begins, and its ground with the line before.

    `heights` are the band's, oriented, and begin at `first_cell` of each line.
    """
    widest = int(np.diff(sector.needed, axis=0).max())
    for group in _aligned(
        band, max(survey.frame.places.cells_per_table // widest // STRIP, 1) * STRIP
    ):
        left, right = _needed(sector, group)
        lines = sector.lines[np.maximum(np.arange(group.start - 1, group.stop), 0)]
        along = np.arange(left, right)
        whole = (
            survey.table(along, lines, True) if sector.transposed else survey.table(lines, along)
        )
        for strip in _aligned(group, STRIP):
            start, stop = _needed(sector, strip)
            table = some_lines(
                whole, slice(strip.start - group.start, strip.stop - group.start + 1)
            )
            block = np.empty((strip.stop - strip.start + 1, stop - start))
            first, cells = strip.start - band.start, slice(start - first_cell, stop - first_cell)
            block[0] = heights[first - 1, cells] if first else line_before[start:stop]
            copy_lines(heights[first : strip.stop - band.start, cells], block[1:])
            yield (
                strip,
                table,
                start - left,
                survey.ground(table, block, start - left, right - left),
            )


def _sweep_strip(
    survey: Survey,
    sector: Sector,
    wanted: Yield,
    sky: Skyline,
    strip: slice,
    table: PlaceTable,
    left: int,
    block: Floats,
) -> Packed:
    start, has_targets = _needed(sector, strip)[0], wanted != "skyline"
    lift = survey.frame.target_height * has_targets
    ground = survey.project(table, block, sector.basis, left)
    targets = survey.project(table, block, sector.basis, left, lift) if lift else ground
    owned = sector.owned[:, strip].copy() if has_targets else np.full((2, len(block) - 1), start)
    spans, packed = owned - start, empty_packed(owned, DTYPES[wanted])
    numbering = _edge_numbering(sector, survey.heights.shape[1], strip.start - 1, start)
    is_exact, is_last = wanted == "clearance", strip.stop == sector.lines.size
    blockers = sweep_strip(sky, ground, targets, spans, numbering, bool(lift), is_exact, is_last)
    (write_clearances if is_exact else write_verdicts)(targets, blockers, spans, packed.values)
    return packed


def _needed(sector: Sector, lines: slice) -> tuple[int, int]:
    starts, stops = sector.needed[:, lines.start // STRIP : (lines.stop - 1) // STRIP + 1].tolist()
    return min(starts), max(stops)


def _aligned(lines: slice, size: int) -> Iterator[slice]:
    """Cut at multiples of `size`, so that the strips do not depend on the chunks."""
    for start in range(lines.start // size * size, lines.stop, size):
        yield slice(max(start, lines.start), min(start + size, lines.stop))


def _edge_numbering(sector: Sector, width: int, line: int, cell: int) -> Numbering:
    """For `sweep_strip`: edge 2k leaves cell k of the window along its row, 2k + 1 down."""
    step = -1 if sector.orientation[1] else 1
    per_line, per_cell = (2, 2 * width) if sector.transposed else (2 * width, 2)
    corner = (int(sector.lines[0]) + step * line) * per_line + cell * per_cell
    back = corner - (per_line if step > 0 else 0) + (not sector.transposed)
    return Numbering(*map(float, (corner + sector.transposed, back, step * per_line, per_cell)))
