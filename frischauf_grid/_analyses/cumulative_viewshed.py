"""How many observers see each cell."""

from collections.abc import Iterable, Sequence

import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    many_attrs,
    select_variables,
)
from frischauf_grid._engine.many_views import MOST_OBSERVERS, Counting, add_up_views
from frischauf_grid._engine.statistics import Summary, largest
from frischauf_grid._engine.summits import warn_if_summit_hides
from frischauf_grid._engine.targets import Limits
from frischauf_grid._engine.viewpoint import viewpoints_of
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer


@analysis
def cumulative_viewshed(
    dem: xr.DataArray,
    observers: Iterable[Observer],
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    mode: str = "exact",
    min_distance: float | str | None = None,
    azimuth_range: Sequence[float] | None = None,
    elevation_range: Sequence[float] | None = None,
    obstacles: xr.DataArray | None = None,
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Count the observers that see each cell.

    It warns as :func:`viewshed` does. On a lazy DEM, its memory grows neither with the DEM nor
    with the observers.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    observers : list of Observer
        Up to 100,000 eyes. The limits of each come before those given here.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default the DEM's ellipsoid, with no refraction.
    target_height : float or str, default 0
        Height of each target above the ground: metres, or text such as ``"6 ft"``.
    max_distance : float or str, optional
        Reach along the ellipsoid: metres, or text such as ``"30 km"``. By default the whole DEM.
    mode : str, default "exact"
        The Earth model: ``exact``, ``rho``, ``mean``, ``a``, ``series5`` or ``series6``.
    min_distance : float or str, optional
        Leave out the cells nearer than these metres.
    azimuth_range : (float, float), optional
        Keep the cells between two azimuths, in degrees clockwise from true north.
    elevation_range : (float, float), optional
        Keep the cells between two elevation angles, in degrees.
    obstacles : xarray.DataArray, optional
        Metres of forest and buildings above the ground, as from :func:`open_obstacles`.
    variables : list of str, optional
        Keep only these. ``doubtful`` comes only if it is named.

    Returns
    -------
    xarray.Dataset
        ``count``, which is NaN on voids and outside the limits of all observers, and ``elevation``
        (metres), cropped to what any observer reaches. ``doubtful`` is 1 where missing ground
        could lower the count. Lazy if ``dem`` is, and it then warns when it is computed.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> masts = [fg.Observer(36.59, -84.25, height=30), fg.Observer(36.60, -84.22, height=30)]
    >>> int(fg.cumulative_viewshed(dem, masts, max_distance="5 km")["count"].max())
    2
    """
    limits = parse_settings(
        min_distance=min_distance, azimuth_range=azimuth_range, elevation_range=elevation_range
    )
    settings = parse_settings(mode=mode)
    names = select_variables("cumulative_viewshed", variables)
    viewpoints = viewpoints_of(
        dem, observers, "observers", MOST_OBSERVERS, earth, target_height, max_distance, obstacles
    )
    warn_if_summit_hides(*viewpoints)
    window, arrays = add_up_views(viewpoints, Counting(settings["mode"], Limits(**limits)), names)
    attrs = many_attrs(viewpoints, "cumulative_viewshed", **settings, **limits)
    return make_grid_dataset(viewpoints[0].dem, window, arrays, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """The most observers that see one cell."""
    return {"max_count": largest(result["count"].data)}
