"""`dem.frischauf.NAME(...)`: the analyses as methods of a DataArray."""

from collections.abc import Callable
from functools import partial, update_wrapper
from importlib import import_module
from typing import Any

import wrapt

from frischauf_grid._base.settings import PRODUCT_SETTINGS

_ANALYSES = tuple(PRODUCT_SETTINGS)


class Accessor:
    """The analyses of frischauf-grid, with this array as their DEM."""

    def __init__(self, dem: Any) -> None:
        self._dem = dem

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _ANALYSES:
            raise AttributeError(f"no analysis {name!r}; choose from {', '.join(_ANALYSES)}")
        analysis = getattr(import_module("frischauf_grid"), name)
        return update_wrapper(partial(analysis, self._dem), analysis)

    def __dir__(self) -> list[str]:
        return list(_ANALYSES)


def register() -> None:
    """Attach the accessor once xarray is imported; importing it here would slow `--help`."""
    wrapt.register_post_import_hook(
        lambda xarray: xarray.register_dataarray_accessor("frischauf")(Accessor), "xarray"
    )
