"""Every table that is made from a result, declared once for the config and the command line.

A table's module is `_analyses/<name>.py`. Its public function takes a result and the table's
settings, and gives a DataFrame, whose `attrs["verdict"]` may say the outcome in words.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from frischauf_grid._base.bands import parse_band_limits
from frischauf_grid._base.classes import parse_classes
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import SETTINGS, Setting, parse_text
from frischauf_grid._base.sun_settings import parse_timezone, parse_year

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """What a table is made from, and with which settings.

    purpose: the line of its command's help.
    made_from: the products whose results it takes. A config that lists none of them gets the first.
    columns: its first columns, by which a file is known to be this table.
    required: the settings that have no default.
    paths: the settings that name a file.
    """

    name: str
    purpose: str
    made_from: tuple[str, ...]
    settings: tuple[Setting, ...]
    columns: tuple[str, ...]
    required: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()

    @property
    def function(self) -> Callable[..., pd.DataFrame]:
        """Its public function, imported now."""
        return getattr(import_module(f"frischauf_grid._analyses.{self.name}"), self.name)

    def arguments(self, given: Mapping[str, object]) -> dict[str, object]:
        """The keyword arguments of its function, from the parsed settings that were given."""
        if missing := [name for name in self.required if given.get(name) is None]:
            raise FrischaufGridError(f"{self.name} needs {' and '.join(missing)}. Give that too.")
        return {name: value for name, value in given.items() if value is not None}


_ALL = (
    Table(
        "sun_times",
        "Sunrise, sunset and minutes of sun behind a horizon, for each date.",
        made_from=("horizon",),
        settings=(
            Setting("year", None, parse_year, "quantity", "Required. The year of the dates."),
            Setting("timezone", "UTC", parse_timezone, "text",
                    "The clock of the times, such as Europe/Zurich."),
        ),
        columns=("date", "sunrise", "sunset", "minutes"),
        required=("year",),
    ),
    Table(
        "area_statistics",
        "The area of each value or class of a grid, by polygon or by band of distance.",
        made_from=("viewshed", "cumulative_viewshed", "zone_of_visibility",
                   "visibility_probability"),
        settings=(
            Setting("zones", None, parse_text, "text", "A file of polygons. By default one zone."),
            Setting("layer", None, parse_text, "text", "Their layer, if the file has several."),
            Setting("name_field", None, parse_text, "text", "The field that names the polygons."),
            Setting("bands", None, parse_band_limits, "text",
                    "The outer limits of bands of distance, such as 5 km, 10 km, 20 km."),
            Setting("variable", None, parse_text, "text",
                    "The variable to sum up. By default count, probability or visible."),
            Setting("classes", None, parse_classes, "text",
                    "Ranges of its values, such as 0, 1-3, 4-6, 7+."),
        ),
        columns=("zone", "value", "area", "share"),
        paths=("zones",),
    ),
    Table(
        "visibility_budget",
        "How much of a viewshed changes with each sphere, with refraction and with the DEM.",
        made_from=("visibility_probability",),
        settings=(
            Setting("modes", ("rho", "a"), SETTINGS["modes"].parser, "words",
                    "The Earth models to compare with the ellipsoid.", SETTINGS["modes"].choices),
        ),
        columns=("source", "lost", "gained", "share"),
    ),
)  # fmt: skip

TABLES = {table.name: table for table in _ALL}
