"""Paths as the netCDF C library can take them.

netCDF4 hands it UTF-8, but on Windows it reads a path in the system's code page. So it finds
neither Großglockner.nc nor anything in the folder of a user called Müller.
"""

import os
import sys
from pathlib import Path
from typing import Any, Literal

import netCDF4
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.private_names import netcdf_lock

_CODE_PAGE = "mbcs" if sys.platform == "win32" else None


class NetcdfFile(netCDF4.Dataset):
    """A `netCDF4.Dataset` under any path."""

    __slots__ = ()  # an own `__dict__` would hide that of the file's attributes

    def __init__(self, path: Path, mode: Literal["r", "w", "a", "r+"] = "r") -> None:
        super().__init__(mode=mode, **dataset_arguments(path))

    def filepath(self, encoding: str | None = None) -> str:
        """xarray asks for it, and would fail on bytes that are not UTF-8."""
        return super().filepath("latin-1").encode("latin-1").decode(errors="replace")


def open_netcdf_lazily(path: Path, **options: Any) -> xr.Dataset:
    """`xarray.open_dataset` under any path."""
    path = path.absolute()
    if str(path).isascii() or (_CODE_PAGE is None and str(path).isprintable()):
        return xr.open_dataset(path, engine="netcdf4", lock=netcdf_lock(), **options)
    kind: Any = NetcdfFile
    lock: Any = netcdf_lock()
    opener = xr.backends.CachingFileManager(kind, path, mode="r", lock=lock)
    return xr.open_dataset(xr.backends.NetCDF4DataStore(opener, mode="r", lock=lock), **options)


def dataset_arguments(path: Path) -> dict[str, Any]:
    """The `filename` and `encoding` under which `netCDF4.Dataset` finds or makes this file."""
    path = path.absolute()
    if _CODE_PAGE is None or str(path).isascii():
        # Latin-1 passes the name's bytes on as they are, also those that are not UTF-8.
        return {"filename": os.fsencode(path).decode("latin-1"), "encoding": "latin-1"}
    short = _short_name(path) or str(Path(_short_name(path.parent) or path.parent, path.name))
    try:
        short.encode(_CODE_PAGE)
    except UnicodeEncodeError:
        raise FrischaufGridError(
            f"the netCDF library cannot open {path}: the path has letters that the system's code "
            "page lacks. Choose another name or folder, or set Windows to use UTF-8."
        ) from None
    return {"filename": short, "encoding": _CODE_PAGE}


def _short_name(path: Path) -> str:
    """The ASCII name that most Windows disks keep for a path that exists; else empty."""
    name = ""
    if sys.platform == "win32":
        import ctypes

        buffer = ctypes.create_unicode_buffer(2**15)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), buffer, len(buffer)):
            name = buffer.value
    return name
