"""Every result variable: its name, unit and description, and how a map shows it."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from frischauf_grid._base.modes import MODES, SUFFICIENCY_ORDER

HIDDEN, VISIBLE = "#ccd5dd", "#f5a31a"


@dataclass(frozen=True)
class Variable:
    """What a variable means. `{mode}` in its name stands for any mode.

    flags: the values of a variable of classes, each with its meaning.
    depends_on: the settings that change it. Two products of one file share it if those agree.
    topic, label: what a map's heading calls it, and what the bar of its colours does.
    colours: a colour map of cmcrameri, or one colour for each flag.
    colour_range: the part of that map whose ends do not pass for a void, or drown the relief.
    zero: the name and colour of 0, where that is a class and not the low end of a scale.
    has_outliers: whether the automatic scale leaves out the extreme 1 % at each end.
    finest: the size that a logarithmic scale must still tell from 0.
    is_error: whether a tolerance in the same unit is held against it.
    is_sparse: whether its few cells that are not 0 are enlarged and counted.
    reduction: which value stands for the cells of one pixel. "middle" keeps a true one, and
        "largest" the one that is farthest from zero.
    """

    name: str
    units: str
    long_name: str
    _: KW_ONLY
    standard_name: str | None = None
    flags: tuple[tuple[int, str], ...] = ()
    mode: str | None = None
    depends_on: tuple[str, ...] = ("target_height", "max_distance")
    topic: str = ""
    label: str = ""
    scale: Literal["sequential", "diverging", "cyclic"] = "sequential"
    colours: str | tuple[str, ...] = "batlow"
    colour_range: tuple[float, float] | None = None
    zero: tuple[str, str] | None = None
    is_logarithmic: bool = False
    is_distance: bool = False
    is_count: bool = False
    has_outliers: bool = False
    finest: float = float("inf")
    is_error: bool = False
    is_sparse: bool = False
    reduction: Literal["middle", "mean", "largest"] = "middle"

    @property
    def family(self) -> str:
        """Its name without its mode."""
        return self.name.removesuffix(f"_{self.mode}") if self.mode else self.name


_OF_VISIBILITY = (
    "target_height", "max_distance", "mode", "min_distance", "azimuth_range", "elevation_range",
)  # fmt: skip

# Where a result has several, a map shows the one that comes first here.
_GRIDS = (
    Variable("correction_{mode}", "arcsec", "exact elevation angle minus that of {label}",
             topic="Correction for the flattening", label="Exact minus model", is_error=True,
             scale="diverging", colours="vik", is_logarithmic=True, reduction="largest"),
    Variable("probability", "1", "share of the samples in which the target is visible",
             depends_on=(*_OF_VISIBILITY, "dem_error", "correlation_length", "samples", "seed"),
             topic="Probability of being visible", label="Share of the samples in sight",
             colours="lajolla_r", colour_range=(0.05, 0.62), zero=("Never in sight", HIDDEN),
             reduction="mean"),
    Variable("visible", "1", "whether the observer sees the target",
             flags=((0, "hidden"), (1, "visible")), depends_on=_OF_VISIBILITY,
             topic="Viewshed", colours=(HIDDEN, VISIBLE)),
    Variable("count", "1", "number of observers that see the target",
             topic="Cumulative viewshed", label="Observers that see the cell", is_count=True,
             colours="lajolla_r", colour_range=(0.17, 0.92), zero=("Seen by none", HIDDEN)),
    Variable("count_hub", "1", "number of hubs in sight",
             topic="Zone of visibility, hubs", label="Hubs in sight", is_count=True,
             colours="lajolla_r", colour_range=(0.17, 0.92), zero=("None in sight", HIDDEN)),
    Variable("nearest_distance", "m", "distance to the nearest top in sight",
             topic="Nearest object in sight", label="Distance", is_distance=True),
    Variable("horizontal_angle", "degree", "narrowest arc of azimuth that holds all tops in sight",
             topic="Horizontal angle", label="Arc that the tops in sight span", has_outliers=True,
             colours="lajolla_r", colour_range=(0.17, 0.92), zero=("One or none in sight", HIDDEN)),
    Variable("vertical_angle", "degree", "largest angle that the part in sight of an object fills",
             topic="Vertical angle", label="Angle that an object fills", has_outliers=True,
             colours="lajolla_r", colour_range=(0.17, 0.92), zero=("None in sight", HIDDEN)),
    Variable("elevation_angle_{mode}", "degree", "elevation angle on {label}",
             topic="Elevation angle", label="Elevation angle", scale="diverging", colours="vik",
             has_outliers=True),
    Variable("azimuth", "degree", "azimuth, clockwise from north",
             topic="Azimuth", label="Azimuth, clockwise from north",
             scale="cyclic", colours="romaO"),
    Variable("slant_range", "m", "straight distance from the observer",
             topic="Slant range", label="Straight distance", is_distance=True),
    Variable("height_error_{mode}", "m", "error of the height inferred with {label}",
             topic="Height error", label="Inferred minus true", is_error=True,
             scale="diverging", colours="vik", is_logarithmic=True, reduction="largest"),
    Variable("refraction_uncertainty", "arcsec", "uncertainty of the angle from refraction",
             topic="Refraction's uncertainty", label="Uncertainty of the angle"),
    Variable("matters_{mode}", "1", "whether the error of {label} matters",
             flags=((0, "within_tolerance"), (1, "within_refraction_uncertainty"),
                    (2, "over_both")),
             topic="Where the error matters", colours=("#e8eef2", "#f0c566", "#c9503c"),
             reduction="largest"),
    Variable("sufficient_mode", "1", "simplest Earth model within the tolerance",
             flags=tuple(enumerate(SUFFICIENCY_ORDER)), topic="The simplest sufficient Earth model",
             colours=("#e8eef2", "#f0c566", "#62a8cf", "#6b4a8f"), reduction="largest"),
    Variable("visibility_change_{mode}", "1", "exact visibility minus that on {label}",
             flags=((-1, "wrongly_visible"), (0, "same"), (1, "wrongly_hidden")),
             topic="Visibility that a model gets wrong", is_sparse=True,
             colours=("#0b5fa5", "#e8eef2", "#a50f2d"), reduction="largest"),
    Variable("clearance", "degree", "angle above the terrain in front",
             topic="Clearance", label="Angle above the terrain in front",
             scale="diverging", colours="vik", is_logarithmic=True),
    Variable("hidden_height", "m", "height by which the target must rise to be seen",
             topic="Hidden height", label="Rise needed to be seen", is_logarithmic=True, finest=10,
             colours="oslo_r", colour_range=(0.04, 0.85), zero=("Visible", VISIBLE)),
    Variable("doubtful", "1", "whether missing ground could change the answer",
             flags=((0, "certain"), (1, "doubtful")), depends_on=_OF_VISIBILITY,
             topic="Where missing ground matters", colours=("#e8eef2", "#8c4a9e")),
    Variable("elevation_error", "m", "standard deviation of the terrain's height",
             topic="The DEM's error", label="Standard deviation", reduction="mean"),
    Variable("obstacle_height", "m", "height of the obstacles above the ground",
             topic="Obstacles", label="Height above the ground", reduction="mean"),
    Variable("elevation", "m", "height of the terrain",
             topic="Terrain", label="Height", colours="batlowW", reduction="mean"),
)  # fmt: skip

_HORIZONS = (
    Variable("horizon_angle", "degree", "elevation angle of the horizon"),
    Variable("horizon_distance", "m", "distance to the horizon along the ellipsoid",
             topic="Horizon", label="Distance of the skyline", is_distance=True,
             colours="oslo", colour_range=(0.1, 0.85)),
    Variable("horizon_lat", "degrees_north", "latitude of the horizon", standard_name="latitude"),
    Variable("horizon_lon", "degrees_east", "longitude of the horizon", standard_name="longitude"),
    Variable("horizon_elevation", "m", "height of the terrain at the horizon"),
    Variable("gradient_east", "1", "rise of the terrain toward the observer's east"),
    Variable("gradient_north", "1", "rise of the terrain toward the observer's north"),
)  # fmt: skip

_SIGHTS = (
    Variable("distance", "m", "distance from the observer along the ellipsoid",
             label="Distance", is_distance=True),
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
    Variable("surface_elevation", "m", "height of the terrain with the obstacles on it"),
    Variable("critical_distance", "m", "distance to where the ray passes the terrain most closely"),
    Variable("critical_clearance", "m", "height of the ray over the terrain at that distance"),
    Variable("critical_refraction", "1", "least coefficient k at which the target is visible"),
    Variable("observer_rise", "m", "height by which the observer must rise for a clear path"),
    Variable("target_rise", "m", "height by which the target must rise for a clear path"),
    Variable("fresnel_radius", "m", "radius of the first Fresnel zone"),
    Variable("fresnel_clearance", "1", "critical clearance in radii of the first Fresnel zone"),
    Variable("target_altitude", "m", "height of the target"),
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


VARIABLES = {
    each.name: each for row in (*_GRIDS, *_HORIZONS, *_SIGHTS) for each in _for_each_mode(row)
}
# A name without its mode, such as "correction", stands for all modes side by side.
FAMILIES = tuple(dict.fromkeys(each.family for each in VARIABLES.values() if each.mode))


def members(name: str, variables: Collection[object]) -> list[str]:
    """The variable of that name, or else those of all its modes, as far as they are there."""
    if name in variables:
        return [name]
    return [f"{name}_{mode}" for mode in MODES if f"{name}_{mode}" in variables]
