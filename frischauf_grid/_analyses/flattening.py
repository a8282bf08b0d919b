"""What a simpler Earth costs at every cell, and where that matters."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.modes import SUFFICIENCY_ORDER
from frischauf_grid._base.quantities import Tolerance
from frischauf_grid._base.settings import parse_settings
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.datasets import make_grid_dataset, select_variables, viewpoint_attrs
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.earth import Earth
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import GeometryTable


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
    variables: Iterable[str] | None = None,
) -> xr.Dataset:
    """Each mode's `correction`, `height_error` and `matters`, and the `sufficient_mode`.

    `tolerance` is in arcseconds or has a unit; a length is held against the height error.
    `visibility` adds `visible` and `visibility_change_<mode>`. The result is lazy if `dem` is.
    """
    settings = parse_settings(modes=modes, tolerance=tolerance, visibility=visibility)
    settings["modes"] = _compared(settings["modes"])
    offered = recipes(**settings)
    names = select_variables(variables, offered)
    viewpoint = Viewpoint(dem, observer, earth, target_height, max_distance)
    fields = CellVariables(viewpoint)
    arrays = {name: offered[name](fields) for name in names}
    return make_grid_dataset(
        viewpoint.dem,
        viewpoint.window,
        arrays,
        viewpoint_attrs(viewpoint, "flattening", **settings),
    )


def recipes(
    modes: tuple[str, ...], tolerance: Tolerance, visibility: bool, **_others: Any
) -> dict[str, Any]:
    """For each variable, how to make it from a viewpoint's `CellVariables`."""
    modes = _compared(modes)
    of = partial(partial, CellVariables.measure)
    classes = partial(partial, CellVariables.by_rule, dtype=np.float32, name="classes")
    offered = {
        "elevation_angle_exact": of(measure=measures.elevation_angle),
        "elevation": CellVariables.elevation,
        **{f"correction_{m}": of(measure=measures.correction, mode=m) for m in modes},
        **{f"height_error_{m}": of(measure=measures.height_error, mode=m) for m in modes},
        "refraction_uncertainty": of(measure=measures.refraction_uncertainty),
        **{f"matters_{m}": classes(rule=partial(_matters, m, tolerance)) for m in modes},
        "sufficient_mode": classes(rule=partial(_sufficient_mode, tolerance)),
    }
    if visibility:
        offered["visible"] = partial(CellVariables.visible, mode="exact")
        offered |= {f"visibility_change_{m}": partial(_visibility_change, mode=m) for m in modes}
    return offered


def _compared(modes: tuple[str, ...]) -> tuple[str, ...]:
    """A config's one list of modes serves `angles` too, and so may hold `exact`."""
    compared = tuple(mode for mode in modes if mode != "exact")
    if not compared:
        raise FrischaufGridError(
            "modes ['exact'] leaves flattening nothing to compare with it. Add rho or a."
        )
    return compared


def _visibility_change(fields: CellVariables, mode: str) -> Any:
    return fields.visible("exact") - fields.visible(mode)


def _matters(
    mode: str, tolerance: Tolerance, frame: LocalFrame, table: GeometryTable, h: Floats
) -> Floats:
    measure = measures.matters_by_length if tolerance.units == "m" else measures.matters_by_angle
    return frame.measure(measure, mode, table, h, tolerance.value)


def _sufficient_mode(
    tolerance: Tolerance, frame: LocalFrame, table: GeometryTable, h: Floats
) -> Any:
    error = measures.height_error if tolerance.units == "m" else measures.correction
    code, all_failed = np.zeros(h.shape, np.int8), np.ones(h.shape, bool)
    errors = np.empty_like(h)
    for mode in SUFFICIENCY_ORDER[:-1]:
        errors[...] = h
        frame.measure(error, mode, table, errors)
        all_failed &= (errors > tolerance.value) | (errors < -tolerance.value)
        code += all_failed
    return np.where(np.isnan(errors), np.float32(np.nan), code)
