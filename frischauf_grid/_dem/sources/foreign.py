"""Files that hold terrain, or are taken for it, but that cannot be read as a grid of heights."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.sources.files import File


class _Format(NamedTuple):
    signature: bytes  # a pattern for the first bytes
    name: str
    remedy: str


_CONVERT = "Convert it to GeoTIFF with a GDAL that has its driver, such as that of QGIS."
_GRID = "Grid its heights first, for example with gdal_grid or in QGIS."
_UNPACK = "Unpack it, and name the files."
_XML = rb"(\xef\xbb\xbf)?\s*<.*"
_FORMATS = (
    _Format(
        _XML + rb"fgd\.gsi\.go\.jp",
        "a tile in Japan's JPGIS GML format",
        "GDAL has no driver for it. Convert it to GeoTIFF first.",
    ),
    _Format(
        rb"LASF", "a LAS or LAZ point cloud", "Grid it first, for example with PDAL or in QGIS."
    ),
    _Format(rb"ASTM-E57", "an E57 point cloud", "Grid it first, for example with PDAL."),
    _Format(rb"ply\r?\n", "a PLY mesh or point cloud", _GRID),
    _Format(_XML + rb"LandXML", "a LandXML surface of triangles", _GRID),
    _Format(_XML + rb"opengis\.net/citygml", "a CityGML model", _GRID),
    _Format(_XML + rb"opengis\.net/gml", "a GML file of contours or other vectors", _GRID),
    _Format(rb"\0\0\x27\x0a\0{20}", "a Shapefile of contours or other vectors", _GRID),
    _Format(rb"\s*0\s+SECTION\s|AC10\d\d\0", "a DXF or DWG drawing", _GRID),
    _Format(rb'\s*\{.*"FeatureCollection"', "a GeoJSON file of vectors", _GRID),
    _Format(rb"\x0e\x03\x13\x01", "an HDF4 file", _CONVERT),
    _Format(rb"msid", "a MrSID file", _CONVERT),
    _Format(rb"SIMPLE  =", "a FITS file", _CONVERT),
    _Format(
        rb"EXP  [01] ", "an ArcInfo export file (E00)", "Import it in ArcGIS, and save a GeoTIFF."
    ),
    _Format(rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    _Format(rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    _Format(rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    _Format(
        rb"version https://git-lfs",
        "a Git LFS pointer",
        "Fetch the file itself with git lfs pull.",
    ),
    _Format(
        rb"(\xef\xbb\xbf)?\s*<(?i:!doctype html|html)",
        "a web page",
        "The download may have needed a login: fetch the file with a browser.",
    ),
)
_BY_ENDING = {
    ".ecw": _Format(b"", "an ECW file", _CONVERT),
    ".gdbtable": _Format(b"", "part of an Esri file geodatabase", _CONVERT),
}
_MOST_TRIED = 20


def foreign_error(file: File) -> FrischaufGridError | None:
    """The error that names the file's format, if it is a known one that cannot be read."""
    head = file.head()
    known = (each for each in _FORMATS if re.match(each.signature, head, re.DOTALL))
    if (found := next(known, _BY_ENDING.get(file.ending))) is None:
        return None
    return FrischaufGridError(
        f"{file.label} is {found.name}, not a raster that can be read. {found.remedy}"
    )


def foreign_error_among(files: Iterable[File]) -> FrischaufGridError | None:
    """The same for a folder or an archive without a DEM: one file of each kind is looked at."""
    kinds: dict[str, File] = {}
    for file in files:
        if not file.is_folder and file.ending not in (".html", ".htm"):
            kinds.setdefault(re.sub(r"\d+", "", file.name), file)
    return next(filter(None, map(foreign_error, list(kinds.values())[:_MOST_TRIED])), None)
