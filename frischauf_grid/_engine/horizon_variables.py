"""The variables of a horizon, from the slope and the edge that make it at each azimuth."""

from collections.abc import Sequence
from dataclasses import replace
from math import pi, prod, sqrt
from operator import getitem
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np

from frischauf_grid._engine import doubt
from frischauf_grid._engine.block_reading import read_cells
from frischauf_grid._engine.blockwise import Array
from frischauf_grid._engine.doubt import DoubtReport
from frischauf_grid._engine.findings import Findings
from frischauf_grid._engine.sweep_checks import Reporter, sea_floor_warnings
from frischauf_grid._engine.sweep_graph import horizon_lazily, horizon_now
from frischauf_grid._engine.sweep_plan import SweepPlan, margins_alone, with_margin
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._kernels.station import geometry_at

_ROUNDING = 1e-10  # in a slope
# With more cells and no voids, it pays to plan the sides of the margin one by one.
MOST_SWEPT_TWICE = 1 << 22


class _Traced(NamedTuple):
    variables: dict[str, np.ndarray]
    report: DoubtReport


def trace_horizon(
    viewpoint: Viewpoint, plan: SweepPlan, degrees: Floats, names: Sequence[str]
) -> dict[str, Array]:
    """Some of the horizon's variables at any azimuths, with the warnings that those call for."""
    tracer, reporter = _Tracer(viewpoint, plan, np.radians(degrees)), Reporter()
    if not viewpoint.is_lazy:
        variables, report = tracer.finish(horizon_now(tracer.plan, tracer.azimuths))
        return {name: reporter.deliver(report, variables[name]) for name in names}
    traced = dask.delayed(tracer.finish)(horizon_lazily(tracer.plan, tracer.azimuths))
    lazy_report, arrays = traced.report, {}
    for name in names:
        dtype = np.float32 if name == "doubtful" else np.float64
        values = dask.delayed(getitem)(traced.variables, name)
        arrays[name] = reporter.deliver(lazy_report, da.from_delayed(values, degrees.shape, dtype))
    return arrays


class _Tracer:
    """What follows the sweep of a horizon. Azimuths are in radians."""

    def __init__(self, viewpoint: Viewpoint, plan: SweepPlan, azimuths: Floats) -> None:
        self._viewpoint, self.azimuths = viewpoint, azimuths
        self.plan = replace(plan, is_watched=True)

    def finish(self, swept: tuple[Floats, Findings]) -> _Traced:
        """All variables and the report."""
        (slopes, edges), findings = swept
        warnings = sea_floor_warnings(self._viewpoint, self.plan, findings)
        is_doubtful, missing = self._doubt(slopes, findings.has_voids)
        if is_doubtful.mean() > doubt.MOST_DOUBTFUL_SHARE:
            subject = doubt.share_of(int(is_doubtful.sum()), is_doubtful.size, "azimuths")
            warnings.append(doubt.doubt_warning(self._viewpoint, subject, *missing))
        variables = self._described(slopes, edges) | {"doubtful": is_doubtful.astype(np.float32)}
        return _Traced(variables, {"doubtful_cells": 0, "warnings": warnings})

    def _described(self, slopes: Floats, edges: Floats) -> dict[str, np.ndarray]:
        plan, frame, found = self.plan, self.plan.frame, np.flatnonzero(edges >= 0)
        names = "angle", "distance", "lat", "lon", "elevation"
        out = np.full((len(names), edges.size), np.nan)
        variables = {f"horizon_{name}": row for name, row in zip(names, out, strict=True)}
        if not found.size:
            return variables
        rows, cols = _ends_of(plan, edges[found])
        heights = read_cells(plan.heights, rows, cols)
        if plan.obstacles is not None:
            heights += np.fmax(read_cells(plan.obstacles, rows, cols), 0)
        rows, cols = rows + plan.window[0].start, cols + plan.window[1].start

        east, north, up = frame.points(plan.mode, frame.geometry.at(rows, cols), heights)
        sine, cosine = np.sin(self.azimuths[found]), np.cos(self.azimuths[found])
        off, along = east * cosine - north * sine, east * sine + north * cosine
        with np.errstate(invalid="ignore", divide="ignore"):
            # An edge that lies along the sight shows its higher end.
            higher_end = np.where(along > 0, up / along, -np.inf).argmax(axis=0)
            crosses = np.abs(off[0] - off[1]) > 1e-10 * np.abs(along).max(axis=0)
            share = np.where(crosses, np.clip(off[0] / (off[0] - off[1]), 0, 1), higher_end)
        row, col, height = (start + share * (end - start) for start, end in (rows, cols, heights))
        angle = np.degrees(np.arctan(slopes[found]))
        out[:, found] = angle, *frame.distance_lat_lon(row, col), height
        return variables

    def _doubt(self, slopes: Floats, has_voids: bool) -> tuple[np.ndarray, tuple[float, float]]:
        """Where missing ground could raise the horizon, and the cell where it could the most."""
        viewpoint = self._viewpoint
        plan = with_margin(viewpoint, self.plan)
        if plan is self.plan and not has_voids:
            return np.zeros(slopes.size, bool), (np.nan, np.nan)
        highest = doubt.highest_in_reach(viewpoint)
        if np.isnan(highest):  # nothing at all is known
            return np.ones(slopes.size, bool), (viewpoint.position.row, viewpoint.position.col)
        is_large = plan.sectors is not None and prod(plan.shape) > MOST_SWEPT_TWICE
        plans = margins_alone(viewpoint, plan) if is_large and not has_voids else [plan]
        by_plan = [
            horizon_now(
                replace(each, missing_height=highest, is_watched=False),
                self.azimuths,
                threads=not viewpoint.is_lazy,
            )[0]
            for each in plans
        ]
        all_raised, edges = np.swapaxes(by_plan, 0, 1)
        raised = all_raised.max(axis=0)
        far = np.full((3, slopes.size), -np.inf) if plan is self.plan else self._far_plain(highest)
        far_slopes, far_rows, far_cols = far
        is_doubtful = np.maximum(raised, far_slopes) > slopes + _ROUNDING
        if not is_doubtful.any():
            return is_doubtful, (np.nan, np.nan)
        worst = int((np.arctan(np.maximum(raised, far_slopes)) - np.arctan(slopes)).argmax())
        if far_slopes[worst] > raised[worst]:
            return is_doubtful, (far_rows[worst], far_cols[worst])
        index = int(all_raised[:, worst].argmax())
        plan = plans[index]
        rows, cols = _ends_of(plan, edges[index, worst])
        ends = plan.read((slice(rows[0], rows[1] + 1), slice(cols[0], cols[1] + 1))).ground
        end = np.isnan(ends).argmax()
        return is_doubtful, (rows[end] + plan.window[0].start, cols[end] + plan.window[1].start)

    def _far_plain(self, height: float) -> Floats:
        """The slope, row and column (3, azimuths) of the horizon of a plain at some height.

        The slope is -inf unless that lies beyond the margin. If it is nearer, the margin is higher.
        """
        viewpoint, frame = self._viewpoint, self.plan.frame
        grid, eye, ellipsoid = viewpoint.grid, viewpoint.position, viewpoint.ellipsoid
        curvature = max(1 - viewpoint.earth.refraction, 1e-9) / ellipsoid.a
        distance = max(sqrt(2 * max(eye.altitude - height, 0) / curvature), min(grid.cell_metres))
        distance = min(distance, viewpoint.max_distance or np.inf, 0.45 * pi * ellipsoid.a)
        lons, lats, lengths = (np.full(self.azimuths.size, x) for x in (eye.lon, eye.lat, distance))
        lon, lat, _ = ellipsoid.geod.fwd(lons, lats, np.degrees(self.azimuths), lengths)
        geometry = geometry_at(ellipsoid, eye.lat, eye.lon, lat, lon)
        east, north, up = frame.points(self.plan.mode, geometry, np.full(lat.size, height))
        rows, cols = grid.locate(lat, lon)
        is_near = (rows > -1) & (rows < grid.shape[0])
        is_near &= bool(grid.period) | ((cols > -1) & (cols < grid.shape[1]))
        slopes = np.where(is_near | np.isnan(up), -np.inf, up / np.hypot(east, north))
        return np.array([slopes, rows, cols])


def _ends_of(plan: SweepPlan, edges: Floats) -> tuple[Indices, Indices]:
    """The rows and the columns (2, ...) in a plan's window of both ends of some edges."""
    cell, down = np.divmod(edges.astype(np.int64), 2)
    row, col = np.divmod(cell, plan.shape[1])
    return np.stack([row, row + down]), np.stack([col, col + 1 - down])
