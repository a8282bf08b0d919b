"""The smallest window of a grid that holds every cell within a distance of a point."""

import numpy as np

from frischauf_grid._dem.grid.grid import Grid, unit_vectors
from frischauf_grid._geodesy.ellipsoid import Ellipsoid

Window = tuple[slice, slice]
_FIRST_SPLIT, _SPLIT = 16, 4
# A box lies within this many times the distance from its middle to its farthest corner.
_BULGE = 1.3


def window_within(
    grid: Grid, ellipsoid: Ellipsoid, lat: float, lon: float, reach: float, first_col: int = 0
) -> Window | None:
    """None if no cell is that near. With `first_col`, a grid round the globe is cut open there.

    Boxes of cells are split for as long as they might widen the window. That needs no inverse
    projection, and so holds for any grid, also round a pole and across a seam.
    """
    last_col = first_col + (grid.period if first_col else grid.shape[1])
    whole = np.array([[[0, grid.shape[0]], [first_col, last_col]]])
    boxes = _split(whole, _FIRST_SPLIT)  # (box, axis, start or stop)
    low, high = whole[0, :, 1], whole[0, :, 0]
    centre = unit_vectors(lat, lon)
    while boxes.size:
        middle = (boxes[..., 0] + boxes[..., 1] - 1) // 2
        lats, lons = grid.lat_lon(*middle.T)
        normals = unit_vectors(lats, lons)
        distance, at_most = ellipsoid.distance_bounds(centre, normals)
        if (unsure := (distance <= reach) & (at_most > reach)).any():
            distance[unsure] = ellipsoid.distance(lat, lon, lats[unsure], lons[unsure])
        if (inside := middle[distance <= reach]).size:
            low, high = np.minimum(low, inside.min(0)), np.maximum(high, inside.max(0) + 1)

        open_ = ((boxes[..., 0] < low) | (boxes[..., 1] > high)).any(1)
        open_ &= (boxes[..., 1] - boxes[..., 0] > 1).any(1)
        if not open_.any():
            break
        boxes, ends = boxes[open_], boxes[open_] - [0, 1]
        corners = grid.normals(ends[:, 0, :, None], ends[:, 1, None, :]).reshape(-1, 4, 3)
        spread = np.linalg.norm(corners - normals[open_, None], axis=-1).max(1)
        on_globe = ~np.isnan(corners).all((1, 2)) | ~np.isnan(distance[open_])
        beyond = distance[open_] - _BULGE * spread * ellipsoid.a / (1 - ellipsoid.f) > reach
        boxes = _split(boxes[on_globe & ~beyond], _SPLIT)
    if (low >= high).any():
        return None
    return slice(int(low[0]), int(high[0])), slice(int(low[1]), int(high[1]))


def intersection(window: Window, other: Window) -> Window | None:
    """The cells that two windows share, if there are any."""
    rows, cols = (
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(window, other, strict=True)
    )
    return (rows, cols) if rows.start < rows.stop and cols.start < cols.stop else None


def within(window: Window, outer: Window) -> Window:
    """A window as it is counted from the corner of another."""
    rows, cols = (
        slice(part.start - around.start, part.stop - around.start)
        for part, around in zip(window, outer, strict=True)
    )
    return rows, cols


def _split(boxes: np.ndarray, parts: int) -> np.ndarray:
    cuts = boxes[..., :1] + (boxes[..., 1:] - boxes[..., :1]) * np.arange(parts + 1) // parts
    is_filled = cuts[..., 1:] > cuts[..., :-1]
    box, i, j = np.nonzero(is_filled[:, 0, :, None] & is_filled[:, 1, None, :])
    ends = cuts[box, 0, i], cuts[box, 0, i + 1], cuts[box, 1, j], cuts[box, 1, j + 1]
    return np.array(ends).T.reshape(-1, 2, 2)
