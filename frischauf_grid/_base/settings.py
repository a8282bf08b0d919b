"""Every setting of an analysis, declared once for Python, the config and the command line."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.modes import ARCS, MODES
from frischauf_grid._base.quantities import (
    parse_angle,
    parse_frequency,
    parse_length,
    parse_number,
    parse_tolerance,
)
from frischauf_grid._base.refraction import parse_k_factor, parse_refraction
from frischauf_grid._base.sampling_settings import (
    parse_correlation_length,
    parse_dem_error,
    parse_samples,
    parse_seed,
)

_Parser = Callable[[Any, str], Any]


@dataclass(frozen=True)
class Setting:
    """A setting's default, its check, and what the schema and `--help` say of it."""

    name: str
    default: Any
    parser: _Parser
    kind: Literal["quantity", "word", "words", "pair", "switch", "text"]
    help: str
    choices: tuple[str, ...] = ()

    def parse(self, value: object) -> Any:
        """The value in its one canonical form, which parses to itself. None is the default."""
        value = self.default if value is None else value
        return None if value is None else self.parser(value, self.name)


def parse_text(value: object, what: str) -> str:
    """Text that is not empty, without the blanks round it."""
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise FrischaufGridError(f"{what} {quote(value)} must be text on one line, and not empty.")
    return value.strip()


def split_list(value: object, what: str) -> list[Any]:
    """The items of a sequence, or of text such as "rho, a"."""
    if isinstance(value, str):
        return [item.strip() for item in re.split(r"[,;]", value) if item.strip()]
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict):
        return list(value)
    raise FrischaufGridError(f"{what} {quote(value)} must be a list. Write it as [first, second].")


def _within(parser: _Parser, low: float, high: float, unit: str = "") -> _Parser:
    def parse(value: object, what: str) -> float:
        number: float = parser(value, what)
        if not low <= number <= high:
            raise FrischaufGridError(
                f"{what} {quote(value)} is out of range. Give {low:g} to {high:g}{unit}."
            )
        return number

    return parse


def _max_distance(value: object, what: str) -> float:
    metres = parse_length(value, what)
    if metres <= 0:
        raise FrischaufGridError(
            f'{what} {quote(value)} must be above zero. Give metres or text such as "200 km", '
            "or leave it out for the whole DEM."
        )
    return metres


def _word(choices: Iterable[str]) -> _Parser:
    return lambda value, what: choose(value, choices, what)


def _modes(value: object, what: str) -> tuple[str, ...]:
    modes = tuple(dict.fromkeys(choose(item, MODES, "mode") for item in split_list(value, what)))
    if not modes:
        raise FrischaufGridError(f"{what} is empty. Name at least one of: {', '.join(MODES)}.")
    return modes


def compared_modes(modes: tuple[str, ...]) -> tuple[str, ...]:
    """The modes but the exact one, which is in a config's list because `angles` shares that."""
    compared = tuple(mode for mode in modes if mode != "exact")
    if not compared:
        raise FrischaufGridError(
            "modes ['exact'] leaves flattening nothing to compare with it. Add rho or a."
        )
    return compared


def parse_switch(value: object, what: str) -> bool:
    """True or false, from the words that people write for them."""
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    if type(value) is int and value in (0, 1):
        return bool(value)
    return words[choose(value if isinstance(value, str) else quote(value), words, what)]


def _angle_pair(value: object, what: str, limit: float) -> tuple[float, float]:
    items = split_list(value, what)
    if len(items) != 2:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be two angles in degrees. Write it as [from, to]."
        )
    first, last = (_within(parse_angle, -limit, limit, "°")(item, what) for item in items)
    if first == last:
        raise FrischaufGridError(
            f"{what} {quote(value)} is empty. Give two different angles, or leave it out."
        )
    return first, last


def _azimuth_range(value: object, what: str) -> tuple[float, float]:
    return _angle_pair(value, what, 360)


def _elevation_range(value: object, what: str) -> tuple[float, float]:
    low, high = _angle_pair(value, what, 90)
    if low > high:
        raise FrischaufGridError(f"{what} {quote(value)} must rise. Try [{high:g}, {low:g}].")
    return low, high


def _ellipsoid(value: object, what: str) -> str | tuple[float, float]:
    """A name, which `Earth` looks up, or (a, 1/f)."""
    if isinstance(value, str) and not re.match(r"\s*[0-9.]+\s*[,;]", value):
        return value.strip()
    items = split_list(value, what) if isinstance(value, Iterable) else []
    if len(items) != 2:
        raise FrischaufGridError(
            f"{what} {quote(value)} must be a name or a pair (a, 1/f). "
            'Try "bessel" or [6378137, 298.257223563].'
        )
    axis = _within(parse_length, 1e4, 1e9, " m")(items[0], f"{what}'s semi-major axis")
    is_sphere = isinstance(items[1], float) and items[1] == float("inf")
    inverse_flattening = 0.0 if is_sphere else parse_number(items[1], f"{what}'s 1/f")
    if inverse_flattening != 0 and inverse_flattening < 2:
        raise FrischaufGridError(
            f"{what}'s 1/f {quote(items[1])} must be 2 or more, or 0 for a sphere. "
            "Give the inverse flattening, such as 298.257."
        )
    return axis, inverse_flattening


def _geoid(value: Any, what: str) -> str | None:
    if not isinstance(value, str) and not hasattr(value, "__fspath__"):
        raise FrischaufGridError(f'{what} {quote(value)} must be "egm96" or a grid file\'s path.')
    return {"egm96": "egm96", "none": None}.get(str(value).strip().casefold(), str(value))


_ALL = (
    Setting("ellipsoid", None, _ellipsoid, "text",
            "A name that PROJ knows, or a and 1/f. By default the DEM's own."),
    Setting("refraction", 0.0, parse_refraction, "quantity",
            "The coefficient k, which adds kω/2 to every angle. 0.13 is usual."),
    Setting("refraction_uncertainty", 0.04, _within(parse_number, 0, 20), "quantity",
            "How uncertain k is."),
    Setting("arc", "normals", _word(ARCS), "word",
            "What a sphere keeps: latitude and longitude (normals), or the distance.", ARCS),
    Setting("geoid", None, _geoid, "text",
            "egm96 or a grid file, whose undulation is added to all heights."),
    Setting("k_factor", None, parse_k_factor, "quantity",
            "Radio's factor on the Earth's radius, such as 4/3, in place of refraction."),
    Setting("target_height", 0.0, _within(parse_length, 0, 1e5, " m"), "quantity",
            "Height of each target above the ground, in metres or with a unit."),
    Setting("eye_height", 2.0, _within(parse_length, 0, 1e5, " m"), "quantity",
            "Height of the eye of a person on each cell, in metres or with a unit."),
    Setting("max_distance", None, _max_distance, "quantity",
            "Reach along the ellipsoid, in metres or with a unit. By default the whole DEM."),
    Setting("modes", ("exact", "rho", "a"), _modes, "words",
            "The Earth models to compute.", tuple(MODES)),
    Setting("tolerance", 1.0, parse_tolerance, "quantity",
            "The error that is acceptable: arcseconds, an angle with a unit, or a length."),
    Setting("visibility", False, parse_switch, "switch",
            "Also find the cells whose visibility a mode gets wrong."),
    Setting("mode", "exact", _word(MODES), "word", "The Earth model.", tuple(MODES)),
    Setting("min_distance", None, _within(parse_length, 0, 1e10, " m"), "quantity",
            "Leave out nearer cells. They still block."),
    Setting("azimuth_range", None, _azimuth_range, "pair",
            "Keep the cells from one azimuth clockwise to another, in degrees."),
    Setting("elevation_range", None, _elevation_range, "pair",
            "Keep the cells between two elevation angles, in degrees. Others still block."),
    Setting("step", 0.1, _within(parse_angle, 0.001, 360, "°"), "quantity",
            "Degrees between the points of a horizon, or the pixels of a panorama."),
    Setting("frequency", None, parse_frequency, "quantity",
            "That of a radio link, such as 5.8 GHz, for its Fresnel zone."),
    Setting("fresnel_share", 0.6, _within(parse_number, 0, 5), "quantity",
            "The share of the first Fresnel zone's radius that must be clear."),
    Setting("dem_error", None, parse_dem_error, "quantity",
            "Required. The standard deviation of the DEM's heights: a length, or a raster."),
    Setting("correlation_length", None, parse_correlation_length, "quantity",
            "The distance over which the DEM's errors are alike. By default three cells."),
    Setting("samples", 100, parse_samples, "quantity", "How many viewsheds are drawn."),
    Setting("seed", 0, parse_seed, "quantity", "The start of the random numbers."),
)  # fmt: skip
SETTINGS = {setting.name: setting for setting in _ALL}

EARTH_SETTINGS = ("ellipsoid", "refraction", "refraction_uncertainty", "arc", "geoid", "k_factor")


def parse_settings(**values: object) -> dict[str, Any]:
    """Each value, checked and in its canonical form."""
    return {name: SETTINGS[name].parse(value) for name, value in values.items()}
