"""The definition of visibility: an edge of the terrain's net, cut by a sight's vertical plane."""

from math import inf, isnan, sqrt

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.jit import compiled, inlined

# A cut blocks only if it is more than this many metres from both observer and target.
NEAR = 1e-3
# Radians by which an edge reaches past its ends, so that no sight slips between two edges.
OVERLAP = 1e-11
# Metres to the side, forward and up from the observer's eye.
Point = tuple[float, float, float]


@inlined
def cut(p: Point, q: Point, sine: float, cosine: float, reach: float) -> tuple[float, float]:
    """The slope of an edge where a sight crosses it, or -inf, and how far from p to q that is."""
    along_p, along_q = p[0] * sine + p[1] * cosine, q[0] * sine + q[1] * cosine
    off_p, off_q = p[0] * cosine - p[1] * sine, q[0] * cosine - q[1] * sine
    on_p, on_q = abs(off_p) <= OVERLAP * abs(along_p), abs(off_q) <= OVERLAP * abs(along_q)
    if isnan(p[2] + q[2]) or not (on_p or on_q or off_p * off_q < 0):
        return -inf, 0.0
    if on_p and on_q:  # in the plane: the higher end counts
        at_p, at_q = _slope(along_p, p[2], reach), _slope(along_q, q[2], reach)
        return (at_p, 0.0) if at_p >= at_q else (at_q, 1.0)
    share = min(max(off_p / (off_p - off_q), 0.0), 1.0)
    along, up = along_p + share * (along_q - along_p), p[2] + share * (q[2] - p[2])
    return _slope(along, up, reach), share


@inlined
def _slope(along: float, up: float, reach: float) -> float:
    return up / along if NEAR < along < reach - NEAR else -inf


@compiled
def cut_edges(starts: Floats, ends: Floats, sights: Floats) -> Floats:
    """Slopes and shares, shape (2, n), of edges (3, n) cut by the sights (2, n) to some points."""
    cuts = np.empty((2, starts.shape[1]))
    for k in range(starts.shape[1]):
        reach = sqrt(sights[0, k] ** 2 + sights[1, k] ** 2)
        p, q = (starts[0, k], starts[1, k], starts[2, k]), (ends[0, k], ends[1, k], ends[2, k])
        cuts[0, k], cuts[1, k] = cut(p, q, sights[0, k] / reach, sights[1, k] / reach, reach)
    return cuts
