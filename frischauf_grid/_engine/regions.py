"""Arithmetic on windows of a grid."""

from collections.abc import Iterable, Iterator
from itertools import product

from frischauf_grid._dem.grid.windows import Window


def shape_of(window: Window) -> tuple[int, int]:
    """Its numbers of rows and columns."""
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def union(windows: Iterable[Window]) -> Window:
    """The smallest window that holds some others."""
    rows, cols = (
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*windows, strict=True)
    )
    return rows, cols


def tiles_of(window: Window, side: int) -> Iterator[Window]:
    """A window cut at the grid's multiples of `side`, where its chunks are likely to end."""
    rows, cols = (
        [
            slice(max(start, part.start), min(start + side, part.stop))
            for start in range(part.start // side * side, part.stop, side)
        ]
        for part in window
    )
    return product(rows, cols)
