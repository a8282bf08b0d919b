"""`dem.frischauf.NAME(...)`: the analyses as methods of a DataArray."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import MethodType, ModuleType
from typing import TYPE_CHECKING, Any

from frischauf_grid._base.products import PRODUCTS

if TYPE_CHECKING:
    import xarray as xr


class Accessor:
    """The analyses of frischauf-grid, with this array as their DEM."""

    def __init__(self, dem: xr.DataArray) -> None:
        self._dem = dem

    def __getattr__(self, name: str) -> None:
        raise AttributeError(f"no analysis {name!r}; choose from {', '.join(PRODUCTS)}")

    def __dir__(self) -> list[str]:
        return list(PRODUCTS)


class _Method:
    """A product's function, imported on use and bound to the DEM, so `help` shows its own text."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, accessor: Accessor | None, _owner: type) -> Callable[..., xr.Dataset]:
        function = PRODUCTS[self._name].function
        return function if accessor is None else MethodType(function, accessor._dem)


for _name in PRODUCTS:
    setattr(Accessor, _name, _Method(_name))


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

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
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
