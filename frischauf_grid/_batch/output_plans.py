"""What a variant asks of each job: its results, their files and their pictures, not yet named."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError, choose, quote, suggest
from frischauf_grid._base.exports import EXPORTS, export_options
from frischauf_grid._base.formats import ENDINGS, FORMATS
from frischauf_grid._base.map_options import FORMATS as PICTURE_FORMATS
from frischauf_grid._base.products import PRODUCTS, Product
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._base.variables import members
from frischauf_grid._batch.jobs import stands_alone
from frischauf_grid._batch.names import Namer, label
from frischauf_grid._batch.study import Output, Study, Variant
from frischauf_grid._figures import selection
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._output.block_writer import TILE
from frischauf_grid._output.cf_metadata import stored_type

_METADATA_BYTES = 40_000
_PROFILE_POINTS = 5_000
_USUAL_PICTURE_DEGREES, _PICTURE_LAYERS = 12, 4


@dataclass
class OutputPlan:
    """A step without its observer. Files and pictures are known by what follows the job's name.

    pictures: for each ending, its entry and that entry's place among the variant's maps.
    derived: for each ending, the name of a table or an export, and its keyword arguments.
    """

    products: dict[str, dict[str, Any]]
    part: str = ""
    target: Observer | tuple[Observer, ...] | None = None
    endings: list[str] = field(default_factory=list)
    pictures: dict[str, tuple[dict[str, Any], int]] = field(default_factory=dict)
    derived: dict[str, tuple[str, dict[str, Any]]] = field(default_factory=dict)

    @property
    def product(self) -> Product:
        """Its first product, whose shape and points the others share."""
        return PRODUCTS[next(iter(self.products))]

    @property
    def outline(self) -> selection.Outline:
        """Its products and their variables."""
        names = (
            name
            for product, settings in self.products.items()
            for name in settings.get("variables") or PRODUCTS[product].variables_for(settings)
        )
        return selection.Outline(tuple(self.products), tuple(dict.fromkeys(names)))

    def size(
        self, ending: str, shape: tuple[int, ...], observers: int, dtype: str, is_skew: bool
    ) -> int:
        """A file's bytes before any compression. A skew grid has 2-D coordinates."""
        if self.product.is_grid:
            widths = [
                stored_type(name, np.dtype(dtype)).itemsize for name in self.outline.variables
            ]
            if ENDINGS[Path("_" + ending).suffix.casefold()] == "geotiff":
                return _METADATA_BYTES + _with_overviews(shape) * max(widths) * len(widths)
            return _METADATA_BYTES + math.prod(shape) * (sum(widths) + 16 * is_skew)
        if self.product.shape == "picture":
            settings = self.products[self.product.name]
            first, last = settings["azimuth_range"] or (0, 360)
            low, high = settings["elevation_range"] or (0, _USUAL_PICTURE_DEGREES)
            pixels = ((last - first) % 360 or 360) * (high - low) / settings["step"] ** 2
            return _METADATA_BYTES + round(pixels) * _PICTURE_LAYERS * np.dtype(dtype).itemsize
        rows = observers**2 if self.product.shape == "matrix" else _PROFILE_POINTS
        if isinstance(self.target, tuple):
            rows = len(self.target)
        if self.product.shape == "azimuths":
            rows = round(360 / SETTINGS["step"].parse(self.products[self.product.name].get("step")))
        return _METADATA_BYTES + rows * (150 if ending.endswith(".csv") else 50)


def _with_overviews(shape: tuple[int, ...]) -> int:
    """The cells of a GeoTIFF's whole tiles, at each halving down to a single tile."""
    tiles = math.prod(-(-side // TILE) for side in shape)
    return tiles * TILE**2 + (_with_overviews(tuple(n // 2 for n in shape)) if tiles > 1 else 0)


def check_variables(study: Study) -> None:
    """Each variable that is to be kept must come from some product."""
    offered = [
        name
        for variant in study.variants
        for product, settings in variant.products.items()
        if PRODUCTS[product].is_grid
        for name in (*PRODUCTS[product].variables_for(settings), *PRODUCTS[product].on_request)
    ]
    for name in study.output.variables or ():
        if not members(name, offered):
            remedy = suggest(name, offered) if offered else "Only grids have a choice of variables."
            raise FrischaufGridError(f"variable {quote(name)} is not among the results. {remedy}")


def output_plans_of(variant: Variant, output: Output) -> list[OutputPlan]:
    """The steps of one observer's job, then one for each collective product."""
    grids: dict[str, dict[str, Any]] = {}
    own, collective, namer = [], [], Namer()
    for name, product in PRODUCTS.items():
        if name not in variant.products:
            continue
        settings = _with_variables(product, variant.products[name], output)
        if product.is_collective:
            collective.append(OutputPlan({name: settings}))
        elif product.points == "observer and target":
            for target in variant.targets:
                part = namer.claim(f"_{name}_{label(target)}", [""])
                own.append(OutputPlan({name: settings}, part, target))
        elif product.points == "observer and targets":
            own.append(OutputPlan({name: settings}, f"_{name}", variant.targets))
        elif not product.is_grid:
            own.append(OutputPlan({name: settings}, f"_{name}"))
        elif settings["variables"]:
            grids[name] = settings
    plans = [*([OutputPlan(grids)] if grids else []), *own, *collective]
    if not plans:
        raise FrischaufGridError("there is nothing to compute. Name a product, or its variables.")
    if stands_alone(output):
        _name_alone(plans[0], variant, output)
    else:
        _name_in_batch(plans, variant, output)
    return plans


def _with_variables(product: Product, settings: dict[str, Any], output: Output) -> dict[str, Any]:
    if not product.is_grid:
        return settings
    kept = product.variables_for(settings)
    if output.variables:
        offered = [*kept, *product.on_request]
        wanted = {each for name in output.variables for each in members(name, offered)}
        if product.is_collective:  # its file holds nothing else
            wanted.add(offered[0])
        kept = [name for name in offered if name in wanted]
    return settings | {"variables": kept}


def _name_in_batch(plans: list[OutputPlan], variant: Variant, output: Output) -> None:
    asked = None
    if variant.maps != "auto":
        outlines = [plan.outline for plan in plans]
        asked = [selection.check_entry(entry, *outlines) for entry in variant.maps]
    for plan in plans:
        product, outline = plan.product, plan.outline
        fits = product.is_grid or output.format != "geotiff"
        plan.endings = [plan.part + FORMATS[output.format if fits else "netcdf"]]
        # A product with no figure would otherwise give nothing to look at.
        if product.is_table and (output.csv or not product.figures):
            plan.endings.append(plan.part + ".csv")
        for name, arguments in variant.tables.items():
            if set(TABLES[name].made_from) & set(plan.products):
                plan.derived[f"_{name}.csv"] = name, arguments
        _name_exports(plan, output)
        entries = selection.automatic_entries(outline) if asked is None else asked
        prefix = plan.part if plan.target else ""
        parts = selection.file_parts(entries, outline)
        for number, (entry, part) in enumerate(zip(entries, parts, strict=True)):
            if selection.is_drawn_from(entry, outline):
                plan.pictures[f"{prefix}_{part}"] = entry, number


def _name_exports(plan: OutputPlan, output: Output) -> None:
    namers: dict[str, Namer] = defaultdict(Namer)
    for entry in output.exports:
        export, options = EXPORTS[entry["format"]], export_options(entry)
        variable = options.get("variable")
        if export.shape == plan.product.shape and variable in (None, *plan.outline.variables):
            # The result itself may be a GeoTIFF too.
            topic = variable or ("classes" if export.ending in ENDINGS else "")
            part = namers[export.ending].claim(f"{plan.part}_{topic}".rstrip("_"), [export.ending])
            plan.derived[part + export.ending] = export.name, options


def _name_alone(plan: OutputPlan, variant: Variant, output: Output) -> None:
    """The endings are those of the user's own file names."""
    exports = {each.ending: each for each in EXPORTS.values() if each.shape == plan.product.shape}
    named = "" if output.file is None else output.file.suffix.casefold()
    if named in exports and named not in ENDINGS:
        plan.derived = {named: (exports[named].name, {})}
    elif output.file is not None:
        kinds = (
            "netcdf",
            "zarr",
            *["geotiff"] * plan.product.is_grid,
            *["csv"] * plan.product.is_table,
        )
        endings = [ending for ending, kind in ENDINGS.items() if kind in kinds]
        if output.file.suffix.casefold() not in endings:
            raise FrischaufGridError(
                f"{output.file} has no ending that suits a result of {plan.product.name}. "
                f"End it with one of: {', '.join(dict.fromkeys([*endings, *exports]))}."
            )
        plan.endings = [output.file.suffix.casefold()]
    if output.map_file is not None:
        entries = (
            selection.automatic_entries(plan.outline) if variant.maps == "auto" else variant.maps
        )
        kind = choose(output.map_file.suffix[1:], PICTURE_FORMATS, f"{output.map_file}: the ending")
        entry = selection.check_entry({**next(iter(entries), {}), "format": kind}, plan.outline)
        if entry["limits"] == "shared":
            entry["limits"] = None
        plan.pictures = {f".{kind}": (entry, 0)}
