"""The cells of a record, rid of what spreadsheets add to a value."""

import re
from typing import Any

from frischauf_grid._base.coordinates import split_position
from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._points.headings import Column
from frischauf_grid._points.records import Record

_MISSING = {"", "-", "–", "na", "n/a", "#n/a", "nan", "null", "none"}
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
        value = record.cells.get(column.heading)
        if role == "name" or value is None:
            keys[role] = value
        elif (text := " ".join(str(value).translate(_NARROW).split())).casefold() not in _MISSING:
            sequels = [str(record.cells.get(each) or "").strip() for each in column.sequels]
            if len(sequels) > 1 and sequels[1][:1].isdigit():
                sequels[0] = sequels[0] or "0"  # seconds must not slip into the minutes' place
            keys |= _read(role, " ".join([text, *filter(None, sequels)]), column, decimal_mark)
    return keys | record.position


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
        text = _ungrouped(text, role, decimal_mark)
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


def _ungrouped(text: str, role: str, decimal_mark: str) -> str:
    """Without separators of thousands, as in 2'600'000 or 1.250,5."""
    if not (grouped := _GROUPED.fullmatch(text)):
        return text
    whole, mark, decimals, unit = grouped.groups("")
    if mark in ".," and not decimals and whole.count(mark) == 1:
        if mark == decimal_mark:
            return text.replace(",", ".")
        if not decimal_mark:
            raise FrischaufGridError(
                f"{role} {quote(text)} is ambiguous: its {quote(mark)} may mark decimals or "
                f"thousands. Write {whole.replace(mark, '')} or {whole}0."
            )
    return whole.replace(mark, "") + decimals.replace(",", ".") + unit
