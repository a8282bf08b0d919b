"""Cloud-Optimised GeoTIFF, with one band for each variable."""

import errno
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import rasterio.windows
import xarray as xr
from affine import Affine

from frischauf_grid._base.errors import FrischaufGridError, choose
from frischauf_grid._base.formats import COMPRESSIONS
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._output.block_writer import TILE, ExtraOutputs, Window, one_at_a_time, stream
from frischauf_grid._output.cf_metadata import Field, as_json, contents_of
from frischauf_grid._output.failures import has_no_room, writing
from frischauf_grid._output.grid_mapping import transform_of
from frischauf_grid._output.open_result import TYPED_TAG

_CACHE_BYTES = 64 * 2**20
_NO_BYTE = 255
_CODECS = {"none": "NONE", "zlib": "DEFLATE", "zstd": "ZSTD"}


def write_geotiff(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    dtype: str = "float32",
    compression: str = "none",
) -> Path:
    """Write a result's grids as the bands of a Cloud-Optimised GeoTIFF, north up.

    The options are those of `write_netcdf`. All bands share one type: a byte if all are flags
    from 0 up, such as `visible`, and otherwise `dtype`.
    """
    store_geotiff(result, path, dtype, compression)
    return Path(path)


def geotransform(georeference: Georeference | None) -> Affine:
    """A grid's geotransform, or the reason why GeoTIFF cannot hold it."""
    transform = None if georeference is None else transform_of(georeference)
    if transform is None:
        what = "no grid" if georeference is None else "a grid with uneven steps or 2-D coordinates"
        raise FrischaufGridError(
            f"GeoTIFF holds only evenly spaced grids, and this result is {what}. "
            "Write NetCDF or Zarr."
        )
    return transform


def store_geotiff(
    result: xr.Dataset,
    path: Any,
    dtype: str,
    compression: str,
    extra_outputs: ExtraOutputs | None = None,
) -> None:
    """`write_geotiff`, with extra outputs."""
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
    band_type, nodata = (np.dtype("uint8"), _NO_BYTE) if is_bytes else (band_type, np.nan)
    numbers = {name: number for number, name in enumerate(bands, 1)}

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
                photometric="minisblack",
                bigtiff="if_safer",
            ) as file:

                def sink(name: str, window: Window, block: np.ndarray) -> None:
                    place = rasterio.windows.Window.from_slices(*window)
                    values = block.astype(band_type, copy=False)
                    if block.dtype.kind == "i" and bands[name].fill is not None:
                        values[block == bands[name].fill] = nodata
                    file.write(values, numbers[name], window=place)

                _describe(file, contents.attrs, bands)
                stream(bands, one_at_a_time(sink), extra_outputs)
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


def _fits_a_byte(field: Field) -> bool:
    return field.dtype == np.int8 and np.min(field.attrs.get("flag_values", -1)) >= 0


def _describe(file: Any, attrs: dict[str, Any], bands: dict[str, Field]) -> None:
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
    return {key: str(value) for key, value in as_json(attrs).items() if key not in reserved}
