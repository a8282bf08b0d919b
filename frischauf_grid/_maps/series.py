"""What a batch and the `map` command need to know of figures.

An entry is a dict of `MAP_SETTINGS`. Planning loads no plotting library unless an entry names
colours, a projection or layers. `peaks` must be observers by now, not the path of their file.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._base.map_options import FIGURE_OPTIONS, MAP_SETTINGS, parse_map_options
from frischauf_grid._base.modes import MODES

if TYPE_CHECKING:
    import xarray as xr

Entry = dict[str, Any]
# For each figure but the map: the variable that it is drawn from, and the product that has it.
_SOURCES = {
    "sheet": ("correction", "flattening"),
    "budget": ("correction", "flattening"),
    "panorama": ("horizon_angle", "horizon"),
    "profile": ("ray_height", "sightline"),
}
_MAIN_VARIABLES = ("correction", "visible", "count", "elevation_angle_exact", "elevation_angle")


def members(name: str, variables: Collection[str]) -> list[str]:
    """The variable of that name, or else those of all its modes, as far as they are there."""
    if name in variables:
        return [name]
    return [f"{name}_{mode}" for mode in MODES if f"{name}_{mode}" in variables]


def automatic_maps(variables: Collection[str]) -> list[Entry]:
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
    return [check_entry(entry, variables) for entry in wanted]


def check_entry(entry: Mapping[str, Any], variables: Collection[str]) -> Entry:
    """The entry with every option, its figure and its variable, if it can be drawn from these."""
    options = parse_map_options(entry)
    if options["figure"] is None:
        gridded = options["variable"] or not {"horizon_angle", "ray_height"} & set(variables)
        gridded = gridded or ("ray_height" not in variables and "elevation" in variables)
        line = "profile" if "ray_height" in variables else "panorama"
        options["figure"] = "map" if gridded else line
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
    elif not members(_SOURCES[figure][0], variables):
        name, product = _SOURCES[figure]
        raise FrischaufGridError(
            f"the figure {quote(figure)} needs {name}, which is not among the results. "
            f"Draw it from a result of {product}."
        )
    return options


def _variable_to_map(name: str | None, variables: Collection[str]) -> str:
    if name is None:
        name = next(
            (each for each in (*_MAIN_VARIABLES, *variables) if members(each, variables)), ""
        )
    if not members(name, variables):
        raise FrischaufGridError(
            f"variable {quote(name)} is not among the results. {suggest(name, variables)}"
        )
    return name


def drawn_from(entry: Entry, variables: Collection[str]) -> bool:
    """Whether a checked entry belongs to the result or file that has these variables."""
    if entry["figure"] != "map":
        return bool(members(_SOURCES[entry["figure"]][0], variables))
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
    from frischauf_grid._maps.figures import common_limits

    return common_limits(results, entry)


def draw_to_file(result: "xr.Dataset", entry: Entry, path: Path) -> None:
    """Draw a checked entry in its `format`. The file appears whole or not at all."""
    from frischauf_grid._maps.figures import draw, save

    save(draw(result, entry), path, entry["format"])
