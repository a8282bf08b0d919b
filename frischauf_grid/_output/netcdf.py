"""NetCDF-4 files that follow the CF conventions."""

import os
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import dask
import netCDF4
import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.formats import COMPRESSIONS
from frischauf_grid._base.private_names import netcdf_lock, shares_netcdf_lock
from frischauf_grid._dem.formats.netcdf_paths import NetcdfFile
from frischauf_grid._output.block_writer import TILE, ExtraOutputs, Window, active_client, stream
from frischauf_grid._output.cf_metadata import Contents, Field, contents_of
from frischauf_grid._output.failures import writing

# For each variable. The default of 16 MiB or more would only hold tiles that are finished.
_CACHE_BYTES = 2**21


def write_netcdf(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    dtype: str = "float32",
    compression: str = "none",
) -> Path:
    """Write a result as NetCDF-4 that follows the CF conventions.

    A lazy result is computed block by block. The file appears whole or not at all, and replaces
    one of the same name. Under a dask client the workers compute, and this process alone writes.

    Parameters
    ----------
    result : xarray.Dataset
        The result of any analysis, also after you have sliced it or added to it.
    path : str or path
        The file. Its folder is made if it is missing.
    dtype : {"float32", "float64"}, default "float32"
        The precision of the values. Flags take one byte, and coordinates keep their precision.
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
    >>> fg.write_netcdf(result, "angles.nc", compression="zlib").name
    'angles.nc'
    """
    store_netcdf(result, path, dtype, compression)
    return Path(path)


def store_netcdf(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    dtype: str,
    compression: str,
    extra_outputs: ExtraOutputs | None = None,
) -> None:
    """`write_netcdf`, with extra outputs."""
    compression = choose(compression, COMPRESSIONS, "compression")
    contents = contents_of(result, dtype)
    lock = netcdf_lock()  # the C library is not thread-safe
    is_safe = shares_netcdf_lock() or active_client() is not None
    with writing(path) as partial, nullcontext() if is_safe else dask.config.set(scheduler="sync"):
        with lock:
            file = NetcdfFile(partial, "w")

        def sink(name: str, window: Window, block: np.ndarray) -> None:
            with lock:
                file.variables[name][window or ...] = block

        try:
            with lock:
                _define(file, contents, compression)
            if warnings := stream(contents.fields, sink, extra_outputs):
                with lock:
                    file.setncattr("warnings", contents.attrs_with(warnings)["warnings"])
        except BaseException:
            with lock, suppress(RuntimeError, OSError):
                file.close()
            raise
        with lock:
            file.close()


def _define(file: netCDF4.Dataset, contents: Contents, compression: str) -> None:
    if compression == "zstd" and not file.has_zstd_filter():
        raise FrischaufGridError("this installation of netCDF4 has no zstd. Choose zlib or none.")
    file.set_fill_off()  # every cell is written, so once is enough
    file.setncatts(contents.attrs)
    for name, field in contents.fields.items():
        refusal = FrischaufGridError(
            f"variable {quote(name)}, or an attribute of it, has a name that NetCDF does not "
            "allow. Use letters, digits and underscores."
        )
        if "/" in name:  # netCDF4 would make a group of it
            raise refusal
        try:
            for dim, size in field.values.sizes.items():
                if dim not in file.dimensions:
                    file.createDimension(str(dim), size)
            variable = file.createVariable(
                name,
                str if field.dtype.kind == "U" else field.dtype.newbyteorder("="),
                tuple(map(str, field.values.dims)),
                fill_value=field.fill,
                **_storage(field, compression),
            )
            variable.setncatts(field.attrs)
        except (RuntimeError, AttributeError) as error:
            if "name" not in str(error).casefold():
                raise
            raise refusal from None
        variable.set_auto_maskandscale(False)


def _storage(field: Field, compression: str) -> dict[str, Any]:
    shape = field.values.shape
    in_one_piece = all(len(sizes) == 1 for sizes in field.values.chunks or ())
    if len(shape) < 2 or field.dtype.kind == "U" or (compression == "none" and in_one_piece):
        return {}
    tile = (1,) * (len(shape) - 2) + tuple(min(size, TILE) for size in shape[-2:])
    options: dict[str, Any] = {"chunksizes": tile, "chunk_cache": _CACHE_BYTES}
    if compression != "none":
        options |= {"compression": compression, "complevel": 1, "shuffle": True}
    return options
