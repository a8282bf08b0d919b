"""What each kind of list of points is first read into."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Record:
    """One point of a list.

    where: such as "peaks.csv:4".
    cells: its values by their headings, as text or as numbers.
    position: the keys that a geometry gives, which come before any cell.
    problem: why the record cannot be read.
    """

    where: str
    cells: dict[str, Any]
    position: dict[str, Any] = field(default_factory=dict)
    problem: str = ""


@dataclass(frozen=True)
class Records:
    """A list's points.

    decimal_mark: that of the cells that are text; empty if they do not show which they use.
    has_geometry: whether the points are placed by their geometry, and not by cells.
    known_unused: headings that the format defines as no height above the ground.
    """

    headings: list[str]
    rows: list[Record]
    decimal_mark: str = "."
    has_geometry: bool = False
    known_unused: tuple[str, ...] = ()


def records_of(rows: list[Record], decimal_mark: str = ".") -> Records:
    """Points with a geometry, under all the headings that any of them has."""
    headings = dict.fromkeys(heading for row in rows for heading in row.cells)
    return Records(list(headings), rows, decimal_mark, has_geometry=True)
