"""How kernels are compiled and cached, decided in one place.

Loops are serial and release the GIL: numba's own threads can abort under dask's. `fastmath` stays
off, because it removes the NaN checks that voids rely on, and because it would let a cell's value
depend on where its chunk begins.
"""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INLINED: Any = {"forceinline": True, "_nrt": False, "error_model": "numpy"}
# Folders whose functions are inlined into loops of other files.
_KERNEL_FOLDERS = ("_geodesy", "_visibility")


def inlined(function: _Function) -> _Function:
    """A scalar function that becomes part of each loop that calls it. Python can call it too."""
    return register_jitable(**_INLINED)(function)


def inlined_by_type(function: Callable[..., Any], choose: Callable[..., Any]) -> None:
    """In loops, let a function be the code that `choose` picks for its arguments' types."""
    overload(function, strict=False, jit_options=_INLINED)(choose)


def subroutine(function: _Function) -> _Function:
    """A function that loops call and that allocates nothing, so its arrays need no counting."""
    return register_jitable(**_INLINED | {"forceinline": False})(function)


def compiled(loop: _Function) -> _Function:
    """A loop that is compiled on its first call, and cached on disk where a folder allows it."""
    # numba keys its cache by name and by the loop's own file. The name is made to carry what the
    # loop closes over and the state of the files that it inlines.
    closed_over = [cell.cell_contents.__name__ for cell in loop.__closure__ or ()]
    loop.__qualname__ = "_".join([loop.__name__, *closed_over, _source_digest()])
    options: Any = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(loop))
    except RuntimeError:  # no writable folder
        return cast(_Function, numba.njit(**options)(loop))


def specialised(factory: _Function) -> _Function:
    """A factory of loops that makes each one once, also when threads ask together."""
    remembered, lock = cache(factory), threading.Lock()

    @wraps(factory)
    def locked(*formulas: Any) -> Any:
        with lock:
            return remembered(*formulas)

    return cast(_Function, locked)


@cache
def _source_digest() -> str:
    package = Path(__file__).parent.parent
    paths = sorted(path for folder in _KERNEL_FOLDERS for path in (package / folder).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]
