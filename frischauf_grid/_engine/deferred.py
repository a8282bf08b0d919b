"""Small results that one task finds together: now, or when a lazy result is computed."""

from collections.abc import Callable, Mapping

import dask
import dask.array as da
import numpy as np

from frischauf_grid._engine.blockwise import Array


def deferred_arrays(
    find: Callable[..., Mapping[str, np.ndarray] | np.ndarray],
    shapes: Mapping[str, tuple[int, ...]],
    is_lazy: bool,
    *arguments: object,
) -> dict[str, Array]:
    """Arrays of floats by name, from a function that gives a mapping or a record array of them."""
    if not is_lazy:
        found = find(*arguments)
        return {name: _pick(found, name) for name in shapes}
    task = dask.delayed(find, name="sights")(*arguments)
    return {
        name: da.from_delayed(dask.delayed(_pick)(task, name), shape, np.float64)
        for name, shape in shapes.items()
    }


def _pick(found: Mapping[str, np.ndarray] | np.ndarray, name: str) -> np.ndarray:
    return np.array(found[name], np.float64)
