"""A GeoTIFF of classes that a GIS shows in colour and by name."""

import os
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import xarray as xr

from frischauf_grid._output.classified import Classes, classified
from frischauf_grid._output.failures import writing
from frischauf_grid._output.geotiff import store_geotiff
from frischauf_grid._output.legend import LegendEntry

# GDAL's numbers for the type and the use of each column of an attribute table.
_INTEGER, _TEXT = "0", "2"
_COLUMNS = (
    ("Value", _INTEGER, "5"),
    ("Class", _TEXT, "2"),
    ("Red", _INTEGER, "6"),
    ("Green", _INTEGER, "7"),
    ("Blue", _INTEGER, "8"),
)


def write_classified_geotiff(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    classes: Classes | None = None,
) -> Path:
    """Write one variable's classes as a GeoTIFF with a colour table and class names.

    A cell holds the number of its class, or 255 for a void. GeoTIFF has no place where a GIS
    looks for names, so they go into a small file beside it that ends in ``.aux.xml``. Hand both on.

    Parameters
    ----------
    result : xarray.Dataset
        A result on an evenly spaced grid.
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
    >>> fg.write_classified_geotiff(result[["slant_range"]], "range.tif", classes="0, 500").name
    'range.tif'
    """
    layer = classified(result, variable, classes)
    colours = {entry.code: entry.colour for entry in layer.legend}
    store_geotiff(layer.dataset, path, "float32", "zlib", colours=colours)
    with writing(f"{os.fspath(path)}.aux.xml") as partial:
        partial.write_bytes(_names_for_gdal(layer.legend))
    return Path(path)


def _names_for_gdal(legend: list[LegendEntry]) -> bytes:
    """As categories, and as an attribute table: some programs read one and some the other."""
    root = Element("PAMDataset")
    band = SubElement(root, "PAMRasterBand", band="1")
    labels = {entry.code: entry.label for entry in legend}
    colours = {entry.code: entry.colour for entry in legend}
    categories = SubElement(band, "CategoryNames")
    # A TIFF's own table always has 256 colours, and an older QGIS lists them all in its legend.
    palette = SubElement(band, "ColorTable")
    for code in range(max(labels) + 1):
        SubElement(categories, "Category").text = labels.get(code, "")
        red, green, blue = map(str, colours.get(code, (0, 0, 0)))
        SubElement(palette, "Entry", c1=red, c2=green, c3=blue, c4="255")
    table = SubElement(band, "GDALRasterAttributeTable", tableType="thematic")
    for index, column in enumerate(_COLUMNS):
        definition = SubElement(table, "FieldDefn", index=str(index))
        for tag, text in zip(("Name", "Type", "Usage"), column, strict=True):
            SubElement(definition, tag).text = text
    for index, entry in enumerate(legend):
        row = SubElement(table, "Row", index=str(index))
        for cell in (entry.code, entry.label, *entry.colour):
            SubElement(row, "F").text = str(cell)
    return tostring(root, "unicode").encode()
