"""The variables that compare a simpler Earth with the ellipsoid."""

from functools import partial

import numpy as np

from frischauf_grid._base.modes import SUFFICIENCY_ORDER
from frischauf_grid._base.quantities import Tolerance
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._engine.blockwise import Array
from frischauf_grid._engine.cell_variables import CellVariables
from frischauf_grid._engine.local_frame import LocalFrame
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.geometry_tables import GeometryTable


def flattening_variable(cells: CellVariables, name: str, tolerance: Tolerance) -> Array:
    """One variable of `flattening`, by its name."""
    family, mode = VARIABLES[name].family, VARIABLES[name].mode or "exact"
    match family:
        case "elevation":
            return cells.elevation()
        case "matters":
            return cells.by_rule(partial(_matters, mode, tolerance), np.float32, family)
        case "sufficient_mode":
            return cells.by_rule(partial(_sufficient_mode, tolerance), np.float32, family)
        case "visible":
            return cells.visible("exact")
        case "doubtful":
            return cells.doubtful()
        case "visibility_change":
            return cells.visible("exact") - cells.visible(mode)
    return cells.measure(getattr(measures, family), mode)


def _matters(
    mode: str, tolerance: Tolerance, frame: LocalFrame, table: GeometryTable, h: Floats
) -> Floats:
    measure = measures.matters_by_length if tolerance.units == "m" else measures.matters_by_angle
    return frame.measure(measure, mode, table, h, tolerance.value)


def _sufficient_mode(
    tolerance: Tolerance, frame: LocalFrame, table: GeometryTable, h: Floats
) -> np.ndarray:
    error = measures.height_error if tolerance.units == "m" else measures.correction
    code, all_failed = np.zeros(h.shape, np.int8), np.ones(h.shape, bool)
    errors = np.empty_like(h)
    for mode in SUFFICIENCY_ORDER[:-1]:
        errors[...] = h
        frame.measure(error, mode, table, errors)
        all_failed &= (errors > tolerance.value) | (errors < -tolerance.value)
        code += all_failed
    return np.where(np.isnan(errors), np.float32(np.nan), code)
