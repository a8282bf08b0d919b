"""Who sees whom among a list of points."""

from collections.abc import Iterable
from functools import partial

import dask
import numpy as np
import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.blockwise import in_threads
from frischauf_grid._engine.datasets import analysis, make_variable, many_attrs, select_variables
from frischauf_grid._engine.deferred import deferred_arrays
from frischauf_grid._engine.ground_position import GroundPositions, unique_names
from frischauf_grid._engine.line_of_sight import LinesOfSight
from frischauf_grid._engine.sight_warnings import warn_of_sights
from frischauf_grid._engine.statistics import Summary
from frischauf_grid._engine.viewpoint import viewpoints_of
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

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
    obstacles: xr.DataArray | None = None,
) -> xr.Dataset:
    """Find who sees whom among some points.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from `open_dem`.
    points : list of Observer
        Up to 2,000 points. Each is an observer, and a target of all the others.
    earth : Earth, optional
        The ellipsoid, the refraction and the geoid.
    target_height : float or str, default 0
        Metres that are added to a point's own height when it is the target.
    max_distance : float or str, optional
        Metres. Pairs that are farther apart are not judged.
    mode : str, default "exact"
        The Earth model.
    variables : list of str, optional
        The variables to give; by default all.
    obstacles : xarray.DataArray, optional
        Metres above the ground of what else blocks, as from `open_obstacles`.

    Returns
    -------
    xarray.Dataset
        Along ``observer`` and ``target``: the ``distance`` (m), and as in `sightline`,
        ``visible``, ``doubtful``, ``clearance``, ``hidden_height``, ``azimuth``,
        ``elevation_angle`` and the first obstacle. A point with itself, and a pair beyond
        `max_distance` or outside the observer's own ``azimuth_range``, have only their distance.
        Lazy if `dem` is.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> places = {"A": (36.59, -84.25), "B": (36.62, -84.2), "C": (36.55, -84.28)}
    >>> masts = [fg.Observer(*at, height=60, name=name) for name, at in places.items()]
    >>> fg.intervisibility(dem, masts).visible.to_numpy()
    array([[nan,  1.,  0.],
           [ 1., nan,  0.],
           [ 0.,  0., nan]])
    """
    settings = parse_settings(mode=mode, max_distance=max_distance)
    names = select_variables("intervisibility", variables)
    viewpoints = viewpoints_of(
        dem, points, "points", MOST_POINTS, earth, target_height, obstacles=obstacles
    )
    count, is_lazy = len(viewpoints), viewpoints[0].is_lazy
    observers = [viewpoint.observer for viewpoint in viewpoints]
    ends = GroundPositions.of([viewpoint.position for viewpoint in viewpoints])
    fans = [
        LinesOfSight(
            viewpoint,
            settings["mode"],
            ends,
            settings["max_distance"],
            viewpoint.observer.azimuth_range,
            wanted=np.arange(count) != index,
        )
        for index, viewpoint in enumerate(viewpoints)
    ]
    if is_lazy:
        rows = [dask.delayed(fan.judge)(threads=False) for fan in fans]
    else:
        rows = in_threads(lambda fan: fan.judge(threads=False), fans)
    shapes = dict.fromkeys(names, (count, count))
    arrays = deferred_arrays(partial(_join, fans, observers), shapes, is_lazy, rows)

    dims, labels = ("observer", "target"), unique_names(observers, "point")
    attrs = many_attrs(viewpoints, "intervisibility", **settings)
    coords = {dim: xr.Variable(dim, labels, {"long_name": f"name of the {dim}"}) for dim in dims}
    for dim in dims:
        for name in ("lat", "lon"):
            coords[f"{dim}_{name}"] = make_variable(name, (dim,), attrs[f"observer_{name}"])
    return xr.Dataset(
        {name: make_variable(name, dims, arrays[name]) for name in names}, coords, attrs
    )


def summarise(result: xr.Dataset) -> Summary:
    """How many ordered pairs see each other, and how many of those are doubtful."""
    return {
        "visible_pairs": (result["visible"].data == 1).sum(),
        "doubtful_pairs": (result["doubtful"].data == 1).sum(),
    }


def _join(fans: list[LinesOfSight], points: list[Observer], rows: list[np.ndarray]) -> np.ndarray:
    verdicts = np.stack(rows)
    warn_of_sights(fans, points, verdicts)
    return verdicts
