"""Whether one point sees another, with the profile between them."""

from collections.abc import Iterable
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.datasets import (
    analysis,
    make_variable,
    point_attrs,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.ground_position import locate_on_dem
from frischauf_grid._engine.line_of_sight import SCALARS, LineOfSight
from frischauf_grid._engine.statistics import Summary
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer, as_observer

_PROFILE = ("elevation", "ray_height", "lat", "lon")


@analysis
def sightline(
    dem: xr.DataArray,
    observer: Observer,
    target: Observer,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    mode: str = "exact",
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """The terrain and the ray along `distance`, the verdict, and the first obstacle.

    The profile has a point wherever the sight crosses a row or a column. `target_height` adds to
    the target's own height. The result is lazy if `dem` is.
    """
    settings = parse_settings(mode=mode, max_distance=max_distance)
    names, target = select_variables("sightline", variables), as_observer(target, "target")
    viewpoint = Viewpoint(dem, observer, earth, target_height)
    position = locate_on_dem(viewpoint.dem, viewpoint.grid, viewpoint.ellipsoid, target, "target")
    sight = LineOfSight(viewpoint, settings["mode"], position)
    if sight.length > (settings["max_distance"] or np.inf):
        raise FrischaufGridError(
            f"the target is {sight.length:.0f} m away, beyond max_distance "
            f"{settings['max_distance']:g} m. Give a longer one, or leave it out."
        )
    distance, lat, lon = sight.track()
    if viewpoint.is_lazy:
        heights = dask.delayed(sight.heights)()
        elevation = da.from_delayed(dask.delayed(sight.elevation)(heights), lat.shape, float)
        scalars = da.from_delayed(dask.delayed(sight.scalars)(heights), (len(SCALARS),), float)
    else:
        elevation, scalars = sight.elevation(heights := sight.heights()), sight.scalars(heights)

    profile = zip(_PROFILE, (elevation, sight.ray_height(), lat, lon), strict=True)
    made: dict[str, Any] = {
        name: make_variable(name, ("distance",), values) for name, values in profile
    }
    made |= {name: make_variable(name, (), scalars[index]) for index, name in enumerate(SCALARS)}
    attrs = viewpoint_attrs(viewpoint, "sightline", **settings) | point_attrs(
        "target", viewpoint.grid, target, position
    )
    # Here the attributes tell where the ray ends, which takes both heights.
    attrs["target_altitude"] = sight.altitude
    if "target_height" in attrs and np.isfinite(position.ground):
        attrs["target_height"] += viewpoint.target_height
    coords = {"distance": make_variable("distance", ("distance",), distance)}
    return xr.Dataset({name: made[name] for name in names}, coords, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """The verdict and the scalars of the sight."""
    return {
        "visible_targets": (result["visible"].data == 1).sum(),
        "clearance_deg": result["clearance"].data,
        "hidden_height_m": result["hidden_height"].data,
        "azimuth_deg": result["azimuth"].data,
        "elevation_angle_deg": result["elevation_angle"].data,
        "obstacle_distance_m": result["obstacle_distance"].data,
    }
