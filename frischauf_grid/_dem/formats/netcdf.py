"""NetCDF in its CF, COARDS and GMT dialects."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.private_names import hdf5_lock
from frischauf_grid._dem.decoding import Reader
from frischauf_grid._dem.formats.cf_variables import UNDECODED, header_of, pick_heights
from frischauf_grid._dem.formats.netcdf_paths import NetcdfFile
from frischauf_grid._dem.formats.stored import Stored, raster_header
from frischauf_grid._dem.sources.cache import through_slabs
from frischauf_grid._dem.sources.files import File, damaged
from frischauf_grid._dem.units import may_be_length

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_OLD_GMT = {"x_range", "y_range", "spacing", "dimension", "z"}


def open_netcdf(file: File, variable: str | None) -> Stored:
    """The heights in a NetCDF file."""
    with _opened(file) as root:
        if root.data_model.startswith("NETCDF3"):
            _check_length(root, file)
        if root.variables.keys() >= _OLD_GMT:
            return _old_gmt(root, file)
        variables = dict(_variables(root))
        name = pick_heights(variables, variable, file)
        header = header_of(variables, name, root.__dict__, file)
        dims, chunks = root[name].dimensions, root[name].chunking()
        is_packed = any((root[name].filters() or {}).values())
    kept = tuple(dim in header.dims for dim in dims)
    read: Reader = _Variable(file, name, kept)
    if is_packed:
        rows, cols = (size for size, keep in zip(chunks, kept, strict=True) if keep)
        read = through_slabs(read, (header.shape[0], header.shape[1]), (rows, cols))
    return Stored(header, read, "NetCDF")


@contextmanager
def _opened(file: File) -> Iterator[netCDF4.Dataset]:
    """The C library is not thread-safe, so every call is made under the lock that xarray takes.

    xarray takes it among others, in no fixed order. Holding this one alone cannot deadlock.
    """
    path = file.unpacked()
    try:
        with hdf5_lock(), NetcdfFile(path) as root:
            root.set_auto_maskandscale(False)
            yield root
    except (OSError, RuntimeError, UnicodeError) as error:
        raise damaged(file, getattr(error, "strerror", None) or error) from None


@dataclass(frozen=True)
class _Variable:
    file: File
    name: str
    kept: tuple[bool, ...]  # which of its dimensions are the grid's

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.generic]:
        window = iter((rows, cols))
        with _opened(self.file) as root:
            return root[self.name][tuple(next(window) if keep else 0 for keep in self.kept)]


@dataclass(frozen=True)
class _FlatVariable:
    file: File
    width: int

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.generic]:
        with _opened(self.file) as root:
            values = root["z"][rows.start * self.width : rows.stop * self.width]
        return values.reshape(-1, self.width)[:, cols]


def _variables(group: netCDF4.Dataset) -> Iterator[tuple[str, xr.Variable]]:
    store = xr.backends.NetCDF4DataStore(group, lock=False)  # the lock is held already
    prefix = f"{group.path}/".lstrip("/")
    for name, variable in xr.open_dataset(store, **UNDECODED).variables.items():
        yield f"{prefix}{name}", variable
    for child in group.groups.values():
        yield from _variables(child)


def _old_gmt(root: netCDF4.Dataset, file: File) -> Stored:
    """GMT before version 4: one flat `z`, north row first, with ranges in place of axes."""
    z = root["z"]
    cols, rows = map(int, root["dimension"][:])
    if rows * cols != z.size:
        raise damaged(file, f"it has {z.size:,} values for {rows} x {cols} cells")
    (west, east), (south, north) = root["x_range"][:], root["y_range"][:]
    nodes = 0 if z.__dict__.get("node_offset", root.__dict__.get("node_offset")) == 1 else 1
    width = (east - west) / (cols - nodes) if cols > 1 else root["spacing"][0]
    height = (north - south) / (rows - nodes) if rows > 1 else root["spacing"][1]
    transform = (west - nodes * width / 2, width, 0, north + nodes * height / 2, 0, -height)
    unit = root["z_range"].__dict__.get("units") if "z_range" in root.variables else None
    attrs = {"units": unit if may_be_length(unit) else None, "nodata": z.__dict__.get("nan_value")}
    header = raster_header((rows, cols), z.dtype, transform, None, attrs | z.__dict__)
    read = through_slabs(_FlatVariable(file, cols), (rows, cols), (1, cols))
    return Stored(header, read, "NetCDF (old GMT)")


def _check_length(root: netCDF4.Dataset, file: File) -> None:
    """The library reads past the end of a classic file as if zeros stood there."""

    def padded(size: int) -> int:
        return 4 + -(-size // 4) * 4

    def named(name: str, item: netCDF4.Dataset | netCDF4.Variable) -> int:
        values = (
            (key, len(value) if isinstance(value, str | bytes) else np.asarray(value).nbytes)
            for key, value in item.__dict__.items()
        )
        return padded(len(name)) + sum(padded(len(key)) + 4 + padded(n) for key, n in values)

    # The least that the header can take, by the format's grammar, and then the values.
    needed = 28 + named("", root) + sum(padded(len(name)) + 4 for name in root.dimensions)
    for name, variable in root.variables.items():
        needed += named(name, variable) + 24 + 4 * variable.ndim
        needed += math.prod(variable.shape) * variable.dtype.itemsize
    if (size := file.unpacked().stat().st_size) < needed:
        raise damaged(file, f"it has {size:,} bytes, but its header promises {needed:,}")
