"""What a simpler Earth costs at every cell, and where that matters."""

import math
from collections.abc import Iterable

import pandas as pd
import xarray as xr

from frischauf_grid._analyses.error_budget import lazy_budget
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import compared_modes, parse_settings
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.flattening_variables import flattening_variables
from frischauf_grid._engine.statistics import Summary, visible_cells, when_computed
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer


@analysis
def flattening(
    dem: xr.DataArray,
    observer: Observer,
    *,
    earth: Earth | None = None,
    target_height: float | str = 0,
    max_distance: float | str | None = None,
    modes: Iterable[str] = ("rho", "a"),
    tolerance: float | str = 1.0,
    visibility: bool = False,
    obstacles: xr.DataArray | None = None,
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Compute what a simpler Earth costs at every cell, and where that matters.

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
    modes : list of str, default ("rho", "a")
        The models to compare with the ellipsoid: ``rho``, ``mean``, ``a``, ``series5``,
        ``series6``.
    tolerance : float or str, default 1.0
        The acceptable error: arcseconds, or text such as ``"0.3 mgon"``. A length, such as
        ``"10 cm"``, is held against the height error.
    visibility : bool, default False
        Also find the cells whose visibility a model gets wrong.
    obstacles : xarray.DataArray, optional
        Woods and buildings that block, from :func:`open_obstacles`. They need ``visibility``.
    variables : list of str, optional
        Keep only these. On a DEM in memory that saves the work of the others.

    Returns
    -------
    xarray.Dataset
        For each mode ``correction_<mode>`` (arcsec), ``height_error_<mode>`` (m) and the classes
        ``matters_<mode>``; ``sufficient_mode``, ``refraction_uncertainty`` (arcsec),
        ``elevation_angle_exact`` (degrees) and ``elevation`` (m). With ``visibility``, also
        ``visible`` and ``visibility_change_<mode>``. Lazy if ``dem`` is.

    Examples
    --------
    >>> dem = fg.open_dem("sample:alps")
    >>> summit = fg.Observer(47.0745, 12.6939, altitude=3798)
    >>> result = fg.flattening(dem, summit, max_distance="100 km")
    >>> bool(abs(result.correction_rho).max() < 1 < abs(result.correction_a).max())
    True
    """
    settings = parse_settings(modes=modes, tolerance=tolerance, visibility=visibility)
    settings["modes"] = compared_modes(settings["modes"])
    names = select_variables("flattening", variables, settings)
    if obstacles is not None and not settings["visibility"]:
        raise FrischaufGridError("obstacles change only what is visible. Add visibility=True.")
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance, obstacles)
    arrays = flattening_variables(CellVariables(viewpoint), names, settings["tolerance"])
    attrs = viewpoint_attrs(viewpoint, "flattening", **settings)
    return make_grid_dataset(viewpoint.dem, viewpoint.window, arrays, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """The error budget, each mode's worst in it, and the visible cells."""
    return {"corrections": when_computed(_of_budget, lazy_budget(result))} | visible_cells(result)


def _of_budget(budget: pd.DataFrame) -> dict[str, object]:
    found = {"budget": budget.to_dict("records"), "verdict": budget.attrs["verdict"]}
    for mode, bands in budget.groupby("mode", sort=False):
        worst = bands.loc[bands["max_correction"].idxmax()]
        area = sum(bands["area"])
        over = sum(bands["area"] * bands["share_over_tolerance"])
        found |= {
            f"max_correction_{mode}_arcsec": worst["max_correction"],
            f"max_correction_{mode}_lat": worst["max_lat"],
            f"max_correction_{mode}_lon": worst["max_lon"],
            f"max_correction_{mode}_distance_m": worst["max_at_distance"],
            f"max_height_error_{mode}_m": bands["max_height_error"].max(),
            f"share_over_tolerance_{mode}": over / area if area else math.nan,
        }
    return found
