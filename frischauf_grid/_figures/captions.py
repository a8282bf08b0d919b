"""The headings and captions of figures, from a result's attributes."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from frischauf_grid._base.modes import MODES
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._figures import notation, style

Attrs = Mapping[str, Any]
_NAME_WIDTH_MM = 110


def family_of(name: str) -> str:
    """A variable's name without its mode."""
    return VARIABLES[name].family if name in VARIABLES else name


def topic_of(name: str) -> str:
    """What a heading calls a variable."""
    return VARIABLES[name].topic or name


def key_label(name: str) -> str:
    """What a colour bar calls a variable, with its unit."""
    units = {"1": "", "degree": " (°)", "arcsec": " (arcsec)"}.get(unit := VARIABLES[name].units)
    return (VARIABLES[name].label or name) + (f" ({unit})" if units is None else units)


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
    return notation.quantity(float(attrs["tolerance"]), str(attrs.get("tolerance_units", "arcsec")))


def name_of(attrs: Attrs, who: str = "observer") -> str:
    """The observer's or target's name, fit for a heading; empty if there is none."""
    name = style.plain(attrs.get(f"{who}_name", ""))
    return style.shorten(name, _NAME_WIDTH_MM, style.LARGE, bold=True)


def title(given: str | None, topic: str, attrs: Attrs) -> str:
    """The user's title, or else the observer's name and the topic."""
    name = name_of(attrs)
    if given is not None:
        return style.plain(given.replace("{observer}", name))
    return f"{name}: {topic[0].lower()}{topic[1:]}" if name else topic


def subtitle(attrs: Attrs) -> str:
    """Where the observer stands, and the limits of the analysis."""
    lat, lon = np.ravel(attrs["observer_lat"]), np.ravel(attrs["observer_lon"])
    parts = [f"{lat.size} observers"]
    if lat.size == 1:
        parts = [f"Observer at {notation.position(float(lat[0]), float(lon[0]))}"]
        for altitude in np.ravel(attrs.get("observer_altitude", ())):
            parts.append(f"eye at {notation.quantity(round(float(altitude), 1), 'm', 9)}")
    if attrs.get("target_height"):
        parts.append(f"targets {notation.distance(attrs['target_height'])} above the ground")
    if attrs.get("min_distance"):
        parts.append(f"from {notation.distance(attrs['min_distance'])}")
    if "max_distance" in attrs:
        parts.append(f"within {notation.distance(attrs['max_distance'], 4)}")
    for key, words in (("azimuth_range", "azimuths"), ("elevation_range", "elevation angles")):
        if key in attrs:
            first, last = (notation.quantity(angle, "degree", 5) for angle in attrs[key])
            parts.append(f"{words} {first} to {last}")
    return " · ".join(parts)


def earth_line(attrs: Attrs) -> str:
    """The one line that names ellipsoid, arc and refraction."""
    refraction = f"refraction k = {notation.number(attrs.get('refraction', 0))}"
    if "tolerance" in attrs and "refraction_uncertainty" in attrs:
        refraction += f" ± {notation.number(attrs['refraction_uncertainty'])}"
    parts = [
        f"Ellipsoid {attrs.get('ellipsoid', 'unknown')}",
        f"arc: {attrs.get('arc')}",
        refraction,
    ]
    if attrs.get("mode", "exact") != "exact":
        parts.append(f"computed on {MODES[attrs['mode']].label}")
    if "geoid" in attrs:
        parts.append(f"geoid {PurePath(attrs['geoid']).name}")
    if "dem_source" in attrs:
        parts.append(f"terrain: {style.shorten(style.plain(attrs['dem_source']), 60, style.SMALL)}")
    return style.plain(" · ".join(parts))
