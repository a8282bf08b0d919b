"""Who sees whom among a list of points."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._engine.datasets import analysis, make_variable, many_attrs, select_variables
from frischauf_grid._engine.line_of_sight import SCALARS, LineOfSight
from frischauf_grid._engine.statistics import Summary
from frischauf_grid._engine.viewpoint import Viewpoint, viewpoints_of
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

VARIABLES = (*SCALARS, "distance")
MOST_POINTS = 2000


@analysis
def intervisibility(
    dem: xr.DataArray,
    points: Iterable[Observer],
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    mode: str = "exact",
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """The scalars of `sightline` and the `distance`, for every `observer` and `target`.

    A point with itself, and pairs farther apart than `max_distance`, have only their distance.
    The result is lazy if `dem` is.
    """
    settings = parse_settings(mode=mode, max_distance=max_distance)
    names = select_variables("intervisibility", variables)
    viewpoints = viewpoints_of(dem, points, "points", MOST_POINTS, earth, target_height)
    sights_from = partial(
        _sights_from, viewpoints, settings["mode"], settings["max_distance"] or np.inf
    )
    if viewpoints[0].is_lazy:
        shape, task = (len(viewpoints), len(VARIABLES)), dask.delayed(sights_from, name="sights")
        table = da.stack([da.from_delayed(task(k), shape, float) for k in range(len(viewpoints))])
    else:
        table = np.stack(in_threads(sights_from, range(len(viewpoints))))
    dims, labels = ("observer", "target"), _labels(viewpoints)
    attrs = many_attrs(viewpoints, "intervisibility", **settings)
    coords: dict[str, Any] = {
        dim: xr.Variable(dim, labels, {"long_name": f"name of the {dim}"}) for dim in dims
    }
    for dim, name in product(dims, ("lat", "lon")):
        coords[f"{dim}_{name}"] = make_variable(name, (dim,), attrs[f"observer_{name}"])
    return xr.Dataset(
        {name: make_variable(name, dims, table[..., VARIABLES.index(name)]) for name in names},
        coords,
        attrs,
    )


def summarise(result: xr.Dataset) -> Summary:
    """How many ordered pairs see each other."""
    return {"visible_pairs": (result["visible"].data == 1).sum()}


def _sights_from(viewpoints: list[Viewpoint], mode: str, reach: float, index: int) -> Floats:
    viewpoint, rows = viewpoints[index], np.full((len(viewpoints), len(VARIABLES)), np.nan)
    here = viewpoint.position.lat, viewpoint.position.lon
    for other, row in zip(viewpoints, rows, strict=True):
        row[-1] = viewpoint.ellipsoid.distance(*here, other.position.lat, other.position.lon)
        if other is not viewpoint and row[-1] <= reach:
            sight = LineOfSight(viewpoint, mode, other.position)
            row[:-1] = sight.scalars(sight.heights())
    return rows


def _labels(viewpoints: list[Viewpoint]) -> list[str]:
    """The points' names, made unique by their position in the list."""
    labels: dict[str, None] = {}
    for number, viewpoint in enumerate(viewpoints, 1):
        label = viewpoint.observer.name or f"point {number}"
        while label in labels:
            label += f" ({number})"
        labels[label] = None
    return list(labels)
