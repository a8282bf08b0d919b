"""How much of each zone has each value of a gridded result."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from uuid import uuid4

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.bands import parse_band_limits
from frischauf_grid._base.classes import ValueClass, class_labels, classify, parse_classes
from frischauf_grid._base.errors import FrischaufGridError, choose, quote, warn
from frischauf_grid._dem.grid.axes import georeference_of
from frischauf_grid._dem.grid.grid import Grid
from frischauf_grid._dem.grid.polygons import GridPolygons, PolygonSource
from frischauf_grid._dem.grid.windows import Window
from frischauf_grid._engine.blockwise import chunk_edges, row_blocks
from frischauf_grid._engine.distance_bands import DistanceBands
from frischauf_grid._points.features import Features
from frischauf_grid._points.vector_files import read_features

MOST_VALUES = 1000
WHOLE = "all"
_USUAL_VARIABLES = ("count", "probability", "visible")
_PROBABILITY_CLASSES = (0, 0.05), (0.05, 0.5), (0.5, 0.95), (0.95, 1)
_BLOCK_CELLS = 2**20
_AREA_SPACING = 500.0  # metres between the cells whose areas are measured
# Keys of a tally beside the values: cells that have no value, and those that are in no class.
_NO_VALUE, _NO_CLASS = np.inf, -1

Classes = str | Iterable[float | str | tuple[float, float]]
# Square metres by the number of a zone and a value, or the number of a class.
_Tally = Counter[tuple[int, float]]


def area_statistics(
    result: xr.Dataset | xr.DataArray,
    zones: PolygonSource | None = None,
    *,
    variable: str | None = None,
    classes: Classes | None = None,
    bands: Iterable[float | str] | str | None = None,
    name_field: str | None = None,
    layer: str | None = None,
) -> pd.DataFrame:
    """Sum up the area of each value of a gridded result, in all or zone by zone.

    A cell belongs to the zones that hold its centre. Zones may overlap.

    Parameters
    ----------
    result : xarray.Dataset or xarray.DataArray
        A gridded result, or one variable of it. A lazy one is computed block by block.
    zones : str, path, GeoDataFrame or shapely geometries, optional
        Polygons. Geometries with no CRS are in WGS 84 degrees. With neither `zones` nor `bands`
        there is one zone, ``"all"``: the cells that have a value.
    variable : str, optional
        By default ``count``, ``probability`` or ``visible``, whichever the result has.
    classes : str or list, optional
        Ranges in the variable's unit, such as ``"0, 1-3, 4-6, 7+"``, or their lower limits. A
        variable needs them unless its values are whole numbers; ``probability`` has its own.
    bands : list of float or str, optional
        The outer limits, in metres or with a unit, of bands of distance from the nearest observer
        or object. The cells of each band that have a value are a zone.
    name_field : str, optional
        The field that names the polygons. By default it is ``name``, or else their first field
        of text. Polygons without a name are numbered from 1.
    layer : str, optional
        The layer of polygons, in a file that has several.

    Returns
    -------
    pandas.DataFrame
        A row for each ``zone`` and ``value`` (or class), with its ``area`` in km² on the ellipsoid
        and its ``share`` of the zone, from 0 to 1. The part of a polygon that has no value, since
        it is out of reach or a void, has a row whose ``value`` is NaN.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> seen = fg.viewshed(dem, fg.Observer(36.59, -84.25, height=30), max_distance="4 km")
    >>> table = fg.area_statistics(seen, bands=["2 km", "4 km"])
    >>> table.groupby("zone")["area"].sum().round().to_dict()
    {'0–2 km': 13.0, '2–4 km': 38.0}
    """
    array = _variable_of(result, variable)
    georeference = georeference_of(array)
    grid = Grid(georeference)
    if classes is None and array.name == "probability":
        classes = _PROBABILITY_CLASSES
    if zones is None and (layer or name_field):
        raise FrischaufGridError(
            "layer and name_field apply to zones. Give zones, or leave them out."
        )
    features = None if zones is None else read_features(zones, "zones", layer=layer).polygons()
    census = _Census(
        grid,
        str(array.name),
        None if classes is None else parse_classes(classes),
        tuple(np.ravel(array.attrs.get("flag_values", ())).tolist()),
        None if features is None else GridPolygons(features, grid),
        [] if features is None else _names_of(features, name_field),
        None if bands is None else _bands_of(result.attrs, grid, bands),
    )
    array = array.squeeze([dim for dim in array.dims if dim not in georeference.dims])
    values = array.variable.transpose(*georeference.dims)
    blocks = values.data if values.chunks else da.from_array(values.values, 1024, name=False)
    shared = dask.delayed(census, name=f"census-{uuid4().hex}", traverse=False)
    tops, lefts = chunk_edges((slice(0, None), slice(0, None)), blocks.chunks)
    tallies = [
        dask.delayed(_Census.tally)(shared, block, tops[i], lefts[j])
        for (i, j), block in np.ndenumerate(blocks.to_delayed(optimize_graph=False))
    ]
    return census.table(*dask.compute(*tallies))


class _BlockTally(NamedTuple):
    areas: _Tally
    has_fractions: bool


@dataclass(frozen=True)
class _Census:
    """The zones are numbered: 0 for the whole, then the polygons, then the bands."""

    grid: Grid
    variable: str
    classes: tuple[ValueClass, ...] | None
    flags: tuple[float, ...]  # values that have a row even if no cell has them
    polygons: GridPolygons | None
    names: list[str]
    bands: DistanceBands | None

    def tally(self, block: NDArray[np.number], top: int, left: int) -> _BlockTally:
        """The areas in one chunk, whose first cell is at (top, left)."""
        block = block[:, : max(self.grid.period - left, 0)] if self.grid.period else block
        areas: _Tally = Counter()
        has_fractions = False
        for strip in row_blocks(block.shape, _BLOCK_CELLS) if block.size else ():
            window = slice(top + strip.start, top + strip.stop), slice(left, left + block.shape[1])
            values = block[strip] + 0.0  # flags may come as booleans
            has_fractions = has_fractions or bool((np.floor(values) < values).any())
            if self.classes is None and has_fractions:
                raise self._needs_classes("values that are not whole numbers")
            keys = values if self.classes is None else classify(values, self.classes)
            codes, found = pd.factorize(np.where(np.isnan(values), _NO_VALUE, keys).ravel())
            if found.size > MOST_VALUES:
                raise self._needs_classes(f"more than {MOST_VALUES:,} different values")
            for zone, sums in self._sums(window, codes.reshape(values.shape), found.size):
                areas.update({(zone, float(found[k])): sums[k] for k in np.flatnonzero(sums)})
        return _BlockTally(areas, has_fractions)

    def table(self, *tallies: _BlockTally) -> pd.DataFrame:
        """The statistics, from the tallies of all chunks."""
        areas: _Tally = Counter()
        for tally in tallies:
            areas.update(tally.areas)
        labels = self._labels(areas, any(tally.has_fractions for tally in tallies))
        names = [WHOLE, *self.names, *(self.bands.labels if self.bands else ())]
        polygons = range(1, len(self.names) + 1)
        if self.polygons is not None:
            beyond = self.polygons.areas_beyond()
            areas.update({(zone, _NO_VALUE): beyond[zone - 1] for zone in polygons})
        rows, empty = [], []
        for zone in range(1, len(names)) or [0]:
            own = {label: areas[zone, key] for key, label in labels.items()}
            if zone in polygons and areas[zone, _NO_VALUE]:
                own[np.nan] = areas[zone, _NO_VALUE]
            total = sum(own.values()) + (areas[zone, _NO_CLASS] if self.classes else 0)
            empty += [names[zone]] if zone in polygons and not total else []
            rows += [
                (names[zone], label, area / 1e6, area / total if total else np.nan)
                for label, area in own.items()
            ]
        if empty:
            warn(
                f"{len(empty):,} of the zones, such as {quote(empty[0])}, are too small to hold "
                "the centre of a cell, and have no share. Take a finer DEM."
            )
        table = pd.DataFrame(rows, columns=["zone", "value", "area", "share"])
        table.attrs["variable"] = self.variable
        return table

    def _sums(
        self, window: Window, codes: NDArray[np.intp], count: int
    ) -> Iterator[tuple[int, NDArray[np.number]]]:
        """Each zone in a window, and its square metres for each of `count` codes."""
        rows, cols = (np.arange(part.start, part.stop) for part in window)
        areas = self.grid.cell_areas(rows, cols, _AREA_SPACING)
        yield 0, np.bincount(codes.ravel(), areas.ravel(), count)
        if self.polygons is not None:
            for number in self.polygons.near(window).tolist():
                part, inside = self.polygons.centres_in(number, window)
                yield 1 + number, np.bincount(codes[part][inside], areas[part][inside], count)
        if self.bands is not None:
            pairs = (self.bands.of_cells(rows, cols) * count + codes).ravel()
            sums = np.bincount(pairs, areas.ravel(), len(self.bands.edges) * count)
            yield from enumerate(sums.reshape(-1, count)[:-1], 1 + len(self.names))

    def _labels(self, areas: _Tally, has_fractions: bool) -> Mapping[float, float | str]:
        """What the column `value` says for each key of the tally."""
        if self.classes is not None:
            # A probability that happens to be 0 or 1 everywhere is still no count.
            are_counts = not has_fractions and self.variable != "probability"
            return dict(enumerate(class_labels(self.classes, whole=are_counts)))
        values = sorted({*self.flags, *(key for _, key in areas)} - {_NO_VALUE})
        if len(values) > MOST_VALUES:
            raise self._needs_classes(f"more than {MOST_VALUES:,} different values")
        return {value: int(value) if np.isfinite(value) else value for value in values}

    def _needs_classes(self, reason: str) -> FrischaufGridError:
        return FrischaufGridError(
            f"the variable {quote(self.variable)} has {reason}, so its areas need classes. "
            'Give their lower limits, such as classes "0, 10, 50".'
        )


def _variable_of(result: object, variable: str | None) -> xr.DataArray:
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "values")
    grids = result.data_vars.items() if isinstance(result, xr.Dataset) else ()
    offered = {
        str(name): array
        for name, array in grids
        if array.ndim >= 2 and "target" not in array.dims and "azimuth" not in array.dims
    }
    if not offered:
        raise FrischaufGridError(
            "area statistics need a gridded result. Try fg.area_statistics(fg.viewshed(dem, "
            "observer))."
        )
    if variable is not None:
        return offered[choose(variable, offered, "variable")]
    usual = [name for name in _USUAL_VARIABLES if name in offered]
    if not usual and len(offered) > 1:
        raise FrischaufGridError(
            f"area statistics need one variable. Give variable, one of: {', '.join(offered)}."
        )
    return offered[[*usual, *offered][0]]


def _names_of(features: Features, field: str | None) -> list[str]:
    """A name for each polygon, and no two alike."""
    if field is None:
        texts = [
            name
            for name, values in features.fields.items()
            if any(isinstance(value, str) and value.strip() for value in values)
        ]
        field = min(texts, key=lambda name: name.casefold() != "name", default=None)
    values = [None] * len(features.geometries) if field is None else features.field(field)
    names = [
        str(number) if value is None or not str(value).strip() else str(value).strip()
        for number, value in enumerate(values, 1)
    ]
    counts = Counter([WHOLE, *names])
    return [name if counts[name] == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _bands_of(attrs: Mapping[str, object], grid: Grid, bands: object) -> DistanceBands:
    edges = 0.0, *parse_band_limits(bands)
    if "observer_lat" not in attrs:
        raise FrischaufGridError(
            "bands of distance need the observers, which a result names in its attributes. Give "
            "the whole result, not one of its variables, and name that with variable."
        )
    lat, lon = (np.array(attrs[f"observer_{name}"], float, ndmin=1) for name in ("lat", "lon"))
    return DistanceBands(grid, *grid.datum.from_wgs84(lat, lon), edges)
