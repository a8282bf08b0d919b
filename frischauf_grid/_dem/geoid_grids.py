"""Reading a geoid grid: the bundled EGM96, or a user's own file, on the DEM's datum."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._geodesy.datum import Datum, datum_of
from frischauf_grid._geodesy.ellipsoid import WGS84
from frischauf_grid._kernels.geoid import Geoid

_EGM96 = Path(__file__).parent.parent / "_data" / "egm96.tif"
_LOCK = threading.Lock()
_SHIFT_SPACING = 0.1  # degrees


class DatumShift(NamedTuple):
    """A datum's `Datum.spatial_shift`, and a place in whole degrees near which it is used."""

    pipeline: str
    lat: int
    lon: int


class GeoidBand(NamedTuple):
    """What a task needs to load a geoid: its name or path, two latitudes, and the DEM's datum."""

    source: str
    south: float
    north: float
    shift: DatumShift | None = None

    def load(self) -> Geoid:
        """The undulations, which each process keeps."""
        return load_geoid(*self)


def load_geoid(source: str, south: float, north: float, shift: DatumShift | None = None) -> Geoid:
    """The part of a geoid that spans two latitudes: a fine global grid is too large to hold."""
    with _reading(source) as (path, changed):
        band = path, changed, floor(south) - 1, ceil(north) + 1
        return _read(*band) if shift is None else _read_on_datum(*band, shift)


def shift_for(source: str, datum: Datum, lat: float, lon: float) -> DatumShift | None:
    """What moves a geoid to a DEM's datum, near a point of that; None if it is there already."""
    with _reading(source) as (path, changed):
        own = _datum_of_grid(path, changed)
    if own is not None and own.is_earth and abs(own.ellipsoid.a - WGS84.a) > 1:
        if abs(own.ellipsoid.a - datum.ellipsoid.a) > 1:
            warn(
                f"geoid {quote(source)} stands above {quote(own.ellipsoid.name)}, but the DEM lies "
                f"on {quote(datum.ellipsoid.name)}, so it may be tilted by arcseconds. Give a "
                "geoid on WGS 84, or on the DEM's own datum."
            )
        return None
    if own is not None and own.shares_base_with(datum):
        return None
    pipeline = datum.spatial_shift(lat, lon)
    return None if pipeline is None else DatumShift(pipeline, round(lat), round(lon))


@contextmanager
def _reading(source: str) -> Iterator[tuple[Path, int]]:
    """The grid's file and the time of its last change, for one thread at a time."""
    path = _EGM96 if source == "egm96" else Path(source)
    try:
        with _LOCK:
            yield path, path.stat().st_mtime_ns
    except (OSError, rasterio.errors.RasterioError):
        raise FrischaufGridError(
            f'geoid {quote(source)} cannot be read. Give "egm96" or a GeoTIFF or GTX grid.'
        ) from None


def _open(path: Path) -> rasterio.DatasetReader:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path)


@lru_cache(maxsize=8)
def _datum_of_grid(path: Path, _changed: int) -> Datum | None:
    with _open(path) as raster:
        if not (raster.crs and raster.crs.is_geographic):
            return None
        return datum_of(pyproj.CRS(raster.crs.to_wkt()).to_2d())


@lru_cache(maxsize=8)
def _read_on_datum(path: Path, changed: int, south: int, north: int, shift: DatumShift) -> Geoid:
    """A geoid on WGS 84, as one above another datum's ellipsoid and at that datum's degrees."""
    geoid = _read(path, changed, south, north)
    to_datum = pyproj.Transformer.from_pipeline(shift.pipeline).transform
    rows, cols = geoid.nodes.shape
    lat = np.clip(geoid.first_lat + geoid.lat_step * np.arange(rows), -90, 90)
    lon = geoid.first_lon + geoid.lon_step * np.arange(cols)
    # The change of height is so smooth that a fine grid needs it at only some of its columns.
    some = np.unique([*range(0, cols, ceil(_SHIFT_SPACING / geoid.lon_step)), cols - 1])
    lons, lats = np.meshgrid(lon[some], lat)
    _, _, rises = to_datum(lons, lats, np.zeros(lats.shape))
    nodes = geoid.nodes + np.array([np.interp(lon, lon[some], row) for row in rises], np.float32)
    # Degrees change alike over a study, so the nodes move as one. Near a pole they would not.
    at = min(max(shift.lat, -80), 80)
    moved_lon, moved_lat = to_datum(shift.lon, at)
    first_lon = geoid.first_lon + (moved_lon - shift.lon + 180) % 360 - 180
    return geoid._replace(
        first_lat=geoid.first_lat + moved_lat - at, first_lon=first_lon, nodes=nodes
    )


@lru_cache(maxsize=8)
def _read(path: Path, _changed: int, south: int, north: int) -> Geoid:
    with _open(path) as raster:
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
