"""From what blocks a target to its verdict or clearance, and from an envelope to a horizon."""

from math import isnan, nan, sqrt

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.intrinsics import select
from frischauf_grid._kernels.jit import compiled, inlined, subroutine
from frischauf_grid._kernels.measures import DEGREES
from frischauf_grid._kernels.trigonometry import arctangent
from frischauf_grid._kernels.visibility.envelope import NOTHING, UpperEnvelope, read
from frischauf_grid._kernels.visibility.perspective import FORWARD, Basis, S, T, forwards, sideways

# The degrees of a target that is lower than the obstacle on its own cell.
COVERED_CLEARANCE = -90.0
_OPEN = NOTHING / 2


@inlined
def clearance(t: float, s: float, forward: float, blocker: float) -> float:
    """Degrees from the blocker up to the target; from the nadir if nothing blocks."""
    return arctangent(*_legs(t, s, forward, blocker)) * DEGREES


@inlined
def _legs(t: float, s: float, forward: float, blocker: float) -> tuple[float, float]:
    secant, is_open = sqrt(1 + t * t), blocker < _OPEN
    rise = select(is_open, abs(forward), s - blocker) * secant
    return rise, select(is_open, -s * forward, secant * secant + s * blocker)


@subroutine
def judge_line(
    targets: Floats, start: int, stop: int, in_degrees: bool, spare: Floats, row: Floats
) -> None:
    """Replace the blockers of some targets by their clearances, or else by their verdicts."""
    t, s, forward = targets[T], targets[S], targets[FORWARD]
    cells = range(np.uint64(start), np.uint64(stop))
    if not in_degrees:
        for j in cells:
            row[j] = nan if isnan(s[j]) else (1.0 if (s[j] >= row[j]) | (row[j] < _OPEN) else 0.0)
        return
    for j in cells:  # one long loop would wait on its own roots and quotients
        spare[j], row[j] = _legs(t[j], s[j], forward[j], row[j])
    for j in cells:
        row[j] = select(isnan(s[j]), nan, arctangent(spare[j], row[j]) * DEGREES)


@compiled
def write_signs(clearances: Floats, out: np.ndarray) -> None:
    """The verdicts of a block of clearances."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = nan if isnan(clearances[i, j]) else np.float32(clearances[i, j] >= 0)


@compiled
def write_covered(
    clearances: Floats, obstacles: np.ndarray, target_height: float, out: Floats
) -> None:
    """A block of clearances, but `COVERED_CLEARANCE` where a target is inside an obstacle."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            is_covered = (obstacles[i, j] > target_height) & (not isnan(clearances[i, j]))
            out[i, j] = select(is_covered, COVERED_CLEARANCE, clearances[i, j])


@compiled
def add_cover(obstacles: np.ndarray, target_height: float, metres: Floats) -> None:
    """Add to a block the metres by which each obstacle is higher than its target, if it is."""
    for i in range(metres.shape[0]):
        for j in range(metres.shape[1]):
            cover = obstacles[i, j] - target_height
            metres[i, j] += select(cover > 0, cover, 0.0)


@compiled
def read_horizon(envelope: UpperEnvelope, basis: Basis, azimuths: Floats) -> Floats:
    """Shape (2, n): the slope and the edge's number at each azimuth in radians, or -inf and -1."""
    horizon = np.empty((2, azimuths.size))
    for k in range(azimuths.size):
        east, north = np.sin(azimuths[k]), np.cos(azimuths[k])
        side, forward = sideways(basis, east, north), forwards(basis, east, north)
        horizon[0, k], horizon[1, k] = -np.inf, -1.0
        if (
            forward > 0
            and 0 <= (side / forward - envelope.low) * envelope.bins_per_t <= envelope.lowest.size
        ):
            s, edge = read(envelope, side / forward)
            if s > _OPEN:
                horizon[0, k], horizon[1, k] = s * forward, edge
    return horizon


def higher_horizon(*horizons: Floats) -> Floats:
    """At each azimuth, the highest of some results of `read_horizon`."""
    stacked = np.stack(horizons)
    return np.asarray(np.take_along_axis(stacked, stacked[:, :1].argmax(0)[None], 0)[0])
