"""ESRI ASCII grids. GDAL's driver knows one encoding only, and takes a mistyped value for 0."""

import math
import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._dem.formats.stored import Stored, raster_header
from frischauf_grid._dem.formats.text import VOID_WORDS, Parsed, open_text, sidecar_tags
from frischauf_grid._dem.grid.axes import MAX_SIDE
from frischauf_grid._dem.sources.files import File, damaged

_KEYS = r"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata(?:_value)?|byteorder"
_HEADER_LINE = re.compile(rf'[\s"]*({_KEYS})[\s";,:=]+([^\s";]+?)[ \t";,]*$', re.I)
_PIECE = 2**20  # characters parsed at a time


class _Dialect(NamedTuple):
    decimal_comma: bool
    void_word: str  # a NODATA_value that is not a number


def is_ascii_grid(head: str) -> bool:
    """Whether a file that starts so is one."""
    keys = (r"ncols\b", "[xy]llc")
    return all(re.search(rf'^[ \t"]*{key}', head[:2000], re.I | re.M) for key in keys)


def open_ascii_grid(file: File, head: str) -> Stored:
    """The header now; the values when they are first asked for."""
    fields: dict[str, str] = {}
    lines = head.split("\n")
    start = 0
    for start, line in enumerate(lines):  # noqa: B007
        if match := _HEADER_LINE.match(line[:200]):
            fields[match[1].lower().replace("centre", "center").removesuffix("_value")] = match[2]
        elif fields and line.strip(' \t";,'):
            break

    def number(*keys: str) -> float:
        text = next((fields[key] for key in keys if key in fields), None)
        if text is None or not math.isfinite(value := _number(text)):
            found = "is missing" if text is None else f"{quote(text)} is not a number"
            raise FrischaufGridError(f"{file.label}: {keys[0]} {found}. Correct the header.")
        return value

    rows, cols = number("nrows"), number("ncols")
    width, height = number("cellsize", "dx"), number("cellsize", "dy")
    if (
        not all(n.is_integer() and 0 < n <= MAX_SIDE for n in (rows, cols))
        or min(width, height) <= 0
    ):
        raise FrischaufGridError(
            f"{file.label}: nrows and ncols must be whole numbers from 1 to {MAX_SIDE:,}, and "
            "cellsize above zero. Correct the header."
        )
    west = number("xllcorner", "xllcenter") - ("xllcorner" not in fields) * width / 2
    south = number("yllcorner", "yllcenter") - ("yllcorner" not in fields) * height / 2
    shape, void = (int(rows), int(cols)), fields.get("nodata", "nan")
    wkt, unit = sidecar_tags(file)
    transform = (west, width, 0, south + rows * height, 0, -height)
    attrs = {"_FillValue": _number(void), "units": unit}
    body = "\n".join(lines[start:])
    dialect = _Dialect(
        decimal_comma=bool(re.search(r'[\d"][ \t;]+["+-]*\d', body))
        and not re.search(r",\s", body),
        void_word=void if math.isnan(_number(void)) else "",
    )
    read = Parsed(partial(_parse, file, start, shape, dialect), shape)
    return Stored(raster_header(shape, np.float64, transform, wkt, attrs), read, "ASCII grid")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _parse(file: File, skipped: int, shape: tuple[int, int], dialect: _Dialect, path: Path) -> None:
    comma = "." if dialect.decimal_comma else " "
    table = str.maketrans({",": comma, ";": " ", '"': " ", "\x1a": " ", "\0": " ", "−": "-"})
    count, rest = 0, ""
    with open_text(file) as text, path.open("wb") as grid:
        for _ in range(skipped):
            text.readline()
        while (piece := text.read(_PIECE).translate(table)) or rest:
            words = (rest + piece).split()
            rest = words.pop() if piece and not piece[-1].isspace() else ""
            grid.write(_values(words, dialect, file, count, shape[1]).tobytes())
            count += len(words)
    if count != math.prod(shape):
        raise damaged(file, f"it has {count:,} values for {shape[0]} x {shape[1]} cells")


def _values(
    words: list[str], dialect: _Dialect, file: File, before: int, width: int
) -> NDArray[np.float64]:
    try:
        return np.array(words, np.float64)
    except ValueError:
        values = np.empty(len(words))
    for index, word in enumerate(words):
        try:
            values[index] = math.nan if word in (*VOID_WORDS, dialect.void_word) else float(word)
        except ValueError:
            row, col = divmod(before + index, width)
            raise FrischaufGridError(
                f"{file.label}: {quote(word)} in row {row + 1}, column {col + 1} is not a number. "
                "Correct it, or write the NODATA_value there."
            ) from None
    return values
