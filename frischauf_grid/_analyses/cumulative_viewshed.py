"""How many observers see each cell.

Neighbouring observers form a group, which adds its viewsheds one after another into one array. The
number of groups depends on the area and the workers, so memory does not grow with the observers.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from dask.task_spec import Task, TaskRef

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._engine.block_reading import read_now
from frischauf_grid._engine.blockwise import chunk_edges, in_threads, worker_count
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    many_attrs,
    select_variables,
)
from frischauf_grid._engine.statistics import Summary, largest
from frischauf_grid._engine.viewpoint import Viewpoint, viewpoints_of
from frischauf_grid._engine.viewshed_variables import Limits, ViewshedVariables
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

MOST_OBSERVERS = 100_000
_LEAST_REGION = 2048  # cells on a side


@analysis
def cumulative_viewshed(
    dem: xr.DataArray,
    observers: Iterable[Observer],
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    mode: str = "exact",
    min_distance: float | str | None = None,
    azimuth_range: Sequence[float] | None = None,
    elevation_range: Sequence[float] | None = None,
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """The `count` of the observers that see each cell, and its `elevation`.

    The arguments are those of `viewshed`. The result is cropped to what any observer reaches,
    NaN on voids, and lazy if `dem` is.
    """
    limits = parse_settings(
        min_distance=min_distance, azimuth_range=azimuth_range, elevation_range=elevation_range
    )
    settings = parse_settings(mode=mode)
    names = select_variables("cumulative_viewshed", variables)
    viewpoints = viewpoints_of(
        dem, observers, "observers", MOST_OBSERVERS, earth, target_height, max_distance
    )
    Limits(**limits).check(viewpoints[0].max_distance)
    source, window, groups = viewpoints[0].dem, _union(viewpoints), _neighbour_groups(viewpoints)
    count_group = partial(_count, settings["mode"], Limits(**limits))
    heights = source.heights(*window)
    arrays = {"elevation": heights.copy()}
    if "count" in names and viewpoints[0].is_lazy:
        arrays["count"] = _count_lazily(source, window, heights.chunks, count_group, groups)
    elif "count" in names:
        arrays["count"] = _total(source, window, *in_threads(count_group, groups))
    attrs = many_attrs(viewpoints, "cumulative_viewshed", **settings, **limits)
    return make_grid_dataset(source, window, {name: arrays[name] for name in names}, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """The most observers that see one cell."""
    return {"max_count": largest(result["count"].data)}


def _neighbour_groups(viewpoints: list[Viewpoint]) -> list[list[Viewpoint]]:
    side = np.maximum(np.max([viewpoint.shape for viewpoint in viewpoints], axis=0), _LEAST_REGION)
    regions = defaultdict(list)
    for viewpoint in viewpoints:
        regions[viewpoint.window[0].start // side[0], viewpoint.window[1].start // side[1]].append(
            viewpoint
        )
    groups = []
    for _, members in sorted(regions.items()):
        count = -(-len(members) * worker_count() // len(viewpoints))
        groups += [members[first::count] for first in range(min(count, len(members)))]
    return groups


def _count(mode: str, limits: Limits, group: list[Viewpoint]) -> tuple[Window, np.ndarray]:
    window = _union(group)
    counts = np.zeros([part.stop - part.start for part in window], np.min_scalar_type(len(group)))
    for viewpoint in group:
        seen = ViewshedVariables(viewpoint, mode, limits, now=True).visible() == 1
        counts[_overlap(window, viewpoint.window)] += seen
    return window, counts


def _count_lazily(
    dem: Dem, window: Window, chunks: Any, count_group: Any, groups: list[list[Viewpoint]]
) -> da.Array:
    name = f"count-{uuid4().hex}"
    keys = [(f"team-{name}", index) for index in range(len(groups))]
    graph: dict[Any, Any] = {
        key: Task(key, partial(count_group, group)) for key, group in zip(keys, groups, strict=True)
    }
    reaches = [_union(group) for group in groups]
    starts = chunk_edges(window, chunks)
    for i, j in np.ndindex(*map(len, chunks)):
        chunk = slice(*starts[0][i : i + 2]), slice(*starts[1][j : j + 2])
        parts = [
            TaskRef(key)
            for key, reach in zip(keys, reaches, strict=True)
            if all(part.start < part.stop for part in _overlap(chunk, reach))
        ]
        graph[name, i, j] = Task((name, i, j), partial(_total, dem, chunk), *parts)
    return da.Array(graph, name, chunks, np.float32)


def _total(dem: Dem, window: Window, *groups: tuple[Window, np.ndarray]) -> np.ndarray:
    total = np.where(np.isnan(read_now(dem.heights(*window))), np.float32(np.nan), np.float32(0))
    for reach, counts in groups:
        total[_overlap(window, reach)] += counts[_overlap(reach, window)]
    return total


def _union(viewpoints: list[Viewpoint]) -> Window:
    rows, cols = (
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*(viewpoint.window for viewpoint in viewpoints), strict=True)
    )
    return rows, cols


def _overlap(window: Window, other: Window) -> Window:
    """Where `other` lies in `window`, counted from the corner of that."""
    rows, cols = (
        slice(max(b.start - a.start, 0), min(a.stop, b.stop) - a.start)
        for a, b in zip(window, other, strict=True)
    )
    return rows, cols
