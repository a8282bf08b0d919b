"""Layers and sheets through GDAL's vector drivers, by way of pyogrio.

GDAL picks a driver by a file's name and first bytes, and some drivers reach out to other files or
to the network. So it sees only copies in a folder of their own, under names of ours, of files
whose kind is known: Shapefile, GeoPackage, KML, XLSX and ODS.
"""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._points.features import Features, Sheet

LAYER_IN_PATH = "|layername="  # as QGIS writes it
MOST_FEATURES = 2_000_000
_MOST_LISTED = 40
_NOT_DATA = ("layer_styles", "qgis_projects")  # QGIS keeps these in a GeoPackage
# Every cell as text, so that titles and units above the numbers are seen as they are in a CSV.
# They are set for all of GDAL, since the XLSX driver overlooks HEADERS among its open options.
_SHEET_OPTIONS = {
    "OGR_XLSX_HEADERS": "DISABLE",
    "OGR_XLSX_FIELD_TYPES": "STRING",
    "OGR_ODS_HEADERS": "DISABLE",
    "OGR_ODS_FIELD_TYPES": "STRING",
}
# What GDAL reports of every placemark, beside its data.
_KML_DISPLAY = {
    "timestamp", "begin", "end", "tessellate", "extrude", "visibility", "drawOrder", "icon",
    "snippet",
}  # fmt: skip
_ONE_READER = threading.Lock()  # GDAL's options and Python's warning filters are global


class Copy(NamedTuple):
    """A file for GDAL to read. `stem` is the original's, and `encoding` that of a Shapefile."""

    path: Path
    stem: str
    encoding: str | None = None

    @property
    def is_workbook(self) -> bool:
        """Whether its layers are sheets."""
        return self.path.suffix in (".xlsx", ".ods")


class _Layer(NamedTuple):
    name: str
    copy: Copy
    number: int


def read_layer(copies: Sequence[Copy], origin: str, name: str | None) -> Features | Sheet:
    """The layer or sheet of that name; without a name, the only one that is not empty."""
    with _gdal(origin, copies) as pyogrio:
        layers = [
            _Layer(copy.stem if own == copy.path.stem else str(own), copy, number)
            for copy in copies
            for number, (own, _) in enumerate(pyogrio.list_layers(copy.path))
            if own not in _NOT_DATA
        ]
        if name is None and 1 < len(layers) <= _MOST_LISTED:
            filled = [each for each in layers if len(_read(pyogrio, each, 1)[1])]
            layers = filled or layers[:1]
        layer = _choose(_named_apart(layers), name, origin, copies[0].is_workbook)
        meta, numbers, shapes, columns = _read(pyogrio, layer, MOST_FEATURES + 1)
    origin = origin if name is None else f"{origin}, {layer.name}"
    if len(numbers) > MOST_FEATURES:
        raise FrischaufGridError(
            f"{origin} has more features than the limit of {MOST_FEATURES:,}. "
            "Cut it to the region of your study."
        )
    if layer.copy.is_workbook:
        rows = zip(numbers.tolist(), zip(*columns, strict=True), strict=False)
        return Sheet(origin, [(n, [cell or "" for cell in row]) for n, row in rows if any(row)])
    fields = {
        str(field): [None if value != value else value for value in _listed(column)]
        for field, column in zip(meta["fields"], columns, strict=True)
        if layer.copy.path.suffix != ".kml" or field not in _KML_DISPLAY
    }
    return Features(origin, _geometries(shapes, len(numbers), origin), fields, _crs(meta["crs"]))


@contextmanager
def _gdal(origin: str, copies: Sequence[Copy]) -> Iterator[Any]:
    """pyogrio, with its failures in our words."""
    import pyogrio.raw  # it brings a second GDAL, and is slow to import

    # GDAL's warnings tell of what it has mended, such as the direction of a ring.
    with _ONE_READER, warnings.catch_warnings(action="ignore"):
        lacks_index = any(
            copy.path.suffix == ".shp" and not copy.path.with_suffix(".shx").exists()
            for copy in copies
        )
        options = {**_SHEET_OPTIONS, "SHAPE_RESTORE_SHX": lacks_index}
        before = {name: pyogrio.get_gdal_config_option(name) for name in options}
        pyogrio.set_gdal_config_options(options)
        try:
            yield pyogrio
        except FrischaufGridError:
            raise
        except (UnicodeError, LookupError):
            raise FrischaufGridError(
                f"{origin} holds text in another code page than it should. "
                'Give the right encoding, such as "cp1252".'
            ) from None
        except (RuntimeError, ValueError) as error:  # pyogrio's own errors are RuntimeErrors
            reason = str(error).partition("; It might help")[0]
            for copy in copies:
                reason = reason.replace(str(copy.path), copy.stem + copy.path.suffix)
            raise FrischaufGridError(
                f"{origin} cannot be read; it may be cut short or damaged ({quote(reason)}). "
                "Save it again."
            ) from None
        finally:
            pyogrio.set_gdal_config_options(before)


def _read(pyogrio: Any, layer: _Layer, most: int) -> tuple[Any, ...]:
    return pyogrio.raw.read(
        layer.copy.path,
        layer=layer.number,
        encoding=layer.copy.encoding,
        max_features=most,
        return_fids=True,
        datetime_as_string=True,
    )


def _named_apart(layers: list[_Layer]) -> list[_Layer]:
    """Two files of an archive may have layers of one name."""
    names = [layer.name for layer in layers]
    return [
        layer._replace(name=f"{layer.name} (#{earlier + 1})")
        if (earlier := names[:index].count(layer.name))
        else layer
        for index, layer in enumerate(layers)
    ]


def _choose(layers: list[_Layer], name: str | None, origin: str, are_sheets: bool) -> _Layer:
    kind = "sheet" if are_sheets else "layer"
    if not layers:
        raise FrischaufGridError(f"{origin} holds no points, lines or polygons. Check the file.")
    if name is None and len(layers) == 1:
        return layers[0]
    exact = [layer for layer in layers if layer.name == name]
    alike = [each for each in layers if name and each.name.casefold() == name.strip().casefold()]
    if exact or alike:
        return (exact or alike)[0]
    listed = ", ".join(quote(layer.name) for layer in layers[:_MOST_LISTED])
    listed += ", …" * (len(layers) > _MOST_LISTED)
    if name is not None:
        raise FrischaufGridError(f"{origin} has no {kind} {quote(name)}. Choose from: {listed}.")
    raise FrischaufGridError(
        f"{origin} has {len(layers)} {kind}s: {listed}. Choose one with the option layer, or "
        f'end the path with "{LAYER_IN_PATH}NAME".'
    )


def _listed(column: np.ndarray) -> list[Any]:
    """Python's own values. A field of lists becomes text."""
    values = column.tolist()
    return [str(each.tolist()) if isinstance(each, np.ndarray) else each for each in values]


def _geometries(shapes: np.ndarray | None, count: int, origin: str) -> np.ndarray:
    if shapes is None:
        return np.full(count, None, object)
    try:
        return shapely.from_wkb(shapes)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise FrischaufGridError(
            f"{origin} has a geometry that is not valid ({quote(error)}). Repair it in a GIS."
        ) from None


def _crs(text: str | None) -> pyproj.CRS | None:
    """None also for what a GeoPackage stores in place of no CRS."""
    if text is None:
        return None
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise FrischaufGridError(
            f"the CRS {quote(text)} is not one that PROJ knows. Save the file in another."
        ) from None
    return None if crs.name.casefold().startswith("undefined") else crs
