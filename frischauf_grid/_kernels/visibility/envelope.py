"""The exact upper envelope of straight edges, as seen from the observer.

Within a wedge of under 180°, a point (side, forward, up) is projected to t = side/forward and
s = up/forward, where straight edges stay straight. The wedge is cut into equal bins of t. Each
bin lists its few linear pieces, and knows their lowest value, which rejects most edges at once.
"""

from math import floor, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._geodesy.arrays import Floats, Index
from frischauf_grid._kernels.jit import compiled, inlined, subroutine
from frischauf_grid._kernels.visibility.edge_crossing import NEAR, OVERLAP, Point

# The height of the envelope where there is no terrain; finite, so that differences are too.
NOTHING = -1e150
# A piece: where in its bin (0 to 1) it ends, its line's value at 0 and slope, and its edge.
_PIECE = np.dtype([(name, np.float64) for name in ("end", "value", "slope", "edge")], align=True)
# A bin: its first piece, how many it has, and how many there is room for.
_BIN = np.dtype([(name, np.int32) for name in ("first", "count", "room")], align=True)
_FIRST_ROOM = 4  # and the least, which `read_many` relies on
_Records = NDArray[np.void]


class UpperEnvelope(NamedTuple):
    """The highest s at each t of a wedge, piece by piece. `empty_envelope` makes one."""

    low: float  # the t at which the first bin begins
    bins_per_t: float
    lowest: Floats  # the least s in each bin
    bins: _Records
    pieces: _Records
    used: NDArray[np.int64]  # one number: the rows of `pieces` in use, or -1 on overflow

    @property
    def overflowed(self) -> bool:
        """Whether `pieces` was too small, so that the work must be done again with more room."""
        return bool(self.used[0] < 0)

    def copy_with_room(self, factor: int) -> "UpperEnvelope":
        """A copy that can grow to some times its size. Untouched room takes no memory."""
        used = int(self.used[0])
        pieces = np.empty(factor * used + 4096, _PIECE)
        pieces[:used].view(np.float64)[:] = self.pieces[:used].view(np.float64)  # a plain copy
        return UpperEnvelope(
            self.low,
            self.bins_per_t,
            self.lowest.copy(),
            self.bins.view(np.int32).copy().view(_BIN),
            pieces,
            self.used.copy(),
        )

    def refined(self) -> "UpperEnvelope":
        """The same envelope in twice as many bins, with no room to grow."""
        lowest, bins, pieces = _halved_bins(self.bins, self.pieces)
        used = np.array([len(pieces)], np.int64)
        return UpperEnvelope(self.low, 2 * self.bins_per_t, lowest, bins, pieces, used)


def empty_envelope(low: float, high: float, count: int) -> UpperEnvelope:
    """No terrain yet, in some bins from one t to another."""
    bins = np.empty(count, _BIN)
    bins["first"], bins["count"], bins["room"] = np.arange(count) * _FIRST_ROOM, 1, _FIRST_ROOM
    pieces = np.tile([1.0, NOTHING, 0.0, -1.0], count * _FIRST_ROOM).view(_PIECE)
    lowest, used = np.full(count, NOTHING), np.array([len(pieces)], np.int64)
    return UpperEnvelope(float(low), float(count / (high - low)), lowest, bins, pieces, used)


@compiled
def _halved_bins(bins: _Records, pieces: _Records) -> tuple[Floats, _Records, _Records]:
    lowest, halves = np.empty(2 * len(bins)), np.empty(2 * len(bins), _BIN)
    rooms = 0
    for index in range(len(bins)):
        rooms += 2 * max(bins[index]["count"], _FIRST_ROOM)
    new, first = np.empty(rooms, _PIECE), 0
    for index in range(len(halves)):
        old, side = bins[index // 2], index % 2
        end, left, least = first, 0.0, np.inf
        for piece in range(old["first"], old["first"] + old["count"]):
            right, slope = min(2 * pieces[piece]["end"] - side, 1.0), pieces[piece]["slope"] / 2
            if right > left:
                value = pieces[piece]["value"] + side * slope
                end = _append(new, end, right, value, slope, pieces[piece]["edge"])
                least, left = min(least, value + min(slope * left, slope * right)), right
        room = max(end - first, _FIRST_ROOM)
        halves[index]["first"], halves[index]["count"], halves[index]["room"] = (
            first,
            end - first,
            room,
        )
        lowest[index] = least
        first += room
    return lowest, halves, new[:first]


@inlined
def _position(envelope: UpperEnvelope, t: float) -> float:
    x, last = (t - envelope.low) * envelope.bins_per_t, envelope.lowest.size - 1e-9
    x = x if x > 0 else 0.0
    return x if x < last else last


@inlined
def bin_of(envelope: UpperEnvelope, t: float) -> int:
    """The bin that holds t, or the nearest one."""
    return int(_position(envelope, t))


@inlined
def read(envelope: UpperEnvelope, t: float) -> tuple[float, float]:
    """The envelope's s at t, and the number of the edge that makes it."""
    x = _position(envelope, t)
    index = int(x)
    return _read_from(envelope.pieces, envelope.bins[np.uint64(index)]["first"], x - index)


@inlined
def _read_from(pieces: _Records, first: Index, u: float) -> tuple[float, float]:
    at = np.uint64(first)
    while pieces[at]["end"] < u:
        at += np.uint64(1)
    return pieces[at]["value"] + pieces[at]["slope"] * u, pieces[at]["edge"]


@subroutine
def read_many(envelope: UpperEnvelope, t: Floats, indices: NDArray[np.uint32], out: Floats) -> None:
    """The s of `read`; `indices` is scratch. In short loops, the processor overlaps many cells."""
    for j in range(t.size):
        x = _position(envelope, t[j])
        indices[j], out[j] = np.int32(x), x - np.int32(x)
    pieces, one, two = envelope.pieces, np.uint64(1), np.uint64(2)
    for j in range(t.size):  # without a branch, which could not be predicted
        u, at = out[j], np.uint64(envelope.bins[indices[j]]["first"])
        past_one = pieces[at]["end"] < u
        past_two = past_one & (pieces[at + one]["end"] < u)
        past_three = past_two & (pieces[at + two]["end"] < u)
        indices[j] = at + np.uint64(past_one) + np.uint64(past_two) + np.uint64(past_three)
    for j in range(t.size):
        out[j] = _read_from(pieces, indices[j], out[j])[0]


@inlined
def add_segment(
    envelope: UpperEnvelope, t0: float, s0: float, t1: float, s1: float, edge: float
) -> None:
    """Merge in an edge that is already projected."""
    if t0 > t1:
        t0, s0, t1, s1 = t1, s1, t0, s0
    before, after = OVERLAP * (1 + t0 * t0), OVERLAP * (1 + t1 * t1)
    if t1 - t0 < before:  # along the line of sight
        s0 = s1 = max(s0, s1)
    x0, x1 = (
        (t0 - before - envelope.low) * envelope.bins_per_t,
        (t1 + after - envelope.low) * envelope.bins_per_t,
    )
    if x1 < 0 or x0 >= envelope.lowest.size:
        return
    top = max(s0, s1)
    for index in range(int(max(x0, 0.0)), floor(min(x1, envelope.lowest.size - 1.0)) + 1):
        if top > envelope.lowest[np.uint64(index)]:
            slope = (s1 - s0) / (x1 - x0)
            start, stop = max(x0 - index, 0.0), min(x1 - index, 1.0)
            value = s0 + slope * (index - x0)
            _merge(envelope, index, start, stop, value, slope, edge)


@subroutine
def add_edge(envelope: UpperEnvelope, p: Point, q: Point, edge: float) -> None:
    """Merge in any edge: also one that passes beside, behind or through the observer."""
    first, last = 0.0, 1.0
    for sign, t in (
        (1.0, envelope.low),
        (-1.0, envelope.low + envelope.lowest.size / envelope.bins_per_t),
    ):
        inside_p, inside_q = sign * (p.side - t * p.forward), sign * (q.side - t * q.forward)
        if inside_p < 0 and inside_q < 0:
            return
        if inside_p < 0:
            first = max(first, inside_p / (inside_p - inside_q))
        elif inside_q < 0:
            last = min(last, inside_p / (inside_p - inside_q))

    # What is within NEAR of the observer blocks nothing; that may split the edge in two.
    dx, dy = q.side - p.side, q.forward - p.forward
    length2 = dx * dx + dy * dy + 1e-200
    nearest = -(p.side * dx + p.forward * dy) / length2
    chord2 = NEAR * NEAR - (p.side + nearest * dx) ** 2 - (p.forward + nearest * dy) ** 2
    half = sqrt(chord2 / length2) if chord2 > 0 else 0.0
    enters, leaves = (nearest - half, nearest + half) if chord2 > 0 else (2.0, 2.0)
    for start, stop in ((first, min(last, enters)), (max(first, leaves), last)):
        f0, f1 = p.forward + start * dy, p.forward + stop * dy
        if start <= stop and f0 > 0 and f1 > 0:
            s0, s1 = (p.up + start * (q.up - p.up)) / f0, (p.up + stop * (q.up - p.up)) / f1
            add_segment(
                envelope, (p.side + start * dx) / f0, s0, (p.side + stop * dx) / f1, s1, edge
            )


@inlined
def _merge(
    envelope: UpperEnvelope,
    index: int,
    start: float,
    stop: float,
    value: float,
    slope: float,
    edge: float,
) -> None:
    """Write a bin's new pieces into the free rows, then move them back if they fit."""
    lowest, bins, pieces, used = envelope.lowest, envelope.bins, envelope.pieces, envelope.used
    first, count, scratch = bins[index]["first"], bins[index]["count"], used[0]
    if scratch < 0 or scratch + 6 * count + 6 > pieces.size:
        used[0] = -1
        return
    end, left, least = scratch, 0.0, np.inf
    for piece in range(first, first + count):
        right, old_value, old_slope = (
            pieces[piece]["end"],
            pieces[piece]["value"],
            pieces[piece]["slope"],
        )
        # The new line is the higher one from `rise` to `fall`.
        rise, fall = max(left, start), min(right, stop)
        if rise < fall:
            above, tilt = value - old_value, slope - old_slope
            at_rise, at_fall = above + tilt * rise, above + tilt * fall
            if at_rise <= 0 and at_fall <= 0:
                fall = rise
            elif at_rise < 0:
                rise = min(rise + (fall - rise) * at_rise / (at_rise - at_fall), fall)
            elif at_fall < 0:
                fall = min(rise + (fall - rise) * at_rise / (at_rise - at_fall), fall)
        if rise < fall:
            if left < rise:
                end = _append(pieces, end, rise, old_value, old_slope, pieces[piece]["edge"])
                least = min(least, old_value + min(old_slope * left, old_slope * rise))
            if (
                end > scratch
                and pieces[end - 1]["value"] == value
                and pieces[end - 1]["slope"] == slope
            ):
                end -= 1
            end = _append(pieces, end, fall, value, slope, edge)
            least = min(least, value + min(slope * rise, slope * fall))
            left = fall
        if left < right:
            end = _append(pieces, end, right, old_value, old_slope, pieces[piece]["edge"])
            least = min(least, old_value + min(old_slope * left, old_slope * right))
        left = right

    lowest[index], bins[index]["count"] = least, end - scratch
    if end - scratch > bins[index]["room"]:
        bins[index]["first"], bins[index]["room"] = scratch, 2 * (end - scratch)
        used[0] = scratch + 2 * (end - scratch)
        return
    for offset in range(end - scratch):
        new = pieces[np.uint64(scratch + offset)]
        _append(pieces, first + offset, new["end"], new["value"], new["slope"], new["edge"])


@inlined
def _append(pieces: _Records, row: int, end: float, value: float, slope: float, edge: float) -> int:
    at = np.uint64(row)
    pieces[at]["end"], pieces[at]["value"] = end, value
    pieces[at]["slope"], pieces[at]["edge"] = slope, edge
    return row + 1
