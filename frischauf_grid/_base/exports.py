"""Every file for another program that is made from a result, declared once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frischauf_grid._base.classes import parse_classes
from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.settings import Setting, parse_text

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Export:
    """A format, and the public function that writes it.

    shape: that of the products whose results it takes.
    arguments: what the function is always given.
    options: the rows of `EXPORT_KEYS` that it takes too.
    """

    name: str
    ending: str
    shape: str
    writer: str
    arguments: Mapping[str, object] = field(default_factory=dict)
    options: tuple[str, ...] = ()

    def write(self, result: xr.Dataset, path: Path, **options: object) -> None:
        """Write the file, whole or not at all."""
        writer = getattr(import_module("frischauf_grid"), self.writer)
        writer(result, path, **self.arguments, **options)


_CLASSED = ("variable", "classes")
_ALL = (
    Export("geotiff", ".tif", "grid", "write_classified_geotiff", options=_CLASSED),
    Export("geopackage", ".gpkg", "grid", "write_geopackage", options=_CLASSED),
    Export("kmz", ".kmz", "grid", "write_kmz", options=_CLASSED),
    Export("pvgis", ".txt", "azimuths", "write_horizon", {"format": "pvgis"}),
    Export("hor", ".hor", "azimuths", "write_horizon", {"format": "hor"}),
    Export("stellarium", ".zip", "azimuths", "write_horizon", {"format": "stellarium"}),
)
EXPORTS = {export.name: export for export in _ALL}

_KEYS = (
    Setting("format", None, lambda value, what: choose(value, EXPORTS, what), "word",
            "The file's format.", tuple(EXPORTS)),
    Setting("variable", None, parse_text, "text", "A grid's variable. By default its main one."),
    Setting("classes", None, parse_classes, "text", "Ranges of its values, such as 1-3, 4-6, 7+."),
)  # fmt: skip
EXPORT_KEYS = {setting.name: setting for setting in _KEYS}


def export_by_ending(path: Path) -> Export:
    """The format that a file's name asks for."""
    for export in _ALL:
        if export.ending == path.suffix.casefold():
            return export
    endings = ", ".join(f"{export.ending} ({export.name})" for export in _ALL)
    raise FrischaufGridError(f"{quote(str(path))} names no format. End it with one of: {endings}.")


def export_options(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a parsed entry, which must be those of its format."""
    if entry.get("format") is None:
        raise FrischaufGridError(f"an export needs a format. Choose from: {', '.join(EXPORTS)}.")
    options = {key: value for key, value in entry.items() if key != "format" and value is not None}
    for key in options:
        if key not in EXPORTS[entry["format"]].options:
            raise FrischaufGridError(f"{key} does not apply to {entry['format']}. Leave it out.")
    return options
