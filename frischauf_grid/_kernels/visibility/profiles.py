"""The terrain's profile along each column of a panorama, and the pixels that it fills.

A profile is the cuts of the net in order of distance. It keeps only those that can matter: the two
on either side of a pixel's ray. Tiles may come in any order, but the nearest first is the quickest.
"""

from math import ceil, floor, inf, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.jit import compiled, inlined, subroutine
from frischauf_grid._kernels.trigonometry import arctangent
from frischauf_grid._kernels.visibility.edge_crossing import Point, cut

# The last axis of a profile. ALONG is the horizontal distance from the eye. ON_GROUND is 0 where
# the line from the cut before leads over a void.
ALONG, SLOPE, ON_GROUND, DISTANCE, ELEVATION, GRADIENT_EAST, GRADIENT_NORTH, ROW, COL = range(9)
_FIELDS = 9
_SAME_CUT = 1e-9  # as a share of the distance: a sight through a cell's centre cuts four edges
_MARGIN = 1e-9  # radians
# Radians. Meshes that span more may lie round the observer; those this far round are behind it.
_WIDE, _BEHIND = 1.0, 2.5
_PATCH = 8  # meshes along each side
_Cell = tuple[int, int]


class Rays(NamedTuple):
    """The sine and cosine of each column's azimuth, and the rising slopes of the rows.

    The columns lie `step` radians apart, and span less than a quarter of the circle.
    """

    sines: Floats
    cosines: Floats
    step: float
    slopes: Floats


class Profiles(NamedTuple):
    """The first `counts` of each column's `cuts`, which have the shape (columns, room, fields).

    Within `reached_at` metres, a column's terrain reaches the lowest `reached` rows.
    """

    cuts: Floats
    counts: Indices
    reached: Indices
    reached_at: Floats


class Tile(NamedTuple):
    """A block of cells, from the row `top` and the column `left` of a window of `window_shape`.

    `points` are their apparent east, north and up. A mesh lies between four cells; `mesh_rows` and
    `mesh_cols` list the first cell of those that are to be cut.
    """

    points: Floats
    distances: Floats
    heights: Floats
    mesh_rows: Indices
    mesh_cols: Indices
    top: int
    left: int
    window_shape: tuple[int, int]


class _Corners(NamedTuple):
    """The first and last row and column of some meshes' cells."""

    top: int
    left: int
    bottom: int
    right: int


class _Outline(NamedTuple):
    """What some meshes can fill: from a first column up to an end, and at most a slope."""

    first: int
    end: int
    nearest: float
    steepest: float
    # Whether they touch missing ground. The last cut before that is needed even if it is hidden.
    is_border: bool


def empty_profiles(columns: int, rows: int) -> Profiles:
    """Profiles of no terrain, with room for two cuts a row and some to spare."""
    counts, reached = np.zeros((2, columns), np.int64)
    return Profiles(np.empty((columns, 2 * rows + 64, _FIELDS)), counts, reached, np.zeros(columns))


@compiled
def add_tile(profiles: Profiles, rays: Rays, tile: Tile) -> None:
    """Add the cuts of a tile's meshes. Whole patches of them are mostly hidden."""
    polar = np.empty((3, *tile.heights.shape))
    _polar(rays, tile.points, polar)
    for down in range(0, tile.mesh_rows.size, _PATCH):
        rows = tile.mesh_rows[down : down + _PATCH]
        for across in range(0, tile.mesh_cols.size, _PATCH):
            cols = tile.mesh_cols[across : across + _PATCH]
            patch = _corners(tile, rows[0], rows[-1], cols[0], cols[-1])
            outline = _outline(rays, tile, polar, patch)
            for column in range(outline.first, outline.end):
                if _may_show(profiles, rays, column, outline):
                    _add_patch(profiles, rays, tile, polar, rows, cols)
                    break


@subroutine
def _add_patch(
    profiles: Profiles, rays: Rays, tile: Tile, polar: Floats, rows: Indices, cols: Indices
) -> None:
    for i in rows:
        for j in cols:
            mesh = _corners(tile, i, i, j, j)
            outline = _outline(rays, tile, polar, mesh)
            for column in range(outline.first, outline.end):
                if _may_show(profiles, rays, column, outline):
                    _add_mesh(profiles, rays, tile, column, mesh, outline.is_border)


@inlined
def _corners(tile: Tile, row: int, other_row: int, col: int, other_col: int) -> _Corners:
    """Of the meshes from one to another. Those of a grid that is one cell wide have no width."""
    bottom = min(max(row, other_row) + 1, tile.heights.shape[0] - 1)
    right = min(max(col, other_col) + 1, tile.heights.shape[1] - 1)
    return _Corners(min(row, other_row), min(col, other_col), bottom, right)


@inlined
def _outline(rays: Rays, tile: Tile, polar: Floats, corners: _Corners) -> _Outline:
    low, high, least_turn, nearest, steepest, has_void = inf, -inf, inf, inf, -inf, False
    for i in range(np.uint64(corners.top), np.uint64(corners.bottom + 1)):
        for j in range(np.uint64(corners.left), np.uint64(corners.right + 1)):
            turn, level, slope = polar[0, i, j], polar[1, i, j], polar[2, i, j]
            if isnan(slope):
                has_void = True
            else:
                low, high, least_turn = min(low, turn), max(high, turn), min(least_turn, abs(turn))
                nearest, steepest = min(nearest, level), max(steepest, slope)
    is_border = (
        has_void
        or min(tile.top + corners.top, tile.left + corners.left) == 0
        or tile.top + corners.bottom == tile.window_shape[0] - 1
        or tile.left + corners.right == tile.window_shape[1] - 1
    )
    if least_turn > _BEHIND:
        return _Outline(0, 0, nearest, steepest, is_border)
    if high - low > _WIDE:
        return _Outline(0, rays.sines.size, 0.0, inf, is_border)
    first = max(ceil((low - _MARGIN) / rays.step), 0)
    end = min(floor((high + _MARGIN) / rays.step) + 1, rays.sines.size)
    # The middle of an edge is nearer than its ends, and so looks steeper.
    nearer = 1 - (high - low) ** 2 / 8 - _SAME_CUT
    steepest = steepest / nearer if steepest > 0 else steepest * (1 - _SAME_CUT)
    return _Outline(first, end, nearest * nearer, steepest, is_border)


@inlined
def _may_show(profiles: Profiles, rays: Rays, column: int, outline: _Outline) -> bool:
    reached = profiles.reached[column]
    if outline.is_border or outline.nearest <= profiles.reached_at[column]:
        return True
    return bool(reached < rays.slopes.size and outline.steepest >= rays.slopes[reached])


@subroutine
def _polar(rays: Rays, points: Floats, polar: Floats) -> None:
    """Each cell's angle from the first column, its horizontal distance and its slope."""
    sine, cosine = rays.sines[0], rays.cosines[0]
    for i in range(polar.shape[1]):
        east, north, up = points[0, i], points[1, i], points[2, i]
        turn, level, slope = polar[0, i], polar[1, i], polar[2, i]
        for j in range(np.uint64(east.size)):
            side, forward = east[j] * cosine - north[j] * sine, east[j] * sine + north[j] * cosine
            turn[j] = arctangent(side, forward + 1e-200)
            level[j] = sqrt(side * side + forward * forward) + 1e-100
            slope[j] = up[j] / level[j]


@inlined
def _edge(mesh: _Corners, side: int) -> tuple[_Cell, _Cell]:
    if side < 2:
        row = mesh.bottom if side else mesh.top
        return (row, mesh.left), (row, mesh.right)
    col = mesh.right if side == 3 else mesh.left
    return (mesh.top, col), (mesh.bottom, col)


@inlined
def _cut_edge(
    points: Floats, p: _Cell, q: _Cell, sine: float, cosine: float
) -> tuple[float, float, float]:
    """What `cut` gives, and the horizontal distance."""
    start = Point(points[0, p[0], p[1]], points[1, p[0], p[1]], points[2, p[0], p[1]])
    end = Point(points[0, q[0], q[1]], points[1, q[0], q[1]], points[2, q[0], q[1]])
    slope, share = cut(start, end, sine, cosine, inf)
    east, north = _between(start.side, end.side, share), _between(start.forward, end.forward, share)
    return slope, share, east * sine + north * cosine


@inlined
def _between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@inlined
def _add_mesh(
    profiles: Profiles, rays: Rays, tile: Tile, column: int, mesh: _Corners, is_border: bool
) -> None:
    """Add the cuts of a mesh's four edges, unless they cannot show."""
    sine, cosine = rays.sines[column], rays.cosines[column]
    nearest, steepest, steepest_at, sides = inf, -inf, 0.0, 0
    for side in range(4):
        p, q = _edge(mesh, side)
        slope, _, along = _cut_edge(tile.points, p, q, sine, cosine)
        if slope > -inf:
            nearest, sides = min(nearest, along), sides | 1 << side
            if slope > steepest:
                steepest, steepest_at = slope, along
    reached = profiles.reached[column]
    is_behind = nearest >= profiles.reached_at[column] * (1 - _SAME_CUT)
    while reached < rays.slopes.size and rays.slopes[reached] <= steepest:
        reached += 1
    if reached > profiles.reached[column]:
        profiles.reached[column], profiles.reached_at[column] = reached, steepest_at
    elif is_behind and not is_border:
        return
    if profiles.counts[column] + 4 > profiles.cuts.shape[1]:
        _thin(profiles, rays, column)
    for side in range(4):
        if sides & 1 << side:
            p, q = _edge(mesh, side)
            slope, share, along = _cut_edge(tile.points, p, q, sine, cosine)
            index, is_new = _make_place(profiles, column, along)
            entry = profiles.cuts[column, index]
            if is_new:
                entry[ALONG], entry[SLOPE], entry[ON_GROUND] = along, slope, 0.0
                _describe(entry, tile, p, q, share)
            if along > nearest * (1 + _SAME_CUT):
                entry[ON_GROUND] = 1.0


@subroutine
def _thin(profiles: Profiles, rays: Rays, column: int) -> None:
    """Keep the cuts that are the first to reach a row, those before them, and the last."""
    cuts, count, kept, row = profiles.cuts[column], profiles.counts[column], 0, 0
    for index in range(count):
        before = row
        while row < rays.slopes.size and rays.slopes[row] <= cuts[index, SLOPE]:
            row += 1
        if (
            row > before
            or index == count - 1
            or (row < rays.slopes.size and rays.slopes[row] <= cuts[index + 1, SLOPE])
        ):
            for field in range(_FIELDS):
                cuts[kept, field] = cuts[index, field]
            kept += 1
    profiles.counts[column] = kept


@inlined
def _make_place(profiles: Profiles, column: int, along: float) -> tuple[int, bool]:
    """Where a cut belongs in its profile, and whether it was not there yet."""
    cuts, count = profiles.cuts[column], profiles.counts[column]
    index = count
    while index and cuts[index - 1, ALONG] > along * (1 + _SAME_CUT):
        index -= 1
    if index and cuts[index - 1, ALONG] >= along * (1 - _SAME_CUT):
        return index - 1, False
    for later in range(count, index, -1):
        for field in range(_FIELDS):
            cuts[later, field] = cuts[later - 1, field]
    profiles.counts[column] = count + 1
    return index, True


@inlined
def _describe(entry: Floats, tile: Tile, p: _Cell, q: _Cell, share: float) -> None:
    east, north = tile.points[0], tile.points[1]
    levels = sqrt(east[p] ** 2 + north[p] ** 2), sqrt(east[q] ** 2 + north[q] ** 2)
    # Distance is not linear along a near edge, but its ratio to the horizontal distance is.
    ratio = _between(tile.distances[p], tile.distances[q], share) / _between(*levels, share)
    entry[DISTANCE] = entry[ALONG] * ratio
    entry[ELEVATION] = _between(tile.heights[p], tile.heights[q], share)
    at_p, at_q = _gradient(tile, p), _gradient(tile, q)
    entry[GRADIENT_EAST] = _between(at_p[0], at_q[0], share)
    entry[GRADIENT_NORTH] = _between(at_p[1], at_q[1], share)
    entry[ROW] = tile.top + _between(p[0], q[0], share)
    entry[COL] = tile.left + _between(p[1], q[1], share)


@inlined
def _gradient(tile: Tile, cell: _Cell) -> tuple[float, float]:
    """The rise of the ground toward east and north, from the neighbours that a cell has."""
    east1, north1, rise1 = _across(tile, cell, 1, 0)
    east2, north2, rise2 = _across(tile, cell, 0, 1)
    area = east1 * north2 - east2 * north1
    inverse = 1 / area if abs(area) > 1e-12 else 0.0
    return (rise1 * north2 - rise2 * north1) * inverse, (east1 * rise2 - east2 * rise1) * inverse


@inlined
def _across(tile: Tile, cell: _Cell, down: int, right: int) -> tuple[float, float, float]:
    heights, east, north = tile.heights, tile.points[0], tile.points[1]
    before = max(cell[0] - down, 0), max(cell[1] - right, 0)
    after = min(cell[0] + down, heights.shape[0] - 1), min(cell[1] + right, heights.shape[1] - 1)
    before = cell if isnan(heights[before]) else before
    after = cell if isnan(heights[after]) else after
    rise = heights[after] - heights[before]
    return east[after] - east[before], north[after] - north[before], rise


@compiled
def paint(profiles: Profiles, slopes: Floats, field: int, out: np.ndarray) -> None:
    """Into `out` (columns, rows): a field at the first point of each profile that reaches a row."""
    needs_ground = field in (GRADIENT_EAST, GRADIENT_NORTH)
    for column in range(out.shape[0]):
        cuts, row = profiles.cuts[column], 0
        for index in range(profiles.counts[column]):
            near, far = cuts[max(index - 1, 0)], cuts[index]
            is_unknown = needs_ground and index > 0 and not far[ON_GROUND]
            while row < slopes.size and slopes[row] <= far[SLOPE]:
                under = (slopes[row] - near[SLOPE]) * near[ALONG]
                over = (far[SLOPE] - slopes[row]) * far[ALONG]
                share = under / (under + over) if index else 0.0
                out[column, row] = nan if is_unknown else _between(near[field], far[field], share)
                row += 1
        out[column, row:] = nan
