"""The classes of a result as a picture that Google Earth drapes over its terrain."""

import html
import io
import math
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._output.classified import Classes, classified, plain_text
from frischauf_grid._output.failures import writing
from frischauf_grid._output.layer_marks import KMZ_COMMENT
from frischauf_grid._output.legend import NO_DATA, LegendEntry

MOST_CELLS = 500_000_000
LONGEST_SIDE = 8192  # pixels; graphics cards take no larger picture for sure
_PIXELS_AT_ONCE = 2**20
_OPAQUE = 180  # of 255
_PICTURE, _LEGEND = "classes.png", "legend.png"
_DESCRIBED = (
    "dem_source", "dem_terrain", "dem_credit", "obstacles", "observer_height", "target_height",
    "eye_height", "max_distance", "refraction", "warnings", "source",
)  # fmt: skip


class _Box(NamedTuple):
    """The picture's edges in WGS 84 degrees, and its pixels. `east` may exceed 180."""

    west: float
    south: float
    east: float
    north: float
    rows: int
    columns: int


def write_kmz(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    classes: Classes | None = None,
) -> Path:
    """Write one variable's classes for Google Earth, with a legend and the observers.

    Hidden cells, and those that nobody sees, stay clear. The picture has up to 8,192 pixels a
    side: a larger grid is thinned, with a warning.

    Parameters
    ----------
    result : xarray.Dataset
        A result on a grid on the Earth.
    path : str or path
        The file.
    variable : str, optional
        By default the result's main one, such as ``visible`` or ``count``.
    classes : str or list, optional
        Ranges in the variable's unit, such as ``"1-3, 4-6, 7+"``, or their lower limits. A flag
        and a count have classes of their own.

    Returns
    -------
    pathlib.Path
        `path`.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.angles(dem, fg.Observer(36.59, -84.25), max_distance="1 km")
    >>> fg.write_kmz(result, "range.kmz", variable="slant_range", classes="0, 500").name
    'range.kmz'
    """
    layer = classified(result, variable, classes)
    grid = Grid(layer.georeference)
    if not grid.datum.is_earth:
        raise FrischaufGridError(
            f"KMZ places things on the Earth, and this result is on {quote(grid.datum.crs.name)}. "
            "Write a GeoTIFF or a GeoPackage."
        )
    with writing(path) as partial:
        codes, attrs = layer.compute(MOST_CELLS, "KMZ")
        box, legend = _box_round(grid, codes.shape), layer.shown(codes)
        members = {
            "doc.kml": _document(layer.title, box, attrs),
            _PICTURE: _picture(_resampled(codes, grid, box), legend),
            _LEGEND: _legend_picture(layer.title, legend),
        }
        with zipfile.ZipFile(partial, "w") as archive:
            archive.comment = KMZ_COMMENT
            for name, data in members.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)  # with no date
    return Path(path)


def _box_round(grid: Grid, shape: tuple[int, ...]) -> _Box:
    """One pixel for each cell if those are even steps of WGS 84 degrees; else about four."""
    rows, columns = np.meshgrid(*(np.linspace(-0.5, n - 0.5, 101) for n in shape), indexing="ij")
    lat, lon = grid.datum.to_wgs84(*grid.lat_lon(rows, columns))
    lon = _unwrapped(lon)
    west, east = float(np.nanmin(lon)), float(np.nanmax(lon))
    south, north = max(float(np.nanmin(lat)), -90), min(float(np.nanmax(lat)), 90)
    steps = np.diff(lat, axis=0), np.diff(lon, axis=1), np.diff(lat, axis=1), np.diff(lon, axis=0)
    is_aligned = max(*map(np.ptp, steps[:2]), *(np.abs(each).max() for each in steps[2:])) < 1e-9
    if is_aligned:
        wanted, slack = np.array(shape, float), 1
    else:
        for pole in (-90, 90):
            if not grid.datum.is_geographic and grid.contains(*grid.locate(pole, 0.0)):
                west, east, south, north = -180, 180, min(south, pole), max(north, pole)
        nearest_equator = np.clip(0, south, north)
        degrees = np.array([north - south, (east - west) * math.cos(math.radians(nearest_equator))])
        wanted, slack = np.radians(degrees) * grid.datum.ellipsoid.a / min(grid.cell_metres), 2
    if (thinning := wanted.max() / LONGEST_SIDE) > 1:
        warn(
            f"KMZ holds {LONGEST_SIDE:,} pixels a side, so one pixel stands for {thinning:.1f} "
            "cells across. For every cell give a shorter max_distance, or write a GeoTIFF."
        )
    height, width = np.clip(np.ceil(wanted * slack), 1, LONGEST_SIDE).astype(int).tolist()
    turns = 360 * math.floor((west + 180 + 1e-9) / 360)
    return _Box(west - turns, south, east - turns, north, height, width)


def _unwrapped(lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """A lattice of longitudes without a jump at 180°."""
    if np.isnan(lon).any():  # part of the grid lies off the globe
        middle = lon[~np.isnan(lon)][0]
        return (lon - middle + 180) % 360 - 180 + middle
    return np.unwrap(np.unwrap(lon, period=360, axis=0), period=360, axis=1)


def _resampled(codes: NDArray[np.uint8], grid: Grid, box: _Box) -> NDArray[np.uint8]:
    """The code of the cell under each pixel's centre, north up."""
    lats = box.north - (np.arange(box.rows) + 0.5) * (box.north - box.south) / box.rows
    lons = box.west + (np.arange(box.columns) + 0.5) * (box.east - box.west) / box.columns
    pixels = np.full((box.rows, box.columns), NO_DATA, np.uint8)
    for band in row_blocks(pixels.shape, _PIXELS_AT_ONCE):
        lat, lon = np.meshgrid(lats[band], lons, indexing="ij")
        rows, columns = (np.round(each) for each in grid.locate(*grid.datum.from_wgs84(lat, lon)))
        inside = (rows >= 0) & (rows < codes.shape[0]) & (columns >= 0) & (columns < codes.shape[1])
        pixels[band][inside] = codes[rows[inside].astype(int), columns[inside].astype(int)]
    return pixels


def _picture(pixels: NDArray[np.uint8], legend: list[LegendEntry]) -> bytes:
    """A PNG whose pixels are the codes."""
    from PIL import Image

    palette = np.full((256, 4), (255, 255, 255, 0), np.uint8)
    for entry in legend:
        palette[entry.code] = (*entry.colour, 0 if entry.is_blank else _OPAQUE)
    image, file = Image.fromarray(pixels), io.BytesIO()
    image.putpalette(palette.tobytes(), "RGBA")
    image.save(file, "png")
    return file.getvalue()


def _legend_picture(title: str, legend: list[LegendEntry]) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    figure, file = Figure(), io.BytesIO()
    handles = [
        Patch(facecolor="none" if each.is_blank else each.hex, edgecolor="0.4", label=each.label)
        for each in legend
    ]
    key = figure.legend(handles=handles, title=title, frameon=False, ncols=1 + len(legend) // 25)
    key.get_title().set_parse_math(False)
    figure.savefig(file, format="png", dpi=100, facecolor="white", bbox_inches="tight")
    return file.getvalue()


def _document(title: str, box: _Box, attrs: Mapping[str, Any]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name=attrs["title"], description=_description(attrs))
    overlay = _add(document, "GroundOverlay", name=title)
    _add(overlay, "Icon", href=_PICTURE)
    _add(overlay, "LatLonBox", north=box.north, south=box.south, east=box.east, west=box.west)
    key = _add(document, "ScreenOverlay", name="Legend")
    _add(key, "Icon", href=_LEGEND)
    for tag, margin in (("overlayXY", "0"), ("screenXY", "30")):
        SubElement(key, tag, x=margin, y=margin, xunits="pixels", yunits="pixels")
    lats, lons = (np.atleast_1d(attrs.get(f"observer_{axis}", ())) for axis in ("lat", "lon"))
    for number, (lat, lon) in enumerate(zip(lats.tolist(), lons.tolist(), strict=True), 1):
        name = attrs.get("observer_name", "Observer") if lats.size == 1 else number
        mark = _add(document, "Placemark", name=name)
        _add(mark, "Point", coordinates=f"{(lon + 180) % 360 - 180:.8f},{lat:.8f}")
    return tostring(root, "utf-8", xml_declaration=True)


def _add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    for name, value in children.items():
        SubElement(element, name).text = plain_text(value)
    return element


def _description(attrs: Mapping[str, Any]) -> str:
    """What the result was made from. Google Earth shows it as HTML."""
    lines = [
        f"{name.replace('_', ' ')}: {attrs[name]}"
        for name in _DESCRIBED
        if name in attrs and np.ndim(attrs[name]) == 0
    ]
    return "<br>".join(map(html.escape, ["Lengths are in metres.", *lines]))
