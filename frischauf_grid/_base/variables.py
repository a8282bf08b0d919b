"""Every result variable: its name, unit, description and colour scale."""

from dataclasses import dataclass, replace
from typing import Literal

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._base.modes import MODES, SUFFICIENCY_ORDER


@dataclass(frozen=True)
class Variable:
    """What a variable means. `{mode}` in its name stands for any mode."""

    name: str
    units: str
    long_name: str
    scale: Literal["sequential", "diverging", "cyclic", "classes"] = "sequential"
    # A colour map of cmcrameri, or one colour for each flag.
    colours: str | tuple[str, ...] = "batlow"
    flags: tuple[tuple[int, str], ...] = ()
    standard_name: str | None = None
    mode: str | None = None


_ALL = (
    Variable("elevation", "m", "height of the terrain", colours="batlowW"),
    Variable("elevation_angle_{mode}", "degree", "elevation angle on {label}", "diverging", "vik"),
    Variable("azimuth", "degree", "azimuth, clockwise from north", "cyclic", "romaO"),
    Variable("slant_range", "m", "straight distance from the observer"),
    Variable("correction_{mode}", "arcsec", "exact elevation angle minus that of {label}",
             "diverging", "vik"),
    Variable("height_error_{mode}", "m", "error of the height inferred with {label}",
             "diverging", "vik"),
    Variable("refraction_uncertainty", "arcsec", "uncertainty of the angle from refraction"),
    Variable("matters_{mode}", "1", "whether the error of {label} matters", "classes",
             ("#e8eef2", "#f0c566", "#c9503c"),
             ((0, "within_tolerance"), (1, "within_refraction_uncertainty"), (2, "over_both"))),
    Variable("sufficient_mode", "1", "simplest Earth model within the tolerance", "classes",
             ("#e8eef2", "#f0c566", "#62a8cf", "#6b4a8f"), tuple(enumerate(SUFFICIENCY_ORDER))),
    Variable("visible", "1", "whether the observer sees the target", "classes",
             ("#ccd5dd", "#f5a31a"), ((0, "hidden"), (1, "visible"))),
    Variable("visibility_change_{mode}", "1", "exact visibility minus that on {label}", "classes",
             ("#0b5fa5", "#e8eef2", "#a50f2d"),
             ((-1, "wrongly_visible"), (0, "same"), (1, "wrongly_hidden"))),
    Variable("clearance", "degree", "angle above the terrain in front", "diverging", "vik"),
    Variable("hidden_height", "m", "height by which the target must rise to be seen",
             colours="oslo_r"),
    Variable("count", "1", "number of observers that see the target", colours="lajolla_r"),
    Variable("horizon_angle", "degree", "elevation angle of the horizon"),
    Variable("horizon_distance", "m", "distance to the horizon along the ellipsoid",
             colours="oslo"),
    Variable("horizon_lat", "degrees_north", "latitude of the horizon", standard_name="latitude"),
    Variable("horizon_lon", "degrees_east", "longitude of the horizon", standard_name="longitude"),
    Variable("horizon_elevation", "m", "height of the terrain at the horizon"),
    Variable("distance", "m", "distance from the observer along the ellipsoid"),
    Variable("ray_height", "m", "height of the line of sight"),
    Variable("lat", "degrees_north", "latitude", standard_name="latitude"),
    Variable("lon", "degrees_east", "longitude", standard_name="longitude"),
    Variable("elevation_angle", "degree", "elevation angle of the target"),
    Variable("obstacle_distance", "m", "distance to the first obstacle along the ellipsoid"),
    Variable("obstacle_lat", "degrees_north", "latitude of the first obstacle",
             standard_name="latitude"),
    Variable("obstacle_lon", "degrees_east", "longitude of the first obstacle",
             standard_name="longitude"),
    Variable("obstacle_elevation", "m", "height of the terrain at the first obstacle"),
)  # fmt: skip


def _for_each_mode(variable: Variable) -> list[Variable]:
    if "{mode}" not in variable.name:
        return [variable]
    return [
        replace(
            variable,
            name=variable.name.format(mode=name),
            long_name=variable.long_name.format(label=mode.label),
            mode=name,
        )
        for name, mode in MODES.items()
    ]


VARIABLES = {each.name: each for variable in _ALL for each in _for_each_mode(variable)}


def describe(name: str) -> Variable:
    """The table's entry for a variable."""
    if name not in VARIABLES:
        raise FrischaufGridError(f"variable {quote(name)} is unknown. {suggest(name, VARIABLES)}")
    return VARIABLES[name]
