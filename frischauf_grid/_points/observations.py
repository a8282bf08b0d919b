"""A surveyor's list of zenith distances, as a spreadsheet saves it."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from frischauf_grid._base.coordinates import parse_longitude
from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.quantities import METRES_PER_UNIT, parse_angle, parse_length
from frischauf_grid._base.text_files import refuse
from frischauf_grid._points.cells import is_missing, ungrouped
from frischauf_grid._points.read_table import read_records
from frischauf_grid._points.records import Record
from frischauf_grid._points.tables import TableKind

MOST_OBSERVATIONS = 100_000
_HIGHEST_MARK = 1000.0  # metres of an instrument or a target above or below its mark
# The spellings of each role, without accents, spaces and letter case.
_SPELLINGS = {
    "from": "from fromstation frompoint station at occupied von standpunkt de da desde",
    "to": "to tostation topoint target sighted foresight nach ziel zielpunkt vers hacia",
    "zenith": "zenith zenithdistance zenithangle z za zd v zenit zenitdistanz zenitwinkel "
    "distancezenithale anglezenithal",
    "instrument_height": "instrumentheight instrheight instheight heightofinstrument hi ih i "
    "instrumentenhohe instrumentenhoehe hauteurinstrument",
    "target_height": "targetheight signalheight reflectorheight prismheight heightoftarget ht th "
    "hr t zielhohe zielhoehe tafelhohe signalhohe reflektorhohe hauteursignal",
    "minutes": "min minute minutes zenithmin zenithminutes",
    "seconds": "sec sek second seconds zenithsec zenithseconds",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_HEIGHTS = ("instrument_height", "target_height")
# "packed" is 89.3015 for 89°30′15″, as calculators have it.
_ANGLE_UNITS = {
    **dict.fromkeys(("gon", "gons", "g", "grads", "gradian", "gradians", "neugrad"), "gon"),
    **dict.fromkeys(("deg", "degree", "degrees", "dd", "decimal", "altgrad"), "deg"),
    **dict.fromkeys(("ddmmss", "dddmmss", "dmmss", "hp"), "packed"),
    **{unit: unit for unit in ("dms", "grad")},
}
_NUMBER = re.compile(r"\+?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_PLAIN_NUMBER = re.compile(r"([0-9]+)(?:\.([0-9]*))?")
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，", "0123456789.,")


class Observation(NamedTuple):
    """One sight. Its zenith distance is in degrees, in the first face, and heights in metres."""

    where: str
    station: str
    target: str
    zenith: float
    instrument_height: float
    target_height: float
    has_unit: bool  # whether its cell or its heading says what the angle's number means


class _Column(NamedTuple):
    heading: str
    unit: str


def read_observations(source: object) -> list[Observation]:
    """The rows of a file or a DataFrame, or one error that names each faulty row."""
    records = read_records(source, _KIND, "observations")
    origin = "observations" if hasattr(source, "columns") else str(source)
    columns = _columns(records.headings, origin)
    if not 0 < len(records.rows) <= MOST_OBSERVATIONS:
        raise FrischaufGridError(
            f"{origin} has {len(records.rows):,} rows. Give 1 to {MOST_OBSERVATIONS:,} sights."
        )
    observations, mistakes = [], []
    for record in records.rows:
        try:
            observations.append(_observation(record, columns, records.decimal_mark))
        except FrischaufGridError as error:
            mistakes.append(f"{record.where}: {error}")
    refuse(mistakes)
    return observations


def station_name(cell: object) -> str:
    """A name as text. A table may hold the point 101 as the number 101.0."""
    is_whole = isinstance(cell, float) and cell.is_integer()
    return f"{cell:.0f}" if is_whole else " ".join(str(cell).split())


def _understand(heading: str) -> tuple[str | None, str]:
    """The role that a heading names, and its unit."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).casefold().replace("°", " deg ")
    text = re.sub(r"\bd+\.m+s+\b", "ddmmss", re.sub("deg ?['′] ?[\"″]", "dms", text))
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = [word for word in re.findall(r"[^\W_]+", plain) if word != "in"]
    if role := _ROLES.get("".join(words)) or {"'": "minutes", "′": "minutes"}.get(heading):
        return role, ""
    if heading in ('"', "″"):
        return "seconds", ""
    for length in range(len(words) - 1, 0, -1):
        role, unit = _ROLES.get("".join(words[:length])), words[-1]
        if role == "zenith" and set(words[length:]) <= set(_ANGLE_UNITS):
            return role, _ANGLE_UNITS[unit]
        if role in _HEIGHTS and words[length:] == [unit] and unit in METRES_PER_UNIT:
            return role, unit
    return None, ""


def _is_header(roles: Sequence[str | None]) -> bool:
    return {"from", "to", "zenith"} <= set(roles)


_KIND = TableKind(
    lambda heading: _understand(heading)[0],
    _is_header,
    numeric=_HEIGHTS,
    example="from,to,zenith (gon),instrument_height,target_height",
    degrees=("zenith", "seconds"),
    essential=("zenith",),
)


def _columns(headings: Sequence[str], origin: str) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    unused = []
    for heading in headings:
        role, unit = _understand(str(heading))
        if role is None:
            unused.append(heading)
        elif role in columns:
            raise FrischaufGridError(
                f"{origin}: both {quote(columns[role].heading)} and {quote(heading)} may hold "
                f"{role}. Rename one."
            )
        else:
            columns[role] = _Column(heading, unit)
    if not _is_header(list(columns)):
        raise FrischaufGridError(
            f"{origin} lacks a column from, to or zenith. Give it the columns {_KIND.example}."
        )
    if columns["zenith"].unit == "grad":
        raise FrischaufGridError(
            f"{origin}: {quote(columns['zenith'].heading)} is ambiguous, since grad is the gon in "
            "English and the degree in German. Write zenith (gon) or zenith (deg)."
        )
    lacking = [role for role in _HEIGHTS if role not in columns]
    likely = [each for each in unused if re.search(r"(?i)h(ei|ie|[oö]e?h|t\b|aut)|^h", str(each))]
    if lacking and likely:
        warn(
            f"{origin}: {quote(likely[0])} is not used, and {' and '.join(lacking)} "
            f"{'are' if lacking[1:] else 'is'} taken as 0. Head the columns with those names."
        )
    return columns


def _observation(record: Record, columns: dict[str, _Column], decimal_mark: str) -> Observation:
    if record.problem:
        raise FrischaufGridError(record.problem)
    cells = {role: record.cells.get(column.heading) for role, column in columns.items()}
    for role, cell in cells.items():
        # A station may be named NA or None.
        is_name = role in ("from", "to") and isinstance(cell, str) and cell.strip()
        if is_missing(cell) and not is_name:
            remedy = "Fill it in" if role in ("from", "to", "zenith") else "Write 0 if it is"
            raise FrischaufGridError(f"{quote(columns[role].heading)} is empty. {remedy}.")
    parts = [
        station_name(cells[role]) for role in ("zenith", "minutes", "seconds") if role in cells
    ]
    text = " ".join(parts).translate(_WIDE_DIGITS)[:100]
    if _NUMBER.fullmatch(text):  # in one form, so that each gets the heading's unit
        text = format(Decimal(text.replace(",", ".")), "f")
    zenith = _zenith(text, columns["zenith"].unit)
    instrument, target = (
        _height(cells[role], role, columns[role].unit, decimal_mark) if role in cells else 0.0
        for role in _HEIGHTS
    )
    has_unit = bool(columns["zenith"].unit) or not _PLAIN_NUMBER.fullmatch(text)
    names = station_name(cells["from"]), station_name(cells["to"])
    return Observation(record.where, *names, zenith, instrument, target, has_unit)


def _zenith(text: str, unit: str) -> float:
    """Degrees from the zenith. A reading in the second face is turned into the first."""
    plain = _PLAIN_NUMBER.fullmatch(text)
    in_gon = re.fullmatch(r"(?i)([0-9.,]+) ?(?:gon|g|ᵍ)", text)
    if in_gon or (plain and unit == "gon"):
        degrees = parse_angle((in_gon[1] if in_gon else text).replace(",", ".") + " gon", "zenith")
    elif plain and unit == "dms" and plain[2]:
        raise FrischaufGridError(
            f"zenith {quote(text)} is not degrees, minutes and seconds. Write 89 30 15, or head "
            "the column zenith (dd.mmss) for 89.3015, or zenith (deg) for decimal degrees."
        )
    elif unit == "gon" and not re.search("(?i)[°º˚d]", text):
        raise FrischaufGridError(f"zenith {quote(text)} is not an angle in gon. Try 99.1234.")
    elif plain and unit == "packed":
        digits = (plain[2] or "").ljust(4, "0")
        degrees = _sexagesimal(f"{plain[1]} {digits[:2]} {digits[2:4]}.{digits[4:]}0", text)
    else:
        degrees = _sexagesimal(text, text)
    if not 0 < degrees < 360 or degrees == 180:
        raise FrischaufGridError(
            f"zenith {quote(text)} is out of range. Give the angle from the zenith, which is 90° "
            "or 100 gon for a level sight; for gon, head the column zenith (gon)."
        )
    return min(degrees, 360 - degrees)


def _sexagesimal(text: str, as_given: str) -> float:
    """Degrees, decimal or with minutes and seconds. They are written as a longitude's are."""
    try:
        if not re.search(r"(?i)^[nsew]|(?<![a-z])[new]$|['\"′″°] ?s$", text):
            return parse_longitude(text)
    except FrischaufGridError:
        pass
    raise FrischaufGridError(
        f"zenith {quote(as_given)} is not an angle. Try 89.5042, 99.4491 gon or 89°30′15″, "
        "with minutes and seconds under 60."
    )


def _height(cell: object, role: str, unit: str, decimal_mark: str) -> float:
    text = " ".join(str(cell).split())
    # No instrument stands a thousand metres high, so 1,523 is a decimal unless in millimetres.
    if re.fullmatch(r"[-+−]?[0-9]+[.,][0-9]+", text) and unit != "mm":
        text = text.replace(",", ".")
    elif isinstance(cell, str):
        text = ungrouped(text, role, decimal_mark)
    metres = parse_length(f"{text} {unit}" if unit and text[-1].isdigit() else text, role)
    if abs(metres) > _HIGHEST_MARK:
        raise FrischaufGridError(
            f"{role} {quote(cell)} is out of range. Give the metres above the mark, or name the "
            f"unit in the heading, as in {role} (mm)."
        )
    return metres
