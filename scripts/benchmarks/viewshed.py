"""Viewsheds beside GDAL and GRASS: time, peak memory, and cells that differ from brute force."""

import resource
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import rasterio

import frischauf_grid as fg
from scripts.benchmarks.peers import gdal_viewshed, grass_viewshed
from scripts.benchmarks.setting import Setting, centres, print_table
from tests.reference.line_of_sight import clearance

_SAMPLE = 400_000
_MARGIN = 1e-6  # degrees
_Tool = Callable[[Path, float, float, float, float], tuple[np.ndarray, float]]


def run(setting: Setting) -> None:
    """Each tool runs in a process of its own, whose peak includes the same imported libraries."""
    for k in (0.0, 0.13):
        title = f"Viewshed on the UTM grid, {setting.utm.size / 1e6:.1f} million cells, k = {k}"
        header = "tool", "ns a cell", "of GDAL's time", "peak MiB", "wrong cells", "of the visible"
        print_table(title, header, _rows(setting, k))


def _rows(setting: Setting, k: float) -> Iterator[tuple[str, ...]]:
    dem, observer = setting.utm, setting.observer
    attrs = fg.angles(dem, observer, variables=["azimuth"]).attrs
    sample = np.random.default_rng(0).random(dem.shape) < _SAMPLE / dem.size
    station = observer.lat, observer.lon, attrs["observer_altitude"]
    margin = clearance(*centres(dem), dem.values, station, k, cells=sample)

    tools: dict[str, tuple[_Tool, int]] = {
        f"GDAL {rasterio.__gdal_version__}": (gdal_viewshed, 7),
        "frischauf-grid, `visible`": (partial(_ours, ["visible"], False), 7),
        "frischauf-grid, all three": (
            partial(_ours, ["visible", "clearance", "hidden_height"], False),
            7,
        ),
        "frischauf-grid, `visible`, lazy from the file": (partial(_ours, ["visible"], True), 7),
    }
    if setting.with_grass and k and shutil.which("grass"):
        tools["GRASS r.viewshed"] = grass_viewshed, 1
    arguments = setting.utm_file, attrs["observer_x"], attrs["observer_y"], observer.height, k
    gdal_seconds = 0.0
    for name, (tool, runs) in tools.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            seen, seconds, peak = process.submit(_measure, partial(tool, *arguments), runs).result()
        gdal_seconds = gdal_seconds or seconds
        wrong = np.count_nonzero((seen[sample] != (margin > 0)) & (np.abs(margin) > _MARGIN))
        yield (
            name, f"{seconds / dem.size * 1e9:.1f}", f"{seconds / gdal_seconds:.2f}", f"{peak:.0f}",
            f"{wrong} of {margin.size}", f"{100 * wrong / np.count_nonzero(margin > 0):.1f} %",
        )  # fmt: skip


def _measure(
    work: Callable[[], tuple[np.ndarray, float]], runs: int
) -> tuple[np.ndarray, float, float]:
    seconds = min((work()[1] for _ in range(runs - 1)), default=np.inf)
    seen, last = work()
    # getrusage would count the parent's memory at the fork; VmHWM starts anew.
    own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    peak = max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    return seen, min(seconds, last), peak / 1024


def _ours(
    variables: list[str], lazy: bool, path: Path, x: float, y: float, height: float, k: float
) -> tuple[np.ndarray, float]:
    dem = fg.open_dem(path) if lazy else fg.open_dem(path).load()
    start = time.perf_counter()
    observer = fg.Observer.from_xy(x, y, dem.rio.crs, height)
    result = fg.viewshed(dem, observer, earth=fg.Earth(refraction=k), variables=variables).compute()
    seconds = time.perf_counter() - start
    return result.visible.values == 1, seconds
