"""The zone of theoretical visibility of turbines, masts or buildings."""

from collections.abc import Iterable

import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.blockwise import Array
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    many_attrs,
    select_variables,
)
from frischauf_grid._engine.many_views import MOST_OBSERVERS, add_up_views
from frischauf_grid._engine.statistics import Summary, largest, visible_cells
from frischauf_grid._engine.summits import warn_if_summit_hides
from frischauf_grid._engine.sweep_checks import Reporter
from frischauf_grid._engine.tall_objects import TallObjects
from frischauf_grid._engine.targets import Limits
from frischauf_grid._engine.viewpoint import viewpoints_of
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer


@analysis
def zone_of_visibility(
    dem: xr.DataArray,
    objects: Iterable[Observer],
    *,
    eye_height: float | str = 2,
    max_distance: float | str | None = None,
    earth: Earth | None = None,
    obstacles: xr.DataArray | None = None,
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Find what a person on each cell sees of tall objects, such as the turbines of a wind farm.

    It warns as :func:`viewshed` does. On a lazy DEM, its memory grows neither with the DEM nor
    with the objects.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    objects : list of Observer
        Up to 100,000. The ``height`` of each is that of its top, and it may have a ``hub_height``.
        Its own ``max_distance``, ``target_height`` (the person's eye) and ``azimuth_range`` (from
        the object) come before those given here.
    eye_height : float or str, default 2
        Height of the person's eye above the ground: metres, or text such as ``"6 ft"``.
    max_distance : float or str, optional
        Reach from each object along the ellipsoid: metres, or text such as ``"35 km"``. By default
        the whole DEM.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default the DEM's ellipsoid, with no refraction.
    obstacles : xarray.DataArray, optional
        Metres of forest and buildings above the ground, as from :func:`open_obstacles`. A person
        inside one sees nothing.
    variables : list of str, optional
        Keep only these. ``vertical_angle`` takes most of the time. ``doubtful`` comes only if it
        is named.

    Returns
    -------
    xarray.Dataset
        ``count`` of the tops in sight, and ``count_hub`` if any object has a hub;
        ``nearest_distance`` (metres along the ellipsoid, NaN if no top is in sight);
        ``horizontal_angle``, the narrowest arc that holds all tops in sight, and
        ``vertical_angle``, the most that the part in sight of one object fills (degrees); and
        ``elevation`` (metres). All but the last are NaN on voids and beyond the reach of all
        objects. Lazy if ``dem`` is, and it then warns when it is computed.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> farm = [fg.Observer(36.59, lon, height=150, hub_height=95) for lon in (-84.25, -84.24)]
    >>> zone = fg.zone_of_visibility(dem, farm, max_distance="8 km")
    >>> int(zone["count"].max()), bool((zone["count_hub"] > zone["count"]).any())
    (2, False)
    """
    settings = parse_settings(eye_height=eye_height)
    names = select_variables("zone_of_visibility", variables)
    viewpoints = viewpoints_of(
        dem, objects, "objects", MOST_OBSERVERS, earth, settings["eye_height"], max_distance,
        obstacles,
    )  # fmt: skip
    if "count_hub" in names and all(each.observer.hub_height is None for each in viewpoints):
        if "count" not in names:
            raise FrischaufGridError(
                "count_hub needs objects with a hub_height. Give them one, or leave it out."
            )
        names.remove("count_hub")
    warn_if_summit_hides(*viewpoints)
    # A lazy result may be asked for its counts alone, unless its variables were named together.
    groups = [names]
    if variables is None and viewpoints[0].is_lazy:
        groups = [[name for name in names if name != "vertical_angle"], ["vertical_angle"]]
    arrays: dict[str, Array] = {}
    reporter = Reporter()
    for group in groups:
        gathering = TallObjects("exact", Limits(), tuple(group))
        window, found = add_up_views(viewpoints, gathering, group, reporter)
        arrays |= found
    attrs = many_attrs(viewpoints, "zone_of_visibility", **settings)
    if "target_height" in attrs:  # the same for all, though it may be the objects' own
        attrs["eye_height"] = attrs.pop("target_height")
    return make_grid_dataset(
        viewpoints[0].dem, window, {name: arrays[name] for name in names}, attrs
    )


def summarise(result: xr.Dataset) -> Summary:
    """The cells that see any top, their share, and the most tops in sight."""
    is_in_zone = xr.Dataset({"visible": result["count"].clip(max=1)})
    return visible_cells(is_in_zone) | {"max_tops": largest(result["count"].data)}
