"""What a variant asks of each job: its results, their files and their pictures, not yet named."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from frischauf_grid._analyses.products import variables_of
from frischauf_grid._base.errors import FrischaufGridError, choose, quote, suggest
from frischauf_grid._base.figures import FORMATS as PICTURE_FORMATS
from frischauf_grid._base.formats import ENDINGS, FORMATS
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._batch.jobs import COLLECTIVE, GRIDDED, stands_alone
from frischauf_grid._batch.names import Namer, label
from frischauf_grid._batch.study import Output, Study, Variant
from frischauf_grid._figures import selection
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._output.block_writer import TILE
from frischauf_grid._output.cf_metadata import stored_type

# Enough of their variables for the choice of pictures.
_NOT_GRIDS = {
    "horizon": ["horizon_angle"],
    "sightline": ["ray_height"],
    "intervisibility": ["obstacle_distance"],
}
_METADATA_BYTES = 40_000
_PROFILE_POINTS = 5_000


@dataclass
class OutputPlan:
    """A step without its observer. Files and pictures are known by what follows the job's name.

    pictures: for each ending, its entry and that entry's place among the variant's maps.
    """

    products: dict[str, dict[str, Any]]
    part: str = ""
    target: Observer | None = None
    endings: list[str] = field(default_factory=list)
    pictures: dict[str, tuple[dict[str, Any], int]] = field(default_factory=dict)

    @property
    def first(self) -> str:
        return next(iter(self.products))

    @property
    def is_grid(self) -> bool:
        return self.first not in _NOT_GRIDS

    @property
    def variables(self) -> list[str]:
        if not self.is_grid:
            return _NOT_GRIDS[self.first]
        return list(dict.fromkeys(v for each in self.products.values() for v in each["variables"]))

    def size(
        self, ending: str, shape: tuple[int, ...], observers: int, dtype: str, is_skew: bool
    ) -> int:
        """A file's bytes before any compression. A skew grid has 2-D coordinates."""
        if self.is_grid:
            widths = [stored_type(name, np.dtype(dtype)).itemsize for name in self.variables]
            if ENDINGS[Path("_" + ending).suffix.casefold()] == "geotiff":
                return _METADATA_BYTES + _with_overviews(shape) * max(widths) * len(widths)
            return _METADATA_BYTES + math.prod(shape) * (sum(widths) + 16 * is_skew)
        rows = observers**2 if self.first == "intervisibility" else _PROFILE_POINTS
        if self.first == "horizon":
            rows = round(360 / SETTINGS["step"].parse(self.products["horizon"].get("step")))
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
        if product not in _NOT_GRIDS
        for name in variables_of(product, **settings)
    ]
    for name in study.output.variables or ():
        if not selection.members(name, offered):
            remedy = suggest(name, offered) if offered else "Only grids have a choice of variables."
            raise FrischaufGridError(f"variable {quote(name)} is not among the results. {remedy}")


def output_plans_of(variant: Variant, output: Output) -> list[OutputPlan]:
    """The steps of one observer's job, then one for each collective product."""
    asked = {
        name: _with_variables(name, settings, output) for name, settings in variant.products.items()
    }
    grids = {name: asked[name] for name in GRIDDED if asked.get(name, {}).get("variables")}
    output_plans = [OutputPlan(grids)] if grids else []
    if "horizon" in asked:
        output_plans.append(OutputPlan({"horizon": asked["horizon"]}, "_horizon"))
    targets = Namer()
    for target in variant.targets if "sightline" in asked else ():
        part = targets.claim(f"_sightline_{label(target)}", [""])
        output_plans.append(OutputPlan({"sightline": asked["sightline"]}, part, target))
    output_plans += [OutputPlan({name: asked[name]}) for name in COLLECTIVE if name in asked]
    if not output_plans:
        raise FrischaufGridError("there is nothing to compute. Name a product, or its variables.")
    if stands_alone(output):
        _name_alone(output_plans, variant, output)
    else:
        _name_in_batch(output_plans, variant, output)
    return output_plans


def _with_variables(product: str, settings: dict[str, Any], output: Output) -> dict[str, Any]:
    if product in _NOT_GRIDS:
        return settings
    offered = list(variables_of(product, **settings))
    wanted = {each for name in output.variables or () for each in selection.members(name, offered)}
    if product in COLLECTIVE:
        wanted.add("count")
    kept = [name for name in offered if name in wanted] if output.variables else offered
    return settings | {"variables": kept}


def _name_in_batch(output_plans: list[OutputPlan], variant: Variant, output: Output) -> None:
    asked = None
    if variant.maps != "auto":
        everything = [name for output_plan in output_plans for name in output_plan.variables]
        asked = [selection.check_entry(entry, everything) for entry in variant.maps]
    for output_plan in output_plans:
        fits = output_plan.is_grid or output.format != "geotiff"
        output_plan.endings = [output_plan.part + FORMATS[output.format if fits else "netcdf"]]
        if output_plan.first == "intervisibility" or (output.csv and not output_plan.is_grid):
            output_plan.endings.append(output_plan.part + ".csv")
        entries = selection.automatic_maps(output_plan.variables) if asked is None else asked
        prefix = output_plan.part if output_plan.target else ""
        parts = selection.file_parts(entries)
        for number, (entry, part) in enumerate(zip(entries, parts, strict=True)):
            if selection.drawn_from(entry, output_plan.variables):
                output_plan.pictures[f"{prefix}_{part}"] = entry, number


def _name_alone(output_plans: list[OutputPlan], variant: Variant, output: Output) -> None:
    """The endings are those of the user's own file names."""
    (output_plan,) = output_plans
    if output.file is not None:
        kinds = ("netcdf", "zarr", "geotiff" if output_plan.is_grid else "csv")
        endings = [ending for ending, kind in ENDINGS.items() if kind in kinds]
        if output.file.suffix.casefold() not in endings:
            raise FrischaufGridError(
                f"{output.file} has no ending that suits a result of {output_plan.first}. "
                f"End it with one of: {', '.join(endings)}."
            )
        output_plan.endings = [output.file.suffix.casefold()]
    if output.map_file is not None:
        entries = (
            selection.automatic_maps(output_plan.variables)
            if variant.maps == "auto"
            else variant.maps
        )
        kind = choose(output.map_file.suffix[1:], PICTURE_FORMATS, f"{output.map_file}: the ending")
        entry = selection.check_entry(
            {**next(iter(entries), {}), "format": kind}, output_plan.variables
        )
        if entry["limits"] == "shared":
            entry["limits"] = None
        output_plan.pictures = {f".{kind}": (entry, 0)}
