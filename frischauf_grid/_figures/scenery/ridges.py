"""The lines at which terrain hides farther terrain, found in a panorama's distances."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from frischauf_grid._figures.scenery.picture import Picture, Pixels
from frischauf_grid._geodesy.arrays import Floats, Indices

# A ridge hides at least this share of its own distance, and stands out fully at the second.
_LEAST_GAP, _FULL_GAP = 0.012, 0.25
# What a ridge may change from one column to the next: rows, and a share of its distance.
_MOST_CLIMB, _MOST_RECESSION = 7.0, 0.07
_FEWEST_COLUMNS, _FULL_CELLS = 6, 12


class Ridge(NamedTuple):
    """A line of azimuths and elevation angles, how far away it is, and from 0 to 1 how marked."""

    points: Floats
    distance: float
    strength: float


def gaps_above(distance: Pixels) -> Pixels:
    """The share by which the next pixel up is farther than the slope of the ground explains."""
    jumps = np.diff(np.log(distance), axis=0, append=np.float32(np.nan))
    around = np.pad(np.nan_to_num(jumps), ((1, 1), (0, 0)), mode="edge")
    # Over a plain each jump is longer than the last, but at the horizon there is no next one.
    expected = np.where(around[2:] > 0, (around[:-2] + around[2:]) * 0.75, around[:-2] * 3)
    return np.asarray(np.nan_to_num(jumps - expected), np.float32)


def passes_through(distances: Pixels, distance: float) -> np.ndarray:
    """The pixels from which unbroken ground leads through a distance to the next pixel up."""
    above = np.roll(distances, -1, axis=0)
    return np.asarray(
        (distances <= distance) & (distance < above) & (gaps_above(distances) < _LEAST_GAP)
    )


def find_ridges(picture: Picture) -> list[Ridge]:
    """Every ridge below the horizon, from left to right."""
    gaps = gaps_above(picture.distance)
    cols, rows = np.nonzero(gaps.T > _LEAST_GAP)
    if not rows.size:
        return []
    distances, gaps = picture.distance[rows, cols], gaps[rows, cols]
    lines = _linked(rows, cols, np.log(distances), picture.angles.size)
    order = np.argsort(lines, kind="stable")
    ends = np.cumsum(np.bincount(lines))
    ridges = []
    for start, end in zip((0, *ends[:-1]), ends, strict=True):
        if end - start >= _FEWEST_COLUMNS:
            crest = order[start:end]
            # The crest lies somewhere between its pixel and the next, and the steps are not real.
            angles = picture.angles[rows[crest]] + picture.step / 2
            smooth = uniform_filter1d(
                uniform_filter1d(angles, 5, mode="nearest"), 3, mode="nearest"
            )
            angles = smooth.clip(angles - picture.step / 2, angles + picture.step / 2)
            points = np.column_stack([picture.azimuths[cols[crest]], angles])
            distance, gap = float(distances[crest].mean()), float(gaps[crest].mean())
            # A fold at the observer's feet that hides a cell or two is the grid's, not the land's.
            cells = np.expm1(gap) * distance / max(picture.cell_size, 1e-9)
            strength = min(gap / _FULL_GAP, cells / _FULL_CELLS, 1) ** 0.5
            ridges.append(Ridge(points, distance, float(strength)))
    return ridges


def _linked(rows: Indices, cols: Indices, depths: Pixels, height: int) -> Indices:
    """A line's number for each crest. They come column by column, and each has one successor."""
    keys, each = cols * height + rows, np.arange(rows.size)
    nearby = (np.searchsorted(keys, keys + height) + np.arange(-2, 2)[:, None]).clip(
        0, rows.size - 1
    )
    costs = np.hypot(
        (rows[nearby] - rows) / _MOST_CLIMB, (depths[nearby] - depths) / _MOST_RECESSION
    )
    costs[cols[nearby] != cols + 1] = np.inf
    best = costs.argmin(axis=0)
    successors, costs = nearby[best, each], costs[best, each]
    by_cost = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < 1)]
    linked = by_cost[np.unique(successors[by_cost], return_index=True)[1]]
    links = coo_array((np.ones(linked.size), (linked, successors[linked])), (rows.size, rows.size))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)
