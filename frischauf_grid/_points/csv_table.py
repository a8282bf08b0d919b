"""The rows of a CSV file as a spreadsheet saves it: finds the separator and the header."""

import csv
from collections.abc import Iterator
from itertools import islice
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._points.points import MOST_OBSERVERS, check_count
from frischauf_grid._points.records import Records
from frischauf_grid._points.tables import (
    HEADER_WITHIN,
    Header,
    Row,
    TableKind,
    header_in,
    no_header,
    table_records,
    trimmed,
)

_SEPARATORS = (";", "\t", ",", "|", " ")
_MOST_COLUMNS = 16_384  # as many as a spreadsheet has
_MOST_HEADER_LINES = 100  # a heading in quotes may be wrapped
_MOST_ROWS = 2 * MOST_OBSERVERS  # with comments and repeated headers


def read_csv(text: str, origin: str, kind: TableKind) -> Records:
    """The data rows under the first row that is a header."""
    lines = text.replace("\0", "").split("\n")
    separator, after, header = _find_header(lines, origin, kind)
    rows = list(islice(_rows(lines, separator, origin, after), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        check_count(len(rows), origin)
    return table_records(header, rows, origin, kind, separator)


def _find_header(lines: list[str], origin: str, kind: TableKind) -> tuple[str, int, Header]:
    """The separator, the index of the line after the header, and the header."""
    filled = list(islice((i for i, line in enumerate(lines) if line.strip()), HEADER_WITHIN))
    # Spaces come last: a title such as "Peaks with lat and lon" is no header.
    for separators in (_SEPARATORS[:-1], _SEPARATORS[-1:]):
        for index in filled:
            for separator in separators:
                cells, length = _first_row(lines[index : index + _MOST_HEADER_LINES], separator)
                header = header_in(cells, kind)
                if header and (len(header.headings) > 1 or separator == ","):
                    return separator, index + length, header
    if not filled:
        raise FrischaufGridError(f"{origin} is empty. Give it a header and its rows.")
    raise no_header(f"{origin}:{filled[0] + 1}", lines[filled[0]], kind)


def _first_row(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The cells of the row that begins on the first line, and the lines that it takes."""
    if lines[0].count(separator) > _MOST_COLUMNS:
        return [], 1
    lines = [lines[0].lstrip("# "), *lines[1:]]
    reader = _reader(lines, separator)
    try:
        cells = next(reader)
        if reader.line_num > 1:  # an unclosed quote would swallow the following rows
            next(_reader(lines, separator, strict=True))
    except csv.Error:
        return [], 1
    return cells, reader.line_num


def _reader(lines: list[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(lines: list[str], separator: str, origin: str, start: int) -> Iterator[Row]:
    """Each row that is not empty."""
    reader, first = _reader(lines[start:], separator), start
    try:
        for cells in reader:
            after = start + reader.line_num
            if after - first > 1:
                list(_reader(lines[first:after], separator, strict=True))
            if kept := trimmed(cells):
                yield Row(first + 1, kept, is_quoted=lines[first].lstrip().startswith('"'))
            first = after
    except csv.Error:
        raise FrischaufGridError(
            f'{origin}:{first + 1}: a cell opens with " and does not close. Close or remove it.'
        ) from None
