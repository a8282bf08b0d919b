"""Sweeping one band of a sector's lines, with the skyline as the state from band to band."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from frischauf_grid._analyses.reading import read_now
from frischauf_grid._analyses.survey import Survey
from frischauf_grid._visibility.sectors import STRIP, Sector
from frischauf_grid._visibility.skyline import Skyline, empty_skyline
from frischauf_grid._visibility.spans import Packed
from frischauf_grid._visibility.sweep import Numbering, sweep_strip
from frischauf_grid._visibility.verdicts import write_clearances, write_verdicts

# What a sweep gives for each cell. For "skyline" it gives nothing, and only carries the state on.
Yield = Literal["visible", "clearance", "skyline"]
DTYPES = {"visible": np.float32, "clearance": np.float64, "skyline": np.float32}
# Lines that share a table of places: a lattice needs a few spare rows, which more lines amortise.
_TABLE_LINES = 4 * STRIP
_FIRST_ROOM = 4


class Front(NamedTuple):
    """How far a sweep has come: its skyline, and the DEM's heights on the last line."""

    sky: Skyline
    last_line: np.ndarray


def sweep_band(
    survey: Survey, sector: Sector, wanted: Yield, band: slice, front: Front | None
) -> tuple[Front, Packed]:
    """Go on from a front, which stays unchanged, through some lines; None starts at the observer."""
    if front is None:
        sky = empty_skyline(-sector.half_width, sector.half_width, sector.bins)
        front = Front(sky, np.full(survey.heights.shape[not sector.transposed], np.nan))
    start, stop = _needed(sector, slice(band.start, band.stop + 1))
    heights = sector.oriented(read_now(survey.heights[sector.window(band, start, stop)]))
    owned = sector.owned[:, band] * (wanted != "skyline")
    values = np.empty(int((owned[1] - owned[0]).sum()), DTYPES[wanted])

    room = _FIRST_ROOM
    while True:
        sky = front.sky.copy_with_room(room)
        _sweep_lines(survey, sector, wanted, band, sky, front.last_line, heights, start, values)
        if not sky.overflowed:
            break
        room *= _FIRST_ROOM
    last_line = np.full_like(front.last_line, np.nan)
    last_line[start:stop] = heights[-1]
    return Front(sky, last_line), Packed(owned, values)


def _sweep_lines(
    survey: Survey, sector: Sector, wanted: Yield, band: slice, sky: Skyline,
    line_before: np.ndarray, heights: np.ndarray, first_cell: int, values: np.ndarray,
) -> None:  # fmt: skip
    """`heights` are the band's, oriented, and begin at `first_cell` of each line."""
    lift = survey.frame.target_height if wanted != "skyline" else 0.0
    write = write_clearances if wanted == "clearance" else write_verdicts
    done = 0
    for group in _aligned(band, _TABLE_LINES):
        left, right = _needed(sector, group)
        lines = sector.lines[np.maximum(np.arange(group.start - 1, group.stop), 0)]
        cells = np.arange(left, right)
        table = survey.table(
            *((cells, lines) if sector.transposed else (lines, cells)), sector.transposed
        )
        block = np.empty((lines.size, cells.size))
        first, columns = group.start - band.start, slice(left - first_cell, right - first_cell)
        block[0] = heights[first - 1, columns] if first else line_before[left:right]
        _copy(heights[first : group.stop - band.start, columns], block[1:])
        block = survey.ground(table, block)

        for strip in _aligned(group, STRIP):
            start, stop = _needed(sector, strip)
            part = (
                strip.start - group.start,
                start - left,
                strip.stop - strip.start + 1,
                stop - start,
            )
            ground = survey.project(table, block, sector.basis, part)
            targets = survey.project(table, block, sector.basis, part, lift) if lift else ground
            spans = _owned_spans(sector, strip, wanted, start, stop)
            numbering = _edge_numbering(sector, survey.heights.shape[1], strip.start - 1, start)
            blockers = sweep_strip(
                sky,
                ground,
                targets,
                spans,
                numbering,
                bool(lift),
                wanted == "clearance",
                strip.stop == sector.lines.size,
            )
            write(targets, blockers, spans, values[done:])
            done += int((spans[1] - spans[0]).sum())


def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """A transposed view is copied in tiles, which stay in the cache."""
    tile = 256 if abs(source.strides[1]) > abs(source.strides[0]) else source.shape[1]
    for start in range(0, source.shape[1], tile):
        target[:, start : start + tile] = source[:, start : start + tile]


def _owned_spans(sector: Sector, strip: slice, wanted: Yield, start: int, stop: int) -> np.ndarray:
    owned = sector.owned[:, strip]
    spans = (owned - start) * ((owned[1] > owned[0]) & (wanted != "skyline"))
    if spans.min() < 0 or spans.max() > stop - start:
        raise RuntimeError("a sector owns cells outside its wedge")
    return np.ascontiguousarray(spans)


def _needed(sector: Sector, lines: slice) -> tuple[int, int]:
    spans = sector.needed[:, lines.start // STRIP : (lines.stop - 1) // STRIP + 1]
    return int(spans[0].min()), int(spans[1].max())


def _aligned(lines: slice, size: int) -> Iterator[slice]:
    """Cut at multiples of `size`, so that the strips do not depend on the chunks."""
    for start in range(lines.start // size * size, lines.stop, size):
        yield slice(max(start, lines.start), min(start + size, lines.stop))


def _edge_numbering(sector: Sector, width: int, line: int, cell: int) -> Numbering:
    """For `sweep_strip`: edge 2k leaves cell k of the window along its row, 2k + 1 down."""
    step = -1 if sector.lines[-1] < sector.lines[0] else 1
    per_line, per_cell = (2, 2 * width) if sector.transposed else (2 * width, 2)
    corner = (int(sector.lines[0]) + step * line) * per_line + cell * per_cell
    back = corner - (per_line if step > 0 else 0) + (not sector.transposed)
    return Numbering(*map(float, (corner + sector.transposed, back, step * per_line, per_cell)))
