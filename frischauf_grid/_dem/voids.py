"""Giving heights to voids: narrow ones from the ground beside them, the rest from the sea."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import parse_length, parse_number

WIDEST_FILLED = 100  # cells
_FARTHEST_SEA_LEVEL = 30_000.0  # metres from zero
_HIGHEST_SHORE = 1000.0  # metres: no sea has such cliffs on both sides
# Where two seams cross, a cell has heights on both sides only once the seams are filled.
_PASSES = 2


@dataclass(eq=False)
class VoidFilling:
    """The options `fill_voids` and `sea_level` of `open_dem`."""

    width: int = 0
    sea_level: float | None = None
    _has_warned: bool = False

    @property
    def margin(self) -> int:
        """How many cells away a height can be that goes into a filled cell."""
        return _PASSES * self.width

    def flooded(self, heights: NDArray[np.floating]) -> NDArray[np.floating]:
        """A window with its voids and its lower ground at sea level, if there is one."""
        if self.sea_level is None:
            return heights
        if not self._has_warned and (void := np.isnan(heights)).any():
            rows, start, stop = _runs(void)
            shores = np.minimum(heights[rows, start - 1], heights[rows, stop])
            if (shores > self.sea_level + _HIGHEST_SHORE).any():
                self._has_warned = True
                warn(
                    f"sea_level also floods voids in ground over {_HIGHEST_SHORE:,.0f} m above it, "
                    "and sights pass through those pits. Close them with a wider fill_voids, or "
                    "add the missing tiles."
                )
        return np.fmax(heights, self.sea_level)


def parse_sea_level(value: object, what: str = "sea_level") -> float | None:
    """Metres, or None for no sea."""
    if value is None:
        return None
    metres = parse_length(value, what)
    if abs(metres) > _FARTHEST_SEA_LEVEL:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give the height of the water, within "
            f"{_FARTHEST_SEA_LEVEL:,.0f} m of zero; for the sea that is 0."
        )
    return metres


def parse_fill_voids(value: object, what: str = "fill_voids") -> int:
    """A width in cells."""
    try:
        cells = 0.0 if value is None or value is False else parse_number(value, what)
    except FrischaufGridError:
        cells = -1.0
    if not (cells.is_integer() and 0 <= cells <= WIDEST_FILLED):
        raise FrischaufGridError(
            f"{what} {quote(value)} must be the width of the widest void to fill: a whole number "
            f"of cells from 0 to {WIDEST_FILLED}. Try 2."
        )
    return int(cells)


def fill_narrow_voids(heights: NDArray[np.floating], width: int) -> None:
    """Interpolate, in place, across runs of up to `width` voids in a row or a column.

    A cell that lies in two such runs takes the mean of both, in which the shorter counts more.
    """
    for _ in range(_PASSES):
        void = np.isnan(heights)
        row, col, along_rows, row_weights = _across_runs(heights, void, width)
        other_col, other_row, along_cols, col_weights = _across_runs(heights.T, void.T, width)
        flat = np.ravel_multi_index(
            (np.append(row, other_row), np.append(col, other_col)), heights.shape
        )
        if not flat.size:
            return
        cells, cell = np.unique(flat, return_inverse=True)
        values, weights = np.append(along_rows, along_cols), np.append(row_weights, col_weights)
        heights.flat[cells] = np.bincount(cell, values * weights) / np.bincount(cell, weights)


def _runs(void: NDArray[np.bool_]) -> tuple[NDArray[np.intp], ...]:
    """The row, the first column and the end of each run of voids between two heights."""
    rows, ends = np.nonzero(np.diff(void, axis=1, prepend=False, append=False))
    rows, start, stop = rows[::2], ends[::2], ends[1::2]
    is_closed = (start > 0) & (stop < void.shape[1])
    return rows[is_closed], start[is_closed], stop[is_closed]


def _across_runs(
    heights: NDArray[np.floating], void: NDArray[np.bool_], width: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """Row, column, linear height and weight of each void in a short run between two heights."""
    rows, start, stop = _runs(void)
    is_short = stop - start <= width
    lengths = (stop - start)[is_short]
    rows, start, stop = (np.repeat(each[is_short], lengths) for each in (rows, start, stop))
    step = np.arange(rows.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    before, after = heights[rows, start - 1].astype(np.float64), heights[rows, stop]
    span = stop - start + 1
    return rows, start + step, before + (after - before) * ((step + 1) / span), 1 / span
