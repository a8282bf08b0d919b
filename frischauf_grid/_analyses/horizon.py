"""The skyline all round an observer."""

from collections.abc import Iterable
from functools import partial
from math import ceil
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.block_reading import read_cells
from frischauf_grid._engine.datasets import (
    analysis,
    make_variable,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.statistics import Summary, largest
from frischauf_grid._engine.sweep_graph import horizon_lazily, horizon_now
from frischauf_grid._engine.sweep_plan import SweepPlan, plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

VARIABLES = ("horizon_angle", "horizon_distance", "horizon_lat", "horizon_lon", "horizon_elevation")


@analysis
def horizon(
    dem: xr.DataArray,
    observer: Observer,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    step: float | str = 0.1,
    mode: str = "exact",
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """The angle, distance, place and height of the highest terrain, every `step` degrees.

    Where no terrain lies in a direction, all are NaN. A horizon is what blocks, so
    `target_height` does not change it. The result is lazy if `dem` is.
    """
    settings = parse_settings(step=step, mode=mode)
    names = select_variables("horizon", variables)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance)
    plan = plan_sweep(viewpoint, settings["mode"], viewpoint.max_distance)
    degrees = np.round(np.arange(ceil(360 / settings["step"] - 1e-9)) * settings["step"], 12)
    describe = partial(_describe, plan, np.radians(degrees))
    if viewpoint.is_lazy:
        rows = da.map_blocks(
            describe, horizon_lazily(plan, np.radians(degrees)),
            chunks=(len(VARIABLES), degrees.size), meta=np.empty((0, 0)),
            name=f"horizon_points-{uuid4().hex}",
        )  # fmt: skip
    else:
        rows = describe(horizon_now(plan, np.radians(degrees)))
    return xr.Dataset(
        {name: make_variable(name, ("azimuth",), rows[VARIABLES.index(name)]) for name in names},
        {"azimuth": make_variable("azimuth", ("azimuth",), degrees)},
        viewpoint_attrs(viewpoint, "horizon", **settings),
    )


def summarise(result: xr.Dataset) -> Summary:
    """How high the horizon rises, and how far away it lies at most."""
    return {
        "max_horizon_angle_deg": largest(result["horizon_angle"].data),
        "max_horizon_distance_m": largest(result["horizon_distance"].data),
    }


def _describe(plan: SweepPlan, azimuths: Floats, skyline: Floats) -> Floats:
    """All variables, from the slope and the edge that make the horizon at each azimuth."""
    out = np.full((len(VARIABLES), azimuths.size), np.nan)
    found = np.flatnonzero(skyline[1] >= 0)
    if not found.size:
        return out
    cell, down = np.divmod(skyline[1, found].astype(np.int64), 2)
    row, col = np.divmod(cell, plan.heights.shape[1])
    rows, cols = np.stack([row, row + down]), np.stack([col, col + 1 - down])
    heights = read_cells(plan.heights, rows, cols)
    rows, cols = rows + plan.window[0].start, cols + plan.window[1].start

    frame = plan.frame
    east, north, up = frame.points(plan.mode, frame.geometry.at(rows, cols), heights)
    sine, cosine = np.sin(azimuths[found]), np.cos(azimuths[found])
    off, along = east * cosine - north * sine, east * sine + north * cosine
    with np.errstate(invalid="ignore", divide="ignore"):
        # An edge that lies along the sight shows its higher end.
        higher_end = np.where(along > 0, up / along, -np.inf).argmax(axis=0)
        crosses = np.abs(off[0] - off[1]) > 1e-10 * np.abs(along).max(axis=0)
        share = np.where(crosses, np.clip(off[0] / (off[0] - off[1]), 0, 1), higher_end)
    out[0, found] = np.degrees(np.arctan(skyline[0, found]))
    out[1:4, found] = frame.distance_lat_lon(rows[0] + share * down, cols[0] + share * (1 - down))
    out[4, found] = heights[0] + share * (heights[1] - heights[0])
    return out
