"""The places of a block of cells, in four forms that one loop can read.

A loop asks `line_of` once for each line of the block, and `place_of` for each cell along it. numba
picks the code for the form when it compiles the loop.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.compiling import compiled, inlined, inlined_by_type
from frischauf_grid._geodesy.elementary import multiply_add
from frischauf_grid._geodesy.station import PLACE_TERMS, Floats, Place, place_from

Indices = NDArray[np.int64]


class Parallels(NamedTuple):
    """A latitude/longitude grid row by row: `latitude_factors` and `longitude_factors`."""

    of_lat: Floats
    of_lon: Floats


class Meridians(NamedTuple):
    """The same, column by column."""

    of_lat: Floats
    of_lon: Floats


class Lattice(NamedTuple):
    """Line i is four lines of `nodes` (lines, 5, cells) from `first[i]` on, times `weights[i]`."""

    first: Indices
    weights: Floats
    nodes: Floats


class Listed(NamedTuple):
    """Every cell's own place, in the shape (5, lines, cells)."""

    places: Floats


PlaceTable = Parallels | Meridians | Lattice | Listed


def listed(places: Floats) -> Listed:
    """The table of places (5, lines, cells), or of one line of them (5, cells)."""
    return Listed(np.ascontiguousarray(places[:, None] if places.ndim == 2 else places))


def some_lines(table: PlaceTable, lines: slice) -> PlaceTable:
    """The table of a run of a table's lines."""
    if isinstance(table, Parallels):
        return Parallels(table.of_lat[:, lines].copy(), table.of_lon)
    if isinstance(table, Meridians):
        return Meridians(table.of_lat, table.of_lon[:, lines].copy())
    if isinstance(table, Lattice):
        return Lattice(table.first[lines], table.weights[lines], table.nodes)
    return listed(table.places[:, lines])


def line_of(table: PlaceTable, i: int) -> Any:
    """What all cells of a line share."""
    return _READERS[type(table)][0](table, i)


def place_of(table: PlaceTable, line: Any, j: Any) -> Place:
    """One cell's place. An unsigned `j` spares the loop a check for negative indices."""
    return _READERS[type(table)][1](table, line, j)


@inlined
def _seven(factors: Floats, k: Any) -> tuple[float, ...]:
    f = factors
    return f[0, k], f[1, k], f[2, k], f[3, k], f[4, k], f[5, k], f[6, k]


@inlined
def _cubic(nodes: Floats, line: Any, term: int, j: Any) -> float:
    k0, k1, k2, k3, w0, w1, w2, w3 = line
    first_two = multiply_add(w1, nodes[k1, term, j], w0 * nodes[k0, term, j])
    return multiply_add(w3, nodes[k3, term, j], multiply_add(w2, nodes[k2, term, j], first_two))


def _lattice_line(table: Any, i: Any) -> Any:
    k, w = table.first[i], table.weights
    return (
        np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3),
        w[i, 0], w[i, 1], w[i, 2], w[i, 3],
    )  # fmt: skip


def _lattice_place(table: Any, line: Any, j: Any) -> Any:
    n = table.nodes
    return (
        _cubic(n, line, 0, j), _cubic(n, line, 1, j), _cubic(n, line, 2, j),
        _cubic(n, line, 3, j), _cubic(n, line, 4, j),
    )  # fmt: skip


def _listed_place(table: Any, line: Any, j: Any) -> Any:
    p = table.places
    return p[0, line, j], p[1, line, j], p[2, line, j], p[3, line, j], p[4, line, j]


_READERS: dict[type, tuple[Any, Any]] = {
    Parallels: (
        lambda table, i: _seven(table.of_lat, i),
        lambda table, line, j: place_from(line, (table.of_lon[0, j], table.of_lon[1, j])),
    ),
    Meridians: (
        lambda table, i: (table.of_lon[0, i], table.of_lon[1, i]),
        lambda table, line, j: place_from(_seven(table.of_lat, j), line),
    ),
    Lattice: (_lattice_line, _lattice_place),
    Listed: (lambda table, i: np.uint64(i), _listed_place),
}
inlined_by_type(line_of, lambda table, i: _READERS[table.instance_class][0])
inlined_by_type(place_of, lambda table, line, j: _READERS[table.instance_class][1])


@compiled
def expanded(table: PlaceTable, lines: int, cells: int) -> Floats:
    """The places of all cells, in the shape (5, lines, cells)."""
    out = np.empty((PLACE_TERMS, lines, cells))
    for i in range(lines):
        line = line_of(table, i)
        for j in range(np.uint64(cells)):
            for term, value in enumerate(place_of(table, line, j)):
                out[term, i, j] = value
    return out


@compiled
def interpolate_along(nodes: Floats, first: Indices, weights: Floats) -> Floats:
    """From a lattice (5, lines, nodes) to (lines, 5, cells), by four weights a cell."""
    out = np.empty((nodes.shape[1], PLACE_TERMS, first.size))
    start = 0
    for stop in range(1, first.size + 1):
        if stop < first.size and first[stop] == first[start]:
            continue
        w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
        for i in range(nodes.shape[1]):
            for term in range(PLACE_TERMS):
                a, b, c, d = nodes[term, i, first[start] : first[start] + 4]
                for j in range(np.uint64(start), np.uint64(stop)):
                    first_two = multiply_add(w1[j], b, w0[j] * a)
                    out[i, term, j] = multiply_add(w3[j], d, multiply_add(w2[j], c, first_two))
        start = stop
    return out
