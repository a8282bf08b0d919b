"""How many observers see each cell.

Neighbouring observers form a team, which adds its viewsheds one after another into one array. The
number of teams depends on the area and the workers, so memory does not grow with the observers.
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

from frischauf_grid._analyses.blocks import chunk_edges, in_threads, worker_count
from frischauf_grid._analyses.labelling import chosen, gridded, many_attrs
from frischauf_grid._analyses.reading import read_now
from frischauf_grid._analyses.scene import Scene, scenes_of
from frischauf_grid._analyses.visible_fields import Limits, VisibleFields
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._terrain.dem import Dem
from frischauf_grid._terrain.reach import Window

VARIABLES = ("count", "elevation")
MOST_OBSERVERS = 100_000
_LEAST_DISTRICT = 2048  # cells on a side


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
    names = chosen(variables, VARIABLES)
    scenes = scenes_of(
        dem, observers, "observers", MOST_OBSERVERS, earth, target_height, max_distance
    )
    Limits(**limits).check(scenes[0].max_distance)
    source, window, teams = scenes[0].dem, _union(scenes), _teams(scenes)
    count_team = partial(_count, settings["mode"], Limits(**limits))
    heights = source.heights(*window)
    arrays = {"elevation": heights.copy()}
    if "count" in names and scenes[0].is_lazy:
        arrays["count"] = _count_lazily(source, window, heights.chunks, count_team, teams)
    elif "count" in names:
        arrays["count"] = _total(source, window, *in_threads(count_team, teams))
    attrs = many_attrs(scenes, "cumulative_viewshed", **settings, **limits)
    return gridded(source, window, {name: arrays[name] for name in names}, attrs)


def _teams(scenes: list[Scene]) -> list[list[Scene]]:
    side = np.maximum(np.max([scene.shape for scene in scenes], axis=0), _LEAST_DISTRICT)
    districts = defaultdict(list)
    for scene in scenes:
        districts[scene.window[0].start // side[0], scene.window[1].start // side[1]].append(scene)
    teams = []
    for _, members in sorted(districts.items()):
        count = -(-len(members) * worker_count() // len(scenes))
        teams += [members[first::count] for first in range(min(count, len(members)))]
    return teams


def _count(mode: str, limits: Limits, team: list[Scene]) -> tuple[Window, np.ndarray]:
    window = _union(team)
    counts = np.zeros([part.stop - part.start for part in window], np.min_scalar_type(len(team)))
    for scene in team:
        seen = VisibleFields(scene, mode, limits, now=True).visible() == 1
        counts[_overlap(window, scene.window)] += seen
    return window, counts


def _count_lazily(
    dem: Dem, window: Window, chunks: Any, count_team: Any, teams: list[list[Scene]]
) -> da.Array:
    name = f"count-{uuid4().hex}"
    keys = [(f"team-{name}", index) for index in range(len(teams))]
    graph: dict[Any, Any] = {
        key: Task(key, partial(count_team, team)) for key, team in zip(keys, teams, strict=True)
    }
    reaches = [_union(team) for team in teams]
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


def _total(dem: Dem, window: Window, *teams: tuple[Window, np.ndarray]) -> np.ndarray:
    total = np.where(np.isnan(read_now(dem.heights(*window))), np.float32(np.nan), np.float32(0))
    for reach, counts in teams:
        total[_overlap(window, reach)] += counts[_overlap(reach, window)]
    return total


def _union(scenes: list[Scene]) -> Window:
    rows, cols = (
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*(scene.window for scene in scenes), strict=True)
    )
    return rows, cols


def _overlap(window: Window, other: Window) -> Window:
    """Where `other` lies in `window`, counted from the corner of that."""
    rows, cols = (
        slice(max(b.start - a.start, 0), min(a.stop, b.stop) - a.start)
        for a, b in zip(window, other, strict=True)
    )
    return rows, cols
