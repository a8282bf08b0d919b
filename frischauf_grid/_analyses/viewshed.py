"""Which cells an observer sees, by how much, and how far the others are hidden."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.datasets import (
    analysis,
    make_grid_dataset,
    select_variables,
    viewpoint_attrs,
)
from frischauf_grid._engine.statistics import Summary, visible_cells
from frischauf_grid._engine.summits import warn_if_summit_hides
from frischauf_grid._engine.targets import Limits
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._engine.viewshed_variables import ViewshedVariables
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer


@analysis
def viewshed(
    dem: xr.DataArray,
    observer: Observer,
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
    """Find the cells that an observer sees, by how much, and how far the others are hidden.

    Cells outside the limits of distance, azimuth and elevation are NaN, but still block. It warns
    if missing ground could hide over 0.5 % of the visible cells, or if sea floor lies in reach.

    Parameters
    ----------
    dem : xarray.DataArray
        Terrain heights with a CRS, as from :func:`open_dem`.
    observer : Observer
        Position and height of the eye. Its own limits come before those given here.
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
        Keep only these. ``["visible"]`` is the fastest. ``doubtful`` comes only if it is named.

    Returns
    -------
    xarray.Dataset
        ``visible`` (1, 0, or NaN on voids), ``clearance`` (degrees), ``hidden_height`` and
        ``elevation`` (metres). ``doubtful`` is 1 where missing ground could hide a visible cell.
        Lazy if ``dem`` is, and it then warns when it is computed.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> mast = fg.Observer(36.59, -84.25, height=30)
    >>> result = fg.viewshed(dem, mast, target_height=2, max_distance="5 km")
    >>> f"{float(result.visible.mean()):.0%}"
    '13%'
    """
    limits = parse_settings(
        min_distance=min_distance, azimuth_range=azimuth_range, elevation_range=elevation_range
    )
    settings = parse_settings(mode=mode)
    names = select_variables("viewshed", variables)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance, obstacles)
    asked = Limits(**limits).of(viewpoint)
    warn_if_summit_hides(viewpoint)
    fields = ViewshedVariables(viewpoint, settings["mode"], asked, with_doubt="doubtful" in names)
    # A lazy result may be asked for `visible` alone, unless its variables were named together.
    together = variables is not None or not viewpoint.is_lazy
    needs_clearance = "clearance" in names or "hidden_height" in names
    recipes = {
        "visible": lambda: fields.visible(together and needs_clearance),
        "clearance": lambda: fields.clearance,
        "hidden_height": fields.hidden_height,
        "elevation": CellVariables(viewpoint).elevation,
        "doubtful": fields.doubtful,
    }
    arrays = {name: recipes[name]() for name in names}
    attrs = viewpoint_attrs(viewpoint, "viewshed", **settings, **asdict(asked))
    return make_grid_dataset(viewpoint.dem, viewpoint.window, arrays, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """How many cells are visible, and their share."""
    return visible_cells(result)
