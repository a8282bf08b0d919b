"""The definition of visibility: an edge of the terrain's net, cut by a sight's vertical plane."""

from math import inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.jit import compiled, inlined

# A cut blocks only if it is more than this many metres from both observer and target.
NEAR = 1e-3
# Radians by which an edge reaches past its ends, so that no sight slips between two edges.
OVERLAP = 1e-11


class Point(NamedTuple):
    """Metres from the observer's eye."""

    side: float
    forward: float
    up: float


class Cut(NamedTuple):
    """Where a sight's plane crosses an edge."""

    slope: float  # of the line from the eye to there, or -inf if the edge is not in the way
    share: float  # of the way along the edge


@inlined
def cut(p: Point, q: Point, sine: float, cosine: float, distance: float) -> Cut:
    """Cut the edge from p to q with a sight in some direction, up to a horizontal distance."""
    along_p, along_q = p.side * sine + p.forward * cosine, q.side * sine + q.forward * cosine
    off_p, off_q = p.side * cosine - p.forward * sine, q.side * cosine - q.forward * sine
    on_p, on_q = abs(off_p) <= OVERLAP * abs(along_p), abs(off_q) <= OVERLAP * abs(along_q)
    if isnan(p.up + q.up) or not (on_p or on_q or off_p * off_q < 0):
        return Cut(-inf, 0.0)
    if on_p and on_q:  # in the plane: the higher end counts
        at_p, at_q = _slope(along_p, p.up, distance), _slope(along_q, q.up, distance)
        return Cut(at_p, 0.0) if at_p >= at_q else Cut(at_q, 1.0)
    share = min(max(off_p / (off_p - off_q), 0.0), 1.0)
    along, up = along_p + share * (along_q - along_p), p.up + share * (q.up - p.up)
    return Cut(_slope(along, up, distance), share)


@inlined
def _slope(along: float, up: float, distance: float) -> float:
    return up / along if NEAR < along < distance - NEAR else -inf


@compiled
def cut_edges(starts: Floats, ends: Floats, sights: Floats) -> Floats:
    """Slopes and shares, shape (2, n), of edges (3, n) cut by the sights (2, n) to some points."""
    cuts = np.empty((2, starts.shape[1]))
    for k in range(starts.shape[1]):
        distance = sqrt(sights[0, k] ** 2 + sights[1, k] ** 2)
        p = Point(starts[0, k], starts[1, k], starts[2, k])
        q = Point(ends[0, k], ends[1, k], ends[2, k])
        cuts[0, k], cuts[1, k] = cut(
            p, q, sights[0, k] / distance, sights[1, k] / distance, distance
        )
    return cuts
