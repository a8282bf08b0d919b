"""The verdicts on the sights from one viewpoint to some targets: one, or many thousands."""

from copy import copy
from typing import NamedTuple

import numpy as np

from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.windows import window_within
from frischauf_grid._engine.doubt import highest_in_reach
from frischauf_grid._engine.fan_of_sights import FAR_SIDE, Cuts, FanOfSights
from frischauf_grid._engine.ground_position import GroundPositions
from frischauf_grid._engine.scattered_cells import heights_at
from frischauf_grid._engine.sight_profile import geodesic_points, ray_heights
from frischauf_grid._engine.unordered_sweep import FAR_SIDE_CLEARANCE
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import listed
from frischauf_grid._kernels.station import CellGeometry, geometry_at
from frischauf_grid._kernels.visibility.clearance import COVERED_CLEARANCE
from frischauf_grid._kernels.visibility.edge_crossing import cut_edges

VERDICT_VARIABLES = (
    "visible", "clearance", "hidden_height", "azimuth", "elevation_angle", "distance",
    "obstacle_distance", "obstacle_lat", "obstacle_lon", "obstacle_elevation", "doubtful",
)  # fmt: skip
_DETAILS = (
    "cover",  # metres by which the obstacle on the target's cell stands above the target
    "obstacle_top",  # the height of the higher end of the first edge that blocks
    "lowest",  # the lowest height that the sight passes over
    "missing_row",  # with its column: where missing ground would block a doubtful sight
    "missing_col",
)
# What is found of one sight: the variables of these names, and what warnings need. NaN is unknown.
VERDICT = np.dtype([(name, np.float64) for name in (*VERDICT_VARIABLES, *_DETAILS)])
# The net goes on past the grid to the ends of the sights, but by no more cells than this.
_WIDEST_RIM = 256
# The shares of a sight's length at which it is held against the ground beyond that rim.
_BEYOND_SHARES = np.clip(np.linspace(0, 1, 257), 1e-6, 1 - 1e-6)


class _Targets(NamedTuple):
    """Targets as the observer sees them."""

    at: GroundPositions
    altitude: Floats  # with the `target_height`
    distance: Floats
    geometry: Floats  # shape (5, n)
    points: Floats  # shape (3, n): apparent east, north and up

    def take(self, some: np.ndarray) -> "_Targets":
        return _Targets(self.at.take(some), *(values[..., some] for values in self[1:]))

    @property
    def angle(self) -> Floats:
        """The apparent elevation angle, in radians."""
        east, north, up = self.points
        return np.asarray(np.arctan2(up, np.hypot(east, north)))


class LinesOfSight:
    """The sights from a viewpoint to some targets. Nothing is read before `judge`.

    Only the distance is found for a target that is not `wanted`, that has no altitude, or that
    lies beyond `max_distance` or outside `azimuth_range`.
    """

    def __init__(
        self,
        viewpoint: Viewpoint,
        mode: str,
        targets: GroundPositions,
        max_distance: float | None,
        azimuth_range: tuple[float, float] | None = None,
        wanted: np.ndarray | bool = True,
    ) -> None:
        self.viewpoint, self.targets, self._mode, self._wanted = viewpoint, targets, mode, wanted
        self._max_distance = viewpoint.observer.max_distance or max_distance
        self._azimuth_range = azimuth_range

    def judge(self, threads: bool = True) -> np.ndarray:
        """A `VERDICT` for each target."""
        viewpoint, at = self.viewpoint, self.targets
        ends = viewpoint.position.lat, viewpoint.position.lon, at.lat, at.lon
        altitude = at.altitude + viewpoint.target_height
        geometry = geometry_at(viewpoint.ellipsoid, *ends)
        points = viewpoint.frame.points(self._mode, geometry, altitude)
        targets = _Targets(at, altitude, viewpoint.ellipsoid.distance(*ends), geometry, points)
        verdicts = np.full(at.lat.size, np.nan).astype(VERDICT)
        if (chosen := self._in_reach(targets)).size:
            verdicts[chosen] = self._judge(targets.take(chosen), threads)
        verdicts["distance"] = targets.distance
        return verdicts

    def _in_reach(self, targets: _Targets) -> Indices:
        chosen = self._wanted & np.isfinite(targets.points[2])
        chosen &= targets.distance <= (self._max_distance or np.inf)
        if self._azimuth_range is not None:
            first, last = self._azimuth_range
            azimuth = self._measure(measures.azimuth, targets)
            chosen &= ~((azimuth - first) % 360 > ((last - first) % 360 or 360))
        return np.flatnonzero(chosen)

    def _judge(self, targets: _Targets, threads: bool) -> np.ndarray:
        verdicts = np.full(targets.altitude.size, np.nan).astype(VERDICT)
        cuts, highest = FanOfSights(self.viewpoint, self._mode, targets.points).cut(threads)
        steepest = self._recut(cuts.steepest, targets)
        clearance = np.degrees(targets.angle - np.arctan(steepest["slope"]))
        is_blocked = clearance < 0
        clearance[CellGeometry(*targets.geometry).haversine > FAR_SIDE] = FAR_SIDE_CLEARANCE
        hidden_height = self._measure(measures.hidden_height, targets, clearance[None])
        cover = self._cover(targets)
        clearance[cover > 0] = COVERED_CLEARANCE

        verdicts["visible"], verdicts["clearance"] = clearance >= 0, clearance
        verdicts["hidden_height"], verdicts["cover"] = np.maximum(hidden_height, cover), cover
        verdicts["azimuth"] = self._measure(measures.azimuth, targets)
        verdicts["elevation_angle"] = self._measure(measures.elevation_angle, targets)
        verdicts["lowest"], verdicts["doubtful"] = cuts.passage["lowest"], 0
        # Rounding may leave a grazing sight with no cut that blocks but its steepest.
        first = np.where(np.isinf(cuts.first_blocking["along"]), steepest, cuts.first_blocking)
        self._note_obstacles(verdicts, self._recut(first, targets), is_blocked, targets)
        self._note_doubt(verdicts, cuts, highest, targets, threads)
        return verdicts

    def _measure(
        self, measure: measures.Measure, targets: _Targets, given: float | Floats = 0.0
    ) -> Floats:
        frame, table = self.viewpoint.frame, listed(targets.geometry)
        heights = frame.above_ellipsoid(table, targets.altitude[None])
        return np.asarray(frame.measure(measure, self._mode, table, heights, given)[0])

    def _recut(self, crossings: np.ndarray, targets: _Targets) -> np.ndarray:
        """The crossings again, from cells that are transformed one by one and not interpolated."""
        frame, some = self.viewpoint.frame, np.flatnonzero(np.isfinite(crossings["slope"]))
        edges, crossings = crossings[some], crossings.copy()
        if not some.size:
            return crossings
        rows = np.array([edges["row"], edges["row"] + edges["down"]])
        cols = np.array([edges["col"], edges["col"] + 1 - edges["down"]])
        heights = np.array([edges["start_height"], edges["end_height"]])
        points = frame.points(self._mode, frame.geometry.at(rows, cols), heights)
        starts, ends = points[:, 0].copy(), points[:, 1].copy()
        slopes, shares = cut_edges(starts, ends, np.ascontiguousarray(targets.points[:2, some]))
        # A sight through a cell's centre may now miss the edge by a hair. Its first cut stands.
        met = np.isfinite(slopes)
        crossings["slope"][some[met]], crossings["share"][some[met]] = slopes[met], shares[met]
        return crossings

    def _cover(self, targets: _Targets) -> Floats:
        """Metres by which the obstacle on each target's cell stands above the target, or 0."""
        grid, obstacles, at = self.viewpoint.grid, self.viewpoint.obstacles, targets.at
        cover, some = np.zeros(at.lat.size), np.flatnonzero(np.isfinite(at.ground))
        if obstacles is not None:
            rows = np.clip(np.rint(at.row[some]), 0, grid.shape[0] - 1).astype(np.int64)
            cols = np.rint(at.col[some]).astype(np.int64)
            cols = cols if grid.period else np.clip(cols, 0, grid.shape[1] - 1)
            heights = heights_at(obstacles, grid, rows, cols)
            above = (at.ground[some] + heights) - targets.altitude[some]
            # The allowance is for rounding: a target as high as its obstacle is not inside it.
            cover[some] = np.where((heights > 0) & (above > 1e-9), above, 0)
        return cover

    def _note_obstacles(
        self, verdicts: np.ndarray, first: np.ndarray, is_blocked: np.ndarray, targets: _Targets
    ) -> None:
        """The first obstacle of each hidden sight: a cut, or else what stands on the target."""
        is_covered, first = ~is_blocked & (verdicts["cover"] > 0), first[is_blocked]
        share, down, start = first["share"], first["down"], first["start_height"]
        rows, cols = targets.at.row.copy(), targets.at.col.copy()
        rows[is_blocked] = first["row"] + share * down
        cols[is_blocked] = first["col"] + share * (1 - down)
        elevation = targets.altitude + verdicts["cover"]
        elevation[is_blocked] = start + share * (first["end_height"] - start)
        verdicts["obstacle_top"][is_blocked] = np.maximum(start, first["end_height"])
        some = is_blocked | is_covered
        distance, lat, lon = self.viewpoint.frame.distance_lat_lon(rows[some], cols[some])
        verdicts["obstacle_distance"][some] = distance
        verdicts["obstacle_lat"][some], verdicts["obstacle_lon"][some] = lat, lon
        verdicts["obstacle_elevation"][some] = elevation[some]

    def _note_doubt(
        self,
        verdicts: np.ndarray,
        cuts: Cuts,
        highest_read: float,
        targets: _Targets,
        threads: bool,
    ) -> None:
        """Mark the visible sights that missing ground would block, as high as any in reach."""
        viewpoint, eye = self.viewpoint, self.viewpoint.position
        is_outside = ~viewpoint.grid.contains(targets.at.row, targets.at.col)
        is_outside |= not viewpoint.grid.contains(eye.row, eye.col)
        is_open = (verdicts["visible"] == 1) & (is_outside | (cuts.passage["void_edges"] > 0))

        def raise_ground_to(height: float) -> None:
            some = np.flatnonzero(is_open)
            row, col = self._blocked_by_missing(targets.take(some), height, threads)
            verdicts["missing_row"][some], verdicts["missing_col"][some] = row, col
            verdicts["doubtful"][some], is_open[some] = ~np.isnan(row), np.isnan(row)

        # What has been read often settles it, and spares reading the whole DEM.
        tried = highest_read if self._max_distance is None else -np.inf
        if is_open.any() and tried > -np.inf:
            raise_ground_to(tried)
        if is_open.any() and (highest := self._highest_in_reach()) > tried:
            raise_ground_to(highest)

    def _highest_in_reach(self) -> float:
        limited, eye = copy(self.viewpoint), self.viewpoint.position
        if self._max_distance is not None:
            at = eye.lat, eye.lon, self._max_distance
            if (window := window_within(limited.grid, limited.ellipsoid, *at)) is None:
                return np.nan
            limited.window, limited.max_distance = window, self._max_distance
        return highest_in_reach(limited)

    def _blocked_by_missing(
        self, targets: _Targets, height: float, threads: bool
    ) -> tuple[Floats, Floats]:
        """A row and a column at which missing ground of a height blocks each sight, else NaN."""
        frame, grid, eye = self.viewpoint.frame, self.viewpoint.grid, self.viewpoint.position
        ends = np.append(targets.at.row, eye.row), np.append(targets.at.col, eye.col)
        outside = np.fmax.reduce(_cells_outside(grid, *ends), initial=0)
        rim = int(min(outside + 2, _WIDEST_RIM))
        cuts, _ = FanOfSights(self.viewpoint, self._mode, targets.points).cut(threads, height, rim)
        first = cuts.first_blocking
        at_end = first["end_height"] > first["start_height"]  # the missing end is the higher one
        is_blocked = np.isfinite(first["along"])
        row = np.where(is_blocked, first["row"] + at_end * first["down"], np.nan)
        col = np.where(is_blocked, first["col"] + at_end * (1 - first["down"]), np.nan)

        # Past the rim the ground is level, so samples of the ray will do.
        for k in np.flatnonzero(~is_blocked):
            distance = targets.distance[k] * _BEYOND_SHARES
            lat, lon = geodesic_points(frame, targets.at.lat[k], targets.at.lon[k], distance)
            rows, cols = grid.locate(lat, lon)
            past = np.flatnonzero(~(_cells_outside(grid, rows, cols) <= rim))
            ray = ray_heights(frame, self._mode, lat[past], lon[past], np.degrees(targets.angle[k]))
            if (ray < height).any():
                lowest = past[np.nanargmin(ray)]
                # Where the projection ends, any place off the grid will do for the message.
                row[k], col[k] = np.nan_to_num([rows[lowest], cols[lowest]], nan=-2)
        return row, col


def _cells_outside(grid: Grid, rows: Floats, cols: Floats) -> Floats:
    """By how many rows or columns positions lie beyond the grid's outermost centres."""
    last_row, last_col = np.subtract(grid.shape, 1)
    down, across = np.maximum(-rows, rows - last_row), np.maximum(-cols, cols - last_col)
    return np.asarray(down if grid.period else np.maximum(down, across))
