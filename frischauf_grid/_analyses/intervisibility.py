"""Who sees whom among a list of points."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._analyses.blocks import in_threads
from frischauf_grid._analyses.labelling import chosen, labelled, many_attrs
from frischauf_grid._analyses.scene import Scene, scenes_of
from frischauf_grid._analyses.sight import SCALARS, Sight
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._geodesy.station import Floats

VARIABLES = (*SCALARS, "distance")
MOST_POINTS = 2000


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
    names = chosen(variables, VARIABLES)
    scenes = scenes_of(dem, points, "points", MOST_POINTS, earth, target_height)
    sights_from = partial(
        _sights_from, scenes, settings["mode"], settings["max_distance"] or np.inf
    )
    if scenes[0].is_lazy:
        shape, task = (len(scenes), len(VARIABLES)), dask.delayed(sights_from, name="sights")
        table = da.stack([da.from_delayed(task(k), shape, float) for k in range(len(scenes))])
    else:
        table = np.stack(in_threads(sights_from, range(len(scenes))))
    dims, labels = ("observer", "target"), _labels(scenes)
    attrs = many_attrs(scenes, "intervisibility", **settings)
    coords: dict[str, Any] = {
        dim: xr.Variable(dim, labels, {"long_name": f"name of the {dim}"}) for dim in dims
    }
    for dim, name in product(dims, ("lat", "lon")):
        coords[f"{dim}_{name}"] = labelled(name, (dim,), attrs[f"observer_{name}"])
    return xr.Dataset(
        {name: labelled(name, dims, table[..., VARIABLES.index(name)]) for name in names},
        coords,
        attrs,
    )


def _sights_from(scenes: list[Scene], mode: str, reach: float, index: int) -> Floats:
    scene, rows = scenes[index], np.full((len(scenes), len(VARIABLES)), np.nan)
    here = scene.stance.lat, scene.stance.lon
    for other, row in zip(scenes, rows, strict=True):
        row[-1] = scene.ellipsoid.distance(*here, other.stance.lat, other.stance.lon)
        if other is not scene and row[-1] <= reach:
            sight = Sight(scene, mode, other.stance)
            row[:-1] = sight.scalars(sight.heights())
    return rows


def _labels(scenes: list[Scene]) -> list[str]:
    """The points' names, made unique by their position in the list."""
    labels: dict[str, None] = {}
    for number, scene in enumerate(scenes, 1):
        label = scene.observer.name or f"point {number}"
        while label in labels:
            label += f" ({number})"
        labels[label] = None
    return list(labels)
