"""`fetch_dem`: terrain from a position alone."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, choose, recorded_warnings
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._base.terrain_services import SERVICES
from frischauf_grid._dem.fetching.area import Reach
from frischauf_grid._dem.fetching.assembly import assemble
from frischauf_grid._dem.fetching.download import fetch
from frischauf_grid._dem.fetching.order import Order, order_terrain
from frischauf_grid._dem.open_dem import as_dem
from frischauf_grid._dem.voids import VoidFilling, parse_fill_voids, parse_sea_level
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._points.read_observers import as_observers


def fetch_dem(
    observers: Observer | Iterable[Observer] | pd.DataFrame | str | os.PathLike[str],
    max_distance: float | str | None = None,
    *,
    source: str = "copernicus:30",
    max_download: float | str | None = None,
) -> xr.DataArray:
    """Fetch the terrain within reach of one or more observers, as one lazy grid of metres.

    Tiles that the cache lacks are fetched now; their amount is first written to standard error.
    ``FRISCHAUF_CACHE`` moves the cache, and ``FRISCHAUF_COPERNICUS_URL`` names a mirror.

    Parameters
    ----------
    observers : Observer, list of Observer, DataFrame, GeoDataFrame or path
        The points whose surroundings are needed.
    max_distance : float or str, optional
        The reach, in metres or with a unit. An observer's own goes before it, and it may be left
        out only if each has one.
    source : {"copernicus:30", "copernicus:90"}, default "copernicus:30"
        The Copernicus DEM with cells of 1″ (about 30 m) or of 3″ (about 90 m).
    max_download : float or str, optional
        The most that may be fetched, in gigabytes or as text such as ``"500 MB"``. By default 5 GB.

    Returns
    -------
    xarray.DataArray
        Heights in metres, as from :func:`open_dem`: 0 at sea, and NaN only in squares of a degree
        that no reach touches. ``attrs["terrain"]`` says what the heights are, and
        ``attrs["credit"]`` is the line that their licence requires on whatever is made from them.

    Examples
    --------
    >>> saentis = fg.Observer(47.2494, 9.3433, snap="200 m")
    >>> dem = fg.fetch_dem(saentis, "80 km")  # doctest: +SKIP
    >>> view = fg.viewshed(dem, saentis, max_distance="80 km")  # doctest: +SKIP

    Nothing is fetched without a reach:

    >>> try:
    ...     fg.fetch_dem(saentis, source="copernicus:90")
    ... except fg.FrischaufGridError as error:
    ...     print(error)
    copernicus:90 covers the whole Earth, so it needs a max_distance, and none is given. ...
    """
    service = SERVICES[choose(source, SERVICES, "source")]
    points = (
        [observers] if isinstance(observers, Observer) else as_observers(observers, "observers")
    )
    if not points:
        raise FrischaufGridError("observers is empty. Give at least one Observer.")
    reaches = reaches_of(points, SETTINGS["max_distance"].parse(max_distance))
    order = order_terrain(service, {"max_download": max_download}, reaches)
    fetch(order)
    return dem_of(order, {})


def reaches_of(points: Iterable[Observer], max_distance: float | None) -> list[Reach]:
    """Each point with its own max_distance, or else with this one."""
    return [Reach(point, float(point.max_distance or 0) or max_distance) for point in points]


def dem_of(order: Order, options: Mapping[str, Any]) -> xr.DataArray:
    """The tiles of an order as a DEM, under the options of `open_dem`."""
    filling = VoidFilling(
        parse_fill_voids(options.get("fill_voids", 0)), parse_sea_level(options.get("sea_level"))
    )
    with recorded_warnings() as warnings:
        joined = assemble(order, filling)
    service = order.service
    return as_dem(joined, service.name, service.height_system, options.get("chunks"), warnings)
