"""The classes of a result as polygons in a GeoPackage, with a style that QGIS loads by itself."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import rasterio.features
import shapely
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._output.classified import Classes, Classified, classified, plain_text
from frischauf_grid._output.failures import writing
from frischauf_grid._output.layer_marks import STYLES_TABLE
from frischauf_grid._output.legend import LegendEntry

MOST_CELLS = 100_000_000  # each takes nine bytes
MOST_POLYGONS = 1_000_000
# A longer edge would not follow its cells once a GIS draws it in another CRS.
_LONGEST_EDGE = 32  # cells
_CELLS_AT_ONCE = 2**20
_OPACITY = "0.7"


def write_geopackage(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    classes: Classes | None = None,
) -> Path:
    """Write one variable's classes as polygons in a GeoPackage, in the result's CRS.

    Each polygon is a patch of cells of one class, and follows their edges. Its fields are
    ``class``, ``label``, the class's ``low`` and ``high`` value, its ``colour``, and ``area_km2``
    on the ellipsoid. QGIS opens the layer in those colours.

    Parameters
    ----------
    result : xarray.Dataset
        A result on a grid of up to 100 million cells.
    path : str or path
        The file. It replaces one of the same name, with all its layers.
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
    >>> fg.write_geopackage(result, "range.gpkg", variable="slant_range", classes="0, 500").name
    'range.gpkg'
    """
    layer = classified(result, variable, classes)
    # pyogrio takes some signs in a path for parts of an address, so it writes elsewhere first.
    with writing(path) as partial, TemporaryDirectory() as folder:
        codes, attrs = layer.compute(MOST_CELLS, "a GeoPackage")
        draft = Path(folder, "draft.gpkg")
        _write_layer(draft, layer, codes, attrs)
        shutil.copyfile(draft, partial)
    return Path(path)


def _write_layer(
    path: Path, layer: Classified, codes: NDArray[np.uint8], attrs: Mapping[str, Any]
) -> None:
    import pyogrio.raw  # it brings a second GDAL, and is slow to import

    grid, legend = Grid(layer.georeference), layer.shown(codes)
    patches, entries = _patches(codes, legend)
    limits = np.array([entry.values or (np.nan, np.nan) for entry in entries], float).reshape(-1, 2)
    limits[np.isinf(limits)] = np.nan
    fields = {
        "class": np.array([entry.code for entry in entries], np.int32),
        "label": np.array([entry.label for entry in entries], object),
        "low": limits[:, 0].copy(),
        "high": limits[:, 1].copy(),
        "colour": np.array([entry.hex for entry in entries], object),
        "area_km2": _areas(patches, len(entries), grid) / 1e6,
    }
    name = _layer_name(layer.name)
    pyogrio.raw.write(
        path,
        shapely.to_wkb(_outlines(patches, len(entries), grid)),
        list(fields.values()),
        list(fields),
        layer=name,
        driver="GPKG",
        geometry_type="Polygon",
        crs=layer.georeference.crs.to_2d().to_wkt(),
        dataset_metadata={str(k): plain_text(np.asarray(v).tolist()) for k, v in attrs.items()},
        dataset_options={"VERSION": "1.2"},  # older programs warn of a newer one
        layer_options={"DESCRIPTION": layer.title},
    )
    style = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": name,
        "f_geometry_column": "geom",
        "styleName": name,
        "styleQML": _qgis_style(legend),
        "styleSLD": "",
        "useAsDefault": True,
        "description": layer.title,
        "owner": "",
        "ui": "",
        "update_time": np.datetime64("2000-01-01", "ms"),  # QGIS sorts by it
    }
    columns = [np.array([v], object if isinstance(v, str) else None) for v in style.values()]
    pyogrio.raw.write(path, None, columns, list(style), layer=STYLES_TABLE, driver="GPKG")


def _layer_name(variable: str) -> str:
    name = re.sub(r"\W", "_", variable)
    is_reserved = re.match(r"gpkg|sqlite_|rtree_|layer_styles$|\d|$", name, re.IGNORECASE)
    return f"classes_{name}" if is_reserved else name


def _patches(
    codes: NDArray[np.uint8], legend: list[LegendEntry]
) -> tuple[NDArray[np.int32], list[LegendEntry]]:
    """Each cell's patch, numbered from 1 and 0 on voids, and the class of each patch."""
    from scipy import ndimage

    patches = np.zeros(codes.shape, np.int32)
    entries: list[LegendEntry] = []
    for entry in legend:
        numbers, count = ndimage.label(codes == entry.code)
        np.add(numbers, len(entries), out=patches, where=numbers > 0)
        entries += [entry] * count
        if len(entries) > MOST_POLYGONS:
            raise FrischaufGridError(
                f"the classes fall into more polygons than the limit of {MOST_POLYGONS:,}. "
                "Give fewer classes or a shorter max_distance, or write a GeoTIFF."
            )
    return patches, entries


def _areas(patches: NDArray[np.int32], count: int, grid: Grid) -> NDArray[np.float64]:
    """Square metres of each patch."""
    areas, columns = np.zeros(count + 1), np.arange(patches.shape[1])
    for band in row_blocks(patches.shape, _CELLS_AT_ONCE):
        cells = grid.cell_areas(np.arange(band.start, band.stop), columns)
        areas += np.bincount(patches[band].ravel(), cells.ravel(), count + 1)
    return areas[1:]


def _outlines(patches: NDArray[np.int32], count: int, grid: Grid) -> NDArray[np.object_]:
    """The polygon of each patch, in the grid's x and y."""
    polygons = np.empty(count, object)
    for outline, number in rasterio.features.shapes(patches, patches > 0):
        shell, *holes = outline["coordinates"]
        polygons[int(number) - 1] = shapely.Polygon(shell, holes)
    # A ring may touch itself at a corner, where the standard asks for a hole.
    touching = ~shapely.is_valid(polygons)
    polygons[touching] = shapely.buffer(polygons[touching], 0)

    def to_map(corners: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack(grid.xy(corners[:, 1] - 0.5, corners[:, 0] - 0.5))

    longest = 1 if grid.is_curvilinear else _LONGEST_EDGE
    return shapely.transform(shapely.segmentize(polygons, longest), to_map)


def _qgis_style(legend: list[LegendEntry]) -> str:
    """A fill for each class, in QGIS's own XML."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr="class")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, entry in enumerate(legend):
        SubElement(
            categories,
            "category",
            value=str(entry.code),
            label=entry.label,
            symbol=str(number),
            render="false" if entry.is_blank else "true",
        )
        symbol = SubElement(symbols, "symbol", type="fill", name=str(number), alpha=_OPACITY)
        fill = SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"})
        options = SubElement(fill, "Option", type="Map")
        colour = ",".join(map(str, (*entry.colour, 255)))
        for name, value in {"color": colour, "style": "solid", "outline_style": "no"}.items():
            SubElement(options, "Option", type="QString", name=name, value=value)
    return tostring(root, "unicode")
