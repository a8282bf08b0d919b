"""What a product's `summarise` is made of. All is lazy if the result is.

A batch computes a summary in the pass that writes the result, so nothing here may optimise a graph:
that would repeat the tasks that the two share.
"""

from collections.abc import Callable

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from frischauf_grid._engine.blockwise import Array

# An entry is one of the product's statistics, or a dict of several; either may be lazy. A dict may
# also hold a "verdict", a list of "warnings", and the rows of a "budget". Where the products of one
# file have an entry of the same key, only the last one's is computed.
Summary = dict[str, object]


def when_computed(function: Callable[..., object], *values: object) -> object:
    """A function of some small values: its result now, or a Delayed of it if any is lazy."""
    if not any(isinstance(each, da.Array | Delayed) for each in values):
        return function(*values)
    parts = (
        each.rechunk(-1).to_delayed(optimize_graph=False).item()
        if isinstance(each, da.Array)
        else each
        for each in values
    )
    return dask.delayed(function)(*parts)


def largest(values: Array) -> Array:
    """The maximum but for NaN, without a warning where there is nothing else."""
    return np.where(np.isnan(values), -np.inf, values).max()


def count_equal(flags: Array, value: int) -> int | da.Array:
    """How many cells of a grid have a value."""
    if not isinstance(flags, da.Array):
        return int(np.count_nonzero(flags == value))
    # Each block is counted in one task, so that dask holds none for a later one.
    return flags.map_blocks(_count_block, value, chunks=(1, 1), meta=np.empty((0, 0), int)).sum()


def visible_cells(result: xr.Dataset) -> Summary:
    """How many cells are visible, and their share, if the result says which are."""
    if "visible" not in result:
        return {}
    counts = (count_equal(result["visible"].data, flag) for flag in (1, 0))
    return {"visible": when_computed(_visible_share, *counts)}


def _count_block(block: np.ndarray, value: int) -> np.ndarray:
    return np.full((1, 1), np.count_nonzero(block == value))


def _visible_share(visible: int, hidden: int) -> dict[str, float]:
    judged = int(visible + hidden)
    return {"visible_cells": int(visible), "visible_share": visible / judged if judged else np.nan}
