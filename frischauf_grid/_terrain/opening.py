"""`open_dem`."""

from pathlib import Path
from typing import Any

import rioxarray
import xarray as xr

from frischauf_grid._terrain.dem import DECODED, Dem


def source_files(source: Any) -> list[str]:
    """Every file that is read."""
    name = str(source)
    if name.startswith("sample:"):
        return [str(Path(__file__).parents[1] / "_data" / "samples" / f"{name[7:]}.tif")]
    return [name]


def open_dem(source: Any, *, chunks: Any = None, **options: Any) -> xr.DataArray:
    """A lazy DEM in metres."""
    raw: Any = rioxarray.open_rasterio(source_files(source)[0])
    with raw:
        dem = Dem(raw.load().squeeze("band", drop=True))
    array = xr.DataArray(dem.heights(slice(None), slice(None)), dem.array.coords, dem.layout.dims)
    array = array.rename("elevation").assign_attrs(units="m", source=Path(str(source)).name)
    array.encoding = {DECODED: True, "grid_mapping": "spatial_ref"}
    return array.chunk(chunks or 1024)
