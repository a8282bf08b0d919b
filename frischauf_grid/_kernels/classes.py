"""Sorting a block's cells into the classes of `flattening`, by errors that are known already."""

from math import isnan, nan

import numpy as np

from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._kernels.intrinsics import select
from frischauf_grid._kernels.jit import compiled


@compiled
def write_matters(
    error: Floats, limit: float, correction: Floats, uncertainty: Floats, out: np.ndarray
) -> None:
    """0 if the error is within a limit, else 1 if within refraction's uncertainty, else 2.

    Angles decide the last for heights too: one factor turns both errors into metres.
    """
    for i in range(out.shape[0]):
        for j in range(np.uint64(out.shape[1])):
            size, unsure = abs(correction[i, j]), uncertainty[i, j]
            over = select(size <= unsure, 1.0, select(size > unsure, 2.0, nan))
            out[i, j] = select(abs(error[i, j]) <= limit, 0.0, over)


@compiled
def write_first_within(
    errors: tuple[Floats, Floats, Floats], limit: float, out: np.ndarray
) -> None:
    """The index of the first error that is not over a limit, or 3; NaN where the last is."""
    first, second, third = errors
    for i in range(out.shape[0]):
        for j in range(np.uint64(out.shape[1])):
            code = select(abs(third[i, j]) > limit, 3.0, 2.0)
            code = select(abs(second[i, j]) > limit, code, 1.0)
            code = select(abs(first[i, j]) > limit, code, 0.0)
            out[i, j] = select(isnan(third[i, j]), nan, code)
