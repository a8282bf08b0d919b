"""The elevation angle, azimuth and range of every cell."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import xarray as xr

from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.datasets import make_grid_dataset, select_variables, viewpoint_attrs
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._kernels import measures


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
    """`elevation_angle_<mode>`, `azimuth`, `slant_range` and `elevation` of every cell.

    The result is lazy if `dem` is. `variables` keeps only some, which saves the work of the
    others when `dem` is in memory.
    """
    settings = parse_settings(modes=modes)
    offered = recipes(**settings)
    names = select_variables(variables, offered)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance)
    fields = CellVariables(viewpoint)
    arrays = {name: offered[name](fields) for name in names}
    return make_grid_dataset(
        viewpoint.dem, viewpoint.window, arrays, viewpoint_attrs(viewpoint, "angles", **settings)
    )


def recipes(modes: tuple[str, ...], **_others: Any) -> dict[str, Any]:
    """For each variable, how to make it from a viewpoint's `CellVariables`."""
    of = partial(partial, CellVariables.measure)
    return {
        **{f"elevation_angle_{m}": of(measure=measures.elevation_angle, mode=m) for m in modes},
        "azimuth": of(measure=measures.azimuth),
        "slant_range": of(measure=measures.slant_range),
        "elevation": CellVariables.elevation,
    }
