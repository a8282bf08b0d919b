"""Every table that is made from a result, declared once for the config and the command line.

A table's module is `_analyses/<name>.py`. Its public function takes a result and the table's
settings, and gives a DataFrame, whose `attrs["verdict"]` may say the outcome in words.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import Setting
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
)  # fmt: skip

TABLES = {table.name: table for table in _ALL}
