"""The share of many viewsheds, each with its own errors of the DEM and of k, that see a cell.

Samples form groups, each of which adds its viewsheds one after another into one array of counts.
The counts are whole numbers, so the groups change nothing, and memory does not follow the samples.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil, floor, isfinite, sqrt
from os import PathLike
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.random import SeedSequence, default_rng
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.overlay import window_under
from frischauf_grid._dem.grid.windows import Window, within
from frischauf_grid._dem.obstacle_rasters import RasterObstacles
from frischauf_grid._dem.open_dem import open_dem
from frischauf_grid._engine.blockwise import (
    Array,
    chunk_edges,
    in_threads,
    map_window,
    worker_count,
)
from frischauf_grid._engine.random_field import RandomField, cell_sides
from frischauf_grid._engine.regions import shape_of, tiles_of
from frischauf_grid._engine.sweep_graph import sweep_now
from frischauf_grid._engine.sweep_plan import SweepPlan, plan_sweep
from frischauf_grid._engine.task_graph import TaskGraph
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Indices

MOST_CELLS = 300_000_000
_CELLS_OF_CORRELATION = 3
# A group holds about ten bytes a cell. Past this many cells in all, the groups become fewer.
_CELLS_OF_ALL_GROUPS = 50_000_000

DemError = float | str | PathLike[str] | xr.DataArray
_Counts = NDArray[np.unsignedinteger]


@dataclass(frozen=True)
class Errors:
    """What is drawn for each sample. `dem_error` is metres, or a grid of them."""

    dem_error: float | RasterObstacles
    correlation_length: float
    refraction_uncertainty: float
    samples: int
    seed: int
    eye_rides: bool  # on its ground, since it was given by its height

    @classmethod
    def of(
        cls,
        viewpoint: Viewpoint,
        dem_error: DemError,
        correlation_length: float | str | None,
        samples: int,
        seed: int,
    ) -> "Errors":
        """From the arguments of a public function, checked."""
        if (cells := viewpoint.shape[0] * viewpoint.shape[1]) > MOST_CELLS:
            raise FrischaufGridError(
                f"this view spans {cells:,} cells, and sampling is limited to {MOST_CELLS:,}, "
                "which it holds in memory. Give a shorter max_distance, or a coarser DEM."
            )
        height, width = cell_sides(viewpoint.grid, _origin(viewpoint))
        return cls(
            _dem_error(dem_error, viewpoint),
            SETTINGS["correlation_length"].parse(correlation_length)
            or _CELLS_OF_CORRELATION * sqrt(height * width),
            viewpoint.earth.refraction_uncertainty,
            SETTINGS["samples"].parse(samples),
            SETTINGS["seed"].parse(seed),
            viewpoint.observer.altitude is None,
        )

    @property
    def settings(self) -> dict[str, float | str]:
        """As a result's attributes state them."""
        error = self.dem_error
        if isinstance(error, RasterObstacles):
            stated: float | str = str(error.raster.array.attrs.get("source", "a grid"))
        else:
            stated = error
        return {
            "dem_error": stated,
            "correlation_length": self.correlation_length,
            "samples": self.samples,
            "seed": self.seed,
            "eye_rides": self.eye_rides,
        }


def share_visible(viewpoint: Viewpoint, mode: str, errors: Errors, visible: Array) -> Array:
    """From 0 to 1 for each cell; NaN where `visible`, the viewshed with no errors, is NaN."""
    if not (errors.dem_error or errors.refraction_uncertainty):
        return visible.copy()
    plan = plan_sweep(viewpoint, mode)
    field = RandomField.on(
        viewpoint.grid, plan.window, _origin(viewpoint), errors.correlation_length, errors.seed
    )
    sampler = _Sampler(plan, errors, field, _under_eye(viewpoint, plan) if errors.eye_rides else [])
    fitting = max(_CELLS_OF_ALL_GROUPS // (plan.shape[0] * plan.shape[1]), 1)
    count = min(worker_count(), errors.samples, fitting)
    groups = [range(first, errors.samples, count) for first in range(count)]
    # A group that is alone shares its sweeps among the threads.
    count_group = partial(_Sampler.count, threads=count == 1 and errors.samples > 1)
    if isinstance(visible, da.Array):
        graph = TaskGraph("probability")
        loaded = graph.add("load", _Sampler.loaded, graph.constant("sampler", sampler))
        counts = [graph.add("count", count_group, loaded, group) for group in groups]
        total = graph.add("total", partial(_total, window=viewpoint.window), loaded, *counts)
        tops, lefts = chunk_edges((slice(0, None), slice(0, None)), visible.chunks)
        for i, j in np.ndindex(*visible.numblocks):
            chunk = slice(*tops[i : i + 2]), slice(*lefts[j : j + 2])
            graph.set_chunk((i, j), np.ndarray.__getitem__, total, chunk)
        share: Array = graph.array(visible.chunks, np.float32)
    else:
        sampler = sampler.loaded()
        counted = in_threads(partial(count_group, sampler), groups)
        share = _total(sampler, *counted, window=viewpoint.window)
    return share + 0 * visible  # which also brings along the viewshed's lazy warnings


def deviations(viewpoint: Viewpoint, raster: RasterObstacles, like: Array) -> Array:
    """The metres of a raster of errors on the cells in reach, lazy if `like` is."""
    fill = partial(_fill_deviations, raster)
    return map_window(fill, like, viewpoint.window, np.float32, "elevation_error")


def with_station(plan: SweepPlan, **changes: Any) -> SweepPlan:
    """The same plan for another `refraction` or `height` of the eye."""
    return replace(plan, frame=replace(plan.frame, station=plan.frame.station._replace(**changes)))


@dataclass(frozen=True)
class _Sampler:
    """`under_eye` holds the window's cells that the eye rides on, as (row, column, weight)."""

    plan: SweepPlan
    errors: Errors
    field: RandomField
    under_eye: list[tuple[int, int, float]]
    deviation: NDArray[np.float32] | None = None

    def loaded(self) -> "_Sampler":
        """With the terrain and its standard deviation in memory."""
        terrain = self.plan.read()
        plan = replace(self.plan, heights=terrain.ground, obstacles=terrain.obstacles)
        error = self.errors.dem_error
        if isinstance(error, RasterObstacles):
            deviation = _deviation_on(plan, error)
        else:
            deviation = np.broadcast_to(np.float32(error), plan.shape)
        return replace(self, plan=plan, deviation=deviation)

    def count(self, samples: range, threads: bool) -> _Counts:
        """In how many of some samples each cell of the plan's window is visible."""
        counts = np.zeros(self.plan.shape, np.min_scalar_type(self.errors.samples))
        heights = np.empty(self.plan.shape, self.plan.heights.dtype)
        for sample in samples:
            counts += sweep_now(self._drawn(sample, heights), "visible", threads)[0] == 1
        return counts

    def _drawn(self, sample: int, heights: NDArray[np.floating]) -> SweepPlan:
        """The plan of one sample, whose terrain is written into `heights`."""
        plan, errors, station = self.plan, self.errors, self.plan.frame.station
        if errors.refraction_uncertainty:
            random = default_rng(SeedSequence(errors.seed, spawn_key=(sample,)))
            k = random.normal(station.refraction or 0.0, errors.refraction_uncertainty)
            plan = with_station(plan, refraction=float(k))
        if errors.dem_error:
            assert self.deviation is not None
            for rows, values in self.field.strips(sample):
                values *= self.deviation[rows]
                np.add(plan.heights[rows], values, out=heights[rows])
            rises = [
                (float(heights[row, col]) - float(plan.heights[row, col]), weight)
                for row, col, weight in self.under_eye
            ]
            if known := [pair for pair in rises if isfinite(pair[0])]:
                rise = sum(a * b for a, b in known) / sum(weight for _, weight in known)
                plan = with_station(plan, height=station.height + rise)
            plan = replace(plan, heights=heights)
        return plan


def _total(sampler: _Sampler, *counts: _Counts, window: Window) -> NDArray[np.float32]:
    share = sum(counts[1:], counts[0]) / np.float32(sampler.errors.samples)
    return np.asarray(sampler.plan.in_viewpoint_window(share, window), np.float32)


def _origin(viewpoint: Viewpoint) -> tuple[int, int]:
    """The cell in reach that is nearest to the observer."""
    at = np.nan_to_num([viewpoint.position.row, viewpoint.position.col])
    row, col = (
        min(max(round(index), part.start), part.stop - 1)
        for index, part in zip(at.tolist(), viewpoint.window, strict=True)
    )
    return row, col


def _under_eye(viewpoint: Viewpoint, plan: SweepPlan) -> list[tuple[int, int, float]]:
    """The weights of a bilinear height, as the ground under the eye has them."""
    period = viewpoint.grid.period
    row = viewpoint.position.row - plan.window[0].start
    col = viewpoint.position.col - plan.window[1].start
    row, col = np.clip((row, col % period if period else col), 0, np.array(plan.shape) - 1).tolist()
    return [
        (i, j, (1 - abs(row - i)) * (1 - abs(col - j)))
        for i in sorted({floor(row), ceil(row)})
        for j in sorted({floor(col), ceil(col)})
    ]


def _dem_error(value: DemError, viewpoint: Viewpoint) -> float | RasterObstacles:
    if value is None:
        raise FrischaufGridError(
            "dem_error is missing. Give the standard deviation of the DEM's heights, such as 3 m."
        )
    if not isinstance(value, xr.DataArray):
        parsed = SETTINGS["dem_error"].parse(value)
        if isinstance(parsed, float):
            return parsed
        try:
            value = open_dem(parsed)
        except FrischaufGridError as error:
            raise FrischaufGridError(
                f"dem_error {quote(parsed)} is neither a length nor a grid that opens: {error}"
            ) from None
    if value.ndim == 0:
        return _dem_error(float(value), viewpoint)
    # Like obstacles, each cell takes the greatest value that lies on it.
    grid = RasterObstacles(Dem(value), viewpoint.dem, is_surface=False)
    if window_under(grid.grid, viewpoint.grid) is None:
        raise FrischaufGridError("the grid of dem_error misses the DEM. Check it, and its CRS.")
    return grid


def _fill_deviations(
    grid: RasterObstacles, _: object, rows: Indices, cols: Indices, out: np.ndarray
) -> None:
    """A grid's values on a run of rows and on some columns."""
    window = slice(int(rows[0]), int(rows[-1]) + 1), slice(int(cols.min()), int(cols.max()) + 1)
    values = np.empty(shape_of(window), np.float32)
    for block in tiles_of(window, grid.block_side):
        values[within(block, window)] = grid(block)
    out[...] = values[:, cols - cols.min()]


def _deviation_on(plan: SweepPlan, grid: RasterObstacles) -> NDArray[np.float32]:
    """A grid of standard deviations on the cells of a plan whose heights are in memory."""
    rows, cols = (np.r_[part] for part in plan.window)
    cols = plan.frame.geometry.wrapped(cols)
    values = np.empty(plan.shape, np.float32)
    _fill_deviations(grid, None, rows, cols, values)
    if (values < 0).any():
        raise FrischaufGridError(
            f"the grid of dem_error holds {np.nanmin(values):g}, but a standard deviation is never "
            "negative. If that value marks voids, give the file a nodata tag."
        )
    if missing := np.count_nonzero(np.isnan(values) & ~np.isnan(plan.heights)):
        warn(
            f"The grid of dem_error has no value on {missing:,} cells of the terrain, which count "
            "as exact. Give a grid that covers them, or one length."
        )
    return np.nan_to_num(values, copy=False)
