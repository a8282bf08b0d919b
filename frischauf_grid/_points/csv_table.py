"""The rows of a table as a spreadsheet saves it: finds the separator, the header and the data."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._points.headings import has_position, is_unit, role_of
from frischauf_grid._points.points import MOST_OBSERVERS
from frischauf_grid._points.records import Record, Records

_SEPARATORS = (";", "\t", ",", "|", " ")
_HEADER_WITHIN = 100  # rows
_MOST_COLUMNS = 16_384  # as many as a spreadsheet has
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "average", "mean"}
_LENGTHS = ("x", "y", "height", "altitude", "snap")
_MAYBE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}([.,][0-9]{3})+(?![0-9.,])")
_Row = tuple[int, list[str]]


def read_table(text: str, path: Path, chosen: Mapping[str, str]) -> Records:
    """The data rows under the first row that names a position."""
    lines = text.replace("\0", "").split("\n")
    separator, start, headings, roles = _find_header(lines, path, chosen)
    placing = [index for index, role in enumerate(roles) if role in ("lat", "lon", "x", "y")]
    rows = [
        (line, cells)
        for line, cells in islice(_rows(lines, separator, path, start), 1, MOST_OBSERVERS + 100)
        if not _is_comment(cells, placing) and cells != headings
    ]
    if rows and all(is_unit(cell) for cell in rows[0][1]):
        units = rows.pop(0)[1] + [""] * len(headings)
        headings = [
            f"{name} ({unit})" if role and unit and name not in chosen.values() else name
            for name, role, unit in zip(headings, roles, units, strict=False)
        ]
    if len(rows) > 1 and rows[-1][1][0].casefold().rstrip(":") in _TOTALS:
        line, cells = rows.pop()
        warn(f"{path}:{line}: the row {quote(cells[0])} is taken for a total, and left out.")
    headings = _distinct(headings)
    return Records(
        headings,
        [_record(f"{path}:{line}", headings, cells, separator) for line, cells in rows],
        _decimal_mark(rows, roles, separator),
    )


def _find_header(
    lines: list[str], path: Path, chosen: Mapping[str, str]
) -> tuple[str, int, list[str], list[str | None]]:
    """The separator, the index of the header's line, its headings and their roles."""
    own = {str(name).strip().casefold(): role.casefold() for role, name in chosen.items()}
    filled = list(islice((i for i, line in enumerate(lines) if line.strip()), _HEADER_WITHIN))
    # Spaces come last: a title such as "Peaks with lat and lon" is no header.
    for separators in (_SEPARATORS[:-1], _SEPARATORS[-1:]):
        for index in filled:
            for separator in separators:
                headings = _headings(lines[index], separator)
                roles = [own.get(name.casefold()) or role_of(name) for name in headings]
                if has_position(roles) and (len(headings) > 1 or separator == ","):
                    return separator, index, headings, roles
    if not filled:
        raise FrischaufGridError(f"{path} is empty. Give it a header and a row for each point.")
    raise FrischaufGridError(
        f"{path}:{filled[0] + 1}: no row names the columns of a position; the first is "
        f"{quote(lines[filled[0]])}. Give it a header such as name,lat,lon or name,x,y, "
        "or name its columns with columns: {lat: HEADING, lon: HEADING}."
    )


def _headings(line: str, separator: str) -> list[str]:
    if line.count(separator) > _MOST_COLUMNS:
        return []
    try:
        return _trimmed(next(_reader([line.lstrip("# ")], separator)))
    except csv.Error:
        return []


def _distinct(headings: list[str]) -> list[str]:
    """A repeated heading gets a star, which does not change what it means."""
    seen: Counter[str] = Counter()
    marked = []
    for heading in headings:
        marked.append(heading and heading + "*" * seen[heading])
        seen[heading] += 1
    return marked


def _reader(lines: list[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(lines: list[str], separator: str, path: Path, start: int) -> Iterator[_Row]:
    """Each row that is not empty, with the line on which it begins."""
    reader, first = _reader(lines[start:], separator), start
    try:
        for cells in reader:
            after = start + reader.line_num
            if after - first > 1:  # an unclosed quote would swallow the following rows
                list(_reader(lines[first:after], separator, strict=True))
            if trimmed := _trimmed(cells):
                yield first + 1, trimmed
            first = after
    except csv.Error:
        raise FrischaufGridError(
            f'{path}:{first + 1}: a cell opens with " and does not close. Close or remove it.'
        ) from None


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(cells: list[str], placing: list[int]) -> bool:
    """A point may be named "#1", so only "# " marks a whole row that is commented out."""
    if not cells[0].startswith("#"):
        return False
    is_short = len(cells) <= max(placing, default=1)
    return is_short or re.match(r"#\s+\D", cells[0]) is not None


def _record(where: str, headings: list[str], cells: list[str], separator: str) -> Record:
    problem = ""
    if len(cells) > len(headings):
        remedy = "Put quotes round any value that holds a " + {
            ",": "comma, or separate the columns with semicolons.",
            " ": "space.",
        }.get(separator, f"{quote(separator)}.")
        problem = f"the row has {len(cells)} cells under {len(headings)} headings. {remedy}"
    return Record(where, dict(zip(headings, cells, strict=False)), problem=problem)


def _decimal_mark(rows: list[_Row], roles: list[str | None], separator: str) -> str:
    """What the numbers show. Lengths such as 2.502 show nothing: they may be thousands."""
    marks = {
        match[1]
        for _, cells in rows
        for role, cell in zip(roles, cells, strict=False)
        if role in ("lat", "lon") or (role in _LENGTHS and not _MAYBE_THOUSANDS.match(cell))
        if (match := re.search(r"[0-9]([.,])[0-9]+[^0-9.,]*$", cell[:100]))
    }
    if len(marks) == 1:
        return marks.pop()
    # Where the decimal comma is at home, spreadsheets write semicolons or tabs.
    return "" if marks or separator in ";\t" else "."
