"""What the heading of a column, or the name of a property, says of its values."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, choose, quote, suggest
from frischauf_grid._base.quantities import METRES_PER_UNIT

# The spellings of each role, best first; without accents, spaces and letter case.
_SPELLINGS = {
    "name": "name observer station site pointname peak summit label title "
    "nom nome nombre naam nazwa nazev bezeichnung standort gipfel punkt place location point "
    "название имя 名称 名前 id",
    "lat": "lat latitude decimallatitude latitud latitudine breite breitengrad φ широта 纬度 緯度",
    "lon": "lon longitude long lng decimallongitude longitud longitudine lange laenge langengrad "
    "laengengrad λ долгота 经度 経度",
    "x": "x easting pointx xcoord xcoordinate coordx east rechtswert ostwert ost e",
    "y": "y northing pointy ycoord ycoordinate coordy north hochwert nordwert nord n",
    "wkt": "wkt geometry geom wktgeom",
    "position": "latlon latlong latlng latitudelongitude",
    "crs": "crs epsg srs srid",
    "height": "height eyeheight antennaheight towerheight mastheight "
    "instrumentheight heightaboveground heightagl altitudeagl altagl agl offseta augenhohe "
    "augenhoehe",
    "altitude": "altitude alt eyealtitude altitudemsl altitudeamsl altitudeasl altitud",
    "snap": "snap snapradius",
}
_ROLES = {
    spelling: (role, rank)
    for role, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
_LENGTHS = ("height", "altitude", "snap")
_HEMISPHERES = {"lat": ("n", "north", "s", "south"), "lon": ("e", "east", "w", "west")}
_QUALIFIERS: dict[str, Collection[str]] = {
    **_HEMISPHERES,
    "height": (*METRES_PER_UNIT, "agl", "above", "ground"),
    "altitude": (*METRES_PER_UNIT, "asl", "msl", "amsl", "masl", "above", "sea", "level"),
}
_FILLERS = {"in", "deg", "degree", "degrees", "grad", "dd", "dms", "dec", "decimal", "wgs84", "gps"}
_FILLERS |= {"geographic", "geographische", "geogr", "geo", "utm"}
_FILLERS |= {"d", "degres", "grados", "gradi", "decimaux", "dezimalgrad"}
# Columns that go on with a value: the minutes of a latitude, its hemisphere, a height's unit.
_MINUTES, _SECONDS = ("min", "minute", "minutes", "m"), ("sec", "second", "seconds", "sek", "s")
_PLAIN_SIDES = ("ns", "ew", "hem", "hemi", "hemisphere")
_SIDES = (*_PLAIN_SIDES, "dir", "ref")
_ONLY_AFTER_ROLE = (["m"], ["dir"], ["ref"])  # "lat_ref" is a hemisphere, but "ref" is not
_UNITS = ("unit", "units", "uom", "einheit")
# These may mean the ground's height, the eye's or a mast's, so they are never used unasked.
_ANY_HEIGHT = re.compile(r"^(z|h|ele|elev.*|masl|hoe?he.*|hauteur|altura|quota)$|height|^altitu")


class Column(NamedTuple):
    """A heading, the unit or hemisphere that it names, and the columns that go on with it."""

    heading: str
    suffix: str = ""
    sequels: tuple[str, ...] = ()


def role_of(heading: str) -> str | None:
    """The key of an observer that a heading spells, if any."""
    return _understand(heading)[0]


def assign_roles(
    headings: Iterable[str], chosen: Mapping[str, str], where: str
) -> dict[str, Column]:
    """The column of each role. `chosen` holds the user's own choices, role to heading."""
    headings = [heading for heading in headings if heading]
    picked = {choose(role, _SPELLINGS, "role"): str(name) for role, name in chosen.items()}
    columns = {role: _chosen_column(role, name, headings, where) for role, name in picked.items()}
    sequels = _sequels(headings, {column.heading: role for role, column in columns.items()})
    taken = {column.heading for column in columns.values()}.union(*sequels.values())
    ranks: dict[str, int] = {}
    for heading in sorted(headings, key=lambda heading: _understand(heading)[1]):
        role, rank, suffix = _understand(heading)
        if role is None or role in picked or heading in taken:
            continue
        if role not in columns:
            columns[role], ranks[role] = Column(heading, suffix), rank
        elif role != "name" and rank == ranks[role] and not _is_other_notation(heading):
            if not _is_other_notation(columns[role].heading):
                raise FrischaufGridError(
                    f"{where}: both {quote(columns[role].heading)} and {quote(heading)} may hold "
                    f"the {role}. Rename one, or choose with columns: {{{role}: HEADING}}."
                )
            columns[role] = Column(heading, suffix)
    return {
        role: column._replace(sequels=tuple(sequels.get(column.heading, ())))
        for role, column in columns.items()
    }


def has_position(roles: Iterable[str | None]) -> bool:
    """Whether columns of these roles are enough to place an observer."""
    found = set(roles)
    return {"lat", "lon"} <= found or {"x", "y"} <= found or bool({"wkt", "position"} & found)


def looks_like_height(heading: str) -> bool:
    """Whether a column that has no role may have been meant as a height."""
    word = "".join(word for word in _words(heading) if word not in METRES_PER_UNIT)
    return bool(_ANY_HEIGHT.search(word) or difflib.get_close_matches(word, _LENGTHS[:2], 1, 0.8))


def is_unit(text: str) -> bool:
    """Whether a cell under a heading only says how the values are written."""
    known = {*_FILLERS, *METRES_PER_UNIT, *_HEMISPHERES["lat"], *_HEMISPHERES["lon"]}
    return set(_words(text)) <= known


def _sequels(headings: list[str], chosen: dict[str, str]) -> dict[str, list[str]]:
    """For a heading, those that go on with its values, as in "lat, min, sec, N/S"."""
    sequels: dict[str, list[str]] = {}
    owner = role = ""
    expected: tuple[str, ...] = ()
    for heading in headings:
        words = _words(heading)
        rest = "".join(words[1:] if words and _ROLES.get(words[0], ("",))[0] == role else words)
        # The sign alone may head a column: ′ or ″.
        rest = rest or {"'": "min", "′": "min", '"': "sec", "″": "sec"}.get(heading[0], "")
        if rest in expected and words not in _ONLY_AFTER_ROLE:
            sequels[owner].append(heading)
            expected = _SECONDS + _SIDES if rest in _MINUTES else _SIDES * (rest in _SECONDS)
            continue
        owner, role = heading, chosen.get(heading) or role_of(heading) or ""
        expected = _MINUTES + _SIDES if role in _HEMISPHERES else _UNITS * (role in _LENGTHS)
        sequels[owner] = []
    return sequels


def is_stray_part(heading: str) -> bool:
    """Whether a column that has no role looks like a part of a coordinate or a length."""
    words = _words(heading)
    role = _ROLES.get(words[0], ("",))[0] if words else ""
    parts = _MINUTES + _SECONDS + _SIDES if role in _HEMISPHERES else _UNITS * (role in _LENGTHS)
    return "".join(words[1:]) in parts or "".join(words) in _PLAIN_SIDES


def _chosen_column(role: str, name: str, headings: list[str], where: str) -> Column:
    for heading in headings:
        if name.strip().casefold() == heading.casefold():
            return Column(heading, _suffix(role, _words(heading)[1:]))
    raise FrischaufGridError(
        f"{where}: there is no column {quote(name)} for the {role}. {suggest(name, headings)}"
    )


@lru_cache(maxsize=1024)
def _understand(heading: str) -> tuple[str | None, int, str]:
    """The role, its rank among the role's spellings, and the unit or hemisphere."""
    words = [word for word in _words(heading) if word not in _FILLERS]
    if len(words) > 1 and words[0] in ("obs", "observer", "site", "station", "target"):
        words.pop(0)
    for length in range(len(words), 0, -1):
        role, rank = _ROLES.get("".join(words[:length]), (None, 0))
        qualifiers = _QUALIFIERS.get(role or "", METRES_PER_UNIT)
        if role and all(word in qualifiers for word in words[length:]):
            return role, rank, _suffix(role, words[length:])
    return None, 0, ""


def _suffix(role: str, words: list[str]) -> str:
    if role in _LENGTHS:
        return next((word for word in words if word in METRES_PER_UNIT), "")
    # "Lat N/S" names both, and so neither.
    named = {word[0] for word in words if word in _HEMISPHERES.get(role, ())}
    return named.pop() if named in ({"s"}, {"w"}) else ""


def _is_other_notation(heading: str) -> bool:
    """Tables often give each position twice, as "lat" and as "lat (DMS)"."""
    return "dms" in _words(heading)


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).casefold()
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return re.findall(r"[^\W_]+", re.sub(r"wgs[ _-]?84", " wgs84 ", plain.replace("a.s.l", "asl")))
