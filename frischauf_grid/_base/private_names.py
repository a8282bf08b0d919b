"""Every name of dask, xarray, numba and cartopy that we use although it is not public.

Any release of theirs may drop one. Each function here then takes a slower way to the same result,
and a test notices. The libraries are imported on use.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

_HEAVY_BYTES = 2**16
_NUMBA_TRIED = {(0, 68)}


def _find(module: str, name: str) -> Any:
    """A module's member, or None if either is gone."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


@contextmanager
def scheduler_options() -> Iterator[dict[str, Any]]:
    """Options of dask's local schedulers, by which they free large results first.

    The user's callbacks, such as a progress bar, see this computation and none inside its tasks.
    Without the options, dask keeps its own order and holds more blocks in memory.
    """
    claim_callbacks = _find("dask.callbacks", "local_callbacks")
    if claim_callbacks is None:
        yield {}
        return
    with claim_callbacks() as users:
        yield {"callbacks": [*users, (None, None, None, heaviest_first(), None)]}


def heaviest_first() -> Callable[..., None]:
    """A callback that has dask run next whatever a large result in memory is waiting for.

    dask orders tasks without knowing their sizes. It would sweep on before a band is written, or
    hold every block of a grid for want of a few row numbers.
    """
    from dask.sizeof import sizeof

    weights: dict[Hashable, int] = defaultdict(int)

    def after_task(key: Hashable, result: object, _graph: object, state: Any, _id: object) -> None:
        try:
            if (size := sizeof(result)) >= _HEAVY_BYTES:
                for user in state["dependents"][key]:
                    for task in (user, *state["waiting"].get(user, ())):
                        weights[task] = max(weights[task], size)
            state["ready"].sort(key=weights.__getitem__)  # dask takes the last
        except (KeyError, TypeError, AttributeError):
            return  # the scheduler's state has another form, and the order stays dask's own

    return after_task


def netcdf_lock() -> AbstractContextManager[Any]:
    """The lock that xarray holds while it calls the netCDF library, which is not thread-safe."""
    return _find("xarray.backends.netCDF4_", "NETCDF4_PYTHON_LOCK") or _own_lock()


def hdf5_lock() -> AbstractContextManager[Any]:
    """The part of `netcdf_lock` that guards the HDF5 library."""
    lock = _find("xarray.backends.locks", "HDF5_LOCK") if shares_netcdf_lock() else None
    return lock or netcdf_lock()


def shares_netcdf_lock() -> bool:
    """Whether `netcdf_lock` keeps xarray out too. If not, NetCDF is written on one thread."""
    return _find("xarray.backends.netCDF4_", "NETCDF4_PYTHON_LOCK") is not None


def _own_lock() -> AbstractContextManager[Any]:
    from dask.utils import SerializableLock

    return SerializableLock("frischauf-grid-netcdf")  # one name is one lock in a process


def without_reference_counts() -> dict[str, bool]:
    """numba's option for code that allocates nothing. Without it, each array passed is counted."""
    options = _find("numba.core.cpu", "CPUTargetOptions")
    return {"_nrt": False} if hasattr(options, "_nrt") else {}


def numba_shortcuts() -> ModuleType | None:
    """The module of that name. Without it, loops take longer to compile and to load.

    It overrides so much that a change in numba might not show as a missing name.
    """
    import numba

    if numba.version_info.short not in _NUMBA_TRIED:
        return None
    return import_module("frischauf_grid._base.numba_shortcuts")


def remember_numba_type(function: Any) -> None:
    """Spare numba working out a compiled callback's type anew at each call of a loop."""
    import numba

    function._numba_type_ = numba.typeof(function)


def handles_ellipsoids(projection: type) -> bool:
    """Whether a class of cartopy's projections works on an ellipsoid, and not only on a sphere."""
    if (known := getattr(projection, "_handles_ellipses", None)) is not None:
        return bool(known)
    return takes_ellipsoid_quietly(projection)


def takes_ellipsoid_quietly(projection: type) -> bool:
    """The same, found by trying: cartopy warns of an ellipsoid that it cannot use."""
    from cartopy.crs import Globe

    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            projection(globe=Globe())
        except TypeError:  # it needs further arguments, or has a globe of its own
            return True
    return not any("elliptical" in str(each.message) for each in caught)
