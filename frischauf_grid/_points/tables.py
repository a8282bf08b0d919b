"""A table as people lay it out, in a CSV file or a workbook: header, units, data and footer."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._points.features import Sheet
from frischauf_grid._points.headings import is_unit
from frischauf_grid._points.records import Record, Records

HEADER_WITHIN = 100  # rows
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "average", "mean"}
_MAYBE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}([.,][0-9]{3})+(?![0-9.,])")


class TableKind(NamedTuple):
    """What a kind of table has for columns.

    role_of: the role that a heading names, if any.
    is_header: whether a row with these roles is the header.
    numeric: the roles whose cells show the decimal mark, unless they may be thousands.
    example: a header, for messages.
    degrees: roles that show the mark in any case.
    essential: a last row with no digit under these roles is a footer. By default `numeric`.
    """

    role_of: Callable[[str], str | None]
    is_header: Callable[[Sequence[str | None]], bool]
    numeric: tuple[str, ...]
    example: str
    degrees: tuple[str, ...] = ()
    essential: tuple[str, ...] = ()


class Row(NamedTuple):
    """A row that is not empty. `is_quoted` tells that its first cell is surely a value."""

    line: int
    cells: list[str]
    is_quoted: bool = True


class Header(NamedTuple):
    """The headings of a row, and the role of each."""

    headings: list[str]
    roles: list[str | None]


def header_in(cells: Iterable[str], kind: TableKind) -> Header | None:
    """A row as a header, if it is one."""
    headings = trimmed(" ".join(cell.split()) for cell in cells)
    roles = [kind.role_of(heading) for heading in headings]
    return Header(headings, roles) if kind.is_header(roles) else None


def no_header(where: str, first: str, kind: TableKind) -> FrischaufGridError:
    """The error for a table in which no row is a header."""
    return FrischaufGridError(
        f"{where}: no row names the columns; the first is {quote(first)}. "
        f"Give it a header such as {kind.example}."
    )


def sheet_records(sheet: Sheet, kind: TableKind) -> Records:
    """The data rows of a workbook's sheet."""
    rows = [Row(line, cells) for line, row in sheet.rows if (cells := trimmed(row))]
    if not rows:
        raise FrischaufGridError(f"{sheet.origin} is empty. Give it a header and its rows.")
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        first = next(column for column, cell in enumerate(row.cells) if cell)
        if header := header_in(row.cells[first:], kind):
            # A note beside the table shifts no cell, as it would in a CSV file.
            span = slice(first, first + len(header.headings))
            body = [Row(each.line, trimmed(each.cells[span])) for each in rows[index + 1 :]]
            body = [each for each in body if each.cells]
            records = table_records(header, body, sheet.origin, kind)
            return replace(records, decimal_mark=_mark_of_sheet(body, header, kind))
    raise no_header(f"{sheet.origin}:{rows[0].line}", ",".join(filter(None, rows[0].cells)), kind)


def table_records(
    header: Header, rows: Iterable[Row], origin: str, kind: TableKind, separator: str = ";"
) -> Records:
    """The data among the rows under a header."""
    headings, roles = header
    essential = [
        index for index, role in enumerate(roles) if role in (kind.essential or kind.numeric)
    ]
    body = [
        row
        for row in rows
        if not _is_comment(row, essential) and [" ".join(c.split()) for c in row.cells] != headings
    ]
    if body and all(is_unit(cell) for cell in body[0].cells):
        units = body.pop(0).cells + [""] * len(headings)
        headings = [
            f"{name} ({unit})" if role and unit else name
            for name, role, unit in zip(headings, roles, units, strict=False)
        ]
    _drop_footer(body, essential, origin)
    headings = _distinct(headings)
    return Records(
        headings,
        [_record(f"{origin}:{row.line}", headings, row.cells, separator) for row in body],
        _decimal_mark(body, roles, kind, separator),
    )


def trimmed(cells: Iterable[str]) -> list[str]:
    """Without the space round each cell, and without the empty cells at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _mark_of_sheet(rows: list[Row], header: Header, kind: TableKind) -> str:
    """A workbook stores a number with a decimal point, whatever it shows.

    GDAL does not tell numbers from text. Only text has commas, and beside it 2.502 is in doubt.
    """
    has_commas = any(
        re.search("[0-9],[0-9]", cell)
        for row in rows
        for role, cell in zip(header.roles, row.cells, strict=False)
        if role in kind.numeric or role in kind.degrees
    )
    return "" if has_commas else "."


def _drop_footer(rows: list[Row], essential: list[int], origin: str) -> None:
    """Take off the last rows, if they are totals or have nothing like a number."""

    def is_footer(row: Row) -> bool:
        numbers = "".join(row.cells[index] for index in essential if index < len(row.cells))
        return row.cells[0].casefold().rstrip(":") in _TOTALS or not re.search(r"\d", numbers)

    footer: list[Row] = []
    while len(rows) > 1 and is_footer(rows[-1]):
        footer.append(rows.pop())
    if footer:
        line, cells, _ = footer[-1]
        rest = f", and so are the {len(footer) - 1} after it" if len(footer) > 1 else ""
        warn(
            f"{origin}:{line}: the row {quote(next(filter(None, cells)))} is taken for a total or "
            f"a note, and left out{rest}. If it is data, complete it."
        )


def _distinct(headings: list[str]) -> list[str]:
    """A repeated heading gets a star, which does not change what it means."""
    seen: Counter[str] = Counter()
    marked = []
    for heading in headings:
        marked.append(heading and heading + "*" * seen[heading])
        seen[heading] += 1
    return marked


def _is_comment(row: Row, essential: list[int]) -> bool:
    """A point may be named "#1", so only a bare "# " marks a whole row that is commented out."""
    if not row.cells[0].startswith("#"):
        return False
    is_short = len(row.cells) <= max(essential, default=1)
    return is_short or (not row.is_quoted and re.match(r"#\s+\D", row.cells[0]) is not None)


def _record(where: str, headings: list[str], cells: list[str], separator: str) -> Record:
    problem = ""
    if len(cells) > len(headings):
        remedy = "Put quotes round any value that holds a " + {
            ",": "comma, or separate the columns with semicolons.",
            " ": "space.",
        }.get(separator, f"{quote(separator)}.")
        problem = f"the row has {len(cells)} cells under {len(headings)} headings. {remedy}"
    return Record(where, dict(zip(headings, cells, strict=False)), problem=problem)


def _decimal_mark(rows: list[Row], roles: list[str | None], kind: TableKind, separator: str) -> str:
    """What the numbers show. Lengths such as 2.502 show nothing: they may be thousands."""
    marks = {
        match[1]
        for row in rows
        for role, cell in zip(roles, row.cells, strict=False)
        if role in kind.degrees or (role in kind.numeric and not _MAYBE_THOUSANDS.match(cell))
        if (match := re.search(r"[0-9]([.,])[0-9]+[^0-9.,]*$", cell[:100]))
    }
    if len(marks) == 1:
        return marks.pop()
    # Where the decimal comma is at home, spreadsheets write semicolons or tabs.
    return "" if marks or separator in ";\t" else "."
