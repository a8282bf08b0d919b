"""What each kind of file is first read into."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Record:
    """One point of a file.

    where: such as "peaks.csv:4".
    cells: its values by their headings.
    position: the keys that a geometry gives, which come before any cell.
    problem: why the record cannot be read.
    """

    where: str
    cells: dict[str, Any]
    position: dict[str, Any] = field(default_factory=dict)
    problem: str = ""


@dataclass(frozen=True)
class Records:
    """A file's points. `decimal_mark` is empty if the file does not show which it uses."""

    headings: list[str]
    rows: list[Record]
    decimal_mark: str = "."
