"""Visibility that assumes no order of cells: for poles, whole globes and curvilinear grids.

Edges and targets are sorted by distance. An edge joins the envelope once all of it is nearer than
the next target; the few targets that lie within its own range of distances are cut one by one.
Edge 2k leaves cell k along its row, and edge 2k + 1 down its column.
"""

from math import hypot, isnan, pi, tan

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.jit import compiled, inlined
from frischauf_grid._kernels.visibility.clearance import clearance
from frischauf_grid._kernels.visibility.edge_crossing import NEAR, Point, cut
from frischauf_grid._kernels.visibility.envelope import (
    NOTHING,
    UpperEnvelope,
    add_edge,
    bin_of,
    empty_envelope,
    read,
)
from frischauf_grid._kernels.visibility.perspective import LEAST_FORWARD, Basis, forwards, sideways

WEDGES = 16
_HALF_WIDTH = tan(pi / WEDGES) + 1e-6


def wedge_basis(wedge: int) -> Basis:
    """The axes of one of the equal wedges round the observer."""
    sine, cosine = float(np.sin(2 * pi * wedge / WEDGES)), float(np.cos(2 * pi * wedge / WEDGES))
    return Basis(cosine, -sine, sine, cosine)


def wedges_of(targets: Floats) -> np.ndarray:
    """Which wedge each point (east, north, up) is in; -1 for a void."""
    turns = np.arctan2(targets[0], targets[1]) * (WEDGES / (2 * pi))
    return np.where(np.isnan(targets[2]), -1, np.rint(np.nan_to_num(turns)) % WEDGES).astype(
        np.int8
    )


def sweep_wedge(ground: Floats, targets: Floats, wedge: int) -> tuple[Floats, UpperEnvelope]:
    """The clearances of targets (3, n) in a wedge of ground (3, rows, columns); its envelope."""
    basis = wedge_basis(wedge)
    edges, nearest, farthest = _edges_in_wedge(ground, basis)
    by_distance = np.argsort(farthest, kind="stable")
    edges, nearest, farthest = edges[by_distance], nearest[by_distance], farthest[by_distance]
    side, forward = np.reshape(basis, (2, 2)) @ targets[:2]
    forward[np.abs(forward) < LEAST_FORWARD] = LEAST_FORWARD
    t, s, distance = side / forward, targets[2] / forward, np.hypot(side, forward)
    order = np.argsort(distance, kind="stable")

    empty = empty_envelope(-_HALF_WIDTH, _HALF_WIDTH, int(np.sqrt(edges.size)) + 1)
    room = 8
    while True:
        envelope = empty.copy_with_room(room)
        blockers = _read_in_order(envelope, ground, basis, edges, farthest, t, distance, order)
        if not envelope.overflowed:
            break
        room *= 8
    _cut_straddling(envelope, ground, basis, edges, nearest, farthest, t, distance, order, blockers)
    return _clearances(t, s, forward, blockers), envelope


@inlined
def _ends(ground: Floats, basis: Basis, edge: int) -> tuple[Point, Point]:
    i, j = divmod(edge // 2, ground.shape[2])
    return _point(ground, basis, i, j), _point(ground, basis, i + edge % 2, j + 1 - edge % 2)


@inlined
def _point(ground: Floats, basis: Basis, i: int, j: int) -> Point:
    east, north = ground[0, i, j], ground[1, i, j]
    return Point(sideways(basis, east, north), forwards(basis, east, north), ground[2, i, j])


@compiled
def _edges_in_wedge(ground: Floats, basis: Basis) -> tuple[Indices, Floats, Floats]:
    """The edges that may cross the wedge, with their least and greatest distance."""
    rows, columns = ground.shape[1:]
    found = []
    for i in range(rows):
        for j in range(columns):
            p = _point(ground, basis, i, j)
            for down in range(2):
                if i + down < rows and j + 1 - down < columns:
                    q = _point(ground, basis, i + down, j + 1 - down)
                    left = (
                        max(p.side + _HALF_WIDTH * p.forward, q.side + _HALF_WIDTH * q.forward) < 0
                    )
                    right = (
                        min(p.side - _HALF_WIDTH * p.forward, q.side - _HALF_WIDTH * q.forward) > 0
                    )
                    if not (left or right or isnan(p.up + q.up)):
                        found.append(2 * (i * columns + j) + down)
    edges = np.array(found, np.int64)
    nearest, farthest = np.empty(edges.size), np.empty(edges.size)
    for k in range(edges.size):
        p, q = _ends(ground, basis, edges[k])
        dx, dy = q.side - p.side, q.forward - p.forward
        share = min(max(-(p.side * dx + p.forward * dy) / (dx * dx + dy * dy + 1e-200), 0.0), 1.0)
        nearest[k] = hypot(p.side + share * dx, p.forward + share * dy)
        farthest[k] = max(hypot(p.side, p.forward), hypot(q.side, q.forward))
    return edges, nearest, farthest


@compiled
def _read_in_order(
    envelope: UpperEnvelope,
    ground: Floats,
    basis: Basis,
    edges: Indices,
    farthest: Floats,
    t: Floats,
    distance: Floats,
    order: Indices,
) -> Floats:
    blockers, done = np.full(t.size, NOTHING), 0
    for k in range(edges.size + 1):
        while done < t.size and (k == edges.size or distance[order[done]] - NEAR <= farthest[k]):
            blockers[order[done]] = read(envelope, t[order[done]])[0]
            done += 1
        if k < edges.size:
            p, q = _ends(ground, basis, edges[k])
            add_edge(envelope, p, q, float(edges[k]))
    return blockers


@compiled
def _cut_straddling(
    envelope: UpperEnvelope,
    ground: Floats,
    basis: Basis,
    edges: Indices,
    nearest: Floats,
    farthest: Floats,
    t: Floats,
    distance: Floats,
    order: Indices,
    blockers: Floats,
) -> None:
    # The targets by bin, and within each bin by distance.
    starts = np.zeros(envelope.lowest.size + 2, np.int64)
    for target in order:
        starts[bin_of(envelope, t[target]) + 2] += 1
    starts = np.cumsum(starts)
    binned, binned_distance = np.empty_like(order), np.empty(order.size)
    for target in order:
        index = bin_of(envelope, t[target]) + 1
        binned[starts[index]], binned_distance[starts[index]] = target, distance[target]
        starts[index] += 1

    # Edges come by their greatest distance, so each bin's last candidate only moves outward.
    stops = starts[:-1].copy()
    for k in range(edges.size):
        p, q = _ends(ground, basis, edges[k])
        first_bin, last_bin = 0, envelope.lowest.size - 1
        if p.forward > 0 and q.forward > 0:
            first_bin = bin_of(envelope, min(p.side / p.forward, q.side / q.forward) - 1e-9)
            last_bin = bin_of(envelope, max(p.side / p.forward, q.side / q.forward) + 1e-9)
        for index in range(first_bin, last_bin + 1):
            while (
                stops[index] < starts[index + 1]
                and binned_distance[stops[index]] - NEAR <= farthest[k]
            ):
                stops[index] += 1
            at = stops[index] - 1
            while at >= starts[index] and binned_distance[at] > max(nearest[k], NEAR):
                target = binned[at]
                cosine = 1 / hypot(1.0, t[target])
                slope = cut(p, q, t[target] * cosine, cosine, distance[target]).slope
                blockers[target] = max(blockers[target], slope / cosine)
                at -= 1


@compiled
def _clearances(t: Floats, s: Floats, forward: Floats, blockers: Floats) -> Floats:
    for k in range(t.size):
        blockers[k] = clearance(t[k], s[k], forward[k], blockers[k])
    return blockers
