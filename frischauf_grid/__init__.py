"""Exact elevation angles and viewsheds on the ellipsoid, and where the Earth's flattening matters.

The names listed here, with `plot` and `ufuncs`, are the public interface. They load on first use,
so that the command line answers at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from frischauf_grid import _accessor
from frischauf_grid._base.errors import FrischaufGridError, FrischaufGridWarning
from frischauf_grid._base.version import __version__

if _TYPE_CHECKING:
    from frischauf_grid import plot, ufuncs
    from frischauf_grid._analyses.angles import angles
    from frischauf_grid._analyses.cumulative_viewshed import cumulative_viewshed
    from frischauf_grid._analyses.error_budget import error_budget
    from frischauf_grid._analyses.flattening import flattening
    from frischauf_grid._analyses.horizon import horizon
    from frischauf_grid._analyses.intervisibility import intervisibility
    from frischauf_grid._analyses.sightline import sightline
    from frischauf_grid._analyses.viewshed import viewshed
    from frischauf_grid._dem.open_dem import open_dem
    from frischauf_grid._geodesy.earth import Earth
    from frischauf_grid._geodesy.observer import Observer
    from frischauf_grid._output.csv_tables import write_csv
    from frischauf_grid._output.geotiff import write_geotiff
    from frischauf_grid._output.netcdf import write_netcdf
    from frischauf_grid._output.open_result import open_result
    from frischauf_grid._output.zarr_store import write_zarr
    from frischauf_grid._points.read_observers import read_observers

_HOMES = {
    "Earth": "_geodesy.earth",
    "Observer": "_geodesy.observer",
    "angles": "_analyses.angles",
    "cumulative_viewshed": "_analyses.cumulative_viewshed",
    "error_budget": "_analyses.error_budget",
    "flattening": "_analyses.flattening",
    "horizon": "_analyses.horizon",
    "intervisibility": "_analyses.intervisibility",
    "open_dem": "_dem.open_dem",
    "open_result": "_output.open_result",
    "read_observers": "_points.read_observers",
    "sightline": "_analyses.sightline",
    "viewshed": "_analyses.viewshed",
    "write_csv": "_output.csv_tables",
    "write_geotiff": "_output.geotiff",
    "write_netcdf": "_output.netcdf",
    "write_zarr": "_output.zarr_store",
}

__all__ = [
    "Earth",
    "FrischaufGridError",
    "FrischaufGridWarning",
    "Observer",
    "__version__",
    "angles",
    "cumulative_viewshed",
    "error_budget",
    "flattening",
    "horizon",
    "intervisibility",
    "open_dem",
    "open_result",
    "plot",
    "read_observers",
    "sightline",
    "ufuncs",
    "viewshed",
    "write_csv",
    "write_geotiff",
    "write_netcdf",
    "write_zarr",
]


def __getattr__(name: str) -> _Any:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


_accessor.register()
