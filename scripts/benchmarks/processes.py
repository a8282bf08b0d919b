"""Whole commands: what one costs, and a DEM of the size that it is to run on."""

import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import rasterio
import rasterio.shutil
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT
from rasterio.warp import calculate_default_transform

COMMAND = (sys.executable, "-m", "frischauf_grid")
MIB = 2**20


class Cost(NamedTuple):
    """Of a command and its children. Memory is the peak of their sum."""

    seconds: float
    cpu_seconds: float
    memory: int


def measure(
    *command: object, environment: dict[str, str] | None = None, timeout: float = 3600
) -> Cost:
    """Run a command to its end; it must succeed."""
    before, started = os.times(), time.perf_counter()
    with tempfile.TemporaryFile("w+") as log, ThreadPoolExecutor(1) as pool:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=environment)
        memory = pool.submit(_peak_memory, psutil.Process(process.pid), started + timeout)
        process.wait()
        seconds, after = time.perf_counter() - started, os.times()
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} ended with {process.returncode}:\n{log.read()}")
    return Cost(seconds, sum(after[2:4]) - sum(before[2:4]), memory.result())


def _peak_memory(process: psutil.Process, deadline: float) -> int:
    """Sampled, and seldom enough to leave the cores to the command."""
    peak = 0
    while process.is_running():
        with suppress(psutil.Error):  # one of them has just ended
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
            if time.perf_counter() > deadline:
                process.kill()
        time.sleep(0.05)
    return peak


def resampled(source: Path, path: Path, factor: float, crs: object = None) -> Path:
    """A tiled GeoTIFF with `factor` times the cells, in another CRS if one is given."""
    with rasterio.open(source) as file:
        side = math.sqrt(factor)
        transform, width, height = calculate_default_transform(
            file.crs, crs or file.crs, file.width, file.height, *file.bounds,
            dst_width=round(file.width * side), dst_height=round(file.height * side),
        )  # fmt: skip
        grid = {"crs": crs or file.crs, "transform": transform, "width": width, "height": height}
        if crs is not None:  # square cells, about as many
            size = math.sqrt(abs(transform.a * transform.e))
            grid["transform"] = rasterio.Affine(size, 0, transform.c, 0, -size, transform.f)
            grid["width"] = round(width * transform.a / size)
            grid["height"] = round(height * -transform.e / size)
        with WarpedVRT(file, resampling=Resampling.bilinear, **grid) as warped:
            rasterio.shutil.copy(warped, path, tiled=True, bigtiff="if_safer")
    return path
