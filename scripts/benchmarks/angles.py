"""Angles and flattening beside pymap3d, PROJ and a copy of memory."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dask
import numpy as np
import pymap3d
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._base.modes import MODES
from scripts.benchmarks.setting import Setting, best_seconds, centres, print_table
from tests.reference.line_of_sight import east_north_up


def run(setting: Setting) -> None:
    """The peers are given every cell's latitude and longitude for free."""
    for name, dem in (("Latitude/longitude", setting.geographic), ("UTM", setting.utm)):
        title = f"{name} grid, {dem.size / 1e6:.1f} million cells in memory"
        print_table(
            title, ("work", "ns a cell", "times as fast as pymap3d"), _rows(dem, setting.observer)
        )


def _rows(dem: xr.DataArray, observer: fg.Observer) -> Iterator[tuple[str, ...]]:
    lat, lon = centres(dem)
    heights = dem.values.astype("f8")
    exact = fg.angles(dem, observer, variables=["elevation_angle_exact"])
    station = observer.lat, observer.lon, exact.attrs["observer_altitude"]

    def by_proj() -> np.ndarray:
        east, north, up = east_north_up(lat, lon, heights, station)
        return np.degrees(np.arctan2(up, np.hypot(east, north)))

    def of_modes(*modes: str, source: xr.DataArray = dem, **settings: Any) -> xr.Dataset:
        names = [f"elevation_angle_{mode}" for mode in modes]
        return fg.angles(source, observer, modes=modes, variables=names, **settings).compute()

    def on_one_thread() -> None:
        with dask.config.set(num_workers=1):
            of_modes("exact")

    peer = best_seconds(lambda: pymap3d.geodetic2aer(lat, lon, heights, *station), 2)
    work: dict[str, Callable[[], Any]] = {
        "copying the heights as float64": heights.copy,
        **{f"`{mode}`": partial(of_modes, mode) for mode in MODES},
        "`exact`, `rho` and `a` together": partial(of_modes, "exact", "rho", "a"),
        "`exact` on one thread": on_one_thread,
        "`exact`, lazy in chunks of 2048²": partial(of_modes, "exact", source=dem.chunk(2048)),
        "`exact` with refraction": partial(of_modes, "exact", earth=fg.Earth(refraction=0.13)),
        "`exact` with the geoid": partial(of_modes, "exact", earth=fg.Earth(geoid="egm96")),
        "`rho` with `arc: distance`": partial(of_modes, "rho", earth=fg.Earth(arc="distance")),
        "all of `flattening` for `rho` and `a`": partial(fg.flattening, dem, observer),
    }

    def row(name: str, seconds: float) -> tuple[str, ...]:
        return name, f"{seconds / dem.size * 1e9:.2f}", f"{peer / seconds:.1f}"

    yield row("pymap3d `geodetic2aer`", peer)
    yield row("PROJ topocentric", best_seconds(by_proj, 1))
    for name, each in work.items():
        yield row(name, best_seconds(each, 5))
    far = np.hypot(lat - observer.lat, lon - observer.lon) > 0.01
    difference = np.nanmax(np.abs(exact.elevation_angle_exact.values - by_proj())[far]) * 3600
    yield f"(largest difference from PROJ beyond 1 km: {difference:.0e}″)", "", ""
