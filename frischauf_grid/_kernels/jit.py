"""How kernels are compiled and cached, decided in one place.

Loops are serial and release the GIL: numba's own threads can abort under dask's. `fastmath` stays
off, because it removes the NaN checks that voids rely on, and because it would let a cell's value
depend on where its chunk begins.
"""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from frischauf_grid._base.private_names import remember_numba_type, without_reference_counts

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INLINED: Any = {
    "forceinline": True,
    "error_model": "numpy",
    **without_reference_counts(),
}


def inlined(function: _Function) -> _Function:
    """A scalar function that becomes part of each loop that calls it. Python can call it too."""
    return register_jitable(**_INLINED)(function)


def inlined_by_type(function: Callable[..., Any], select: Callable[..., Any]) -> None:
    """In loops, let a function be the code that `select` picks for its arguments' types."""
    overload(function, strict=False, jit_options=_INLINED)(select)


def subroutine(function: _Function) -> _Function:
    """A function that loops call and that allocates nothing, so its arrays need no counting."""
    return register_jitable(**_INLINED | {"forceinline": False})(function)


def allocating(function: _Function) -> _Function:
    """A function that loops call, and that may make new arrays."""
    return register_jitable(error_model="numpy")(function)


def compiled(loop: _Function) -> _Function:
    """A loop that is compiled on its first call, and cached on disk where a folder allows it."""
    return cast(_Function, _cached(partial(numba.njit, nogil=True), loop))


def callback(procedure: Callable[..., None], *examples: object) -> Callable[..., None]:
    """A subroutine for arguments like the examples, compiled now and cached.

    A loop takes it as an argument and calls its address, so one compiled loop serves any of them.
    """
    signature = numba.void(*map(numba.typeof, examples))
    options: Any = without_reference_counts()
    function = _cached(partial(numba.cfunc, signature, **options), procedure)
    remember_numba_type(function)  # else worked out anew at each call of a loop
    return function


def _cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # numba keys its cache by name and by the function's own file. The name is made to carry what
    # the function closes over and the state of the files that it inlines.
    closed_over = [cell.cell_contents.__name__ for cell in function.__closure__ or ()]
    function.__qualname__ = "_".join([function.__name__, *closed_over, _source_digest()])
    try:
        return decorator(cache=True, error_model="numpy")(function)
    except RuntimeError:  # no writable folder
        return decorator(error_model="numpy")(function)


def specialised(factory: _Function) -> _Function:
    """A factory of loops that makes each one once, also when threads ask together."""
    remembered, lock = cache(factory), threading.Lock()

    @wraps(factory)
    def locked(*formulas: object) -> Any:
        with lock:
            return remembered(*formulas)

    return cast(_Function, locked)


@cache
def _source_digest() -> str:
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]
