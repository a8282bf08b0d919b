"""The terrain and the observer of a benchmark, and how it is timed and printed."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyproj
import xarray as xr
from rasterio.enums import Resampling

import frischauf_grid as fg

SAENTIS = 47.2494, 9.3433
EYE_HEIGHT = 10.0
COMPARISON = "work", "seconds", "beside", "its seconds", "ratio"
# Does some work once, and gives the seconds that count.
Timer = Callable[[], float]
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Setting:
    """One terrain in memory on two grids; the UTM one is also a file in `folder`."""

    geographic: xr.DataArray
    utm: xr.DataArray
    utm_file: Path
    observer: fg.Observer
    folder: Path
    with_grass: bool
    points: Path | None

    @property
    def observer_xy(self) -> tuple[float, float]:
        """On the UTM grid."""
        to_utm = pyproj.Transformer.from_crs(4326, self.utm.rio.crs, always_xy=True)
        return to_utm.transform(self.observer.lon, self.observer.lat)


def prepare(options: argparse.Namespace, folder: Path) -> Setting:
    """The observer stands on a cell centre of the UTM grid, as GDAL and GRASS put it there."""
    dem = fg.open_dem(options.dem).load().rio.write_nodata(np.nan)
    geographic = dem if dem.rio.crs == "EPSG:4326" else dem.rio.reproject(4326)
    utm = dem.rio.reproject(
        dem.rio.estimate_utm_crs(), resolution=options.utm_cell, resampling=Resampling.bilinear
    )
    west, south, east, north = geographic.rio.bounds()
    lat, lon = SAENTIS
    if options.observer:
        lat, lon = map(float, options.observer.split(","))
    elif not (south < lat < north and west < lon < east):
        lat, lon = (south + north) / 2, (west + east) / 2
    x, y = pyproj.Transformer.from_crs(4326, utm.rio.crs, always_xy=True).transform(lon, lat)
    cell = utm.sel(x=x, y=y, method="nearest")
    observer = fg.Observer.from_xy(cell.x.item(), cell.y.item(), utm.rio.crs, EYE_HEIGHT)
    # GDAL's viewshed knows no voids; the warp's empty corners become a plain for every tool.
    utm = utm.fillna(0).rio.write_nodata(None)
    utm.rio.to_raster(folder / "utm.tif")
    return Setting(
        geographic, utm, folder / "utm.tif", observer, folder, not options.no_grass, options.points
    )


def centres(dem: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """WGS 84 latitude and longitude of every cell, by PROJ."""
    x, y = np.meshgrid(dem[dem.rio.x_dim], dem[dem.rio.y_dim])
    if dem.rio.crs == "EPSG:4326":
        return y, x
    lon, lat = pyproj.Transformer.from_crs(dem.rio.crs, 4326, always_xy=True).transform(x, y)
    return lat, lon


def best_seconds(work: Callable[[], Any], runs: int = 7) -> float:
    """The fastest of some runs, so that neither compiling nor a neighbour's load counts."""
    return min(seconds_of(work) for _ in range(runs))


def seconds_of(work: Callable[[], object]) -> float:
    """One run."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timer(work: Callable[..., object], *arguments: object, **keywords: object) -> Timer:
    """What runs some work and gives its seconds."""
    return partial(seconds_of, partial(work, *arguments, **keywords))


def compared(work: str, ours: Timer, peer: str, theirs: Timer, turns: int = 9) -> tuple[str, ...]:
    """A row under `COMPARISON`, by medians of turns: a change in the machine's speed meets both.

    A turn is two runs, of which the second counts. Before the first, a virtual machine may have
    handed its free memory back to the host.
    """
    seconds = np.array([[(each(), each())[1] for each in (ours, theirs)] for _ in range(turns)])
    own, other = np.median(seconds, axis=0)
    ratio = np.median(seconds[:, 0] / seconds[:, 1])
    shown = f"1/{1 / ratio:.3g}" if ratio < 0.2 else f"{ratio:.3g}"
    return work, f"{own:.3g}", peer, f"{other:.3g}", shown


def silence_warnings() -> None:
    """They would break up the tables."""
    warnings.simplefilter("ignore", fg.FrischaufGridWarning)


def in_new_process(work: Callable[..., _Result], *arguments: object) -> _Result:
    """Run some work where nothing else has taken memory."""
    with ProcessPoolExecutor(1, get_context("spawn"), silence_warnings) as process:
        return process.submit(work, *arguments).result()


def peak_mib() -> float:
    """This process's peak memory. getrusage would count its parent's at the fork too."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
