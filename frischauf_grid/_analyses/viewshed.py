"""Which cells an observer sees, by how much, and how far the others are hidden."""

from collections.abc import Iterable, Sequence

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
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._engine.viewshed_variables import Limits, ViewshedVariables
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
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """`visible`, `clearance`, `hidden_height` and `elevation` of every cell.

    Cells outside the limits of distance, azimuth and elevation are NaN, but still block.
    The result is lazy if `dem` is. `visible` alone is the fastest: in memory, ask for it with
    `variables=["visible"]`.
    """
    limits = parse_settings(
        min_distance=min_distance, azimuth_range=azimuth_range, elevation_range=elevation_range
    )
    settings = parse_settings(mode=mode)
    names = select_variables("viewshed", variables)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance)
    fields = ViewshedVariables(viewpoint, settings["mode"], Limits(**limits))
    # A lazy result may be asked for `visible` alone, unless its variables were named together.
    together = variables is not None or not viewpoint.is_lazy
    needs_clearance = "clearance" in names or "hidden_height" in names
    recipes = {
        "visible": lambda: fields.visible(together and needs_clearance),
        "clearance": lambda: fields.clearance,
        "hidden_height": fields.hidden_height,
        "elevation": CellVariables(viewpoint).elevation,
    }
    arrays = {name: recipes[name]() for name in names}
    attrs = viewpoint_attrs(viewpoint, "viewshed", **settings, **limits)
    return make_grid_dataset(viewpoint.dem, viewpoint.window, arrays, attrs)


def summarise(result: xr.Dataset) -> Summary:
    """How many cells are visible, and their share."""
    return visible_cells(result)
