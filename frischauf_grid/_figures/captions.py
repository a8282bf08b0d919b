"""The headings and captions of figures, from a result's attributes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frischauf_grid._base.errors import with_warnings
from frischauf_grid._base.modes import MODES
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.quantities import ShownUnit, shown_unit
from frischauf_grid._base.variables import Variable
from frischauf_grid._figures import notation, style

Attrs = Mapping[Hashable, Any]
_NAME_WIDTH_MM = 110
_SOURCE_WIDTH_MM = 60


@dataclass(frozen=True)
class Foot:
    """What stands under every figure, whatever it shows.

    raised: the warnings of the drawing so far. The list grows while a lazy result is computed.
    """

    attrs: Attrs
    raised: list[str]

    @property
    def credit(self) -> str:
        """The line that the terrain's licence asks for."""
        return style.plain(self.attrs.get("dem_credit", ""))

    @property
    def warnings(self) -> list[str]:
        """Those of the result and those of the drawing, each once."""
        lines = with_warnings(self.attrs, self.raised).get("warnings", "").splitlines()
        return [f"Warning: {style.plain(line)}" for line in lines if line.strip()]

    @property
    def tells_of_doubt(self) -> bool:
        """Whether one of them is about missing ground."""
        return any(" doubtful: " in warning for warning in self.warnings)


def topic_of(variable: Variable, *, with_mode: bool = False) -> str:
    """What a heading calls a variable."""
    topic = variable.topic or variable.name
    return f"{topic}, {mode_name(variable.mode)}" if with_mode and variable.mode else topic


def key_label(variable: Variable) -> str:
    """What a colour bar calls a variable, with its unit."""
    unit = {"1": "", "degree": "°"}.get(variable.units, variable.units)
    return (variable.label or variable.name) + (f" ({unit})" if unit else "")


def mode_name(mode: str) -> str:
    """A mode at the start of a line. Capitalising would turn ρ into a letter that reads as P."""
    label = MODES[mode].label.removeprefix("the ")
    return label[0].upper() + label[1:] if label[0].isascii() else label


def class_name(name: str, meaning: str, attrs: Attrs) -> str:
    """A legend's words for one flag."""
    if name == "sufficient_mode":
        return mode_name(meaning)
    within = f"Within {tolerance(attrs)}" if "tolerance" in attrs else "Within the tolerance"
    return {
        "within_tolerance": within,
        "within_refraction_uncertainty": "Over it, but within refraction's uncertainty",
        "over_both": "Over both",
    }.get(meaning, meaning.replace("_", " ").capitalize())


def tolerance(attrs: Attrs) -> str:
    """The tolerance with its unit."""
    return error(float(attrs["tolerance"]), str(attrs.get("tolerance_units", "arcsec")), attrs)


def error(size: float, units: str, attrs: Attrs, digits: int = 3) -> str:
    """The size of an error that is stored in "arcsec" or "m", in the unit that it is shown in."""
    unit = error_unit(units, attrs)
    return notation.quantity(size / unit.size, unit.name, digits)


def error_unit(units: str, attrs: Attrs) -> ShownUnit:
    """That of the user's tolerance, if it measures the same."""
    return shown_unit(units, attrs.get("tolerance_user_units"))


def name_of(attrs: Attrs, who: str = "observer") -> str:
    """The observer's or target's name, fit for a heading; empty if there is none."""
    name = style.plain(attrs.get(f"{who}_name", ""))
    return style.shorten(name, _NAME_WIDTH_MM, style.LARGE, bold=True)


def title(given: str | None, topic: str, attrs: Attrs) -> str:
    """The user's title, or else the observer's name and the topic."""
    name = name_of(attrs)
    if given is not None:
        return style.plain(given.replace("{observer}", name))
    if has_objects(attrs) and obstacles(attrs):  # a study hands in the bare one too
        topic += ", with obstacles"
    is_word = topic[1:2].islower()  # and no acronym
    return f"{name}: {topic[0].lower() if is_word else topic[0]}{topic[1:]}" if name else topic


def subtitle(attrs: Attrs, covers_reach: bool | None = None) -> str:
    """Who looks at what, and the limits of the analysis. `covers_reach` is as for `limits`."""
    return " · ".join([*heights(attrs), *limits(attrs, covers_reach)])


def has_objects(attrs: Attrs) -> bool:
    """Whether a result's points are tall objects that are seen from every cell, and not eyes."""
    return "eye_height" in attrs


def heights(attrs: Attrs) -> list[str]:
    """Where the eyes are, and what they look at."""
    lat, lon = np.ravel(attrs["observer_lat"]), np.ravel(attrs["observer_lon"])
    above = _lengths(attrs.get("observer_height", ()))
    if has_objects(attrs):
        eyes = attrs.get("observer_target_height", attrs["eye_height"])
        hubs = _lengths(attrs.get("observer_hub_height", ()))
        return [
            f"{lat.size} object{'s' * (lat.size > 1)}, {above} high",
            *([f"hubs at {hubs}"] if hubs else []),
            f"eyes {_above_ground(eyes)}",
        ]
    if lat.size > 1:
        parts = [f"{lat.size} observers", *([f"eyes {above} above the ground"] if above else [])]
    else:
        parts = [f"Observer at {notation.position(float(lat[0]), float(lon[0]))}"]
        if altitude := _lengths(attrs.get("observer_altitude", ())):
            is_above = above and np.min(attrs["observer_height"]) >= 0
            parts.append(f"eye at {altitude}" + (f", {above} above the ground" if is_above else ""))
    products = [PRODUCTS[name] for name in str(attrs["product"]).split() if name in PRODUCTS]
    targets = attrs.get("observer_target_height", attrs.get("target_height"))
    if targets is not None and any(product.is_grid for product in products):
        parts.append(f"targets {_above_ground(targets)}")
    return parts


def limits(attrs: Attrs, covers_reach: bool | None = None) -> list[str]:
    """How far and in which directions the analysis looked.

    covers_reach: whether the DEM has ground all the way to `max_distance`; None if not known.
    """
    parts = []
    if attrs.get("min_distance"):
        parts.append(f"from {notation.distance(attrs['min_distance'])}")
    reaches = np.ravel(attrs.get("observer_max_distance", attrs.get("max_distance", np.inf)))
    if np.isfinite(reaches).all():
        ends = dict.fromkeys(notation.distance(each, 4) for each in (reaches.min(), reaches.max()))
        wording = {
            True: "within {}",
            False: "the DEM covers only part of the {} asked for",
            None: "up to {}, as far as the DEM has ground",
        }
        reach = " to ".join(ends)
        if np.size(attrs["observer_lat"]) > 1 and covers_reach is not False:
            # This is why counts fall off at the rim.
            who = "object" if has_objects(attrs) else "observer"
            reach += f" {'of' if covers_reach else 'from'} each {who}"
        parts.append(wording[covers_reach].format(reach))
    for key, words in (("azimuth_range", "azimuths"), ("elevation_range", "elevation angles")):
        if key in attrs:
            first, last = (notation.quantity(angle, "degree", 5) for angle in attrs[key])
            parts.append(f"{words} {first} to {last}")
    return parts


def earth_line(attrs: Attrs) -> str:
    """The line that names ellipsoid, arc, refraction, terrain and obstacles."""
    ellipsoid, arc, *others = earth_model(attrs)
    parts = [ellipsoid, arc, f"refraction {refraction(attrs)}", *others]
    blocking = obstacles(attrs) or ("none" if has_objects(attrs) else "")
    for heading, text in (("terrain", terrain(attrs)), ("obstacles", blocking)):
        parts += [f"{heading}: {text}"] if text else []
    return " · ".join(parts)


def earth_model(attrs: Attrs) -> list[str]:
    """The ellipsoid and the arc, then any sphere and geoid."""
    parts = [f"Ellipsoid {attrs.get('ellipsoid', 'unknown')}", f"arc: {attrs.get('arc')}"]
    if attrs.get("mode", "exact") != "exact":
        parts.append(f"computed on {MODES[attrs['mode']].label}")
    if "geoid" in attrs:
        parts.append(f"geoid {PurePath(attrs['geoid']).name}")
    return [style.plain(part) for part in parts]


def refraction(attrs: Attrs) -> str:
    """The coefficient, and the radio factor if it was given as that."""
    text = f"k = {notation.number(attrs.get('refraction', 0))}"
    if ("tolerance" in attrs or "samples" in attrs) and "refraction_uncertainty" in attrs:
        text += f" ± {notation.number(attrs['refraction_uncertainty'])}"
    if "k_factor" in attrs:
        text += f" (k-factor {notation.number(attrs['k_factor'], 4)})"
    return text


def terrain(attrs: Attrs) -> str:
    """The DEM, what its heights are, and what was done to them."""
    parts = [_source(attrs.get("dem_source", "")), style.plain(attrs.get("dem_terrain", ""))]
    if "dem_sea_level" in attrs:
        parts.append(f"sea level {_lengths(attrs['dem_sea_level'])}")
    if cells := attrs.get("dem_fill_voids"):
        parts.append(f"voids up to {cells} cell{'s' * int(cells > 1)} wide filled")
    if "dem_error" in attrs:
        given = attrs["dem_error"]
        size = f"from {_source(given)}" if isinstance(given, str) else notation.distance(given)
        length = attrs.get("correlation_length")
        parts.append(f"error {size}" + (f" over {notation.distance(length)}" if length else ""))
    if "samples" in attrs:
        parts.append(f"{attrs['samples']} samples")
    return ", ".join(filter(None, parts))


def obstacles(attrs: Attrs) -> str:
    """What blocks beside the terrain; empty if nothing does."""
    return _source(attrs.get("obstacles", ""))


def _source(name: object) -> str:
    return style.shorten(style.plain(name), _SOURCE_WIDTH_MM, style.SMALL)


def _above_ground(metres: ArrayLike) -> str:
    return f"{_lengths(metres)} above the ground" if np.any(metres) else "on the ground"


def _lengths(metres: ArrayLike) -> str:
    """A height, or the range of several, as "95 to 150 m"; empty if there is none."""
    known = np.ravel(np.asarray(metres, float))
    if not (known := known[np.isfinite(known)].round(1)).size:
        return ""
    ends = dict.fromkeys(notation.number(each, 9) for each in (known.min(), known.max()))
    return " to ".join(ends) + "\u00a0m"
