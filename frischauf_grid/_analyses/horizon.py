"""The skyline all round an observer."""

from collections.abc import Iterable
from math import ceil

import numpy as np
import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.datasets import (
    analysis,
    make_variable,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.horizon_variables import trace_horizon
from frischauf_grid._engine.origin import with_viewpoint
from frischauf_grid._engine.statistics import Summary, largest
from frischauf_grid._engine.summits import warn_if_summit_hides
from frischauf_grid._engine.sweep_plan import plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer


@analysis
def horizon(
    dem: xr.DataArray,
    observer: Observer,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    step: float | str = 0.1,
    mode: str = "exact",
    obstacles: xr.DataArray | None = None,
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Find the highest terrain in every direction: its angle, distance, position and height.

    It warns if missing ground could raise the horizon at over 0.5 % of the azimuths, as it can
    where the DEM ends within the reach, or if sea floor lies in reach.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    observer : Observer
        Position and height of the eye. Its own ``max_distance`` comes before the one given here.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default the DEM's ellipsoid, with no refraction.
    target_height : float or str, default 0
        Metres that change nothing, since a horizon is what blocks.
    max_distance : float or str, optional
        Reach along the ellipsoid: metres, or text such as ``"30 km"``. By default the whole DEM.
    step : float or str, default 0.1
        Degrees from one azimuth to the next.
    mode : str, default "exact"
        The Earth model: ``exact``, ``rho``, ``mean``, ``a``, ``series5`` or ``series6``.
    obstacles : xarray.DataArray, optional
        Metres of forest and buildings above the ground, as from :func:`open_obstacles`.
    variables : list of str, optional
        Keep only these.

    Returns
    -------
    xarray.Dataset
        Along ``azimuth``: ``horizon_angle``, ``horizon_lat`` and ``horizon_lon`` (degrees),
        ``horizon_distance`` and ``horizon_elevation`` (metres, to the top of any obstacle), all
        NaN where no terrain lies; and ``doubtful``, 1 where missing ground could raise the
        horizon. Lazy if ``dem`` is, and it then warns when it is computed.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> mast = fg.Observer(36.59, -84.25, height=30)
    >>> result = fg.horizon(dem, mast, max_distance="10 km", step=90)
    >>> result.horizon_angle.values.round(1)
    array([ 1.2, -0.8, 21. , 12.6])
    """
    settings = parse_settings(step=step, mode=mode)
    names = select_variables("horizon", variables)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance, obstacles)
    warn_if_summit_hides(viewpoint)
    plan = plan_sweep(viewpoint, settings["mode"], viewpoint.max_distance)
    degrees = np.round(np.arange(ceil(360 / settings["step"] - 1e-9)) * settings["step"], 12)
    arrays = trace_horizon(viewpoint, plan, degrees, names)
    result = xr.Dataset(
        {name: make_variable(name, ("azimuth",), arrays[name]) for name in names},
        {"azimuth": make_variable("azimuth", ("azimuth",), degrees)},
        viewpoint_attrs(viewpoint, "horizon", **settings),
    )
    return with_viewpoint(result, viewpoint)


def summarise(result: xr.Dataset) -> Summary:
    """How high the horizon rises, and how far away it lies at most."""
    return {
        "max_horizon_angle_deg": largest(result["horizon_angle"].data),
        "max_horizon_distance_m": largest(result["horizon_distance"].data),
    }
