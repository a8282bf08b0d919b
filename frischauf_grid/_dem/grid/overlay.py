"""Laying one grid over another: where the cells of each fall among the other's."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._geodesy.arrays import Floats

_LATTICE_STEP = 16  # cells
_LATTICE_MISFIT = 0.002  # of a cell
_OUTLINE_SAMPLES = 65
# Up to this size in metres, a grid's outline is a simple polygon on any other grid that it meets.
_LOCAL_EXTENT = 2e6


def positions_on(other: Grid, grid: Grid, rows: ArrayLike, cols: ArrayLike) -> Floats:
    """Shape (2, ...): the rows and columns on `other` of some rows and columns of `grid`."""
    if grid.datum is other.datum:
        return np.stack(other.locate_xy(*grid.xy(rows, cols)))
    lat, lon = grid.lat_lon(rows, cols)
    if not grid.datum.shares_base_with(other.datum):
        lat, lon = other.datum.from_wgs84(*grid.datum.to_wgs84(lat, lon))
    return np.stack(other.locate(lat, lon))


def mesh_on(other: Grid, grid: Grid, rows: Floats, cols: Floats) -> Floats:
    """`positions_on` for each of some rows with each of some columns, all a cell apart.

    They are interpolated from a lattice, unless its middles show that to be inexact.
    """
    if min(rows.size, cols.size) > _LATTICE_STEP:
        down, across = (
            np.linspace(at[0], at[-1], 2 * (at.size // _LATTICE_STEP) + 1) for at in (rows, cols)
        )
        exact = positions_on(other, grid, down[:, None], across)
        coarse = _stretched(exact[:, ::2, ::2], exact.shape[1:])
        if np.abs(coarse - exact).max() < _LATTICE_MISFIT:
            return _stretched(exact, (rows.size, cols.size))
    return positions_on(other, grid, rows[:, None], cols)


def window_under(other: Grid, grid: Grid) -> Window | None:
    """A window of `grid` that holds every cell that `other` covers; None if it covers none."""
    outline = positions_on(grid, other, *_samples(other))
    extent = max(size * side for size, side in zip(other.shape, other.cell_metres, strict=True))
    if extent < _LOCAL_EXTENT and np.isfinite(outline).all():
        hull = shapely.multipoints(outline.reshape(2, -1).T + 0.5).convex_hull
        common = hull & shapely.box(0, 0, *grid.shape)
        if common.area < 1e-9:
            return None
        top, left, bottom, right = common.bounds
        rim = 2 + int(0.01 * max(bottom - top, right - left))  # edges bend between the samples
        return (
            slice(max(int(top) - rim, 0), min(int(bottom) + rim, grid.shape[0])),
            slice(max(int(left) - rim, 0), min(int(right) + rim, grid.shape[1])),
        )
    inverse = positions_on(other, grid, *_samples(grid))
    meets = grid.contains(*outline).any() or other.contains(*inverse).any()
    return (slice(0, grid.shape[0]), slice(0, grid.shape[1])) if meets else None


def extent_in_degrees(grid: Grid) -> str:
    """Where a grid lies, for a message."""
    lat, lon = grid.datum.to_wgs84(*grid.lat_lon(*_samples(grid)))
    return box_in_degrees(lat, lon)


def box_in_degrees(lat: Floats, lon: Floats) -> str:
    """Where some points lie, for a message."""
    if np.isnan(lat).all():
        return "off the globe"
    return ", ".join(
        f"{name} {np.nanmin(values):.7g}° to {np.nanmax(values):.7g}°"
        for name, values in (("latitude", lat), ("longitude", lon))
    )


def _samples(grid: Grid) -> tuple[Floats, Floats]:
    """A column of rows and a row of columns, from one outer edge to the other."""
    rows, cols = (np.linspace(-0.5, size - 0.5, _OUTLINE_SAMPLES) for size in grid.shape)
    return rows[:, None], cols


def _stretched(nodes: Floats, shape: tuple[int, ...]) -> Floats:
    """Values on an even lattice along the last two axes, bilinear on one of another shape."""
    for axis, size in ((-1, shape[1]), (-2, shape[0])):
        at = np.linspace(0, nodes.shape[axis] - 1, size)
        left = np.minimum(at.astype(int), nodes.shape[axis] - 2)
        share = (at - left) if axis == -1 else (at - left)[:, None]
        nodes = nodes.take(left, axis) + np.diff(nodes, axis=axis).take(left, axis) * share
    return nodes
