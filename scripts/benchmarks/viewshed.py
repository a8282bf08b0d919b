"""Viewsheds beside GDAL and GRASS: time, peak memory, and cells that differ from brute force."""

import resource
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio

import frischauf_grid as fg
from scripts.benchmarks.peers import gdal_viewshed, grass_viewshed
from scripts.benchmarks.setting import Setting, centres, in_new_process, peak_mib, print_table
from tests.reference.line_of_sight import clearance

_SAMPLE, _ROUNDS = 400_000, 9
_ALL_THREE = ["visible", "clearance", "hidden_height"]
_MARGIN = 1e-6  # degrees
_Tool = Callable[[Path, float, float, float, float], tuple[np.ndarray, float]]
_Work = Callable[[], tuple[np.ndarray, float]]


class _Runs(NamedTuple):
    seen: np.ndarray
    peak_mib: float  # of the first run
    seconds: list[list[float]]  # for each turn


def run(setting: Setting) -> None:
    """Each tool runs in a process of its own, whose peak includes the same imported libraries."""
    for k in (0.0, 0.13):
        title = f"Viewshed on the UTM grid, {setting.utm.size / 1e6:.1f} million cells, k = {k}"
        times = "ns a cell", "of GDAL's time", "after a pause"
        header = "tool", *times, "peak MiB", "differ from our definition", "of the visible"
        print_table(title, header, _rows(setting, k))


def _rows(setting: Setting, k: float) -> Iterator[tuple[str, ...]]:
    dem, observer = setting.utm, setting.observer
    attrs = fg.angles(dem, observer, variables=["azimuth"]).attrs
    sample = np.random.default_rng(0).random(dem.shape) < _SAMPLE / dem.size
    station = observer.lat, observer.lon, attrs["observer_altitude"]
    margin = clearance(*centres(dem), dem.values, station, k, cells=sample)

    tools: dict[str, _Tool] = {
        f"GDAL {rasterio.__gdal_version__}": gdal_viewshed,
        "frischauf-grid, `visible`": partial(_ours, ["visible"], False),
        "frischauf-grid, all three": partial(_ours, _ALL_THREE, False),
        "frischauf-grid, `visible`, lazy from the file": partial(_ours, ["visible"], True),
    }
    arguments = setting.utm_file, attrs["observer_x"], attrs["observer_y"], observer.height, k
    for lazy in (False, True):  # so that no compiler's memory counts
        _ours(_ALL_THREE, lazy, *arguments)
    runs = _in_turns({name: partial(tool, *arguments) for name, tool in tools.items()})
    if setting.with_grass and k and shutil.which("grass"):
        runs["GRASS r.viewshed"] = in_new_process(_first_run, partial(grass_viewshed, *arguments))
    gdal_seconds = np.array(next(iter(runs.values())).seconds)
    for name, (seen, peak, seconds) in runs.items():
        other = np.count_nonzero((seen[sample] != (margin > 0)) & (np.abs(margin) > _MARGIN))
        paused, repeated = np.median(seconds / gdal_seconds, axis=0)
        yield (
            name, f"{np.min(seconds) / dem.size * 1e9:.1f}", f"{repeated:.2f}", f"{paused:.2f}",
            f"{peak:.0f}",
            f"{other} of {margin.size}", f"{100 * other / np.count_nonzero(margin > 0):.1f} %",
        )  # fmt: skip


def _process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, get_context("spawn"))


def _in_turns(works: dict[str, _Work]) -> dict[str, _Runs]:
    """The tools take turns, so that a change in the machine's speed meets them all.

    A turn is two runs. The first comes after a pause, in which a virtual machine may have handed
    its free memory back to the host.
    """
    with ExitStack() as stack:
        pairs = [(stack.enter_context(_process()), work) for work in works.values()]
        firsts = [process.submit(_first_run, work).result() for process, work in pairs]
        turns = [
            [process.submit(_turn, work).result() for process, work in pairs]
            for _ in range(_ROUNDS)
        ]
    return {
        name: first._replace(seconds=[each[index] for each in turns])
        for index, (name, first) in enumerate(zip(works, firsts, strict=True))
    }


def _first_run(work: _Work) -> _Runs:
    seen, seconds = work()
    peak = max(peak_mib(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
    return _Runs(seen, peak, [[seconds, seconds]])


def _turn(work: _Work) -> list[float]:
    return [work()[1], work()[1]]


def _ours(
    variables: list[str], lazy: bool, path: Path, x: float, y: float, height: float, k: float
) -> tuple[np.ndarray, float]:
    dem = fg.open_dem(path) if lazy else fg.open_dem(path).load()
    start = time.perf_counter()
    observer = fg.Observer.from_xy(x, y, dem.rio.crs, height)
    result = fg.viewshed(dem, observer, earth=fg.Earth(refraction=k), variables=variables).compute()
    seconds = time.perf_counter() - start
    return result.visible.values == 1, seconds
