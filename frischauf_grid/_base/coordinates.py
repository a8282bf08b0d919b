"""Latitudes and longitudes as people type them."""

import re
from typing import Any, NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, quote


class _Axis(NamedTuple):
    name: str
    hemispheres: str  # the positive one, then the negative one
    low: float
    high: float
    degree_digits: int
    example: str


_LATITUDE = _Axis("latitude", "ns", -90, 90, 2, '47.0745 or "47°04′28″N"')
# Global grids run 0–360 and 20–380 too.
_LONGITUDE = _Axis("longitude", "ew", -360, 540, 3, '12.6939 or "12°41′38″E"')

_LONGEST_TEXT = 100
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("º˚⁰", "°")
    | dict.fromkeys("′’‘´`ʹ", "'")
    | dict.fromkeys("″”“ʺ", '"')
)
_HEMISPHERE = r"(north|south|east|west|[nsewo])"
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_DEGREE, _MINUTE = r"(?:°|d|deg|degrees?)", r"(?:'|m|min|minutes?)"
_SECOND = r"""(?:"|''|sec|seconds?)"""
_DECIMAL = re.compile(rf"{_NUMBER}(e[+-]?[0-9]+)?")
_SEXAGESIMAL = re.compile(
    rf"{_NUMBER} ?{_DEGREE}?"
    rf"(?:(?:(?<![0-9.,])|[ :-]) ?{_NUMBER} ?{_MINUTE}?"
    rf"(?:(?:(?<![0-9.,])|[ :-]) ?{_NUMBER} ?{_SECOND}?)?)?"
)
_PARTS = re.compile(rf"(?:{_HEMISPHERE} ?)?([+-]?) ?(.*?)(?: ?(?<![a-z]){_HEMISPHERE})?")
# In "47d04m28s" and "47D04M28SN" the s is the unit; in "33d54m28S" it is the south.
_SECONDS_AS_S = re.compile(r"([mM] ?[0-9.,]+ ?)(?:s(?= ?$)|[sS](?= ?[NSEWnsew]$))")
_SECONDS_OR_SOUTH = re.compile(r"M ?[0-9.,]+ ?S$")
_PAIR_SEPARATORS = (r"[;/]", r",\s", r",", r"(?<=.[NSns]) ?(?=[0-9])", r" (?=[EWew] ?[0-9])", r"\s")


def parse_latitude(value: object) -> float:
    """Degrees north, from a number or from text such as "47°04′28″N" or "33,9 S"."""
    return _parse(value, _LATITUDE)


def parse_longitude(value: object) -> float:
    """Degrees east, from a number or from text such as "12 41 38 E" or "W70.6"."""
    return _parse(value, _LONGITUDE)


def split_position(text: str, what: str) -> tuple[str, str]:
    """The two halves of "47.07,12.69", "47,07; 12,69" or "47°04′N 12°41′E"."""
    bare = " ".join(text.split()).strip("()[] ")
    for separator in _PAIR_SEPARATORS:
        halves = [half.strip() for half in re.split(separator, bare)]
        # The only comma of "47,07 12" may as well be a decimal one.
        is_lopsided = len({len(re.findall(r"[0-9.]+", half)) for half in halves}) > 1
        if separator == "," and is_lopsided and re.search("[0-9],[0-9]", bare):
            continue
        if len(halves) == 2 and all(halves):
            return halves[0], halves[1]
    raise FrischaufGridError(
        f"{what} {quote(text)} must be two coordinates. Write them as 47.0745,12.6939, "
        'or with a semicolon between them, as "47,0745; 12,6939".'
    )


def _parse(value: Any, axis: _Axis) -> float:
    if isinstance(value, str):
        degrees = _from_text(value, axis)
    elif isinstance(value, bool | bytes):
        raise _unreadable(value, axis)
    else:
        try:
            degrees = float(value)
        except (TypeError, ValueError, OverflowError):
            raise _unreadable(value, axis) from None
    if not axis.low <= degrees <= axis.high:
        if axis is _LATITUDE and abs(degrees) <= 360:
            hint = " Are latitude and longitude swapped?"
        else:
            hint = " For grid coordinates, give x, y and their crs." if abs(degrees) > 360 else ""
        raise FrischaufGridError(
            f"{axis.name} {quote(value)} is out of range. "
            f"Give degrees from {axis.low} to {axis.high}.{hint}"
        )
    return degrees


def _from_text(value: str, axis: _Axis) -> float:
    text = " ".join(value.translate(_PLAIN_SIGNS).split())
    if len(text) > _LONGEST_TEXT or _SECONDS_OR_SOUTH.search(text):
        raise _unreadable(value, axis)
    parts = _PARTS.fullmatch(_SECONDS_AS_S.sub(r'\1"', text).casefold())
    if parts is None or (parts[1] and parts[4]):
        raise _unreadable(value, axis)
    hemisphere, sign, digits = (parts[1] or parts[4] or "")[:1], parts[2], parts[3]
    size = _unsigned(_unpacked(digits, axis) if hemisphere else digits, value, axis)
    if not hemisphere:
        return -size if sign == "-" else size
    if hemisphere not in axis.hemispheres:
        remedy = (
            "O is east in German and west in French and Spanish."
            if hemisphere == "o"
            else "Are latitude and longitude swapped?"
        )
        raise FrischaufGridError(
            f"{axis.name} {quote(value)} needs {' or '.join(axis.hemispheres.upper())} "
            f"as its hemisphere. {remedy}"
        )
    if sign == "-":
        raise FrischaufGridError(
            f"{axis.name} {quote(value)} has both a minus sign and a hemisphere. Keep one of them."
        )
    return size if hemisphere == axis.hemispheres[0] else -size


def _unpacked(digits: str, axis: _Axis) -> str:
    """Spaces put into the 470428N of charts and the 4704.47N of GPS receivers."""
    packed = rf"([0-9]{{{axis.degree_digits}}})([0-9]{{2}})([0-9]{{2}})?([.,][0-9]+)?"
    if match := re.fullmatch(packed, digits):
        return " ".join(filter(None, match.groups()[:3])) + (match[4] or "")
    return digits


def _unsigned(digits: str, value: str, axis: _Axis) -> float:
    if _DECIMAL.fullmatch(digits):
        return float(digits.replace(",", "."))
    match = _SEXAGESIMAL.fullmatch(digits)
    if match is None:
        raise _unreadable(value, axis)
    fields = [field.replace(",", ".") for field in match.groups() if field]
    if any("." in field for field in fields[:-1]) or any(float(f) >= 60 for f in fields[1:]):
        raise FrischaufGridError(
            f"{axis.name} {quote(value)} is not degrees, minutes and seconds: minutes and seconds "
            f"are under 60, and only the last has decimals. Try {axis.example}."
        )
    return sum(float(field) / 60**place for place, field in enumerate(fields))


def _unreadable(value: object, axis: _Axis) -> FrischaufGridError:
    return FrischaufGridError(f"{axis.name} {quote(value)} is not an angle. Try {axis.example}.")
