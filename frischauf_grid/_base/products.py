"""Every product, declared once.

The accessor, the commands, the config, a batch's files, the summary, the report and the choice of
figure all follow from these rows. A product's module is `_analyses/<name>.py`, and is imported only
when it is used. It holds the public function of that name, and `summarise`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from frischauf_grid._base.modes import MODES
from frischauf_grid._base.settings import SETTINGS, Setting, compared_modes

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Statistic:
    """A number that a product's `summarise` gives: a column of summary.csv.

    units: how the report shows it. "%" is a share, and "km" any distance in metres.
    heading: its column in the report, if it has one.
    sentence: what a command says of it, if anything.
    adds_up: whether a job with several targets has their sum. Otherwise it has none.
    singular: the sentence for a count of 1, if that differs.
    """

    name: str
    units: str
    heading: str = ""
    sentence: str = ""
    adds_up: bool = False
    singular: str = ""

    def in_words(self, value: float) -> str:
        """Its sentence for a value."""
        return self.singular if self.singular and value == 1 else self.sentence.format(value)


@dataclass(frozen=True)
class Product:
    """What an analysis takes and gives.

    purpose: the line of its command's help.
    points: what its function takes after the DEM.
    shape: what its variables lie along. The grids of one observer share a file.
    settings: its keyword arguments, beside `earth` and `variables`: rows of `SETTINGS`.
    required: those of them that have no default.
    defaults: those of them whose default is another than the table's.
    ignores: those of them that change nothing. Whoever gives one to it alone is told so.
    variables: rows of `VARIABLES`. "{mode}" stands for each of its modes, and "{model}" for each
        but the exact one.
    switched: the further variables that it has when a setting is given.
    on_request: those that it has only when `variables` names them.
    needs: those that `summarise` reads, even if the user keeps only others.
    figures: rows of `FIGURES`. The first is drawn unless another is asked for.
    maps: the variables that are mapped unless others are asked for.
    """

    name: str
    purpose: str
    points: Literal["observer", "observer and target", "observer and targets", "observers"]
    shape: Literal["grid", "azimuths", "picture", "profile", "list", "matrix"]
    settings: tuple[str, ...]
    variables: tuple[str, ...]
    required: tuple[str, ...] = ()
    defaults: Mapping[str, object] = field(default_factory=dict)
    ignores: tuple[str, ...] = ()
    switched: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    on_request: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()
    maps: tuple[str, ...] = ()
    statistics: tuple[Statistic, ...] = ()

    @property
    def is_grid(self) -> bool:
        """Whether its variables lie on the DEM's cells."""
        return self.shape == "grid"

    @property
    def is_table(self) -> bool:
        """Whether it fits into a CSV file."""
        return self.shape not in ("grid", "picture")

    @property
    def is_collective(self) -> bool:
        """Whether it is made of all observers together."""
        return self.points == "observers"

    @property
    def takes_targets(self) -> bool:
        """Whether it needs targets beside its observer."""
        return self.points in ("observer and target", "observer and targets")

    @property
    def function(self) -> Callable[..., xr.Dataset]:
        """Its public function, imported now."""
        return getattr(import_module(f"frischauf_grid._analyses.{self.name}"), self.name)

    def summarise(self, result: xr.Dataset) -> dict[str, object]:
        """What its module's `summarise` says of a result: see `_engine/statistics.py`."""
        return import_module(f"frischauf_grid._analyses.{self.name}").summarise(result)

    def judges_visibility(self, settings: Mapping[str, object]) -> bool:
        """Whether it asks what the terrain hides. Its function then takes `obstacles`."""
        has_eyes = "mode" in self.settings or "eye_height" in self.settings
        return has_eyes or bool(settings.get("visibility"))

    def setting(self, name: str) -> Setting:
        """A row of `SETTINGS`, with this product's default."""
        return replace(SETTINGS[name], default=self.defaults.get(name, SETTINGS[name].default))

    def variables_for(self, settings: Mapping[str, object]) -> list[str]:
        """The names of the variables that it gives by default with these settings."""
        patterns = list(self.variables)
        for setting, more in self.switched.items():
            patterns += more if settings.get(setting) else ()
        modes = SETTINGS["modes"].parse(settings.get("modes"))
        names: list[str] = []
        for pattern in patterns:
            each = compared_modes(modes) if "{model}" in pattern else modes
            names += dict.fromkeys(pattern.format(mode=mode, model=mode) for mode in each)
        return names


def _for_each_mode(*statistics: Statistic) -> tuple[Statistic, ...]:
    return tuple(
        replace(each, name=each.name.format(mode=mode), heading=each.heading.format(mode=mode))
        for each in statistics
        for mode in MODES
    )


# Every product of one observer has this one.
EYE = Statistic("observer_altitude_m", "m", "Eye")

_LARGEST_CORRECTION = _for_each_mode(
    Statistic("max_correction_{mode}_arcsec", "arcsec", "Largest correction, {mode}"),
    Statistic("max_correction_{mode}_lat", "degree"),
    Statistic("max_correction_{mode}_lon", "degree"),
    Statistic("max_correction_{mode}_distance_m", "km"),
)
_BUDGET = _for_each_mode(
    Statistic("max_height_error_{mode}_m", "m", "Largest height error, {mode}"),
    Statistic("share_over_tolerance_{mode}", "%", "Over tolerance, {mode}"),
)
_DOUBTFUL_CELLS = Statistic(
    "doubtful_cells",
    "1",
    "Doubtful cells",
    "{:,.0f} cells are doubtful",
    singular="1 cell is doubtful",
)
_VISIBLE_CELLS = (
    Statistic(
        "visible_cells", "1", sentence="{:,.0f} cells are visible", singular="1 cell is visible"
    ),
    Statistic("visible_share", "%", "Visible", "that is {:.1%}"),
    _DOUBTFUL_CELLS,
)

_REACH = ("target_height", "max_distance")
_VIEWSHED = (*_REACH, "mode", "min_distance", "azimuth_range", "elevation_range")
_SIGHT = (
    "visible", "clearance", "hidden_height", "azimuth", "elevation_angle",
    "obstacle_distance", "obstacle_lat", "obstacle_lon", "obstacle_elevation",
)  # fmt: skip
_MARGINS = (
    "critical_distance", "critical_clearance", "critical_refraction",
    "observer_rise", "target_rise",
)  # fmt: skip

_ALL = (
    Product(
        "angles",
        "Elevation angle, azimuth and range to every cell.",
        points="observer",
        shape="grid",
        settings=(*_REACH, "modes"),
        variables=("elevation_angle_{mode}", "azimuth", "slant_range", "elevation"),
        figures=("map",),
        maps=("elevation_angle_exact",),
        statistics=_LARGEST_CORRECTION,
    ),
    Product(
        "flattening",
        "Where a sphere is wrong, and by how much.",
        points="observer",
        shape="grid",
        settings=(*_REACH, "modes", "tolerance", "visibility"),
        variables=(
            "elevation_angle_exact",
            "elevation",
            "correction_{model}",
            "height_error_{model}",
            "refraction_uncertainty",
            "matters_{model}",
            "sufficient_mode",
        ),
        switched={"visibility": ("visible", "visibility_change_{model}")},
        on_request=("doubtful",),
        needs=("elevation",),
        figures=("sheet", "map", "budget_chart"),
        maps=("correction", "visible"),
        statistics=(*_LARGEST_CORRECTION, *_BUDGET, *_VISIBLE_CELLS),
    ),
    Product(
        "viewshed",
        "Which cells an observer sees.",
        points="observer",
        shape="grid",
        settings=_VIEWSHED,
        variables=("visible", "clearance", "hidden_height", "elevation"),
        on_request=("doubtful",),
        figures=("map",),
        maps=("visible",),
        statistics=_VISIBLE_CELLS,
    ),
    Product(
        "horizon",
        "The skyline round an observer.",
        points="observer",
        shape="azimuths",
        settings=(*_REACH, "mode", "step"),
        ignores=("target_height",),
        variables=(
            "horizon_angle",
            "horizon_distance",
            "horizon_lat",
            "horizon_lon",
            "horizon_elevation",
            "doubtful",
        ),
        figures=("skyline",),
        statistics=(
            Statistic(
                "max_horizon_angle_deg", "degree", "Highest horizon", "the horizon rises to {:.3f}°"
            ),
            Statistic(
                "max_horizon_distance_m", "km", "Farthest horizon", "it lies up to {:,.0f} m away"
            ),
        ),
    ),
    Product(
        "panorama",
        "The view from an observer, with its ridges and peaks.",
        points="observer",
        shape="picture",
        settings=("max_distance", "mode", "azimuth_range", "elevation_range", "step"),
        defaults={"azimuth_range": (0, 360), "step": 0.02},
        variables=(
            "distance",
            "elevation",
            "gradient_east",
            "gradient_north",
            "horizon_angle",
            "horizon_distance",
            "doubtful",
        ),
        on_request=("lat", "lon"),
        needs=("horizon_distance",),
        figures=("panorama",),
        statistics=(
            Statistic("max_view_distance_m", "km", "Farthest view", "one sees as far as {:,.0f} m"),
        ),
    ),
    Product(
        "sightline",
        "The line of sight to a target, and what blocks it.",
        points="observer and target",
        shape="profile",
        settings=(*_REACH, "mode", "frequency", "fresnel_share"),
        variables=("elevation", "ray_height", "lat", "lon", *_SIGHT, "doubtful", *_MARGINS),
        switched={
            "obstacles": ("surface_elevation",),
            "frequency": ("fresnel_radius", "fresnel_clearance"),
        },
        figures=("profile",),
        statistics=(
            Statistic(
                "visible_targets",
                "1",
                "Targets in sight",
                adds_up=True,
            ),
            Statistic("azimuth_deg", "degree", sentence="azimuth {:.4f}°"),
            Statistic("elevation_angle_deg", "degree", sentence="elevation angle {:.5f}°"),
            Statistic("clearance_deg", "degree", sentence="clearance {:.5f}°"),
            Statistic("hidden_height_m", "m", sentence="hidden height {:,.2f} m"),
            Statistic("obstacle_distance_m", "km", sentence="first obstacle at {:,.0f} m"),
            Statistic("doubtful_targets", "1", adds_up=True),
            Statistic("critical_distance_m", "km"),
            Statistic("critical_clearance_m", "m"),
            Statistic("critical_refraction", "1"),
            Statistic("observer_rise_m", "m"),
            Statistic("target_rise_m", "m"),
            Statistic("fresnel_clearance", "1"),
        ),
    ),
    Product(
        "visible_points",
        "Which of many points an observer sees, as one table.",
        points="observer and targets",
        shape="list",
        settings=(*_REACH, "mode"),
        variables=(
            "visible",
            "hidden_height",
            "doubtful",
            "azimuth",
            "elevation_angle",
            "distance",
        ),
        on_request=("clearance", *(name for name in _SIGHT if name.startswith("obstacle"))),
        statistics=(
            Statistic("visible_points", "1", "Points in sight", "points in sight: {:,.0f}"),
            Statistic("doubtful_points", "1", sentence="doubtful among them: {:,.0f}"),
            Statistic("hidden_points", "1", sentence="hidden: {:,.0f}"),
            Statistic("unjudged_points", "1", sentence="off the DEM or out of reach: {:,.0f}"),
        ),
    ),
    Product(
        "intervisibility",
        "Who sees whom among several points.",
        points="observers",
        shape="matrix",
        settings=(*_REACH, "mode"),
        variables=(*_SIGHT, "distance", "doubtful"),
        statistics=(
            Statistic("visible_pairs", "1", "Pairs in sight", "pairs in sight: {:,.0f}"),
            Statistic("doubtful_pairs", "1"),
        ),
    ),
    Product(
        "cumulative_viewshed",
        "How many observers see each cell.",
        points="observers",
        shape="grid",
        settings=_VIEWSHED,
        variables=("count", "elevation"),
        on_request=("doubtful",),
        figures=("map",),
        maps=("count",),
        statistics=(
            Statistic(
                "max_count",
                "1",
                "Most observers of a cell",
                "most observers that see one cell: {:,.0f}",
            ),
        ),
    ),
    Product(
        "visibility_probability",
        "How likely each cell is to be visible, given the errors of the DEM and of refraction.",
        points="observer",
        shape="grid",
        settings=(*_VIEWSHED, "dem_error", "correlation_length", "samples", "seed"),
        required=("dem_error",),
        variables=("probability", "visible", "elevation"),
        on_request=("doubtful",),
        figures=("map",),
        maps=("probability",),
        statistics=(
            *_VISIBLE_CELLS,
            Statistic(
                "surely_visible_cells",
                "1",
                "Surely visible",
                "{:,.0f} are so in 95 % of the samples",
            ),
            Statistic("uncertain_cells", "1", "Uncertain cells", "{:,.0f} could be either"),
        ),
    ),
    Product(
        "zone_of_visibility",
        "What a person on each cell sees of turbines, masts or buildings.",
        points="observers",
        shape="grid",
        settings=("eye_height", "max_distance"),
        variables=(
            "count",
            "count_hub",
            "nearest_distance",
            "horizontal_angle",
            "vertical_angle",
            "elevation",
        ),
        on_request=("doubtful",),
        needs=("count",),
        figures=("map",),
        maps=("count",),
        statistics=(
            Statistic(
                "visible_cells",
                "1",
                sentence="a top is in sight from {:,.0f} cells",
                singular="a top is in sight from 1 cell",
            ),
            *_VISIBLE_CELLS[1:],
            Statistic("max_tops", "1", "Most tops in sight", "most tops in sight: {:,.0f}"),
        ),
    ),
)

PRODUCTS = {product.name: product for product in _ALL}
STATISTICS = {each.name: each for product in _ALL for each in (EYE, *product.statistics)}
