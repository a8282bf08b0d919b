"""`open_dem`: from a user's source to one lazy grid in metres."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import rioxarray  # noqa: F401 (gives the result its `.rio`)
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import parse_number
from frischauf_grid._dem.decoding import SURVEY_CELLS
from frischauf_grid._dem.dem import DECODED
from frischauf_grid._dem.formats.gdal import raster_files
from frischauf_grid._dem.grid.bounds import extent_of, parse_bounds
from frischauf_grid._dem.grid.coords import coords_of
from frischauf_grid._dem.grid.crs import GRID_MAPPING, crs_label, parse_crs
from frischauf_grid._dem.joining import Joined, join
from frischauf_grid._dem.mosaic import Mosaic
from frischauf_grid._dem.sources.cache import CACHE_BYTES, CHUNK, Slabs, new_key
from frischauf_grid._dem.sources.discovery import find_files, source_label
from frischauf_grid._dem.sources.files import damaged
from frischauf_grid._dem.tiles import Options, open_tiles
from frischauf_grid._dem.units import parse_unit


def open_dem(
    source: Any,
    *,
    variable: str | int | None = None,
    crs: Any = None,
    units: str | None = None,
    nodata: Any = None,
    bounds: Any = None,
    chunks: Any = None,
) -> xr.DataArray:
    """Open a DEM as a lazy 2-D array in metres, with voids as NaN and a CRS that rioxarray reads.

    Args:
        source: A path, folder, pattern or http(s) URL, a list of them, or "sample:alps" or
            "sample:jacksboro". Tiles become one grid.
        variable: The variable, band (by name, or by number from 1) or column with the heights.
        crs: Anything that pyproj takes for a CRS. It replaces the file's own.
        units: The unit of the heights, such as "ft". It replaces the file's own.
        nodata: A stored value, or several, that mark voids besides those the file names.
        bounds: (west, south, east, north) in the DEM's CRS; the cells whose centres lie within
            are kept. On a projected DEM, numbers that miss it are tried as WGS 84 degrees.
        chunks: Cells along a chunk's side, or anything else that dask takes; by default 1024.
    """
    joined = open_grid(
        source, variable=variable, crs=crs, units=units, nodata=nodata, bounds=bounds
    )
    georeference, mosaic = joined.georeference, joined.mosaic
    values = mosaic.lazy(_chunks(chunks, joined), f"dem-{new_key()}")
    attrs = {"long_name": "elevation", "units": "m", "source": source_label(source)}
    dem = xr.DataArray(values, coords_of(georeference), georeference.dims, "elevation", attrs)
    dem.encoding = {DECODED: True, "grid_mapping": GRID_MAPPING}
    return dem


def open_grid(
    source: Any,
    *,
    variable: str | int | None = None,
    crs: Any = None,
    units: str | None = None,
    nodata: Any = None,
    bounds: Any = None,
) -> Joined:
    """The tiles of a source on one grid, with the options of `open_dem`."""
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
    joined = join(tiles, box)
    _warn_if_in_degrees(joined)
    for tile in joined.tiles:
        if tile.stored.damage is not None:
            if len(joined.tiles) == 1:
                raise damaged(tile.file, tile.stored.damage)
            warn(f"{damaged(tile.file, tile.stored.damage)} Work that reaches it will fail.")
    if len(tiles) == 1 and tiles[0].stored.is_local:
        _try_out(joined.mosaic, tiles[0].decoder.encoding.voids)
    return joined


def source_files(source: Any) -> list[str]:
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


def _parse_nodata(value: Any) -> tuple[float, ...]:
    items = value if isinstance(value, list | tuple | set | np.ndarray) else [value]
    return tuple(
        parse_number(item, "nodata")
        for item in items
        if item is not None and str(item).strip().lower() != "nan"
    )


def _chunks(chunks: Any, joined: Joined) -> Any:
    mosaic, dims = joined.mosaic, joined.georeference.dims
    if chunks is None:
        # Chunks side by side share a file's strips, so a row of them must fit in the cache.
        readers = (tile.stored.read for tile in joined.tiles)
        widest = max((read.slab[1] for read in readers if isinstance(read, Slabs)), default=1)
        rows = min(max(CACHE_BYTES // (8 * widest), 64), CHUNK)
        return rows, CHUNK * (CHUNK // rows)
    wanted = chunks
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


def _try_out(mosaic: Mosaic, tagged_voids: tuple[float, ...]) -> None:
    """Meet truncation and untagged voids in a single file now, rather than amid the work."""
    if not tagged_voids and math.prod(mosaic.shape) <= SURVEY_CELLS:
        mosaic[:, :]
    else:
        mosaic[-1, -1]
