"""The user's own raster under a map: a picture, or heights to shade."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import rasterio
import xarray as xr
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._dem.dem import Dem
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.open_dem import open_dem
from frischauf_grid._figures.cartography.footprint import PlacedGrid
from frischauf_grid._figures.cartography.view import View
from frischauf_grid._figures.cartography.warping import (
    Pictures,
    bilinear,
    cells_of_pixels,
    picture_shape,
)

# Formats that hold their own pixels, and so never make GDAL reach for a network.
_PICTURE_DRIVERS = ["GTiff", "PNG", "JPEG", "JP2OpenJPEG", "WEBP", "GPKG", "MBTiles"]
_MOST_PIXELS = 12e6  # A3 at 300 dpi
_STRIP_ROWS = 256
_OVERSAMPLING = 2


class BaseMap(NamedTuple):
    """Bytes of RGBA that fill a view, or the shading of heights; None for what there is not."""

    pixels: np.ndarray | None = None
    shade: np.ndarray | None = None


def check_base_map(source: str | xr.DataArray) -> None:
    """Refuse a base map that cannot be read or placed."""
    with _opened(source):
        pass


def base_map_for(view: View, source: str | xr.DataArray, dpi: float) -> BaseMap:
    """The part of a base map that is in view."""
    with _opened(source) as opened:
        if isinstance(opened, Dem):
            heights = opened.heights(slice(None), slice(None))
            terrain = xr.Dataset({"elevation": (opened.georeference.dims, heights)})
            shaded = Pictures(view, dpi, PlacedGrid(opened.georeference), terrain, [], relief=True)
            base = BaseMap(shade=shaded.shade)
        else:
            base = BaseMap(pixels=_warped(opened, view, dpi))
    if base.pixels is None and base.shade is None:
        warn("base_map has no effect, since it lies outside the map's frame. Check its CRS.")
    return base


@contextmanager
def _opened(source: str | xr.DataArray) -> Iterator[DatasetReader | Dem]:
    if not isinstance(source, str):
        if len([size for size in source.shape if size > 1]) > 2:
            raise FrischaufGridError(
                "base_map is an array with several bands. Give a picture as the path of its file, "
                "and only heights as an array."
            )
        yield Dem(source)
        return
    path = Path(source).expanduser()
    picture = _open_picture(path) if path.is_file() else None
    if picture is None:
        try:
            dem = Dem(open_dem(source))
        except FrischaufGridError as error:
            raise FrischaufGridError(
                f"base_map {quote(source)} is neither a picture of 8 bits a band, such as a "
                f"GeoTIFF, nor a DEM: {error}"
            ) from None
        yield dem
        return
    with picture:
        has_crs = picture.crs and (picture.crs.is_geographic or picture.crs.is_projected)
        if not has_crs or picture.transform.is_identity:
            raise FrischaufGridError(
                f"base_map {quote(source)} does not say where it lies: it needs a CRS and a "
                "geotransform. Save it as a GeoTIFF, as gdal_translate -a_srs does."
            )
        try:
            yield picture
        except RasterioError:
            raise FrischaufGridError(
                f"base_map {quote(source)} is damaged or cut short. Get the file again."
            ) from None


def _open_picture(path: Path) -> DatasetReader | None:
    try:
        with rasterio.Env(), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            raster = DatasetReader(path.absolute(), driver=_PICTURE_DRIVERS)
    except RasterioError:
        return None
    if set(raster.dtypes) == {"uint8"}:
        return raster
    with raster:
        if raster.count >= 3:
            raise FrischaufGridError(
                f"base_map {quote(str(path))} has bands of {raster.dtypes[0]}. Give a picture of "
                "8 bits a band, as gdal_translate -ot Byte -scale makes it."
            )
    return None


def _warped(picture: DatasetReader, view: View, dpi: float) -> np.ndarray | None:
    """Read and resampled strip by strip, so that memory does not follow the file's size."""
    a, b, c, d, e, f = picture.transform[:6]
    centres = a, b, c + (a + b) / 2, d, e, f + (d + e) / 2
    crs = pyproj.CRS.from_wkt(picture.crs.to_wkt()).to_2d()
    ground = PlacedGrid(Georeference(crs, ("y", "x"), picture.shape, affine=centres))
    shape = picture_shape(view, dpi, _MOST_PIXELS)
    rows, cols, spans = cells_of_pixels(view, ground, shape)
    inside = ground.holds(rows, cols)
    if not inside.any():
        return None
    pixels = np.zeros((*shape, 4), np.uint8)
    for top in range(0, shape[0], _STRIP_ROWS):
        strip = slice(top, top + _STRIP_ROWS)
        if (at := inside[strip]).any():
            pixels[strip][at] = _sampled(picture, rows[strip][at], cols[strip][at], spans)
    return pixels


def _sampled(
    picture: DatasetReader, rows: np.ndarray, cols: np.ndarray, spans: np.ndarray
) -> np.ndarray:
    """RGBA at fractional rows and columns, each the mean of so many of them."""
    spans = np.maximum(spans, 1)
    low = np.maximum(np.array([rows.min(), cols.min()]) - spans, 0).astype(int)
    high = np.minimum(np.array([rows.max(), cols.max()]) + spans + 2, picture.shape).astype(int)
    window = Window.from_slices(*zip(low, high, strict=True))
    shape = np.ceil((high - low) / spans).astype(int)
    bands = _read_rgba(picture, window, (int(shape[0]), int(shape[1])), is_shrunk=spans.max() > 1)
    rows, cols = (
        ((at + 0.5 - low[axis]) * shape[axis] / (high - low)[axis]).astype(np.float32)
        for axis, at in enumerate((rows, cols))
    )
    return np.rint(np.column_stack([bilinear(band, rows, cols) for band in bands]))


def _read_rgba(
    picture: DatasetReader, window: Window, shape: tuple[int, int], is_shrunk: bool
) -> np.ndarray:
    if picture.colorinterp[0] == ColorInterp.palette:
        # The numbers of a palette have no mean, so finer samples become colours first.
        times = _OVERSAMPLING if is_shrunk else 1
        numbers = picture.read(1, window=window, out_shape=(shape[0] * times, shape[1] * times))
        palette = picture.colormap(1)
        table = np.array([palette.get(number, (0, 0, 0, 0)) for number in range(256)], np.uint8)
        fine = table.T[:, numbers].reshape(4, shape[0], times, shape[1], times)
        return fine.mean(axis=(2, 4), dtype=np.float32)
    bands = [1, 2, 3] if picture.count >= 3 else [1, 1, 1]
    colours = picture.read(bands, window=window, out_shape=shape, resampling=Resampling.average)
    alpha = picture.dataset_mask(window=window, out_shape=shape)
    return np.concatenate([colours, alpha[None]], dtype=np.float32)
