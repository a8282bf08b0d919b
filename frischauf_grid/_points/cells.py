"""The cells of a record, rid of what spreadsheets add to a value."""

import re
from math import isclose
from typing import Any

from frischauf_grid._base.coordinates import split_position
from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_length
from frischauf_grid._points.headings import LENGTHS, Column
from frischauf_grid._points.records import Record

_MISSING = {"", "-", "–", "na", "n/a", "#n/a", "nan", "null", "none"}
_NO_DATA = re.compile(r"-9999+([.,]0*)?")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian keyboards
_WKT_POINT = re.compile(r"point ?(?:zm?|m)? ?\( ?(\S+) (\S+?)(?: \S+)* ?\)", re.IGNORECASE)
_GROUPED = re.compile(
    r"([-+−]?[1-9][0-9]{0,2}([ '’.,])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?( ?[^\W\d]*)"
)
_PLAIN_NUMBER = re.compile(r"[0-9]{1,9}([.,][0-9]+)?([eE]\+?0?[0-9])?")


def keys_of(record: Record, roles: dict[str, Column], decimal_mark: str) -> dict[str, Any]:
    """The keys of an observer that a record gives."""
    if record.problem:
        raise FrischaufGridError(record.problem)
    keys: dict[str, Any] = {}
    for role, column in roles.items():
        own = _keys_in(record, role, column, decimal_mark)
        if column.twin is not None:
            other = _keys_in(record, role, column.twin, decimal_mark)
            _check_twins(role, column, own.get(role), other.get(role))
            own = own or other
        keys |= own
    return keys | record.position


def is_missing(cell: object) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return cell is None or _plain(cell).casefold() in _MISSING


def _plain(cell: object) -> str:
    return " ".join(str(cell).translate(_NARROW).split())


def _keys_in(record: Record, role: str, column: Column, decimal_mark: str) -> dict[str, Any]:
    cell = record.cells.get(column.heading)
    if role == "name":
        return {role: cell}
    if is_missing(cell) or (role in LENGTHS and _NO_DATA.fullmatch(_plain(cell))):
        return {}
    if role == "azimuth_range":
        return {role: cell if isinstance(cell, list | tuple) else _pair(_plain(cell))}
    sequels = [record.cells.get(each) for each in column.sequels]
    parts = ["" if each is None else _whole(each) for each in sequels]
    if len(parts) > 1 and parts[1][:1].isdigit():
        parts[0] = parts[0] or "0"  # seconds must not slip into the minutes' place
    text = " ".join([_whole(cell) if parts else _plain(cell), *filter(None, parts)])
    return _read(role, text, column, decimal_mark if isinstance(cell, str) else ".")


def _whole(cell: object) -> str:
    """Degrees that are stored as 47.0 may still be followed by minutes."""
    return _plain(cell).removesuffix(".0") if isinstance(cell, float) else _plain(cell)


def _pair(text: str) -> str | list[str]:
    """Two azimuths: "90-180", "90; 180" or "(90, 180)"."""
    text = text.strip("()[] ")
    return text.split(";") if ";" in text else re.sub(r"(?<=[0-9°]) ?(?:[-–]|to) ?", ",", text)


def _check_twins(role: str, column: Column, first: str | None, second: str | None) -> None:
    """One length in two units must be the same, but for rounding."""
    if first is None or second is None or column.twin is None:
        return
    if not isclose(parse_length(first, role), parse_length(second, role), rel_tol=0.01, abs_tol=1):
        raise FrischaufGridError(
            f"{quote(column.heading)} gives {first} and {quote(column.twin.heading)} gives "
            f"{second}. Mend one, or choose with columns: {{{role}: HEADING}}."
        )


def _read(role: str, text: str, column: Column, decimal_mark: str) -> dict[str, str]:
    if role == "wkt":
        if not (point := _WKT_POINT.fullmatch(text[:200])):
            raise FrischaufGridError(f"geometry {quote(text)} must be a point: POINT (x y).")
        return {"x": point[1], "y": point[2]}
    if role == "position":
        return dict(zip(("lat", "lon"), split_position(text, column.heading), strict=True))
    if role == "crs":
        return {role: _as_code(text)}
    if role not in ("lat", "lon"):
        text = ungrouped(text, role, decimal_mark)
    # A unit, a hemisphere or a negative longitude in the cell says more than its heading.
    has_letter = re.search(r"^[^\W\d]|[^\W\d]\W*$", text[:200])
    is_settled = has_letter or (role in ("lat", "lon") and text.startswith(("-", "−")))
    return {role: text if is_settled else f"{text} {column.suffix}".rstrip()}


def _as_code(text: str) -> str:
    """An EPSG code that was formatted as a number: 2056.0 or 2,056."""
    digits = re.sub("[^0-9]", "", text) if re.fullmatch(r"[0-9]+\W[0-9]{3}", text) else text
    if _PLAIN_NUMBER.fullmatch(digits) and (code := float(digits.replace(",", "."))).is_integer():
        return f"EPSG:{code:.0f}"
    return text


def ungrouped(text: str, what: str, decimal_mark: str) -> str:
    """Without separators of thousands, as in 2'600'000 or 1.250,5."""
    if not (grouped := _GROUPED.fullmatch(text)):
        return text
    whole, mark, decimals, unit = grouped.groups("")
    if mark in ".," and not decimals and whole.count(mark) == 1:
        if mark == decimal_mark:
            return text.replace(",", ".")
        if not decimal_mark:
            raise FrischaufGridError(
                f"{what} {quote(text)} is ambiguous: its {quote(mark)} may mark decimals or "
                f"thousands. Write {whole.replace(mark, '')} or {whole}0."
            )
    return whole.replace(mark, "") + decimals.replace(",", ".") + unit
