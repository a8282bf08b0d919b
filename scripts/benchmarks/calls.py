"""The plain calls of the examples, with no `variables` and on lazy DEMs, beside their peers."""

from collections.abc import Iterator
from pathlib import Path

import pymap3d
import rasterio
import xarray as xr

import frischauf_grid as fg
from scripts.benchmarks.peers import gdal_viewshed
from scripts.benchmarks.processes import resampled
from scripts.benchmarks.setting import (
    COMPARISON,
    Setting,
    centres,
    compared,
    print_table,
    timer,
)

_FILE_CELLS = 19e6


def run(setting: Setting) -> None:
    """pymap3d is given every cell's latitude and longitude for free."""
    print_table("Plain calls", COMPARISON, _rows(setting))


def _rows(setting: Setting) -> Iterator[tuple[str, ...]]:
    yield _viewshed_row(setting)
    for name, dem in (("lat/lon", setting.geographic), ("UTM", setting.utm)):
        yield from _angle_rows(name, dem, setting.observer)


def _viewshed_row(setting: Setting) -> tuple[str, ...]:
    eye, (x, y) = setting.observer, setting.observer_xy
    path = resampled(setting.utm_file, setting.folder / "calls.tif", _FILE_CELLS / setting.utm.size)
    reading = timer(_read, path)
    return compared(
        f"`viewshed(open_dem(file), eye).visible.values`, {fg.open_dem(path).size / 1e6:.0f} "
        "million UTM cells",
        timer(lambda: fg.viewshed(fg.open_dem(path), eye).visible.values),
        f"GDAL {rasterio.__gdal_version__}'s sweep and one read",
        lambda: gdal_viewshed(path, x, y, eye.height, 0)[1] + reading(),
    )


def _read(path: Path) -> None:
    with rasterio.open(path) as file:
        file.read(1)


def _angle_rows(grid: str, dem: xr.DataArray, eye: fg.Observer) -> Iterator[tuple[str, ...]]:
    persisted = dem.chunk(1024).persist()
    station = eye.lat, eye.lon, fg.angles(persisted, eye).attrs["observer_altitude"]
    peer = "pymap3d", timer(pymap3d.geodetic2aer, *centres(dem), dem.values.astype("f8"), *station)

    def exact_angle(earth: fg.Earth | None = None) -> object:
        return fg.angles(persisted, eye, earth=earth).elevation_angle_exact.values

    yield compared(f"The exact angle, persisted, {grid}", timer(exact_angle), *peer, turns=3)
    with_geoid = timer(exact_angle, fg.Earth(geoid="egm96"))
    yield compared("The same with the geoid", with_geoid, "without", timer(exact_angle))
    flattening = timer(fg.flattening, dem, eye)
    yield compared(f"All of `flattening`, in memory, {grid}", flattening, *peer, turns=3)
