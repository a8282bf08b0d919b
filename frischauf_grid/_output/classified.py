"""One variable of a result as numbered classes, which is what every layer for a client holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.classes import NO_CLASS, classify, parse_classes
from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.variables import VARIABLES, Variable, members
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._output.block_writer import Window, stream
from frischauf_grid._output.cf_metadata import SECOND, as_dataset, contents_of
from frischauf_grid._output.grid_mapping import grid_of
from frischauf_grid._output.legend import (
    NO_DATA,
    LegendEntry,
    count_classes,
    flag_legend,
    range_legend,
)

# The user's `classes`: text, lower limits, or ranges as text or as pairs.
Classes = str | Iterable[float | str | Sequence[float]]

_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Classified:
    """A grid of codes with its legend.

    name: that of the variable that was classified.
    title: what the classes are of, with their unit.
    dataset: the codes as its one variable, lazy if the result was, with the result's attributes.
    """

    name: str
    title: str
    legend: list[LegendEntry]
    dataset: xr.Dataset
    georeference: Georeference

    def compute(self, most_cells: int, what: str) -> tuple[NDArray[np.uint8], dict[str, Any]]:
        """The codes in memory, and the attributes of a file. `what` names its format."""
        rows, columns = self.georeference.shape
        if rows * columns > most_cells:
            raise FrischaufGridError(
                f"{what} takes up to {most_cells:,} cells, and the result has {rows * columns:,}. "
                "Give a shorter max_distance, or write a GeoTIFF."
            )
        contents = contents_of(self.dataset, "float32")
        codes = np.empty((rows, columns), np.uint8)

        def sink(_name: str, window: Window, block: np.ndarray) -> None:
            codes[window] = block

        fields = {name: each for name, each in contents.fields.items() if not each.is_coordinate}
        return codes, contents.attrs_with(stream(fields, sink, None))

    def shown(self, codes: NDArray[np.uint8]) -> list[LegendEntry]:
        """The legend without the class of other values, if there are none."""
        return [each for each in self.legend if each.values or (codes == each.code).any()]


def classified(result: object, variable: str | None, classes: Classes | None) -> Classified:
    """The classes of a variable; by default those of the one that the result's map shows."""
    dataset = as_dataset(result)
    georeference = grid_of(dataset)
    if georeference is None:
        raise FrischaufGridError(
            "a layer is made from a grid, such as a viewshed, and this result is none. "
            "Write it as CSV."
        )
    grids = [str(n) for n, each in dataset.items() if set(each.dims) == set(georeference.dims)]
    if not grids:
        raise FrischaufGridError("the result is a stack of grids. Pick one of them with isel.")
    name = _main(dataset, grids) if variable is None else choose(variable, grids, "variable")
    values, about = dataset[name], _about(name, dataset[name])
    if values.dtype.kind not in "fiub":
        raise FrischaufGridError(f"variable {quote(name)} holds no numbers. Choose another.")
    if classes is not None:
        legend = range_legend(about, parse_classes(classes))
    elif about.flags:
        legend = flag_legend(about)
    elif about.is_count:
        legend = range_legend(about, count_classes(_highest_count(dataset, values)))
    else:
        raise FrischaufGridError(
            f"variable {quote(name)} has no classes of its own. Give classes, such as "
            '"0, 10, 50" for their lower limits.'
        )
    unit = "" if about.units in ("1", "") else f" ({about.units})"
    title = plain_text((about.label or about.topic or about.long_name) + unit)
    codes = xr.apply_ufunc(
        _codes,
        values,
        kwargs={"legend": legend, "name": name},
        dask="parallelized",
        output_dtypes=[np.uint8],
    )
    codes.attrs = {
        "long_name": title,
        "flag_values": np.array([entry.code for entry in legend], np.uint8),
        "flag_meanings": " ".join(entry.label.replace(" ", "_") for entry in legend),
    }
    layer = codes.to_dataset(name=f"{name}_class").assign_attrs(dataset.attrs)
    return Classified(name, title, legend, layer, georeference)


def plain_text(value: object) -> str:
    """Text without the characters that XML cannot hold."""
    return _NOT_IN_XML.sub(" ", str(value))


def _main(dataset: xr.Dataset, grids: list[str]) -> str:
    """Of the variables that its products are about, the first that has classes of its own."""
    products = [PRODUCTS[n] for n in str(dataset.attrs.get("product")).split() if n in PRODUCTS]
    main = [name for each in products for shown in each.maps for name in members(shown, grids)]
    ranked = [name for name in VARIABLES if name in main] + main + grids
    about = {name: _about(name, dataset[name]) for name in ranked}
    return next((name for name in ranked if about[name].flags or about[name].is_count), ranked[0])


def _about(name: str, values: xr.DataArray) -> Variable:
    """A variable's row of the table, or one made up for the user's own."""
    if known := VARIABLES.get(name.removesuffix(SECOND)):
        return known
    flags = ((0, "no"), (1, "yes")) if values.dtype == bool else ()
    units, long_name = values.attrs.get("units", ""), values.attrs.get("long_name", name)
    colours = VARIABLES["visible"].colours if flags else "batlow"
    return Variable(name, str(units), str(long_name), flags=flags, colours=colours)


def _highest_count(dataset: xr.Dataset, counts: xr.DataArray) -> int:
    """The number of points, so that a lazy result need not be computed twice."""
    points = np.size(dataset.attrs.get("observer_lat", ()))
    if counts.chunks is not None and points:
        return points
    return max(points, int(counts.fillna(0).max()))


def _codes(values: np.ndarray, legend: list[LegendEntry], name: str) -> NDArray[np.uint8]:
    ranged = sorted((entry.values, entry.code) for entry in legend if entry.values)
    index = classify(values, [each for each, _ in ranged])
    is_void = np.isnan(values)
    if legend[-1].values and (index[~is_void] == NO_CLASS).any():
        raise FrischaufGridError(
            f"{quote(name)} is a flag, but holds other values, as after an average. Give classes."
        )
    # `NO_CLASS` picks the last, which is the class of other values.
    table = np.array([*(code for _, code in ranged), legend[-1].code], np.uint8)
    return np.where(is_void, np.uint8(NO_DATA), table[index])
