"""Grids written as one point a line. GDAL's driver needs them sorted, and may fill gaps with 0."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._dem.formats.stored import Stored, blank
from frischauf_grid._dem.formats.text import VOID_WORDS, Parsed, open_text, sidecar_tags
from frischauf_grid._dem.grid.axes import role_of
from frischauf_grid._dem.sources.files import File, NotADemError
from frischauf_grid._dem.units import may_be_length

ENDINGS = (".xyz", ".csv", ".tsv", ".txt", ".dat", ".asc", ".pts")
# Thousands that no decimal mark can be mistaken for: 1 000, 1'000.5, 1.000,5 and 1,000.5.
_GAP = "[ '’\xa0\u2009\u202f\ufffd]"  # the last is a no-break space in a legacy code page
_GROUPED = (
    rf"[+\-−]?\d{{1,3}}(?:(?:{_GAP}\d{{3}})+(?:[.,]\d+)?|(?:\.\d{{3}})+,\d+|(?:,\d{{3}})+\.\d+)"
)
_NUMBER = re.compile(rf"[+\-−]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[+-]?\d+)?|nan|{_GROUPED}", re.I)
_HEIGHT = re.compile(r"z|h|dem|elev\w*|height|alt\w*|h(ö|oe|.)he|topo\w*|value|band ?1")
# It would pass for a comment, and its point for a void.
_SPREADSHEET_ERROR = re.compile(r"^#(?:[A-Z/0]+[!?]|N/A)[ \t,;]+[-+]?\d.*", re.MULTILINE)
_LINES = 2**19  # parsed at a time
_MAX_SIDE = 1_000_000
_LEAST_FILLED = 0.05

_Values = NDArray[np.float64]


class Table(NamedTuple):
    """How the lines are written."""

    skipped: int
    separator: str | None  # None is any white space
    decimal_comma: bool
    names: list[str]  # of the columns; empty ones without a header


def table_in(head: str) -> Table | None:
    """The table of numbers that a file starts with, if any."""
    lines = head.split("\n")
    # Titles come first and may hold numbers too, so a late line is the model.
    for model in reversed(lines[:-1] if len(lines) > 2 else lines):
        for separator in (";", "\t", "|", None, ","):
            cells = _cells(model, separator)
            numeric = [index for index, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
            if len(numeric) < 3 or model.lstrip().startswith("#"):
                if separator in (";", "|") and len(cells) >= 3:
                    break  # its commas and spaces lie within cells
                continue
            first = _first_point(lines, separator, numeric, len(cells))
            titles = (
                _titles(line, s) for line in reversed(lines[:first]) for s in (separator, None)
            )
            names = next((each for each in titles if len(each) == len(cells)), [""] * len(cells))
            mark = r'"[+-]?\d+,(\d\d?|\d{4,})"' if separator == "," else r"\d,\d+(?![\d.,])"
            comma = bool(re.search(mark, "\n".join(lines[first:])))
            return Table(first, separator, comma, names)
    return None


def open_xyz(file: File, table: Table, variable: str | None) -> Stored:
    """Read the positions now, to know the grid; the heights when they are first asked for."""
    columns, in_degrees, unit = _columns(file, table, variable)
    x = y = np.empty(0)
    count = 0
    for points in _points(file, table, columns):
        x, y, count = np.union1d(x, points[0]), np.union1d(y, points[1]), count + points.shape[1]
        if max(x.size, y.size) > _MAX_SIDE:
            break
    x, y = _axis(x), _axis(y)
    if not count or count < _LEAST_FILLED * x.size * y.size or min(x.size, y.size) >= count > 2:
        raise NotADemError(
            f"{file.label}: its points do not lie on a grid of rows and columns. "
            "Grid scattered points first, for example with gdal_grid."
        )
    wkt, sidecar_unit = sidecar_tags(file)
    attrs = {key: tag for key, tag in (("crs_wkt", wkt), ("units", unit or sidecar_unit)) if tag}
    dims, shape = ("lat", "lon") if in_degrees else ("y", "x"), (y.size, x.size)
    header = xr.DataArray(blank(shape, float), {dims[0]: y[::-1], dims[1]: x}, dims, attrs=attrs)
    return Stored(header, Parsed(partial(_parse, file, table, columns, x, y), shape), "XYZ")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        parts = re.findall(r"\S+", line, re.ASCII)
    else:
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip('"').strip() for cell in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _first_point(lines: list[str], separator: str | None, numeric: list[int], width: int) -> int:
    """Where the titles end. A point with a typing error must not pass for one of them."""
    start = None
    for index, line in enumerate(lines):
        cells = _cells(line, separator)
        own = [cell for column, cell in enumerate(cells) if column in numeric]
        others = [cell for cell in own if not _NUMBER.fullmatch(cell)]
        if len(own) - len(others) >= 2 and {*others} <= {"", *VOID_WORDS}:
            break
        if len(own) - len(others) >= 2 and len(cells) >= width and not line.startswith("#"):
            start = index if start is None else start
        elif cells:
            start = None
    return index if start is None else start


def _titles(line: str, separator: str | None) -> list[str]:
    # "z (ft)" is one title, also where spaces part the columns.
    return _cells(re.sub(r" +(?=[(\[])", "", line.lstrip("#%/ ")), separator)


def _columns(file: File, table: Table, variable: str | None) -> tuple[list[int], bool, str | None]:
    """Where x, y and the height stand, whether x and y are called degrees, and the unit."""
    parts = [
        re.split(r"[(\[_ ]+", name.casefold().strip(")] "), maxsplit=1) for name in table.names
    ]
    roles = [
        role_of(name, {}) or role_of(part[0], {})
        for name, part in zip(table.names, parts, strict=True)
    ]
    pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if {*pair} <= {*roles}]
    plane = [roles.index(role) for role in pairs[0]] if pairs else [0, 1]
    others = [i for i in range(len(roles)) if i not in plane and not (pairs and roles[i])]
    if variable is not None:
        heights = [
            i for i in others if variable.casefold() in (table.names[i].casefold(), str(i + 1))
        ]
    else:
        heights = (
            others if len(others) == 1 else [i for i in others if _HEIGHT.fullmatch(parts[i][0])]
        )
    if len(heights) != 1:
        raise FrischaufGridError(
            f"{file.label} has {len(roles)} columns. Say with variable which one holds the "
            f"heights: {', '.join(table.names[i] or str(i + 1) for i in others[:20])}."
        )
    unit = parts[heights[0]][-1] if len(parts[heights[0]]) > 1 else None
    return [*plane, *heights], pairs == [("lon", "lat")], unit if may_be_length(unit) else None


def _points(file: File, table: Table, columns: list[int]) -> Iterator[_Values]:
    """x, y and height as three rows, some lines at a time."""
    with open_text(file) as text:
        for _ in range(table.skipped):
            text.readline()
        try:
            for frame in pd.read_csv(
                _Guarded(text, file, table),  # type: ignore[call-overload]
                sep=table.separator or r"\s+",
                header=None,
                names=range(len(table.names)),
                index_col=False,
                usecols=columns,
                decimal="," if table.decimal_comma else ".",
                na_values=[*VOID_WORDS, "\x1a"],
                comment="#",
                skipinitialspace=True,
                chunksize=_LINES,
                low_memory=False,
            ):
                points = np.array([_numbers(frame[column], file, table) for column in columns])
                points = points[:, ~np.isnan(points).all(axis=0)]
                if not np.isfinite(points[:2]).all():
                    raise FrischaufGridError(
                        f"{file.label}: a line lacks its x or y. Every line needs x, y and a "
                        "height; if the file is truncated, copy it again."
                    )
                yield points
        except pd.errors.ParserError as error:
            raise FrischaufGridError(
                f"{file.label} is not a table throughout: {str(error).strip()}. Correct that line."
            ) from None


class _Guarded:
    """The text, refused where a thousands separator has made a line one cell too long.

    pandas would drop that cell, and so read 1 234 as 1.
    """

    def __init__(self, text: TextIO, file: File, table: Table) -> None:
        self._text, self._label = text, file.label
        gap, cell = re.escape(table.separator or ""), f'[^{table.separator}"#\n]*+'
        if table.separator is None:
            gap, cell = r"[ \t]++", r'[^ \t"#\n]++'
        self._too_long = re.compile(
            rf"\n *+((?:{cell}{gap}){{{len(table.names)}}}\d{{3}}(?:[.,]\d*)?)[ \t]*(?![^\n])"
        )

    def read(self, size: int = -1) -> str:
        lines = self._text.read(size) + self._text.readline()
        if found := self._too_long.search("\n" + lines):
            raise FrischaufGridError(
                f"{self._label}: the line {quote(found[1])} has more numbers than the others. "
                "Correct or remove that line, and write no thousands separators."
            )
        if "#" in lines and (found := _SPREADSHEET_ERROR.search(lines)):
            raise FrischaufGridError(
                f"{self._label}: the line {quote(found[0])} has a spreadsheet's error for a "
                "position. Correct or remove that line."
            )
        return lines

    def __iter__(self) -> Iterator[str]:  # pandas knows a file by it
        return iter(self._text)


def _numbers(column: pd.Series, file: File, table: Table) -> _Values:
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    words = column.astype("string").str.replace("−", "-").str.strip().replace("", None)
    thousands = _GAP + (r"|\.(?=.*,)" if table.decimal_comma else r"|,(?=.*\.)")
    grouped = words.str.fullmatch(_GROUPED).fillna(False)
    words[grouped] = words[grouped].map(partial(re.sub, thousands, ""))
    # Beside decimal commas, a point may mark thousands: swapped for a comma, it is refused.
    swap = str.maketrans(",.", ".,") if table.decimal_comma else {}
    numbers = pd.to_numeric(words.str.translate(swap), "coerce")
    wrong = words[numbers.isna() & words.notna() & (words.str.lower() != "nan")]
    if len(wrong):
        raise FrischaufGridError(
            f"{file.label}: {quote(wrong.iloc[0])} near line {table.skipped + wrong.index[0] + 1} "
            "is not a plain number. Correct or remove that line, and write no thousands separators."
        )
    return numbers.to_numpy(float, na_value=np.nan)


def _axis(seen: _Values) -> _Values:
    """The even axis that these sorted values were rounded from; else the values themselves."""
    if seen.size > 1:
        seen = seen[np.append(True, np.diff(seen) > 1e-12 * np.abs(seen).max())]
    if seen.size < 3:
        return seen
    gaps = np.diff(seen)
    index = np.append(0, np.cumsum(np.round(gaps / gaps[gaps < 1.6 * gaps.min()].mean())))
    if index[-1] >= 10 * seen.size:
        return seen
    step, start = np.polyfit(index, seen - seen[0], 1)
    size = np.abs(seen).max()
    digits = next(
        d for d in range(16) if d == 15 or np.abs(seen.round(d) - seen).max() < 1e-14 * size
    )
    rounding = max(10.0**-digits, float(np.spacing(np.float32(size))))
    misfit = np.abs(seen[0] + start + step * index - seen).max()
    if misfit > min(rounding, step / 4):
        return seen
    if misfit < 1e-9 * step:
        return np.linspace(seen[0], seen[-1], int(index[-1]) + 1)
    return seen[0] + start + step * np.arange(index[-1] + 1)


def _parse(
    file: File, table: Table, columns: list[int], x: _Values, y: _Values, path: Path
) -> None:
    with path.open("wb") as stream:
        for _ in y:
            stream.write(np.full(x.size, np.nan).tobytes())
    for east, north, heights in _points(file, table, columns):
        grid = np.memmap(path, np.float64, "r+", shape=(y.size, x.size))
        rows = y.size - 1 - np.searchsorted((y[1:] + y[:-1]) / 2, north)
        cols = np.searchsorted((x[1:] + x[:-1]) / 2, east)
        earlier = grid[rows, cols]
        grid[rows, cols] = heights
        clash = np.any(
            [(other < heights) | (other > heights) for other in (earlier, grid[rows, cols])], 0
        )
        if clash.any():
            raise FrischaufGridError(
                f"{file.label} gives two heights at {east[clash][0]:.10g}, {north[clash][0]:.10g}. "
                "Keep one height a point."
            )
