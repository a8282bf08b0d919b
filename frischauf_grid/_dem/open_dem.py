"""`open_dem`: from a user's source to one lazy grid in metres."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import rioxarray  # noqa: F401 (gives the result its `.rio`)
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote, recorded_warnings, warn
from frischauf_grid._base.quantities import parse_number
from frischauf_grid._base.terrain_services import service_named
from frischauf_grid._dem.decoding import SURVEY_CELLS, Decoder
from frischauf_grid._dem.dem import DECODED
from frischauf_grid._dem.fetching.assembly import assemble
from frischauf_grid._dem.fetching.download import fetch
from frischauf_grid._dem.fetching.order import order_terrain
from frischauf_grid._dem.formats.gdal import raster_files
from frischauf_grid._dem.grid.bounds import extent_of, parse_bounds
from frischauf_grid._dem.grid.coords import coords_of
from frischauf_grid._dem.grid.crs import GRID_MAPPING, CrsLike, crs_label, parse_crs
from frischauf_grid._dem.height_system import common_height_system, height_system_of
from frischauf_grid._dem.joining import Joined, join
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._dem.plausibility import HeightCheck, extremes
from frischauf_grid._dem.sources.cache import CACHE_BYTES, CHUNK, Slabs, new_key
from frischauf_grid._dem.sources.discovery import find_files, source_label
from frischauf_grid._dem.sources.files import damaged
from frischauf_grid._dem.tiles import Options, open_tiles
from frischauf_grid._dem.units import parse_unit
from frischauf_grid._dem.voids import VoidFilling, parse_fill_voids, parse_sea_level

_TRIAL_SIDE = 256  # cells
Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Chunks = int | str | Sequence[int | Sequence[int]] | Mapping[str, int] | None


def open_dem(
    source: Source,
    *,
    variable: str | int | None = None,
    crs: CrsLike | None = None,
    units: str | None = None,
    nodata: float | Sequence[float] | None = None,
    bounds: Sequence[float] | str | None = None,
    chunks: Chunks = None,
    sea_level: float | str | None = None,
    fill_voids: int = 0,
    max_download: float | str | None = None,
) -> xr.DataArray:
    """Open a digital elevation model as one lazy grid of metres.

    Parameters
    ----------
    source : str, path or list of them
        A file, folder, pattern or http(s) URL, or ``"sample:alps"`` or ``"sample:jacksboro"``.
        Tiles become one grid. ``"copernicus:30"`` and ``"copernicus:90"`` fetch the tiles within
        `bounds`, which are then WGS 84 degrees: see :func:`fetch_dem`.
    variable : str or int, optional
        The variable, band (by name, or by number from 1) or column that holds the heights.
    crs : str, int or CRS, optional
        Anything that pyproj takes for a CRS. It replaces the file's own; nothing is reprojected.
    units : str, optional
        The unit of the heights, such as ``"ft"``. It replaces the file's own.
    nodata : float or list of float, optional
        Stored values that mark voids, besides those that the file names.
    bounds : (west, south, east, north), optional
        In the units of the DEM's CRS. The cells whose centres lie within are kept. On a projected
        DEM, numbers that miss it are tried as WGS 84 degrees.
    chunks : int, pair of int or dict, optional
        Cells along a side of a dask chunk, by default 1024. They never change a value.
    sea_level : float or str, optional
        Metres, or a length with its unit. Voids, gaps between tiles and lower ground get this
        height, so that sights pass over the water and not through it.
    fill_voids : int, default 0
        Holes and seams up to this many cells wide are interpolated, before `sea_level` applies.
    max_download : float or str, optional
        The most that a source such as ``"copernicus:30"`` may fetch, in gigabytes or as text such
        as ``"500 MB"``. By default 5 GB.

    Returns
    -------
    xarray.DataArray
        Heights in metres, backed by dask, with voids as NaN and a CRS that rioxarray reads.
        ``attrs["height_system"]`` is ``"ellipsoidal"`` or the vertical CRS, if one is named.
        ``attrs["warnings"]`` holds the warnings of the opening, one a line, if there were any.

    Examples
    --------
    >>> dem = fg.open_dem("sample:alps", bounds=(6, 43, 11, 48))
    >>> dem.shape
    (61, 61)
    >>> bool(dem.min() < 0)
    True
    >>> float(fg.open_dem("sample:alps", sea_level=0).min())
    0.0
    """
    with recorded_warnings() as warnings:
        joined = open_grid(
            source,
            variable=variable,
            crs=crs,
            units=units,
            nodata=nodata,
            bounds=bounds,
            sea_level=sea_level,
            fill_voids=fill_voids,
            max_download=max_download,
        )
        height_system = common_height_system(height_systems(joined, crs))
    return as_dem(joined, source_label(source), height_system, chunks, warnings)


def as_dem(
    joined: Joined, label: str, height_system: str | None, chunks: Chunks, warnings: list[str]
) -> xr.DataArray:
    """A grid as the lazy array that users get."""
    georeference, mosaic = joined.georeference, joined.mosaic
    values = mosaic.lazy(_chunks(chunks, joined), f"dem-{new_key()}")
    facts = {
        "long_name": "elevation",
        "units": "m",
        "source": label,
        **joined.attrs,
        "height_system": height_system,
        "sea_level": mosaic.filling.sea_level,
        "fill_voids": mosaic.filling.width or None,
        "warnings": "\n".join(warnings) or None,
    }
    attrs = {name: value for name, value in facts.items() if value is not None}
    dem = xr.DataArray(values, coords_of(georeference), georeference.dims, "elevation", attrs)
    dem.encoding = {DECODED: True, "grid_mapping": GRID_MAPPING}
    return dem


def open_grid(
    source: Source,
    *,
    variable: str | int | None = None,
    crs: CrsLike | None = None,
    units: str | None = None,
    nodata: float | Sequence[float] | None = None,
    bounds: Sequence[float] | str | None = None,
    sea_level: float | str | None = None,
    fill_voids: int = 0,
    max_download: float | str | None = None,
) -> Joined:
    """The tiles of a source on one grid, with the options of `open_dem`."""
    filling = VoidFilling(parse_fill_voids(fill_voids), parse_sea_level(sea_level))
    if (service := service_named(source)) is not None:
        of_files = {"variable": variable, "crs": crs, "units": units, "nodata": nodata}
        order = order_terrain(service, of_files | {"bounds": bounds, "max_download": max_download})
        fetch(order)
        return assemble(order, filling)
    if units is not None:
        parse_unit(units)
    options = Options(
        variable=None if variable is None else str(variable).strip(),
        crs=None if crs is None else parse_crs(crs),
        units=units,
        nodata=_parse_nodata(nodata),
    )
    box = None if bounds is None else parse_bounds(bounds)
    tiles = open_tiles(find_files(source), options)
    check = HeightCheck.of(tiles[0].georeference.crs)
    for tile in tiles:
        tile.decoder.check = check
    joined = join(tiles, box)
    _warn_if_in_degrees(joined)
    for tile in joined.tiles:
        if tile.stored.damage is not None:
            if len(joined.tiles) == 1:
                raise damaged(tile.file, tile.stored.damage)
            warn(f"{damaged(tile.file, tile.stored.damage)} Work that reaches it will fail.")
    if len(tiles) == 1 and tiles[0].stored.is_local:
        _try_out(joined.mosaic, tiles[0].decoder, check)
    return joined._replace(mosaic=joined.mosaic.filled(filling))


def height_systems(joined: Joined, crs: CrsLike | None) -> list[str | None]:
    """The height system of each tile, under the option `crs`."""
    given = None if crs is None else parse_crs(crs)
    return [height_system_of(tile.stored.header, given) for tile in joined.tiles]


def source_files(source: Source) -> list[str]:
    """Every file or URL that is read for a source, with sidecars and the members of a VRT."""
    names = []
    for file in find_files(source):
        names.append(file.location)
        if file.is_remote or file.is_archive:
            continue
        if Path(file.location).is_dir():
            for folder, _, inside in sorted(os.walk(file.location)):
                names += sorted(str(Path(folder, name)) for name in inside)
        else:
            names += [sidecar.location for sidecar in file.sidecars()]
            if file.ending not in (".nc", ".xyz", ".csv", ".txt") and not file.is_packed:
                names += raster_files(file.location)
    return list(dict.fromkeys(names))


def _parse_nodata(value: object) -> tuple[float, ...]:
    items = value if isinstance(value, list | tuple | set | np.ndarray) else [value]
    return tuple(
        parse_number(item, "nodata")
        for item in items
        if item is not None and str(item).strip().lower() != "nan"
    )


def _chunks(chunks: Chunks, joined: Joined) -> Any:
    mosaic, dims = joined.mosaic, joined.georeference.dims
    if chunks is None:
        # Chunks side by side share a file's strips, so a row of them must fit in the cache.
        readers = (tile.stored.read for tile in joined.tiles)
        widest = max((read.slab[1] for read in readers if isinstance(read, Slabs)), default=1)
        rows = min(max(CACHE_BYTES // (8 * widest), 64), CHUNK)
        return rows, CHUNK * (CHUNK // rows)
    wanted: Any = chunks
    if isinstance(chunks, dict) and chunks.keys() <= {*dims, "x", "y"}:
        wanted = tuple(
            chunks.get(dim, chunks.get(xy, CHUNK)) for dim, xy in zip(dims, "yx", strict=True)
        )
    with suppress(TypeError, ValueError, ArithmeticError, AssertionError):
        if not isinstance(wanted, bool | dict):
            sizes = da.core.normalize_chunks(wanted, mosaic.shape, dtype=mosaic.dtype)
            if tuple(map(sum, sizes)) == mosaic.shape and min(map(min, sizes)) > 0:
                return sizes
    raise FrischaufGridError(
        f"chunks {quote(chunks)} must be a number of cells above zero, a pair (rows, columns), or "
        f"a dict with the keys {dims[0]} and {dims[1]}. Try 1024."
    )


def _warn_if_in_degrees(joined: Joined) -> None:
    georeference = joined.georeference
    extent = extent_of(georeference)
    is_tiny = max(extent.east - extent.west, extent.north - extent.south) < 0.1 * max(
        georeference.shape
    )
    if georeference.crs.is_projected and extent.may_be_degrees and is_tiny:
        warn(
            f"The DEM spans {extent}, which looks like degrees, but its CRS is "
            f'{crs_label(georeference.crs)}. If they are degrees, give crs "EPSG:4326".'
        )


def _try_out(mosaic: Mosaic, decoder: Decoder, check: HeightCheck) -> None:
    """Meet truncation, untagged voids and wrong units of a single file now, not amid the work."""
    if not decoder.encoding.voids and math.prod(mosaic.shape) <= SURVEY_CELLS:
        heights = mosaic[:, :]
    else:
        mosaic[-1, -1]
        top, left = (max(size - _TRIAL_SIDE, 0) // 2 for size in mosaic.shape)
        heights = mosaic[top : top + _TRIAL_SIDE, left : left + _TRIAL_SIDE]
    if decoder.encoding.unit is None:
        check.warn_if_radii_in_km(*extremes(heights))
