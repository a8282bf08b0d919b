"""Dividing a window into sectors that an outward sweep gets right, if there are such.

The diagonals of the grid through the observer make four quadrants, and wide ones are split into
a fan. A sector is swept line by line: by rows, or by columns if it is transposed. It owns the
cells between its two borders. Its envelope spans their azimuths, and as sight lines bow in the
grid, it needs the edges of somewhat more cells than it owns.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil, radians, tan

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._engine.zeros import last_not_positive
from frischauf_grid._geodesy.arrays import Floats, Indices, Numbers
from frischauf_grid._kernels.visibility.perspective import Basis, forwards, sideways

# Horizontal positions as east + i·north.
Planar = NDArray[np.complex128]
# From rows and columns to those cells at height 0, in the direction of their azimuth.
DirectionFunction = Callable[[Numbers, Numbers], Planar]

STRIP = 32  # lines that are projected and swept together
_WIDEST_CELLS = 2048
_WIDEST_ANGLE = radians(175)
_MARGIN = 1e-3  # radians; covers how an azimuth changes between sampled lines
_EVERY_LINE_UP_TO, _LINE_STRIDE = 256, 16
_SAMPLES = 25
# The sweep trusts the samples only if the grid turns little between them, and sights cross
# its lines at a clear angle, in lines per cell.
_MOST_TURN, _LEAST_HEADWAY = radians(20), 1 / 16
_BINS_PER_CELL, _FEWEST_BINS, _MOST_BINS = 1.0, 32, 1 << 18


@dataclass(frozen=True)
class Sector:
    """`lines` run outward. `owned` (2, lines) and `needed` (2, strips) are spans along them."""

    transposed: bool
    lines: Indices
    owned: Indices
    needed: Indices
    basis: Basis
    half_width: float  # in t
    bins: Indices  # at each strip; they double as the lines grow longer

    @property
    def orientation(self) -> tuple[bool, bool]:
        """The arguments of `oriented`."""
        return self.transposed, bool(self.lines[-1] < self.lines[0])

    def window(self, lines: slice, start: int, stop: int) -> tuple[slice, slice]:
        """The rows and columns of some of the lines, from one cell up to another."""
        some = self.lines[lines]
        outward, lateral = slice(int(some.min()), int(some.max()) + 1), slice(start, stop)
        return (lateral, outward) if self.transposed else (outward, lateral)


def oriented(block: np.ndarray, transposed: bool, backward: bool) -> np.ndarray:
    """A view of a block with a sector's lines as its rows, in outward order."""
    block = block.T if transposed else block
    return block[::-1] if backward else block


def plan_sectors(
    direction: DirectionFunction,
    shape: tuple[int, int],
    observer: tuple[float, float],
    is_even: bool,
    cell: float,
    skew: float,
) -> list[Sector] | None:
    """The sectors, largest first, or None if sight lines do not cross the grid's lines in order.

    `observer` is a row and a column, `cell` roughly a cell's longer side in metres, and `skew` the
    most radians by which a cell's azimuth differs from that at height 0.
    """
    if not np.isfinite(observer).all():
        return None
    samples, margin = _Samples(direction, shape), _MARGIN + skew
    if not samples.handedness:
        return None
    sectors = []
    for transposed, step, lines, owned, slopes in _fans(shape, observer):
        outward, lateral = observer[::-1] if transposed else observer
        width = shape[0] if transposed else shape[1]
        ahead, across = _borders(step * (lines - outward), lateral, slopes, width, is_even, cell)
        if not ahead.size:
            continue
        at = outward + step * ahead, across
        handedness = samples.handedness * step * (-1 if transposed else 1)
        wedge = _wedge(direction(*(at[::-1] if transposed else at)), handedness, margin)
        if wedge is None:
            return None
        reached = np.minimum(step * (lines[::STRIP] - outward) + STRIP, ahead.max())
        bins = _bins(reached * (slopes[1] - slopes[0]))
        sector = Sector(transposed, lines, owned, owned, *wedge, bins)
        if not samples.allow(sector, step, outward):
            return None
        sectors.append(sector)
    return _with_needed_spans(direction, shape, sectors, margin)


def _bins(cells: Floats) -> Indices:
    """For ever more cells across a wedge, one number times powers of two."""
    wanted = np.clip(_BINS_PER_CELL * cells, _FEWEST_BINS, _MOST_BINS)
    halvings = np.rint(np.log2(wanted[-1] / wanted)).astype(np.int64)
    return np.asarray(ceil(wanted[-1] / 2 ** halvings[0]) << (halvings[0] - halvings))


def _fans(
    shape: tuple[int, int], observer: tuple[float, float]
) -> Iterator[tuple[bool, int, Indices, Indices, tuple[float, float]]]:
    """Each sector's lines, owned spans, and the slopes of its borders in cells per line."""
    offsets = [np.arange(n) - at for n, at in zip(shape, observer, strict=True)]
    for transposed in (False, True):
        outward, lateral = offsets[::-1] if transposed else offsets
        for step in (1, -1):
            # The line just behind the observer can bow round in front of it.
            lines = np.flatnonzero(step * outward > -2)[::step].astype(np.int64)
            if not lines.size or (far := step * outward[lines[-1]]) < 0:
                continue
            ahead = step * outward[lines]
            slopes = _fan_slopes(lateral[0], lateral[-1], far)
            cuts = np.searchsorted(lateral, slopes[:, None] * ahead)
            # A cell on a diagonal belongs to its row.
            edge = 0 if transposed else -1
            cuts[edge] = np.searchsorted(lateral, slopes[edge] * ahead, "right")
            cuts = np.maximum.accumulate(cuts).astype(np.int64)
            cuts[:, ahead < 0 if step > 0 else ahead <= 0] = 0
            for k in range(slopes.size - 1):
                yield transposed, step, lines, cuts[k : k + 2].copy(), (slopes[k], slopes[k + 1])


def _fan_slopes(first: float, last: float, far: float) -> Floats:
    """Borders from -1 to 1 that keep each sector narrow where its sights leave the window."""
    if 2 * far <= _WIDEST_CELLS:
        return np.array([-1.0, 1.0])
    side = np.geomspace(1e-6, 1, 200)
    slopes = np.concatenate([-side[::-1], side])
    middles = (slopes[1:] + slopes[:-1]) / 2 + 1e-9
    leaves_at = np.clip(np.where(middles < 0, first, last) / middles, 0, far)
    cells = np.cumsum([0, *(leaves_at * np.diff(slopes))])
    shares = np.linspace(0, cells[-1], max(1, ceil(cells[-1] / _WIDEST_CELLS)) + 1)
    return np.array([-1, *np.interp(shares[1:-1], cells, slopes), 1])


def _borders(
    ahead: Floats,
    lateral: float,
    slopes: tuple[float, float],
    width: int,
    is_even: bool,
    cell: float,
) -> tuple[Floats, Floats]:
    """Points on a sector's borders, or on the window's sides where those cut it off."""
    if ahead[0] <= 0:
        ahead = np.append(0.0, ahead)
    ahead = np.maximum(ahead[ahead >= 0], min(2e-3 / cell, 0.01))
    stride = np.where(is_even & (ahead > _EVERY_LINE_UP_TO), _LINE_STRIDE, 1)
    keep = np.arange(ahead.size) % stride == 0
    keep[-1] = True
    ahead, pad = ahead[keep], stride[keep]
    across = lateral + np.array(slopes)[:, None] * ahead
    touches = (across[1] >= -pad) & (across[0] <= width - 1 + pad)
    across = np.clip(across, -pad, width - 1 + pad)[:, touches]
    return np.tile(ahead[touches], 2), across.ravel()


def _wedge(border: Planar, handedness: int, margin: float) -> tuple[Basis, float] | None:
    """The axes and half width of the wedge that spans some points, with t growing along a line."""
    middle = (border / np.abs(border)).sum()
    angles = np.angle(border / middle)
    width = np.ptp(angles) + 2 * margin
    if not width + 2 * margin < _WIDEST_ANGLE:  # its needed cells have one more margin
        return None
    forward = middle / abs(middle) * np.exp(1j * (angles.min() + angles.max()) / 2)
    side = forward * -1j * handedness
    return Basis(*map(float, (side.real, side.imag, forward.real, forward.imag))), tan(width / 2)


def _side_and_forward(points: Planar, basis: Basis) -> tuple[Floats, Floats]:
    east, north = points.real, points.imag
    return sideways(basis, east, north), forwards(basis, east, north)


class _Samples:
    """A lattice over the window, with the step to the next row and column at each node."""

    def __init__(self, direction: DirectionFunction, shape: tuple[int, int]) -> None:
        self.axes = [np.linspace(0, n - 1, _SAMPLES) for n in shape]
        nudge = np.array([[0, 0], [0.01, 0], [0, 0.01]])[..., None, None]
        rows, cols = np.broadcast_arrays(
            self.axes[0][:, None] + nudge[:, 0], self.axes[1] + nudge[:, 1]
        )
        self.points, *nudged = direction(rows, cols)
        self.steps = np.array(nudged) - self.points
        area = (self.steps[1].conj() * self.steps[0]).imag
        turns = [
            self.steps[:, 1:] * self.steps[:, :-1].conj(),
            self.steps[..., 1:] * self.steps[..., :-1].conj(),
        ]
        is_smooth = all((np.abs(np.angle(turn)) < _MOST_TURN).all() for turn in turns)
        # +1 or -1 as columns and rows turn like east and north; 0 if the grid folds or is torn.
        self.handedness = (int((area > 0).all()) - int((area < 0).all())) * is_smooth

    def allow(self, sector: Sector, step: int, observer_line: float) -> bool:
        """Whether every sight of the sector crosses its lines once each, outward."""
        points, (across_lines, along_line) = self.points, self.steps
        if sector.transposed:
            points, across_lines, along_line = points.T, along_line.T, across_lines.T
        side, forward = _side_and_forward(points, sector.basis)
        past = [side > t * forward for t in (-sector.half_width, sector.half_width)]
        ahead = step * (self.axes[sector.transposed] - observer_line)
        if (past[0] & ~past[1])[ahead < -1].any():
            return False
        if any((each[:, :-1] & ~each[:, 1:])[ahead > -1].any() for each in past):
            return False
        # The nodes in the wedge, and the next on either side.
        nodes = np.arange(_SAMPLES)
        near = past[0][:, np.minimum(nodes + 1, nodes[-1])] & ~past[1][:, np.maximum(nodes - 1, 0)]
        near &= (ahead > 0)[:, None] & (forward > 0)
        t = np.clip(side[near] / forward[near], -sector.half_width, sector.half_width)
        offsets = [
            _side_and_forward(each[near], sector.basis) for each in (along_line, across_lines)
        ]
        lateral, outward = (to_side - t * to_forward for to_side, to_forward in offsets)
        return bool((lateral > _LEAST_HEADWAY * np.abs(outward)).all())


def _with_needed_spans(
    direction: DirectionFunction, shape: tuple[int, int], sectors: list[Sector], margin: float
) -> list[Sector] | None:
    """Search for where each wedge's two sides cross the first and last line of each strip."""
    queries = []
    for sector in sectors:
        count = sector.lines.size
        lines = sector.lines[np.clip(np.arange(-1, count + STRIP - 1, STRIP), 0, count - 1)]
        t = tan(np.arctan(sector.half_width) + margin)
        fixed = [sector.transposed, shape[not sector.transposed], *sector.basis]
        queries += [np.stack(np.broadcast_arrays(lines, sign * t, *fixed)) for sign in (-1, 1)]
    if not queries:
        return []
    line, t, transposed, width, *basis = np.concatenate(queries, axis=1)

    def offset(cells: Floats, some: Indices) -> Floats:
        across, at = transposed[some], line[some]
        points = direction(np.where(across, cells, at), np.where(across, at, cells))
        side, forward = _side_and_forward(points, Basis(*(axis[some] for axis in basis)))
        return np.asarray(side - t[some] * forward)

    low = last_not_positive(offset, width - 1)
    crossings = iter(np.split(low, np.cumsum([query.shape[1] for query in queries])))
    finished = []
    for sector in sectors:
        both = np.stack([next(crossings), next(crossings)])
        around = np.concatenate([both[:, :-1], both[:, 1:]])
        # Between its first and last line, a strip's sights bow out by less than they move.
        pad = 2 + np.ceil(np.abs(np.diff(both)).max(0) / 4)
        spans = np.stack([np.floor(around.min(0)) - pad, np.ceil(around.max(0)) + 2 + pad])
        needed = np.clip(spans, 0, shape[not sector.transposed]).astype(np.int64)
        # Where a line owns nothing, its empty span is put where the sweep will look.
        low, high = np.repeat(needed, STRIP, axis=1)[:, : sector.lines.size]
        owned = np.clip(sector.owned, low, high)
        if (np.diff(owned, axis=0) < np.diff(sector.owned, axis=0)).any():
            return None
        finished.append(replace(sector, owned=owned, needed=needed))
    return sorted(finished, key=lambda sector: -np.diff(sector.needed, axis=0).sum())
