"""Cloud-Optimised GeoTIFF, with one band for each variable."""

import errno
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import rasterio.windows
import xarray as xr
from affine import Affine
from rasterio.io import DatasetWriter, MemoryFile

from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.formats import COMPRESSIONS
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._output.block_writer import TILE, ExtraOutputs, Window, one_at_a_time, stream
from frischauf_grid._output.cf_metadata import Field, as_json, contents_of
from frischauf_grid._output.failures import has_no_room, writing
from frischauf_grid._output.grid_mapping import transform_of
from frischauf_grid._output.legend import NO_DATA, Colour, flag_colours
from frischauf_grid._output.open_result import TYPED_TAG

_CACHE_BYTES = 64 * 2**20
_CODECS = {"none": "NONE", "zlib": "DEFLATE", "zstd": "ZSTD"}


def write_geotiff(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    dtype: str = "float32",
    compression: str = "none",
) -> Path:
    """Write a result's grids as the bands of a Cloud-Optimised GeoTIFF, north up.

    All bands share one type: a byte if all are flags from 0 up, and otherwise `dtype`. A single
    flag, such as ``visible``, gets its colours as a colour table.

    Parameters
    ----------
    result : xarray.Dataset
        A result on an evenly spaced grid, which may be rotated.
    path : str or path
        The file. It replaces one of the same name, with its statistics and overviews.
    dtype : {"float32", "float64"}, default "float32"
        The precision of the values.
    compression : {"none", "zlib", "zstd"}, default "none"
        zlib is slow, and every reader knows it. zstd is fast, and needs a recent reader.

    Returns
    -------
    pathlib.Path
        `path`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.angles(dem, fg.Observer(36.59, -84.25), max_distance="1 km")
    >>> fg.write_geotiff(result[["azimuth", "slant_range"]], "angles.tif").name
    'angles.tif'
    """
    store_geotiff(result, path, dtype, compression)
    return Path(path)


def geotransform(georeference: Georeference | None) -> Affine:
    """A grid's geotransform, or the reason why GeoTIFF cannot hold it."""
    transform = None if georeference is None else transform_of(georeference)
    if georeference is None or transform is None:
        what = "no grid" if georeference is None else "a grid with uneven steps or 2-D coordinates"
        raise FrischaufGridError(
            f"GeoTIFF holds only evenly spaced grids, and this result is {what}. "
            "Write NetCDF or Zarr."
        )
    if not _has_geokeys(georeference.crs.to_wkt()):
        operation = georeference.crs.coordinate_operation
        raise FrischaufGridError(
            f"GeoTIFF has no way to state the CRS of this result, which is "
            f"{quote(operation.method_name if operation else georeference.crs.name)}. "
            "Write NetCDF or Zarr."
        )
    return transform


def store_geotiff(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    dtype: str,
    compression: str,
    extra_outputs: ExtraOutputs | None = None,
    colours: Mapping[int, Colour] | None = None,
) -> None:
    """`write_geotiff`, with extra outputs, and with the colour table of a single band of bytes."""
    codec = _CODECS[choose(compression, COMPRESSIONS, "compression")]
    contents = contents_of(result, dtype)
    transform, georeference = geotransform(contents.georeference), contents.georeference
    assert georeference is not None
    bands = {name: field for name, field in contents.fields.items() if not field.is_coordinate}
    if others := [name for name, field in bands.items() if field.values.dims != georeference.dims]:
        raise FrischaufGridError(
            f"GeoTIFF holds only 2-D grids, not {', '.join(others)}. Drop that, or write NetCDF."
        )
    height, width = georeference.shape
    if georeference.affine is None and transform.e > 0:
        dx, _, west, _, dy, south = transform[:6]
        transform = Affine(dx, 0, west, 0, -dy, south + dy * height)
        bands = {name: replace(each, values=each.values[::-1]) for name, each in bands.items()}
    is_bytes = all(_fits_a_byte(field) for field in bands.values())
    band_type = np.result_type("float32", *(f.dtype for f in bands.values()))
    band_type, nodata = (np.dtype("uint8"), NO_DATA) if is_bytes else (band_type, np.nan)
    numbers = {name: number for number, name in enumerate(bands, 1)}
    if colours is None and is_bytes and len(bands) == 1:
        colours = flag_colours(*bands)

    with writing(path) as partial, rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_PAM_ENABLED="NO"):
        # GDAL makes a COG only by copying a whole file.
        draft = partial.with_name(partial.name + ".draft")
        try:
            with rasterio.open(
                draft,
                "w",
                "GTiff",
                width,
                height,
                len(bands),
                georeference.crs.to_wkt(),
                transform,
                band_type.name,
                nodata,
                tiled=True,
                blockxsize=TILE,
                blockysize=TILE,
                interleave="band",
                photometric="palette" if colours else "minisblack",
                bigtiff="if_safer",
            ) as file:

                def sink(name: str, window: Window, block: np.ndarray) -> None:
                    cells = rasterio.windows.Window.from_slices(*window)
                    values = block.astype(band_type, copy=False)
                    if block.dtype.kind == "i" and bands[name].fill is not None:
                        values[block == bands[name].fill] = nodata
                    file.write(values, numbers[name], window=cells)

                if colours:
                    file.write_colormap(1, colours)
                warnings = stream(bands, one_at_a_time(sink), extra_outputs)
                _describe(file, contents.attrs_with(warnings), bands)
            # Nearest cells for the overviews: a mean of classes or azimuths would be false.
            rasterio.shutil.copy(
                draft,
                partial,
                driver="COG",
                compress=codec,
                level=1,
                blocksize=TILE,
                overview_resampling="nearest",
                bigtiff="if_safer",
            )
        finally:
            # Asked also after a success: GDAL does not report a failure to write its last blocks.
            is_full = has_no_room(partial)
            draft.unlink(missing_ok=True)
            if is_full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@lru_cache(maxsize=16)
def _has_geokeys(wkt: str) -> bool:
    """Found by trying. GDAL would put a rotated pole in a file beside it, which gets lost."""
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), MemoryFile() as memory:
        memory.open("GTiff", 1, 1, 1, wkt, Affine(2, 0, 0, 0, -2, 0), "uint8").close()
        with memory.open() as file:
            return bool(file.crs) and (file.crs.is_projected or file.crs.is_geographic)


def _fits_a_byte(field: Field) -> bool:
    return field.dtype.itemsize == 1 and np.min(field.attrs.get("flag_values", -1)) >= 0


def _describe(file: DatasetWriter, attrs: dict[str, Any], bands: dict[str, Field]) -> None:
    """Tags for people to read, and one more that keeps the types for `open_result`."""
    typed: dict[str, Any] = {"attrs": as_json(attrs), "bands": {}}
    for number, (name, field) in enumerate(bands.items(), 1):
        own = {k: v for k, v in field.attrs.items() if k not in ("grid_mapping", "coordinates")}
        typed["bands"][name] = as_json(own)
        file.set_band_description(number, name)
        file.set_band_unit(number, str(own.get("units", "")))
        file.update_tags(number, **_tags(own))
    file.update_tags(**_tags(attrs), **{TYPED_TAG: json.dumps(typed)})


def _tags(attrs: dict[str, Any]) -> dict[str, str]:
    reserved = ("bidx", "ns")  # the arguments of update_tags
    return {k: str(np.asarray(value).tolist()) for k, value in attrs.items() if k not in reserved}
