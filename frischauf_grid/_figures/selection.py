"""Which figure a result gets, and whether a figure's options fit it.

An entry is a dict of `MAP_SETTINGS`. No plotting library is loaded unless an entry names colours, a
projection, a base map or layers, since a batch checks its entries while it plans.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from frischauf_grid._base.classes import class_labels
from frischauf_grid._base.errors import FrischaufGridError, quote, suggest, warn
from frischauf_grid._base.figures import FIGURES, FigureKind
from frischauf_grid._base.map_options import MAP_SETTINGS, parse_map_options
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.variables import VARIABLES, members

Entry = dict[str, Any]
_MAP = FIGURES["map"]


class Outline(NamedTuple):
    """What is known of a result before it is computed: its products and its variables."""

    products: tuple[str, ...]
    variables: tuple[str, ...]

    @classmethod
    def of(cls, result: xr.Dataset) -> "Outline":
        """The outline of a result that is there."""
        named = str(result.attrs.get("product", "")).split()
        products = tuple(name for name in named if name in PRODUCTS)
        if not products:
            raise FrischaufGridError(
                "the result lacks the attribute product. Give it as the analysis returned it, with "
                "its attributes."
            )
        return cls(products, tuple(map(str, result.data_vars)))

    @property
    def figures(self) -> list[FigureKind]:
        """The figures of its products."""
        modules = (module for name in self.products for module in PRODUCTS[name].figures)
        return [FIGURES[module] for module in dict.fromkeys(modules)]

    def lacks(self, kind: FigureKind) -> list[str]:
        """The variables that a figure needs, and that are not there."""
        return [name for name in kind.needs if not members(name, self.variables)]


def kind_of(name: str, *outlines: Outline) -> FigureKind:
    """The figure of that name: the one for these results' products, if there are several."""
    own = [kind for outline in outlines for kind in outline.figures]
    return next(kind for kind in (*own, *FIGURES.values()) if kind.name == name)


def automatic_entries(outline: Outline) -> list[Entry]:
    """The entries that `maps: auto` stands for."""
    kinds = [kind for kind in outline.figures if kind.is_automatic and not outline.lacks(kind)]
    wanted: list[Entry] = [{"figure": kind.name} for kind in kinds if kind is not _MAP]
    if _MAP in kinds:
        wanted += [{"variable": name} for name in _main_variables(outline)]
    wanted += [{"figure": kind.name, "format": "html"} for kind in kinds if kind.has_web_page]
    return [check_entry(entry, outline) for entry in wanted]


def check_entry(entry: Mapping[str, object], *outlines: Outline) -> Entry:
    """The entry with every option, its figure and its variable, if one of these results has it."""
    options = parse_map_options(entry)
    if options["figure"] is None:
        kinds = [kind for outline in outlines for kind in outline.figures]
        is_map = options["variable"] or _MAP in kinds or not kinds
        options["figure"] = (_MAP if is_map else kinds[0]).name
    # A horizon's figure and a panorama's have one name, and not all the same options.
    kind = kind_of(options["figure"], *outlines)
    namesakes = (
        kind_of(options["figure"], outline)
        for outline in outlines
        if kind.name in {each.name for each in outline.figures}
    )
    kind = next((each for each in namesakes if not _misfit(options, each)), kind)
    if misfit := _misfit(options, kind):
        raise FrischaufGridError(misfit)
    if kind is _MAP:
        # The user's own "Visible" goes before our "visible" in another letter case.
        if any(entry.get("variable") in outline.variables for outline in outlines):
            options["variable"] = entry["variable"]
        options["variable"] = _variable_to_map(options["variable"], outlines)
        _check_together(options, outlines)
    elif lacking := min((outline.lacks(kind) for outline in outlines), key=len):
        makers = [name for name, product in PRODUCTS.items() if kind.module in product.figures]
        raise FrischaufGridError(
            f"the figure {quote(kind.name)} needs {', '.join(lacking)}, which the result lacks. "
            f"Draw it from a whole result of {' or '.join(makers)}."
        )
    if options["size"] and options["size"][0] < kind.least_width:
        raise FrischaufGridError(
            f"size {options['size'][0]:g} is too narrow for the {kind.name}. Give at least "
            f"{kind.least_width:g} mm, or draw single maps."
        )
    if options["timezone"] and not options["sun"]:
        warn("timezone has no effect without the sun's paths. Set sun, or leave it out.")
    _look_up(options)
    return options


def is_drawn_from(entry: Entry, outline: Outline) -> bool:
    """Whether a checked entry belongs to this result."""
    kind = kind_of(entry["figure"], outline)
    if kind not in outline.figures or outline.lacks(kind) or _misfit(entry, kind):
        return False
    return kind is not _MAP or bool(members(entry["variable"], outline.variables))


def file_parts(entries: Sequence[Entry], *outlines: Outline) -> list[str]:
    """What follows `<observer>_` in the file name of each checked entry: "visible.png"."""
    seen: Counter[tuple[str, str]] = Counter()
    parts = []
    for entry in entries:
        key = (
            entry["variable"] or kind_of(entry["figure"], *outlines).stem or entry["figure"],
            entry["format"],
        )
        seen[key] += 1
        parts.append(f"{key[0]}{f'_{seen[key]}' if seen[key] > 1 else ''}.{key[1]}")
    return parts


def _misfit(options: Entry, kind: FigureKind) -> str:
    """Why a figure cannot take these options; empty if it can."""
    is_page = options["format"] == "html"
    if is_page and not kind.has_web_page:
        return "only a result of panorama can be drawn as html. Choose png, pdf or svg."
    taken = [name for name in kind.options if not (is_page and name in ("size", "dpi", "strips"))]
    for name in MAP_SETTINGS:
        if name not in ("figure", "format", *taken) and _is_given(name, options):
            figure = "a web page" if is_page else f"the figure {quote(kind.name)}"
            return f"{name} does not apply to {figure}. Its options are: {', '.join(taken)}."
    return ""


def _is_given(name: str, options: Entry) -> bool:
    default = MAP_SETTINGS[name].parse(None)
    return options[name] is not None if default is None else options[name] != default


def _check_together(options: Entry, outlines: Sequence[Outline]) -> None:
    """Each option of a map must be able to take effect."""
    variable = options["variable"]
    if options["paper"] and options["size"]:
        raise FrischaufGridError("paper sets the size. Leave out size or paper.")
    shown = max((members(variable, outline.variables) for outline in outlines), key=len)
    if options["paper"] and len(shown) > 1:
        raise FrischaufGridError(
            f"paper holds one map. Give one of these as variable: {', '.join(shown)}."
        )
    has_flags = shown[0] in VARIABLES and VARIABLES[shown[0]].flags
    if has_flags and options["classes"]:
        raise FrischaufGridError(
            f"classes does not apply to {variable}, which has classes of its own. Leave it out."
        )
    if has_flags or options["classes"]:
        for name in ("limits", "scale"):
            if _is_given(name, options) and options[name] != "shared":
                warn(f"{name} has no effect on a map of {variable} in classes. Leave it out.")


def _main_variables(outline: Outline) -> list[str]:
    """Those that its products are about, or else one of the others; in the table's order."""
    main = {name for product in outline.products for name in PRODUCTS[product].maps}
    present = [VARIABLES[name] for name in VARIABLES if name in outline.variables]
    found = [name for each in present for name in (each.name, each.family) if name in main]
    return list(dict.fromkeys(found)) or [each.name for each in present[:1]]


def _variable_to_map(name: str | None, outlines: Sequence[Outline]) -> str:
    grids = [outline for outline in outlines if _MAP in outline.figures]
    if not grids:
        products = dict.fromkeys(product for outline in outlines for product in outline.products)
        others = dict.fromkeys(kind.name for outline in outlines for kind in outline.figures)
        raise FrischaufGridError(
            f"a result of {' or '.join(products)} is not a grid, so it has no map. "
            + (f"Draw its {' or '.join(others)}." if others else "Write it as CSV.")
        )
    known = [each for outline in grids for each in outline.variables]
    if name is None:
        main = [each for outline in grids for each in _main_variables(outline)]
        if not main and not known:
            raise FrischaufGridError("the result has no variable to draw. Give a whole one.")
        return [*main, *known][0]
    if not members(name, known):
        raise FrischaufGridError(
            f"variable {quote(name)} is not among the results. {suggest(name, known)}"
        )
    return name


def _look_up(options: Entry) -> None:
    """Refuse now what would otherwise fail after the analysis."""
    if options["colours"] is not None:
        from frischauf_grid._figures.colour_scales import check_colours

        rows = [VARIABLES[name] for name in members(options["variable"] or "", VARIABLES)]
        classes = [meaning for row in rows[:1] for _, meaning in row.flags]
        classes += class_labels(options["classes"]) if options["classes"] else []
        check_colours(options["colours"], options["variable"], classes)
    if options["base_map"] is not None:
        from frischauf_grid._figures.cartography.base_map import check_base_map

        check_base_map(options["base_map"])
    if options["projection"] is not None:
        from frischauf_grid._figures.cartography.projections import projection_for

        projection_for(options["projection"])
    for layer in options["layers"] or ():
        from frischauf_grid._figures.cartography.vector_layers import read_layer

        read_layer(layer)
