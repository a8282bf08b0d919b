"""The loops that take a measure of many targets: scattered ones, and blocks of a grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.compiling import compiled, inlined, specialised, subroutine
from frischauf_grid._geodesy.elementary import multiply_add
from frischauf_grid._geodesy.measures import Measure
from frischauf_grid._geodesy.modes import Formula
from frischauf_grid._geodesy.station import PLACE_TERMS, Floats, Place, Station

Indices = NDArray[np.int64]
# Columns expanded at a time: their places and their part of the table stay in the L1 cache.
RUN = 192


class PlaceTable(NamedTuple):
    """The places of a block of cells, as a short sum of row factors times column factors:

        place[term] of cell (i, j) = Σₖ weights[i, term, k] · table[first[i] + k, term, j]

    The sum has two parts on a latitude/longitude grid, four where it interpolates between the
    rows of a lattice, and one where the table lists every cell.
    """

    first: Indices
    weights: Floats
    table: Floats


def listed(places: Floats) -> PlaceTable:
    """The table of places that are given cell by cell, in the shape (5, rows, columns)."""
    rows = places.shape[1]
    table = np.ascontiguousarray(places.transpose(1, 0, 2))
    return PlaceTable(np.arange(rows, dtype=np.int64), np.ones((rows, PLACE_TERMS, 1)), table)


@subroutine
def expand(places: PlaceTable, row: int, start: int, stop: int, run: Floats) -> None:
    """Write the places of some cells of one row into `run`, whose shape is (5, RUN)."""
    first, parts = places.first[row], places.weights.shape[2]
    for term in range(PLACE_TERMS):
        out, w, a = run[term], places.weights[row, term], places.table[first, term, start:stop]
        if parts == 1:
            for j in range(stop - start):
                out[j] = a[j]
            continue
        w0, w1, b = w[0], w[1], places.table[first + 1, term, start:stop]
        if parts == 2:
            for j in range(stop - start):
                out[j] = multiply_add(w1, b[j], w0 * a[j])
            continue
        w2, c = w[2], places.table[first + 2, term, start:stop]
        w3, d = w[3], places.table[first + 3, term, start:stop]
        for j in range(stop - start):
            partial = multiply_add(w1, b[j], w0 * a[j])
            out[j] = multiply_add(w3, d[j], multiply_add(w2, c[j], partial))


@inlined
def place_in(run: Floats, j: int) -> Place:
    """One place of an array whose shape is (5, n)."""
    return run[0, j], run[1, j], run[2, j], run[3, j], run[4, j]


@specialised
def block_loop(measure: Measure, mode: Formula) -> Callable[..., None]:
    """A loop that replaces each value of a block by its measure."""

    def measure_block(station: Station, places: PlaceTable, values: Floats, given: float) -> None:
        run = np.empty((PLACE_TERMS, RUN))
        for start in range(0, values.shape[1], RUN):
            stop = min(start + RUN, values.shape[1])
            for row in range(values.shape[0]):
                expand(places, row, start, stop, run)
                part = values[row, start:stop]
                for j in range(stop - start):
                    part[j] = measure(mode, station, place_in(run, j), part[j], given)

    return compiled(measure_block)


@specialised
def pair_loop(measure: Measure, mode: Formula) -> Callable[..., None]:
    """The same for pairs of points, each with a station of its own: one column of `s`."""

    def measure_pairs(s: Floats, places: Floats, values: Floats) -> None:
        for j in range(values.size):
            station = Station(
                s[0, j], s[1, j], s[2, j], s[3, j], s[4, j],
                s[5, j], s[6, j], s[7, j], s[8, j], s[9, j],
            )  # fmt: skip
            values[j] = measure(mode, station, place_in(places, j), values[j], 0.0)

    return compiled(measure_pairs)


@compiled
def expand_block(places: PlaceTable) -> Floats:
    """The places of all cells, in the shape (rows, 5, columns)."""
    rows, columns = places.first.size, places.table.shape[2]
    out = np.empty((rows, PLACE_TERMS, columns))
    for row in range(rows):
        expand(places, row, 0, columns, out[row])
    return out


@compiled
def interpolate_columns(nodes: Floats, first: Indices, weights: Floats) -> Floats:
    """From a lattice (rows, 5, nodes) to a table (rows, 5, columns), by four weights a column."""
    table = np.empty((nodes.shape[0], PLACE_TERMS, first.size))
    for row in range(nodes.shape[0]):
        for term in range(PLACE_TERMS):
            line = nodes[row, term]
            for j in range(first.size):
                total = 0.0
                for k in range(4):
                    total = multiply_add(weights[j, k], line[np.uint64(first[j] + k)], total)
                table[row, term, j] = total
    return table
