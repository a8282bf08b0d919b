"""Reading a geoid grid: the bundled EGM96, or a user's own file."""

import threading
import warnings
from functools import lru_cache
from math import ceil, floor
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._kernels.geoid import Geoid

_EGM96 = Path(__file__).parent.parent / "_data" / "egm96.tif"
_LOCK = threading.Lock()


def load_geoid(source: str, south: float, north: float) -> Geoid:
    """The part of a geoid that spans two latitudes: a fine global grid is too large to hold."""
    path = _EGM96 if source == "egm96" else Path(source)
    try:
        with _LOCK:
            return _read(path, path.stat().st_mtime_ns, floor(south) - 1, ceil(north) + 1)
    except (OSError, rasterio.errors.RasterioError):
        raise FrischaufGridError(
            f'geoid {quote(source)} cannot be read. Give "egm96" or a GeoTIFF or GTX grid.'
        ) from None


@lru_cache(maxsize=8)
def _read(path: Path, _changed: int, south: int, north: int) -> Geoid:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        raster = rasterio.open(path)
    with raster:
        t = raster.transform
        in_degrees = raster.crs.is_geographic if raster.crs else abs(t.f) <= 91
        if t.is_identity or not in_degrees or t.b or t.d or t.a < 0 or min(raster.shape) < 2:
            raise FrischaufGridError(
                f"geoid {quote(path)} is not a grid of latitudes and longitudes. "
                "Give one that is, such as those of PROJ-data."
            )
        low, high = sorted((lat - t.f) / t.e for lat in (south, north))
        first = min(max(floor(low) - 1, 0), raster.height - 2)
        last = max(min(ceil(high) + 1, raster.height), first + 2)
        stored = raster.read(1, window=Window(0, first, raster.width, last - first), masked=True)
        nodes = (stored.astype("f8") * raster.scales[0] + raster.offsets[0]).filled(np.nan)
    if abs(nodes.shape[1] * t.a - 360) < t.a / 2:
        nodes = np.hstack([nodes, nodes[:, :1]])
    return Geoid(t.f + t.e * (first + 0.5), t.e, t.c + t.a / 2, t.a, nodes.astype(np.float32))
