"""The geometries of a block of cells, in four forms that one loop can read.

A loop asks `line_of` once for each line of the block, and `geometry_of` for each cell along it.
numba picks the code for the form when it compiles the loop. For a geoid, a table also holds each
cell's latitude and longitude, after its other numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Index, Indices
from frischauf_grid._kernels.intrinsics import multiply_add
from frischauf_grid._kernels.jit import allocating, compiled, inlined, inlined_by_type
from frischauf_grid._kernels.station import GEOMETRY_TERMS, CellGeometry, geometry_from

# What the cells of a line share. Each form of table has a type of its own for it.
_Line = Any


class GeometryTable(NamedTuple):
    """Line i has the numbers `of_lines[i]`, and up to four layers of `of_cells` from `first[i]`.

    A layer has the shape (terms, cells). The subclasses say how the two make a CellGeometry.
    """

    first: Indices
    of_lines: Floats
    of_cells: Floats


class Parallels(GeometryTable):
    """A latitude/longitude grid row by row: `latitude_factors` and `longitude_factors`."""


class Meridians(GeometryTable):
    """The same column by column, so the two are exchanged."""


class Lattice(GeometryTable):
    """A line is the sum of four layers of geometries, weighted by its own numbers."""


class Listed(GeometryTable):
    """Each line has its own layer of geometries."""


def separable(by_row: Floats, by_col: Floats, transposed: bool) -> GeometryTable:
    """The table of latitude factors (7, rows) and longitude factors (2, columns)."""
    of_lines, of_cells = (by_col, by_row) if transposed else (by_row, by_col)
    first = np.zeros(of_lines.shape[1], np.int64)
    return (Meridians if transposed else Parallels)(first, of_lines.T.copy(), of_cells[None].copy())


def listed(geometries: Floats) -> Listed:
    """The table of geometries (5, lines, cells), or of one line of them (5, cells)."""
    layers = np.ascontiguousarray(
        geometries[None] if geometries.ndim == 2 else geometries.swapaxes(0, 1)
    )
    return Listed(np.arange(len(layers), dtype=np.int64), np.empty((len(layers), 0)), layers)


def some_lines(table: GeometryTable, lines: slice) -> GeometryTable:
    """The table of a run of a table's lines."""
    return type(table)(table.first[lines], table.of_lines[lines], table.of_cells)


@allocating
def some_cells(table: GeometryTable, top: int, lines: int, cells: Indices) -> GeometryTable:
    """The arrays of a table with only some cells of a run of its lines."""
    low = high = table.first[top]
    for i in range(top, top + lines):  # they jump where a grid round the globe begins again
        low, high = min(low, table.first[i]), max(high, table.first[i])
    high = min(high + 4, len(table.of_cells))
    first = np.empty(lines, np.int64)
    for i in range(lines):
        first[i] = table.first[top + i] - low
    layers = np.empty((high - low, table.of_cells.shape[1], cells.size))
    for layer in range(high - low):
        for term in range(layers.shape[1]):
            source, copy = table.of_cells[low + layer, term], layers[layer, term]
            for k in range(cells.size):
                copy[k] = source[np.uint64(cells[k])]
    return GeometryTable(first, table.of_lines[top : top + lines], layers)


def line_of(table: GeometryTable, i: Index) -> _Line:
    """What all cells of a line share."""
    return _READERS[type(table)].line(table, i)


def geometry_of(table: GeometryTable, line: _Line, j: Index) -> CellGeometry:
    """One cell's geometry. An unsigned `j` spares the loop a check for negative indices."""
    return _READERS[type(table)].cell(table, line, j)


def has_degrees(table: GeometryTable) -> bool:
    """Whether `degrees_of` can read a table."""
    return table.of_cells.shape[1] > _READERS[type(table)].terms


def degrees_of(table: GeometryTable, line: _Line, i: Index, j: Index) -> tuple[float, float]:
    """The latitude and longitude of cell j in line i."""
    return _READERS[type(table)].degrees(table, line, i, j)


@inlined
def _cubic(nodes: Floats, line: _Line, term: int, j: Index) -> float:
    k0, k1, k2, k3, w0, w1, w2, w3 = line
    first_two = multiply_add(w1, nodes[k1, term, j], w0 * nodes[k0, term, j])
    return multiply_add(w3, nodes[k3, term, j], multiply_add(w2, nodes[k2, term, j], first_two))


def _lattice_line(table: GeometryTable, i: Index) -> _Line:
    k, w = table.first[i], table.of_lines
    return (
        np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3),
        w[i, 0], w[i, 1], w[i, 2], w[i, 3],
    )  # fmt: skip


def _lattice_cell(table: GeometryTable, line: _Line, j: Index) -> CellGeometry:
    n = table.of_cells
    return CellGeometry(
        _cubic(n, line, 0, j), _cubic(n, line, 1, j), _cubic(n, line, 2, j),
        _cubic(n, line, 3, j), _cubic(n, line, 4, j),
    )  # fmt: skip


def _listed_cell(table: GeometryTable, line: _Line, j: Index) -> CellGeometry:
    p = table.of_cells
    return CellGeometry(p[line, 0, j], p[line, 1, j], p[line, 2, j], p[line, 3, j], p[line, 4, j])


def _parallel(table: GeometryTable, i: Index) -> _Line:
    f = table.of_lines
    return f[i, 0], f[i, 1], f[i, 2], f[i, 3], f[i, 4], f[i, 5], f[i, 6]


def _cell_on_meridian(table: GeometryTable, line: _Line, j: Index) -> CellGeometry:
    f = table.of_cells
    of_lat = f[0, 0, j], f[0, 1, j], f[0, 2, j], f[0, 3, j], f[0, 4, j], f[0, 5, j], f[0, 6, j]
    return geometry_from(of_lat, line)


def _cell_on_parallel(table: GeometryTable, line: _Line, j: Index) -> CellGeometry:
    return geometry_from(line, (table.of_cells[0, 0, j], table.of_cells[0, 1, j]))


def _meridian(table: GeometryTable, i: Index) -> _Line:
    return table.of_lines[i, 0], table.of_lines[i, 1]


def _listed_line(table: GeometryTable, i: Index) -> _Line:
    return np.uint64(table.first[i])


def _degrees_on_parallel(t: GeometryTable, line: _Line, i: Index, j: Index) -> tuple[float, float]:
    return t.of_lines[i, 7], t.of_cells[0, 2, j]


def _degrees_on_meridian(t: GeometryTable, line: _Line, i: Index, j: Index) -> tuple[float, float]:
    return t.of_cells[0, 7, j], t.of_lines[i, 2]


def _lattice_degrees(t: GeometryTable, line: _Line, i: Index, j: Index) -> tuple[float, float]:
    return _cubic(t.of_cells, line, 5, j), _cubic(t.of_cells, line, 6, j)


def _listed_degrees(t: GeometryTable, line: _Line, i: Index, j: Index) -> tuple[float, float]:
    return t.of_cells[line, 5, j], t.of_cells[line, 6, j]


class _Reader(NamedTuple):
    line: Callable[[GeometryTable, Index], _Line]
    cell: Callable[[GeometryTable, _Line, Index], CellGeometry]
    degrees: Callable[[GeometryTable, _Line, Index, Index], tuple[float, float]]
    terms: int  # in a layer without degrees


_READERS: dict[type, _Reader] = {
    Parallels: _Reader(_parallel, _cell_on_parallel, _degrees_on_parallel, 2),
    Meridians: _Reader(_meridian, _cell_on_meridian, _degrees_on_meridian, 7),
    Lattice: _Reader(_lattice_line, _lattice_cell, _lattice_degrees, GEOMETRY_TERMS),
    Listed: _Reader(_listed_line, _listed_cell, _listed_degrees, GEOMETRY_TERMS),
}
inlined_by_type(degrees_of, lambda table, line, i, j: _READERS[table.instance_class].degrees)
inlined_by_type(line_of, lambda table, i: _READERS[table.instance_class].line)
inlined_by_type(geometry_of, lambda table, line, j: _READERS[table.instance_class].cell)


@compiled
def expanded(table: GeometryTable, lines: int, cells: int) -> Floats:
    """All geometries, in the shape (5, lines, cells) but in the memory order of Listed."""
    out = np.empty((lines, GEOMETRY_TERMS, cells))
    for i in range(lines):
        line = line_of(table, i)
        for j in range(np.uint64(cells)):
            for term, value in enumerate(geometry_of(table, line, j)):
                out[i, term, j] = value
    return out.transpose(1, 0, 2)


@compiled
def interpolate_along(nodes: Floats, first: Indices, weights: Floats) -> Floats:
    """From a lattice (terms, lines, nodes) to (lines, terms, cells), by four weights a cell."""
    out = np.empty((nodes.shape[1], len(nodes), first.size))
    start = 0
    for stop in range(1, first.size + 1):
        if stop < first.size and first[stop] == first[start]:
            continue
        w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
        for i in range(nodes.shape[1]):
            for term in range(len(nodes)):
                k = first[start]
                a, b = nodes[term, i, k], nodes[term, i, k + 1]
                c, d = nodes[term, i, k + 2], nodes[term, i, k + 3]
                for j in range(np.uint64(start), np.uint64(stop)):
                    first_two = multiply_add(w1[j], b, w0[j] * a)
                    out[i, term, j] = multiply_add(w3[j], d, multiply_add(w2[j], c, first_two))
        start = stop
    return out
