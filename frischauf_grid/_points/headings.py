"""What the heading of a column, or the name of a property, says of its values."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, choose, quote, suggest
from frischauf_grid._base.quantities import ARCSEC_PER_UNIT, METRES_PER_UNIT

# The spellings of each role, best first; without accents, spaces and letter case.
_SPELLINGS = {
    "name": "name observer station site pointname peak summit label title "
    "nom nome nombre naam nazwa nazev bezeichnung standort gipfel punkt place location point "
    "название имя 名称 名前 id",
    "lat": "lat latitude decimallatitude latitud latitudine breite breitengrad φ широта 纬度 緯度 "
    "ylat",
    "lon": "lon longitude long lng decimallongitude longitud longitudine lange laenge langengrad "
    "laengengrad λ долгота 经度 経度 xlong xlon",
    "x": "x easting pointx xcoord xcoordinate coordx east rechtswert ostwert ost e",
    "y": "y northing pointy ycoord ycoordinate coordy north hochwert nordwert nord n",
    "wkt": "wkt geometry geom wktgeom",
    "position": "latlon latlong latlng latitudelongitude",
    "crs": "crs epsg srs srid",
    "height": "height eyeheight antennaheight towerheight mastheight "
    "instrumentheight heightaboveground heightagl altitudeagl altagl agl offseta augenhohe "
    "augenhoehe observhgt tipheight bladetipheight totalheight tttlh gesamthohe gesamthoehe "
    "tip masthohe masthoehe antennenhohe antennenhoehe",
    "altitude": "altitude alt eyealtitude altitudemsl altitudeamsl altitudeasl altitud",
    "snap": "snap snapradius",
    # A Shapefile cuts the name of a field to ten letters.
    "hub_height": "hubheight hubhgt nabenhohe nabenhoehe thh hub",
    "rotor_diameter": "rotordiameter rotordiam rotordurchmesser trd rotor",
    "target_height": "targetheight targethei targethgt offsetb",
    "max_distance": "maxdistance maxdistan maxdist radius2 radius",
    "ground_altitude": "spot",
    "azimuth_range": "azimuthrange azimuthra",
    "azimuth_from": "azimuthfrom azimuthfr azimuth1 azim1",
    "azimuth_to": "azimuthto azimuth2 azim2",
    "xi": "xi ξ",
    "eta": "eta η",
}
_ROLES = {
    spelling: (role, rank)
    for role, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
LENGTHS = (
    "height", "altitude", "snap", "hub_height", "rotor_diameter", "target_height", "max_distance",
    "ground_altitude",
)  # fmt: skip
_ANGLES = ("azimuth_from", "azimuth_to", "xi", "eta")
# The fields of QGIS's Visibility Analysis and of ArcGIS.
_TOOL_FIELDS = ("observhgt", "targethgt", "radius", "offseta", "offsetb", "radius2")
# Words with other meanings too: over a column without numbers they name no role.
_EVERYDAY_WORDS = ("tip", "hub", "rotor", "radius", "spot", "xi", "eta")
_HEMISPHERES = {"lat": ("n", "north", "s", "south"), "lon": ("e", "east", "w", "west")}
_QUALIFIERS: dict[str, Collection[str]] = {
    **_HEMISPHERES,
    **dict.fromkeys(("height", "hub_height"), (*METRES_PER_UNIT, "agl", "above", "ground")),
    **dict.fromkeys(_ANGLES, ARCSEC_PER_UNIT),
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

# The user's own `columns`: the heading of a role, or None to read no column for it.
Chosen = Mapping[str, str | None]


class Column(NamedTuple):
    """A heading, and the unit or hemisphere that it names.

    sequels: the columns that go on with its values.
    twin: the same length in another unit.
    """

    heading: str
    suffix: str = ""
    sequels: tuple[str, ...] = ()
    twin: "Column | None" = None


class _Meaning(NamedTuple):
    """A heading's role, its rank among the role's spellings, and its unit or hemisphere."""

    role: str | None
    rank: int
    suffix: str


def role_of(heading: str) -> str | None:
    """The key of an observer that a heading spells, if any."""
    return _understand(heading).role


def assign_roles(headings: Iterable[str], chosen: Chosen, where: str) -> dict[str, Column]:
    """The column of each role."""
    headings = [heading for heading in headings if heading]
    picked = {choose(role, _SPELLINGS, "role"): name for role, name in chosen.items()}
    columns = {
        role: _chosen_column(role, str(name), headings, where)
        for role, name in picked.items()
        if name is not None
    }
    sequels = _sequels(headings, {column.heading: role for role, column in columns.items()})
    taken = {column.heading for column in columns.values()}
    taken |= {each for each in headings if any(_are_twins(each, other) for other in taken)}
    taken = taken.union(*sequels.values())
    for heading in sorted(headings, key=lambda heading: _understand(heading).rank):
        role, _, suffix = _understand(heading)
        if role is not None and role not in picked and heading not in taken:
            column = Column(heading, suffix)
            columns[role] = _better(columns[role], column, where) if role in columns else column
    for role in _out_of_context(columns) - set(picked):
        del columns[role]
    return {
        role: column._replace(sequels=tuple(sequels.get(column.heading, ())))
        for role, column in columns.items()
    }


def _better(first: Column, second: Column, where: str) -> Column:
    """Of two columns of one role, the one to read. The first has no worse a spelling."""
    role, rank, _ = _understand(first.heading)
    if role == "name" or rank < _understand(second.heading).rank:
        return first
    if _is_other_notation(first.heading) or _is_other_notation(second.heading):
        return first if _is_other_notation(second.heading) else second
    if first.twin is None and _are_twins(first.heading, second.heading):
        metric, other = (first, second) if _metres(first.suffix) == 1 else (second, first)
        return metric._replace(twin=other)
    raise FrischaufGridError(
        f"{where}: both {quote(first.heading)} and {quote(second.heading)} may hold the {role}. "
        f"Rename one, or choose with columns: {{{role}: HEADING}}."
    )


def _are_twins(first: str, second: str) -> bool:
    """Whether two headings differ only in their unit of length."""
    one, other = _understand(first), _understand(second)
    is_alike = one.role in LENGTHS and (one.role, one.rank) == (other.role, other.rank)
    return is_alike and _metres(one.suffix) != _metres(other.suffix)


def _metres(unit: str) -> float:
    return METRES_PER_UNIT.get(unit, 1.0)


def _out_of_context(columns: Mapping[str, Column]) -> set[str]:
    """The roles whose headings mean something else without their usual neighbours."""
    spelt = {_spelling(column.heading) for column in columns.values()}
    is_meant = {
        "xi": "eta" in columns,
        "eta": "xi" in columns,
        "rotor_diameter": "hub_height" in columns,
        "ground_altitude": bool(spelt & {"offseta", "offsetb", "radius2", "azimuth1"}),
        "max_distance": "radius" not in spelt or "hub_height" not in columns,  # a rotor's
    }
    return {role for role in columns if not is_meant.get(role, True)}


def may_mean_otherwise(heading: str) -> bool:
    """Whether a heading is an everyday word, such as "tip", that names a role only over numbers."""
    return _spelling(heading) in _EVERYDAY_WORDS


def is_tool_field(heading: str) -> bool:
    """Whether QGIS or ArcGIS names a length so."""
    return _spelling(heading) in _TOOL_FIELDS


def _spelling(heading: str) -> str:
    role, rank, _ = _understand(heading)
    return "" if role is None else _SPELLINGS[role].split()[rank]


def has_position(roles: Iterable[str | None]) -> bool:
    """Whether columns of these roles are enough to place an observer."""
    found = set(roles)
    return {"lat", "lon"} <= found or {"x", "y"} <= found or bool({"wkt", "position"} & found)


def is_unit(text: str) -> bool:
    """Whether a cell under a heading only says how the values are written."""
    known = _FILLERS.union(METRES_PER_UNIT, ARCSEC_PER_UNIT, *_HEMISPHERES.values())
    return set(words_of(text)) <= known


def _sequels(headings: list[str], chosen: dict[str, str]) -> dict[str, list[str]]:
    """For a heading, those that go on with its values, as in "lat, min, sec, N/S"."""
    sequels: dict[str, list[str]] = {}
    owner = role = ""
    expected: tuple[str, ...] = ()
    for heading in headings:
        words = words_of(heading)
        rest = "".join(words[1:] if words and _ROLES.get(words[0], ("",))[0] == role else words)
        # The sign alone may head a column: ′ or ″.
        rest = rest or {"'": "min", "′": "min", '"': "sec", "″": "sec"}.get(heading[0], "")
        if rest in expected and words not in _ONLY_AFTER_ROLE:
            sequels[owner].append(heading)
            expected = _SECONDS + _SIDES if rest in _MINUTES else _SIDES * (rest in _SECONDS)
            continue
        owner, role = heading, chosen.get(heading) or role_of(heading) or ""
        expected = _MINUTES + _SIDES if role in _HEMISPHERES else _UNITS * (role in LENGTHS)
        sequels[owner] = []
    return sequels


def is_stray_part(heading: str) -> bool:
    """Whether a column that has no role looks like a part of a coordinate or a length."""
    words = words_of(heading)
    role = _ROLES.get(words[0], ("",))[0] if words else ""
    parts = _MINUTES + _SECONDS + _SIDES if role in _HEMISPHERES else _UNITS * (role in LENGTHS)
    return "".join(words[1:]) in parts or "".join(words) in _PLAIN_SIDES


def _chosen_column(role: str, name: str, headings: list[str], where: str) -> Column:
    wanted = " ".join(name.split()).casefold()
    exact = [each for each in headings if each.casefold() == wanted]
    # A row of units adds its own to each heading.
    with_unit = [each for each in headings if each.casefold().rpartition(" (")[0] == wanted]
    if found := exact or with_unit:
        return Column(found[0], _suffix(role, words_of(found[0])[1:]))
    raise FrischaufGridError(
        f"{where}: there is no column {quote(name)} for the {role}. {suggest(name, headings)}"
    )


@lru_cache(maxsize=1024)
def _understand(heading: str) -> _Meaning:
    every = words_of(heading)
    words = [word for word in every if word not in _FILLERS]
    has_prefix = len(words) > 1 and words[0] in ("obs", "observer", "site", "station", "target")
    # "Target height" is a role of its own, but "site name" and "target lat" are not.
    for start in (0, 1) if has_prefix else (0,):
        for stop in range(len(words), start, -1):
            role, rank = _ROLES.get("".join(words[start:stop]), (None, 0))
            qualifiers = _QUALIFIERS.get(role or "", METRES_PER_UNIT)
            if role and all(word in qualifiers for word in words[stop:]):
                rest = every[1:] if role in _ANGLES else words[stop:]
                return _Meaning(role, rank, _suffix(role, rest))
    return _Meaning(None, 0, "")


def _suffix(role: str, words: list[str]) -> str:
    if role in LENGTHS or role in _ANGLES:
        units = METRES_PER_UNIT if role in LENGTHS else ARCSEC_PER_UNIT
        return next((word for word in words if word in units), "")
    # "Lat N/S" names both, and so neither.
    named = {word[0] for word in words if word in _HEMISPHERES.get(role, ())}
    return named.pop() if named in ({"s"}, {"w"}) else ""


def _is_other_notation(heading: str) -> bool:
    """Tables often give each position twice, as "lat" and as "lat (DMS)"."""
    return "dms" in words_of(heading)


def words_of(heading: str) -> list[str]:
    """The words of a heading, without accents and letter case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).casefold()
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return re.findall(r"[^\W_]+", re.sub(r"wgs[ _-]?84", " wgs84 ", plain.replace("a.s.l", "asl")))
