"""What a batch and the `map` command need to know of figures.

An entry is a dict of `MAP_SETTINGS`. Planning loads no plotting library unless an entry names
colours, a projection or layers. `peaks` must be observers by now, not the path of their file.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._base.figures import FIGURE_OPTIONS, MAP_SETTINGS, parse_map_options
from frischauf_grid._base.modes import MODES
from frischauf_grid._base.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr

Entry = dict[str, Any]
# For each figure but the map: the variable that it is drawn from, and the product that has it.
SOURCES = {
    "sheet": ("correction", "flattening"),
    "budget": ("correction", "flattening"),
    "panorama": ("horizon_angle", "horizon"),
    "profile": ("ray_height", "sightline"),
}
_NARROWEST_SHEET = 120
_MAIN_VARIABLES = ("correction", "visible", "count", "elevation_angle_exact", "elevation_angle")


def members(name: str, variables: Collection[Any]) -> list[str]:
    """The variable of that name, or else those of all its modes, as far as they are there."""
    if name in variables:
        return [name]
    return [f"{name}_{mode}" for mode in MODES if f"{name}_{mode}" in variables]


def automatic_maps(variables: Collection[Any]) -> list[Entry]:
    """The entries that `maps: auto` stands for, given the variables of one result or file."""
    if "ray_height" in variables:
        return [check_entry({"figure": "profile"}, variables)]
    wanted: list[Entry] = []
    if members("correction", variables) and "elevation" in variables:
        wanted.append({"figure": "sheet"})
    if "horizon_angle" in variables:
        wanted.append({"figure": "panorama"})
    if "obstacle_distance" not in variables:  # who sees whom is a table, not a grid
        names = [name for name in _MAIN_VARIABLES[:3] if members(name, variables)]
        if "azimuth" in variables or not names:
            names += members("elevation_angle", variables)[:1]
        wanted += [{"variable": name} for name in names]
        if not wanted and any(name in VARIABLES for name in variables):
            wanted.append({})
    return [check_entry(entry, variables) for entry in wanted]


def check_entry(entry: Mapping[str, Any], variables: Collection[Any]) -> Entry:
    """The entry with every option, its figure and its variable, if it can be drawn from these."""
    options = parse_map_options(entry)
    if options["figure"] is None:
        options["figure"] = "map" if options["variable"] else _main_figure(variables)
    figure = options["figure"]
    for name, setting in MAP_SETTINGS.items():
        fits = name in ("figure", "format", *FIGURE_OPTIONS[figure])
        if not fits and options[name] != setting.parse(None):
            raise FrischaufGridError(
                f"{name} does not apply to the figure {quote(figure)}. "
                f"Its options are: {', '.join(FIGURE_OPTIONS[figure])}."
            )
    if figure == "map":
        options["variable"] = _variable_to_map(options["variable"], variables)
    elif not members(SOURCES[figure][0], variables):
        name, product = SOURCES[figure]
        raise FrischaufGridError(
            f"the figure {quote(figure)} needs {name}, which is not among the results. "
            f"Draw it from a result of {product}."
        )
    if figure == "sheet" and options["size"] and options["size"][0] < _NARROWEST_SHEET:
        raise FrischaufGridError(
            f"size {options['size'][0]:g} is too narrow for the sheet's three columns. Give at "
            f"least {_NARROWEST_SHEET} mm, or draw single maps."
        )
    _look_up(options)
    return options


def _main_figure(variables: Collection[Any]) -> str:
    if any(members(name, variables) for name in ("correction", "count", "elevation_angle_exact")):
        return "map"
    if "ray_height" in variables:
        return "profile"
    return "panorama" if "horizon_angle" in variables and "visible" not in variables else "map"


def _variable_to_map(name: str | None, variables: Collection[Any]) -> str:
    known = [each for each in variables if each in VARIABLES]
    if not known:
        raise FrischaufGridError(
            "there is no variable of frischauf-grid to draw. Give the result of an analysis."
        )
    if name is None:
        # `elevation` comes with every result, and is never what it is about.
        choices = (*_MAIN_VARIABLES, *sorted(known, key=lambda each: each == "elevation"))
        return next(each for each in choices if members(each, known))
    if not members(name, known):
        raise FrischaufGridError(
            f"variable {quote(name)} is not among the results. {suggest(name, known)}"
        )
    return name


def _look_up(options: Entry) -> None:
    """Refuse now what would otherwise fail after the analysis."""
    if options["colours"] is not None:
        from frischauf_grid._figures.colour_scales import check_colours

        check_colours(options["colours"], members(options["variable"] or "", VARIABLES))
    if options["projection"] is not None:
        from frischauf_grid._figures.cartography.projections import projection_for

        projection_for(options["projection"])
    for layer in options["layers"] or ():
        from frischauf_grid._figures.cartography.vector_layers import read_layer

        read_layer(layer)


def drawn_from(entry: Entry, variables: Collection[Any]) -> bool:
    """Whether a checked entry belongs to the result or file that has these variables."""
    if entry["figure"] != "map":
        return bool(members(SOURCES[entry["figure"]][0], variables))
    return "obstacle_distance" not in variables and bool(members(entry["variable"], variables))


def file_parts(entries: Sequence[Entry]) -> list[str]:
    """What follows `<observer>_` in the file name of each checked entry: "visible.png"."""
    seen: Counter[tuple[str, str]] = Counter()
    parts = []
    for entry in entries:
        key = (entry["variable"] or entry["figure"], entry["format"])
        seen[key] += 1
        parts.append(f"{key[0]}{f'_{seen[key]}' if seen[key] > 1 else ''}.{key[1]}")
    return parts


def shared_limits(results: Iterable["xr.Dataset"], entry: Entry) -> tuple[float, float] | None:
    """What replaces `limits: shared` for a series. The results are read one at a time."""
    from frischauf_grid._figures.draw import common_limits

    return common_limits(results, entry)


def draw_to_file(result: "xr.Dataset", entry: Entry, path: Path) -> None:
    """Draw a checked entry in its `format`. The file appears whole or not at all."""
    from frischauf_grid._figures.draw import draw, save

    save(draw(result, entry), path, entry["format"])
