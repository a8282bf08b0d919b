"""Numbers, lengths and tolerances as people type them."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest

METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1000.0),
    "dm": 0.1,
    "cm": 0.01,
    "mm": 0.001,
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    "nmi": 1852.0,
}
ARCSEC_PER_UNIT = {
    **dict.fromkeys(("arcsec", "arcsecond", "arcseconds", '"', "″", "''", "”"), 1.0),
    **dict.fromkeys(("arcmin", "arcminute", "arcminutes", "'", "′", "’"), 60.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), 3600.0),
    "mas": 0.001,
    "gon": 3240.0,
    "mgon": 3.24,
    "cc": 0.324,
    "mrad": 648.0 / math.pi,
}
_HERTZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_DEGREES_PER_UNIT = {unit: arcsec / 3600 for unit, arcsec in ARCSEC_PER_UNIT.items()}
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?) ?([^0-9]*)")
_COMMA_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LONGEST_TEXT = 100


class Tolerance(NamedTuple):
    """A limit on the correction (arcsec) or on the height error (m).

    user_units: the unit in which it was given, if that is another.
    """

    value: float
    units: Literal["arcsec", "m"]
    user_units: str = ""

    def __str__(self) -> str:
        shown = shown_unit(self.units, self.user_units)
        return f"{self.value / shown.size:.15g} {shown.name}"


class ShownUnit(NamedTuple):
    """A unit to show values in, and its size in the unit that they are stored in."""

    name: str
    size: float = 1.0

    @property
    def symbol(self) -> str:
        """What follows a number."""
        return {"arcsec": "″", "arcmin": "′", "deg": "°"}.get(self.name, f" {self.name}")


def shown_unit(units: str, user_units: object) -> ShownUnit:
    """The user's unit if it measures the same as "arcsec" or "m"; otherwise `units` itself."""
    sizes = {"arcsec": ARCSEC_PER_UNIT, "m": METRES_PER_UNIT}.get(units, {})
    if isinstance(user_units, str) and user_units in sizes:
        return ShownUnit(user_units, sizes[user_units])
    return ShownUnit(units)


def parse_number(value: object, what: str) -> float:
    """A finite number with no unit."""
    return _scaled(value, what, {}, "0.13")


def parse_length(value: object, what: str) -> float:
    """Metres, from a number of metres or from text such as "200 km"."""
    return _scaled(value, what, METRES_PER_UNIT, '1500 or "1.5 km"')


def parse_angle(value: object, what: str) -> float:
    """Degrees, from a number of degrees or from text such as "100 gon"."""
    return _scaled(value, what, _DEGREES_PER_UNIT, '90 or "100 gon"')


def parse_frequency(value: object, what: str) -> float:
    """Hertz, from a number of hertz or from text such as "5.8 GHz"."""
    hertz = _scaled(value, what, _HERTZ_PER_UNIT, '"5.8 GHz" or "98 MHz"')
    # A planner's bare 5.8 or 38000 is in GHz or MHz, and must not pass for hertz.
    if not 1e5 <= hertz <= 1e15:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give 100 kHz to 1000 THz; "
            'a bare number is in hertz, so write "5.8 GHz" or "98 MHz".'
        )
    return hertz


def parse_tolerance(value: object, what: str = "tolerance") -> Tolerance:
    """A positive angle or length; a bare number is in arcseconds."""
    if isinstance(value, Tolerance):
        return value
    example = '1, "0.3 mgon" or "10 cm"'
    size = _scaled(value, what, ARCSEC_PER_UNIT | METRES_PER_UNIT, example)
    if size <= 0:
        raise FrischaufGridError(f"{what} {quote(value)} must be above zero. Try {example}.")
    unit = _split(value, what, example)[1]
    sizes = METRES_PER_UNIT if unit in METRES_PER_UNIT else ARCSEC_PER_UNIT
    # Of each unit's spellings the first is its symbol.
    symbol = next(name for name in sizes if sizes[name] == sizes.get(unit, 1))
    user_units = "" if sizes[symbol] == 1 else symbol
    return Tolerance(size, "m" if unit in METRES_PER_UNIT else "arcsec", user_units)


def _scaled(value: object, what: str, units: Mapping[str, float], example: str) -> float:
    number, unit = _split(value, what, example)
    if unit and unit not in units:
        remedy = suggest(unit, units) if units else f"Write a plain number, such as {example}."
        raise FrischaufGridError(f"{what} {quote(value)} has an unknown unit. {remedy}")
    scaled = number * units.get(unit, 1.0)
    if not math.isfinite(scaled):
        raise FrischaufGridError(f"{what} {quote(value)} must be a finite number. Try {example}.")
    return scaled


def _split(value: Any, what: str, example: str) -> tuple[float, str]:
    """The number and the unit's name, which may be empty."""
    refusal = FrischaufGridError(f"{what} {quote(value)} is not a number. Try {example}.")
    if isinstance(value, str):
        text = " ".join(value.replace("−", "-").casefold().split())
        match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST_TEXT else None
        if match is None:
            raise refusal
        digits, unit = match.groups()
        if _COMMA_OR_THOUSANDS.fullmatch(digits):
            raise FrischaufGridError(
                f"{what} {quote(value)} is ambiguous: its comma may mark decimals or thousands. "
                f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
            )
        return float(digits.replace(",", ".")), unit
    if isinstance(value, bool | bytes):
        raise refusal
    try:
        return float(value), ""
    except (TypeError, ValueError, OverflowError):
        raise refusal from None
