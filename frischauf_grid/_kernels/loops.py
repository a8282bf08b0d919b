"""The loops that take a measure of many targets: scattered ones, and blocks of a grid."""

from collections.abc import Callable

import numpy as np
from numba import types

from frischauf_grid._geodesy.arrays import Floats, Index
from frischauf_grid._kernels.formulas import Formula
from frischauf_grid._kernels.geometry_tables import GeometryTable, geometry_of, line_of
from frischauf_grid._kernels.jit import compiled, inlined_by_type, specialised
from frischauf_grid._kernels.measures import Measure
from frischauf_grid._kernels.station import CellGeometry, Station

_CELLS_AT_ONCE = 1024  # of a line, so that their part of the table stays in the cache


@specialised
def block_loop(measure: Measure, mode: Formula) -> Callable[..., None]:
    """A loop that replaces each value of a block by its measure."""

    def measure_block(
        station: Station, table: GeometryTable, values: Floats, given: float | Floats
    ) -> None:
        for left in range(0, values.shape[1], _CELLS_AT_ONCE):
            right = min(left + _CELLS_AT_ONCE, values.shape[1])
            for i in range(np.uint64(values.shape[0])):
                line = line_of(table, i)
                for j in range(np.uint64(left), np.uint64(right)):
                    cell, value = geometry_of(table, line, j), values[i, j]
                    values[i, j] = measure(mode, station, cell, value, _of_cell(given, i, j))

    return compiled(measure_block)


@specialised
def pair_loop(measure: Measure, mode: Formula) -> Callable[..., None]:
    """The same for pairs of points, whose stations and geometries are columns of `s` and `g`."""

    def measure_pairs(s: Floats, g: Floats, values: Floats) -> None:
        for j in range(values.size):
            station = Station(
                s[0, j], s[1, j], s[2, j], s[3, j], s[4, j],
                s[5, j], s[6, j], s[7, j], s[8, j], s[9, j],
            )  # fmt: skip
            cell = CellGeometry(g[0, j], g[1, j], g[2, j], g[3, j], g[4, j])
            values[j] = measure(mode, station, cell, values[j], 0.0)

    return compiled(measure_pairs)


def _of_cell(given: float | Floats, i: Index, j: Index) -> float:
    """A measure's parameter is one number, or one for each cell."""
    return given[i, j] if isinstance(given, np.ndarray) else given


def _compile_of_cell(given: types.Type, i: types.Type, j: types.Type) -> Callable[..., float]:
    if isinstance(given, types.Array):
        return lambda given, i, j: given[i, j]
    return lambda given, i, j: given


inlined_by_type(_of_cell, _compile_of_cell)
