"""Zarr stores, which the workers of a cluster write side by side."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numcodecs
import numpy as np
import xarray as xr
import zarr
from numcodecs.abc import Codec

from frischauf_grid._base.atomic import prepare
from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.formats import COMPRESSIONS
from frischauf_grid._output.block_writer import (
    ExtraOutputs,
    Sink,
    Window,
    active_client,
    one_at_a_time,
    stream,
)
from frischauf_grid._output.cf_metadata import Field, as_json, contents_of
from frischauf_grid._output.failures import writing
from frischauf_grid._output.open_result import is_zarr

_CHUNK = 512


def write_zarr(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    dtype: str = "float32",
    compression: str = "none",
) -> Path:
    """Write a result as a Zarr store, with the metadata of `write_netcdf`.

    Under a dask client each worker writes its own chunks, so all must see `path`.

    Parameters
    ----------
    result : xarray.Dataset
        The result of any analysis.
    path : str or path
        The store's folder. It replaces an earlier store, but no folder of other files.
    dtype : {"float32", "float64"}, default "float32"
        The precision of the values. Flags take one byte, and coordinates keep their precision.
    compression : {"none", "zlib", "zstd"}, default "none"
        How the chunks are packed.

    Returns
    -------
    pathlib.Path
        `path`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.angles(dem, fg.Observer(36.59, -84.25), max_distance="1 km")
    >>> fg.write_zarr(result, "angles.zarr").is_dir()
    True
    """
    store_zarr(result, path, dtype, compression)
    return Path(path)


def store_zarr(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    dtype: str,
    compression: str,
    extra_outputs: ExtraOutputs | None = None,
) -> None:
    """`write_zarr`, with extra outputs."""
    compression = choose(compression, COMPRESSIONS, "compression")
    contents = contents_of(result, dtype)
    final = prepare(path)
    if final.is_dir() and any(final.iterdir()) and not is_zarr(final):
        raise FrischaufGridError(
            f"cannot write {path}: it is a folder with other files, and no Zarr store. "
            "Name a new folder, such as result.zarr."
        )
    fields = contents.fields
    on_cluster = active_client() is not None
    if on_cluster:  # no two workers may share a chunk
        fields = {name: _in_whole_chunks(field) for name, field in fields.items()}
    with writing(path) as folder:
        # Format 2 is the one that GDAL, netCDF-C and every xarray read.
        group = zarr.open_group(folder, mode="w", zarr_format=2, attributes=as_json(contents.attrs))
        for name, field in fields.items():
            if name.startswith(".") or not set(name).isdisjoint("/\\"):
                raise FrischaufGridError(
                    f"variable {quote(name)} has a name that Zarr does not allow. "
                    "Use letters, digits and underscores."
                )
            attrs = as_json(field.attrs | {"_ARRAY_DIMENSIONS": field.values.dims})
            if contents.georeference is not None and "grid_mapping" in attrs:
                attrs["_CRS"] = {"wkt": contents.georeference.crs.to_wkt()}  # where GDAL looks
            group.create_array(
                name,
                shape=field.values.shape,
                dtype=field.dtype,
                chunks=_chunk_shape(field),
                fill_value=field.fill,
                compressors=_compressor(compression),
                attributes=attrs,
            )
        sink: Sink = partial(_write, str(folder))
        if not on_cluster and not all(_is_regular(field) for field in fields.values()):
            sink = one_at_a_time(sink)  # rechunking instead would hold whole rows of blocks
        if warnings := stream(fields, sink, extra_outputs, sink_travels=True):
            group.attrs["warnings"] = contents.attrs_with(warnings)["warnings"]
        zarr.consolidate_metadata(folder, zarr_format=2)


def _write(folder: str, name: str, window: Window, block: np.ndarray) -> None:
    if not is_zarr(Path(folder)):
        raise FrischaufGridError(
            f"a worker does not see the folder {Path(folder).parent}. Zarr needs a file system "
            "that all workers share: choose such a folder, or write NetCDF."
        )
    array = zarr.open_array(Path(folder, name), mode="r+", zarr_format=2)
    # Every chunk is stored: without a fill value, a missing one has no defined content.
    array.with_config({"write_empty_chunks": True})[window or ...] = block


def _is_regular(field: Field) -> bool:
    """Whether the blocks are equal, but for a smaller last one."""
    chunks = field.values.chunks or ()
    return all(len(set(sizes[:-1])) <= 1 and sizes[-1] <= sizes[0] for sizes in chunks)


def _chunk_shape(field: Field) -> tuple[int, ...]:
    if field.values.chunks is not None and _is_regular(field):
        return tuple(sizes[0] for sizes in field.values.chunks)
    shape = field.values.shape
    if len(shape) < 2:
        return shape
    return (1,) * (len(shape) - 2) + tuple(min(size, _CHUNK) for size in shape[-2:])


def _in_whole_chunks(field: Field) -> Field:
    if _is_regular(field):
        return field
    sizes = dict(zip(field.values.dims, _chunk_shape(field), strict=True))
    return replace(field, values=field.values.chunk(sizes))


def _compressor(compression: str) -> Codec | None:
    if compression == "none":
        return None
    return numcodecs.Zlib(1) if compression == "zlib" else numcodecs.Zstd(1)
