"""How likely each cell is to be visible, given the errors of the DEM and of refraction."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np
import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._dem.obstacle_rasters import RasterObstacles
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.sampled_viewsheds import DemError, Errors, deviations, share_visible
from frischauf_grid._engine.statistics import Summary, count_equal, visible_cells, when_computed
from frischauf_grid._engine.summits import warn_if_summit_hides
from frischauf_grid._engine.targets import Limits
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._engine.viewshed_variables import ViewshedVariables
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer

# A cell is surely visible from this probability on, and surely hidden below 1 minus it.
SURE = 0.95


@analysis
def visibility_probability(
    dem: xr.DataArray,
    observer: Observer,
    *,
    dem_error: DemError,
    correlation_length: float | str | None = None,
    samples: int = 100,
    seed: int = 0,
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
    """Find how likely each cell is to be visible, from many viewsheds with random errors.

    Each sample draws k from the `refraction` and `refraction_uncertainty` of `earth`, and adds a
    Gaussian field to the terrain. An eye given by its height rides on that ground, as do targets
    and obstacles. The result depends on `seed`, and never on chunks or workers.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    observer : Observer
        Position and height of the eye. Its own limits come before those given here.
    dem_error : float, str, path or xarray.DataArray
        The standard deviation of the DEM's heights: metres, a length with its unit, or a raster of
        metres on any grid.
    correlation_length : float or str, optional
        L in the errors' correlation exp(−d²/L²): metres, or a length with its unit. By default
        three cells.
    samples : int, default 100
        How many viewsheds to draw, up to 10,000. A probability of 0.5 is good to 0.5/√samples.
    seed : int, default 0
        The start of the random numbers.
    earth : Earth, optional
        Ellipsoid, refraction and geoid. By default k is 0 with a standard deviation of 0.04.
    target_height : float or str, default 0
        Height of each target above the ground: metres, or a length with its unit.
    max_distance : float or str, optional
        Reach along the ellipsoid: metres, or a length with its unit. By default the whole DEM.
    mode : str, default "exact"
        The Earth model, as in :func:`viewshed`.
    min_distance : float or str, optional
        Leave out the cells nearer than these metres.
    azimuth_range : (float, float), optional
        Keep the cells between two azimuths, in degrees clockwise from true north.
    elevation_range : (float, float), optional
        Keep the cells between two elevation angles, in degrees, as the DEM itself gives them.
    obstacles : xarray.DataArray, optional
        Metres of forest and buildings above the ground, as from :func:`open_obstacles`.
    variables : list of str, optional
        Keep only these. ``doubtful`` comes only if it is named.

    Returns
    -------
    xarray.Dataset
        ``probability``, the share of the samples in which a cell is visible, and ``visible``, the
        viewshed with no errors. With ``elevation`` come ``elevation_error`` for a raster of errors
        and ``obstacle_height`` for obstacles, all in metres, which :func:`visibility_budget`
        needs. Lazy if `dem` is; the cells in reach are held in memory while it is computed.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> mast = fg.Observer(36.59, -84.25, height=30)
    >>> result = fg.visibility_probability(dem, mast, dem_error=3, samples=20, max_distance=3000)
    >>> float(result.probability.min()), float(result.probability.max())
    (0.0, 1.0)
    """
    limits = parse_settings(
        min_distance=min_distance, azimuth_range=azimuth_range, elevation_range=elevation_range
    )
    mode = parse_settings(mode=mode)["mode"]
    names = select_variables("visibility_probability", variables)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance, obstacles)
    errors = Errors.of(viewpoint, dem_error, correlation_length, samples, seed)
    asked = Limits(**limits).of(viewpoint)
    warn_if_summit_hides(viewpoint)
    viewshed = ViewshedVariables(viewpoint, mode, asked, with_doubt="doubtful" in names)
    visible = viewshed.visible()
    recipes = {
        "probability": lambda: share_visible(viewpoint, mode, errors, visible),
        "visible": lambda: visible,
        "elevation": CellVariables(viewpoint).elevation,
        "doubtful": viewshed.doubtful,
    }
    arrays = {name: recipes[name]() for name in names}
    # With the terrain come the other grids from which a budget draws its samples again.
    if "elevation" in names and isinstance(errors.dem_error, RasterObstacles):
        arrays["elevation_error"] = deviations(viewpoint, errors.dem_error, visible)
    if "elevation" in names and viewpoint.obstacles is not None:
        read = viewpoint.obstacles.heights if viewpoint.is_lazy else viewpoint.obstacles.read
        arrays["obstacle_height"] = read(*viewpoint.window).copy()
    settings = {"mode": mode, **asdict(asked), **errors.settings}
    attrs = viewpoint_attrs(viewpoint, "visibility_probability", **settings)
    return make_grid_dataset(viewpoint.dem, viewpoint.window, arrays, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """The visible cells, and how many cells are surely visible, and neither that nor hidden."""
    summary = visible_cells(result)
    if "probability" in result:
        probability = result["probability"].data
        is_sure = probability >= np.float32(SURE)
        is_open = ~is_sure & (probability > np.float32(1 - SURE))
        summary["surely_visible_cells"] = when_computed(int, count_equal(is_sure, 1))
        summary["uncertain_cells"] = when_computed(int, count_equal(is_open, 1))
    return summary
