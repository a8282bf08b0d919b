"""The one reader of vector files and workbooks: for points, map layers and polygons."""

import os
import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyproj
import shapely
import shapely.geometry

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.text_files import decode_text, first_bytes, read_text
from frischauf_grid._geodesy.datum import datum_of
from frischauf_grid._points.archives import member_names, read_members
from frischauf_grid._points.copies import (
    LARGEST_TEXT,
    LAYER_ENDINGS,
    SHAPEFILE,
    SHAPEFILE_PARTS,
    SQLITE,
    copy_binary,
    copy_kml,
    copy_workbook,
    damaged,
    parts_of,
    unpack_layers,
)
from frischauf_grid._points.features import Features, Sheet, as_geometries
from frischauf_grid._points.geojson import crs_named_by, is_json, parse_json, shapes_of
from frischauf_grid._points.ogr import LAYER_IN_PATH, read_layer
from frischauf_grid._points.xml_files import checked_xml, is_xml

_FORMATS = "GeoJSON or a shapefile, nor a GeoPackage, KML or KMZ file"
_ZIP, _OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".geojson", ".json", ".gpx")
_WORKBOOK_MARKS = {"xl/workbook.xml": ".xlsx", "content.xml": ".ods"}


def read_features(
    source: object, what: str, *, layer: str | None = None, encoding: str | None = None
) -> Features:
    """The features of a file, a GeoDataFrame, shapely geometries or a GeoJSON mapping.

    `what` names the argument in messages. A path may name its layer: "a.gpkg|layername=woods".
    """
    if not isinstance(source, str | os.PathLike):
        refuse_layer(what, layer)
        return features_of(source, what)
    path, layer = split_layer(source, layer)
    if not os.path.exists(path):  # noqa: PTH110, as it never raises
        raise FrischaufGridError(
            f"{what} {path} cannot be read: it does not exist. Check the path."
        )
    content = read_file(path, layer, encoding, LARGEST_TEXT)
    if isinstance(content, Features):
        return content
    if isinstance(content, Sheet) or not is_json(content):
        raise FrischaufGridError(f"{what} {path} is not {_FORMATS}. Save it as one of them.")
    refuse_layer(path, layer)
    return _from_geojson(parse_json(content, str(path)), str(path))


def read_file(
    path: Path, layer: str | None, encoding: str | None, largest_text: int
) -> Features | Sheet | str:
    """A layer or a sheet. Of a text in another format, such as CSV or GeoJSON, the text."""
    start = first_bytes(path, 100)
    if start.startswith(_OLE):
        raise FrischaufGridError(
            f"{path} is an old Excel workbook, or has a password. Save it as XLSX or CSV."
        )
    if path.suffix.casefold() in SHAPEFILE_PARTS[1:]:
        raise FrischaufGridError(f"{path} is one part of a Shapefile. Name its .shp file.")
    if start.startswith(_ZIP):
        return _read_archive(path, layer, encoding, largest_text)
    if start.startswith((SQLITE, SHAPEFILE)):
        with TemporaryDirectory() as folder:
            return read_layer([copy_binary(path, Path(folder), encoding)], str(path), layer)
    if path.suffix.casefold() in (".shp", ".gpkg", ".kmz", ".ods"):
        raise damaged(str(path))
    text = read_text(path, largest_text, encoding)
    if not is_xml(text) or checked_xml(text, str(path))[0] != "kml":
        return text
    with TemporaryDirectory() as folder:
        copy = copy_kml(text, Path(folder, "0.kml"), path.stem, str(path))
        return read_layer([copy], str(path), layer)


def features_of(source: Any, what: str) -> Features:
    """The features of an object in memory."""
    if is_geopandas(source):
        frame = source.to_frame("geometry") if source.ndim == 1 else source
        crs = None if source.crs is None else pyproj.CRS(source.crs)
        geometries = as_geometries(list(source.geometry))
        return Features(what, geometries, fields_of(frame, skip=frame.geometry.name), crs)
    if isinstance(source, list | tuple) and all(isinstance(g, shapely.Geometry) for g in source):
        return Features(what, as_geometries(source), {}, None)
    document = getattr(source, "__geo_interface__", source)
    if not isinstance(document, Mapping):
        raise FrischaufGridError(
            f"{what} {quote(source)} must be the path of a vector file, a GeoDataFrame or "
            "shapely geometries."
        )
    return _from_geojson(document, what, getattr(source, "crs", None))


def is_geopandas(source: object) -> bool:
    """Whether it is a GeoSeries, or a GeoDataFrame with geometry. geopandas is not imported."""
    return hasattr(type(source), "to_crs") and hasattr(source, "crs")


def is_data_frame(source: object) -> bool:
    """Whether it is a table of pandas, or of geopandas."""
    return isinstance(source, pd.DataFrame)


def fields_of(frame: Any, skip: object = None) -> dict[str, list[Any]]:
    """A DataFrame's columns, with its index if that has a name. None is for what is missing."""
    indexes = [name for name in frame.index.names if name is not None and name not in frame]
    columns = [(name, frame.index.get_level_values(name)) for name in indexes]
    fields: dict[str, list[Any]] = {}
    for name, column in [*columns, *frame.items()]:
        if name == skip:
            continue
        heading = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        while heading in fields:
            heading += "*"
        values = zip(column.tolist(), column.isna(), strict=True)
        fields[heading] = [None if is_missing else value for value, is_missing in values]
    return fields


def split_layer(source: str | os.PathLike[str], layer: object = None) -> tuple[Path, str | None]:
    """The file and the layer of a path such as "a.gpkg|layername=woods"."""
    text, _, named = os.fspath(source).partition(LAYER_IN_PATH)
    if "\0" in text or not text.strip():
        raise FrischaufGridError(f"path {quote(source)} must name a file.")
    if re.match(r"[A-Za-z][\w+.-]+://|/vsi", text):
        raise FrischaufGridError(f"{quote(text)} is not a local file. Download it first.")
    path = Path(os.path.expanduser(text))  # noqa: PTH111, as it never raises
    return path, (named or None) if layer is None else str(layer)


def files_of(source: str | os.PathLike[str]) -> list[Path]:
    """The files that a path stands for: a Shapefile has several, a GeoPackage may have a log."""
    return list(parts_of(split_layer(source)[0]).values())


def is_vector_file(source: object) -> bool:
    """Whether a path names a vector file and not a raster, by its ending or an archive's."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(os.path.expanduser(os.fspath(source).partition(LAYER_IN_PATH)[0]))  # noqa: PTH111
    endings = {path.suffix.casefold()}
    if endings == {".zip"} and path.is_file():
        endings |= {name.suffix.casefold() for name in member_names(path)}
    return not endings.isdisjoint({*LAYER_ENDINGS, ".kmz", ".geojson"}) or endings == {".json"}


def refuse_layer(origin: object, layer: str | None) -> None:
    """For a source that has no layers."""
    if layer is not None:
        raise FrischaufGridError(f"{origin} has no layers. Leave out layer {quote(layer)}.")


def _read_archive(
    path: Path, layer: str | None, encoding: str | None, largest_text: int
) -> Features | Sheet | str:
    names = member_names(path)
    with TemporaryDirectory() as folder:
        for mark, ending in _WORKBOOK_MARKS.items():
            if PurePosixPath(mark) in names:
                copy = copy_workbook(path, Path(folder, f"0{ending}"))
                return read_layer([copy], str(path), layer)
        if copies := unpack_layers(path, names, Path(folder), encoding, largest_text):
            return read_layer(copies, str(path), layer)
    texts = [
        name
        for name in names
        if name.suffix.casefold() in _TEXT_ENDINGS and name.stem.casefold() != "readme"
    ]
    if len(texts) != 1:
        raise FrischaufGridError(
            f"{path} holds neither a Shapefile, GeoPackage or KML file nor one single table. "
            "Unpack it, and name the file that you mean."
        )
    (data,) = read_members(path, texts, largest_text).values()
    return decode_text(data, path, encoding)


def _from_geojson(document: object, origin: str, crs: Any = None) -> Features:
    shapes = list(shapes_of(document, origin))
    if shapes and all(shape.kind == "none" and not shape.properties for shape in shapes):
        raise FrischaufGridError(f"{origin} is not {_FORMATS}. Save it as one of them.")
    geometries = []
    for number, shape in enumerate(shapes, 1):
        mapping = {"type": shape.kind, "coordinates": shape.coordinates}
        try:
            geometries.append(None if shape.kind == "none" else shapely.geometry.shape(mapping))
        except Exception as error:  # shapely has no common base for bad coordinates
            raise FrischaufGridError(
                f"{origin}, feature {number}: this is no valid {quote(shape.kind)} "
                f"({quote(error)}). Repair it in a GIS."
            ) from None
    named = {crs} if crs else {crs_named_by(shape.crs_member, origin) for shape in shapes}
    if len(named) > 1:
        raise FrischaufGridError(f"{origin} names several CRSs. Save it in one.")
    crs = next(iter(named), None)
    names = dict.fromkeys(name for shape in shapes for name in shape.properties)
    fields = {name: [shape.properties.get(name) for shape in shapes] for name in names}
    return Features(origin, as_geometries(geometries), fields, crs and datum_of(crs).crs)
