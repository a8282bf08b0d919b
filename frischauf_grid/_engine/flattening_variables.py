"""The variables that compare a simpler Earth with the ellipsoid."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from frischauf_grid._base.modes import SUFFICIENCY_ORDER
from frischauf_grid._base.quantities import Tolerance
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._engine.blockwise import Array
from frischauf_grid._engine.cell_variables import CellVariables, Rule, Strip
from frischauf_grid._kernels import measures
from frischauf_grid._kernels.classes import write_first_within, write_matters
from frischauf_grid._kernels.measures import Measure


def flattening_variables(
    cells: CellVariables, names: Sequence[str], tolerance: Tolerance
) -> dict[str, Array]:
    """Some variables of `flattening`, by their names."""
    error = measures.height_error if tolerance.units == "m" else measures.correction
    rules, arrays = {}, {}
    for name in names:
        family, mode = VARIABLES[name].family, VARIABLES[name].mode or "exact"
        match family:
            case "elevation":
                arrays[name] = cells.elevation()
            case "visible":
                arrays[name] = cells.visible("exact")
            case "doubtful":
                arrays[name] = cells.doubtful()
            case "visibility_change":
                arrays[name] = cells.visible("exact") - cells.visible(mode)
            case "matters":
                rules[name] = Rule(partial(_matters, error, tolerance.value, mode), np.float32)
            case "sufficient_mode":
                rules[name] = Rule(partial(_sufficient_mode, error, tolerance.value), np.float32)
            case _:
                rules[name] = Rule.of_measure(getattr(measures, family), mode)
    arrays |= cells.by_rules(rules)
    return {name: arrays[name] for name in names}


def _matters(error: Measure, limit: float, mode: str, strip: Strip, out: np.ndarray) -> None:
    correction = strip.measure(measures.correction, mode)
    uncertainty = strip.measure(measures.refraction_uncertainty)
    write_matters(strip.measure(error, mode), float(limit), correction, uncertainty, out)


def _sufficient_mode(error: Measure, limit: float, strip: Strip, out: np.ndarray) -> None:
    first, second, third = (strip.measure(error, mode) for mode in SUFFICIENCY_ORDER[:-1])
    write_first_within((first, second, third), float(limit), out)
