"""What every format gives."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from frischauf_grid._dem.decoding import Reader
from frischauf_grid._dem.grid.crs import GRID_MAPPING


class Stored(NamedTuple):
    """A 2-D grid in a file. The reader holds no open file, so it pickles and leaves none behind."""

    header: xr.DataArray  # coordinates and tags, around values that take no memory
    read: Reader  # stored values, perhaps masked, in the header's order of dimensions
    format: str
    is_local: bool = True  # False if each window costs a request
    damage: str | None = None  # why some windows will fail


def blank(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[np.generic]:
    """A stand-in for values that are not read."""
    return np.broadcast_to(np.zeros((), dtype), shape)


def raster_header(
    shape: tuple[int, int],
    dtype: DTypeLike,
    geotransform: tuple[float, ...],
    wkt: str | None,
    attrs: Mapping[str, object],
) -> xr.DataArray:
    """The header of a grid that a geotransform in GDAL's order places."""
    mapping = {"GeoTransform": geotransform, **({"crs_wkt": wkt} if wkt else {})}
    tags = {key: value for key, value in attrs.items() if value is not None}
    return xr.DataArray(
        blank(shape, dtype), {GRID_MAPPING: ((), 0, mapping)}, ("y", "x"), None, tags
    )
