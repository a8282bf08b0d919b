"""Opening the product's own result files, and knowing them from others."""

import json
import os
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import rasterio
import rioxarray
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._dem.formats.netcdf_paths import open_netcdf_lazily
from frischauf_grid._dem.grid.crs import GRID_MAPPING
from frischauf_grid._engine.provenance import with_own_attrs, with_provenance
from frischauf_grid._output.cf_metadata import FORMAT_ATTR, FORMAT_VERSION, LABELS, from_json
from frischauf_grid._output.layer_marks import is_own_layer

TYPED_TAG = "frischauf_grid_json"
_TIFF = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")
_NETCDF = (b"\x89HDF", b"CDF")
_BLOCK = 1024
# Every analysis gives its result these, so they mark one that xarray itself has saved.
_MARKS = {"product", "ellipsoid", "semi_major_axis", "refraction"}


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result file, for its values, a figure or a table.

    Parameters
    ----------
    path : str or path
        A NetCDF, Zarr or GeoTIFF file that a command or a writer has made, or a whole result
        that was saved with xarray's ``to_netcdf`` or ``to_zarr``.

    Returns
    -------
    xarray.Dataset
        Lazy. Close it, or use ``with``.

    Raises
    ------
    FrischaufGridError
        For any other file, and for one of a newer format version.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.angles(dem, fg.Observer(36.59, -84.25, name="Mast"), max_distance="1 km")
    >>> with fg.open_result(fg.write_netcdf(result, "angles.nc")) as stored:
    ...     print(stored.attrs["product"], stored.attrs["observer_name"])
    angles Mast
    """
    result = _open_ours(path)
    version = result.attrs.get(FORMAT_ATTR, FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        result.close()
        raise FrischaufGridError(
            f"{path} has format version {quote(version)}, and this frischauf-grid reads up to "
            f"{FORMAT_VERSION}. Upgrade it: the file is from version "
            f"{result.attrs.get('frischauf_grid_version', 'unknown')}."
        )
    close = result.close
    if GRID_MAPPING in result.data_vars:
        result = result.set_coords(GRID_MAPPING)
    for dim in list(result.dims):
        if (labels := f"{dim}{LABELS}") in result.coords:
            names = result[labels].values.astype(str)
            result = result.drop_vars(labels).assign_coords({dim: names})
    if "column" in result.coords and "GeoTransform" in result["column"].attrs:
        # A rotated grid is placed without them, and they would be read whole.
        result = result.drop_vars(["xc", "yc", "lon", "lat"], errors="ignore")
    result = with_own_attrs(result).copy()
    result.attrs = from_json(result.attrs)
    for each in result.variables.values():
        each.attrs = from_json(each.attrs)
    for variable in result.data_vars.values():
        variable.attrs.pop("_CRS", None)
        if "grid_mapping" in variable.attrs:
            variable.encoding["grid_mapping"] = variable.attrs.pop("grid_mapping")
        if isinstance(variable.attrs.get("flag_values"), list):
            variable.attrs["flag_values"] = np.asarray(variable.attrs["flag_values"])
        if variable.ndim >= 2 and variable.dtype.kind in "fiub":
            sizes = dict.fromkeys(variable.dims[-2:], _BLOCK)
            variable.data = variable.variable.chunk(sizes, name=_token(variable.name)).data
    result = with_provenance(result)
    result.set_close(close)
    return result


def is_result(path: Path) -> bool:
    """Whether frischauf-grid, of any version, wrote this result file or layer."""
    if is_own_layer(path):
        return True
    try:
        with _open_ours(path) as result:
            return FORMAT_ATTR in result.attrs
    except FrischaufGridError:
        return False


def is_zarr(path: Path) -> bool:
    """Whether a folder is a Zarr group."""
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def _token(name: object) -> str:
    """A new dask name each time: the file under a path may have been replaced."""
    return f"result-{name}-{os.urandom(8).hex()}"


def _open_ours(path: object) -> xr.Dataset:
    if not isinstance(path, str | os.PathLike):
        raise FrischaufGridError(f"path {quote(path)} must be the name of a result file.")
    try:
        result = _open(Path(path).expanduser())
    except FrischaufGridError:
        raise
    except FileNotFoundError:
        raise FrischaufGridError(f"result {path} does not exist. Check the path.") from None
    except (OSError, ValueError, KeyError, RuntimeError, AttributeError) as error:
        raise FrischaufGridError(
            f"result {path} cannot be read; it may be cut short or damaged ({quote(error)}). "
            "Compute it again."
        ) from None
    if FORMAT_ATTR not in result.attrs and not _MARKS.issubset(result.attrs):
        result.close()
        raise FrischaufGridError(
            f"{path} is not a result of frischauf-grid. Give a NetCDF, Zarr or GeoTIFF file that "
            "it wrote; a DEM opens with open_dem."
        )
    return result


def _open(path: Path) -> xr.Dataset:
    """The file's contents, or an empty Dataset if it is of none of the formats."""
    options: dict[str, Any] = {"cache": False}
    if path.is_dir():
        return xr.open_dataset(path, engine="zarr", **options) if is_zarr(path) else xr.Dataset()
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith(_NETCDF):
        return open_netcdf_lazily(path, **options)
    return _open_geotiff(path) if start in _TIFF else xr.Dataset()


def _open_geotiff(path: Path) -> xr.Dataset:
    with rasterio.open(path) as file:
        tag = file.tags().get(TYPED_TAG)
    if tag is None:
        return xr.Dataset()
    typed = json.loads(tag)
    result = xr.Dataset(attrs=typed["attrs"])
    raster: Any = rioxarray.open_rasterio(path, masked=True, cache=False)
    with raster:
        chunks = da.core.normalize_chunks(_BLOCK, raster.shape[1:])
        for number, (name, attrs) in enumerate(typed["bands"].items()):
            values = da.map_blocks(
                partial(_read_block, str(path.absolute()), number + 1, raster.dtype),
                chunks=chunks, meta=np.empty((0, 0), raster.dtype), name=_token(name),
            )  # fmt: skip
            band = raster.isel(band=number, drop=True).copy(data=values)
            band.attrs, band.encoding = attrs | {"grid_mapping": GRID_MAPPING}, {}
            result[name] = band
    return result


def _read_block(path: str, number: int, dtype: np.dtype, block_info: Any = None) -> np.ndarray:
    """Opens the file for itself: a raster that is left open prints errors when Python exits.

    The path is text, since a worker on another system cannot even unpickle a `WindowsPath`.
    """
    with rasterio.open(path) as file:
        block = file.read(number, window=tuple(block_info[None]["array-location"]), masked=True)
    return block.astype(dtype).filled(np.nan)
