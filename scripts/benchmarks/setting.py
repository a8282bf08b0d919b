"""The terrain and the observer of a benchmark, and how it is timed and printed."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr
from rasterio.enums import Resampling

import frischauf_grid as fg

SAENTIS = 47.2494, 9.3433
EYE_HEIGHT = 10.0


@dataclass(frozen=True)
class Setting:
    """One terrain in memory on two grids; the UTM one is also a file in `folder`."""

    geographic: xr.DataArray
    utm: xr.DataArray
    utm_file: Path
    observer: fg.Observer
    folder: Path
    with_grass: bool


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
    return Setting(geographic, utm, folder / "utm.tif", observer, folder, not options.no_grass)


def centres(dem: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """WGS 84 latitude and longitude of every cell, by PROJ."""
    x, y = np.meshgrid(dem[dem.rio.x_dim], dem[dem.rio.y_dim])
    if dem.rio.crs == "EPSG:4326":
        return y, x
    lon, lat = pyproj.Transformer.from_crs(dem.rio.crs, 4326, always_xy=True).transform(x, y)
    return lat, lon


def best_seconds(work: Callable[[], Any], runs: int = 7) -> float:
    """The fastest of some runs, so that neither compiling nor a neighbour's load counts."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
