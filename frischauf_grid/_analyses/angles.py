"""The elevation angle, azimuth and range of every cell."""

from collections.abc import Iterable

import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._engine.cell_variables import CellVariables, Rule
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.largest_correction import largest_corrections
from frischauf_grid._engine.statistics import Summary
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._kernels import measures


@analysis
def angles(
    dem: xr.DataArray,
    observer: Observer,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    modes: Iterable[str] = ("exact", "rho", "a"),
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Compute the elevation angle, azimuth and range of every cell.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    observer : Observer
        Position and height of the eye.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default the DEM's ellipsoid, with no refraction.
    target_height : float or str, default 0
        Height of each target above the ground: metres, or text such as ``"6 ft"``.
    max_distance : float or str, optional
        Reach along the ellipsoid: metres, or text such as ``"200 km"``. By default the whole DEM.
    modes : list of str, default ("exact", "rho", "a")
        The Earth models: ``exact``, ``rho``, ``mean``, ``a``, ``series5``, ``series6``.
    variables : list of str, optional
        Keep only these. On a DEM in memory that saves the work of the others.

    Returns
    -------
    xarray.Dataset
        ``elevation_angle_<mode>`` and ``azimuth`` (degrees), ``slant_range`` and ``elevation``
        (metres). Lazy if ``dem`` is.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> result = fg.angles(dem, fg.Observer(36.59, -84.25, height=30), modes=["exact"])
    >>> list(result.data_vars)
    ['elevation_angle_exact', 'azimuth', 'slant_range', 'elevation']
    """
    settings = parse_settings(modes=modes)
    names = select_variables("angles", variables, settings)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance)
    cells = CellVariables(viewpoint)
    measured = cells.by_rules({name: _rule(name) for name in names if name != "elevation"})
    arrays = {name: measured[name] if name in measured else cells.elevation() for name in names}
    attrs = viewpoint_attrs(viewpoint, "angles", **settings)
    return make_grid_dataset(viewpoint.dem, viewpoint.window, arrays, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """The largest correction of each mode, and where it is."""
    return {"corrections": largest_corrections(result)}


def _rule(name: str) -> Rule:
    return Rule.of_measure(getattr(measures, VARIABLES[name].family), VARIABLES[name].mode)
