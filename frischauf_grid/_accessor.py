"""`dem.frischauf.NAME(...)`: the analyses as methods of a DataArray."""

import sys
from collections.abc import Callable
from functools import partial, update_wrapper
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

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
    """Attach the accessor now, or when xarray is imported: importing it would slow `--help`."""
    if "xarray" in sys.modules:
        _attach(import_module("xarray"))
    else:
        sys.meta_path.insert(0, _Watcher())


def _attach(xarray: ModuleType) -> None:
    xarray.register_dataarray_accessor("frischauf")(Accessor)


class _Watcher:
    """An import finder that has the others find xarray, and attaches once it has run."""

    _is_searching = False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != "xarray" or self._is_searching:
            return None
        self._is_searching = True
        try:
            spec = find_spec(name)
        finally:
            self._is_searching = False
        if spec is not None:
            spec.loader = _Attaching(spec.loader)  # type: ignore[assignment]
        return spec


class _Attaching:
    """A module's own loader, with one more step."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = module.__spec__.loader = self._loader  # type: ignore[union-attr]
        self._loader.exec_module(module)
        _attach(module)
