"""How kernels are compiled and cached, decided in one place.

Loops are serial and release the GIL: numba's own threads can abort under dask's. `fastmath` stays
off, because it removes the NaN checks that voids rely on, and because it would let a cell's value
depend on where its chunk begins.
"""

import gc
import hashlib
import re
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler, CompileResult
from numba.extending import overload, register_jitable

from frischauf_grid._base import compile_notice
from frischauf_grid._base.private_names import (
    numba_shortcuts,
    remember_numba_type,
    without_reference_counts,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHORTCUTS = numba_shortcuts()
_PART: Any = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": _SHORTCUTS.PartCompiler if _SHORTCUTS else Compiler,
}
_INLINED = _PART | {"forceinline": True, **without_reference_counts()}
_LOOP: Any = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_CALLBACK: Any = {"error_model": "numpy", **without_reference_counts()}
_KERNELS = "frischauf_grid._kernels"
_IMPORT = re.compile(r"^from frischauf_grid\._kernels([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class _LoopCompiler(Compiler):
    """numba's own, which lets a command say that it is at work."""

    is_cached = True

    def compile_extra(self, func: Callable[..., Any]) -> CompileResult:
        compile_notice.give(self.is_cached)
        # Nearly all of numba's millions of objects stay, so the collector would search in vain.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()


class _UncachedLoopCompiler(_LoopCompiler):
    is_cached = False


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
    return register_jitable(**_PART)(function)


def compiled(loop: _Function) -> _Function:
    """A loop that is compiled on its first call, and cached on disk where a folder allows it."""
    _name_for_cache(loop)
    try:
        function = numba.njit(cache=not _SHORTCUTS, pipeline_class=_LoopCompiler, **_LOOP)(loop)
        return cast(_Function, _SHORTCUTS.with_cache(function) if _SHORTCUTS else function)
    except RuntimeError:  # no writable folder
        return cast(_Function, numba.njit(pipeline_class=_UncachedLoopCompiler, **_LOOP)(loop))


def callback(procedure: Callable[..., None], *examples: object) -> Callable[..., None]:
    """A subroutine for arguments like the examples, compiled now and cached.

    A loop takes it as an argument and calls its address, so one compiled loop serves any of them.
    """
    _name_for_cache(procedure)
    arguments = tuple(map(numba.typeof, examples))
    signature = numba.void(*arguments)
    try:
        if _SHORTCUTS:
            function = _SHORTCUTS.cached_callback(procedure, arguments, _LoopCompiler, **_CALLBACK)
        else:
            cached = numba.cfunc(signature, cache=True, pipeline_class=_LoopCompiler, **_CALLBACK)
            function = cached(procedure)
    except RuntimeError:  # no writable folder
        uncached = numba.cfunc(signature, pipeline_class=_UncachedLoopCompiler, **_CALLBACK)
        function = uncached(procedure)
    remember_numba_type(function)  # else worked out anew at each call of a loop
    return cast(Callable[..., None], function)


def cache_folder() -> str | None:
    """Where this folder's loops are kept, if anywhere."""
    return cast(Any, compiled(lambda: None)).stats.cache_path


def specialised(factory: _Function) -> _Function:
    """A factory of loops that makes each one once, also when threads ask together."""
    remembered, lock = cache(factory), threading.Lock()

    @wraps(factory)
    def locked(*formulas: object) -> Any:
        with lock:
            return remembered(*formulas)

    return cast(_Function, locked)


def _name_for_cache(function: Callable[..., Any]) -> None:
    # numba keys its cache by name and by the function's own file. The name is made to carry what
    # the function closes over and the state of the files that it may inline.
    closed_over = [cell.cell_contents for cell in function.__closure__ or ()]
    everything = function, *closed_over
    files = files_behind(*(each.__module__ for each in everything))
    digest = hashlib.sha256(b"".join(map(_source, sorted(files)))).hexdigest()[:8]
    function.__qualname__ = "_".join([*(each.__name__ for each in everything), digest])


def files_behind(*modules: str) -> set[Path]:
    """The files in this folder of some modules, and of all that they import, however indirectly."""
    own = (each.removeprefix(_KERNELS) for each in modules if each.startswith(_KERNELS))
    reached, waiting = set(), [_path(each).with_suffix(".py") for each in own]
    while waiting:
        if (file := waiting.pop()) not in reached:
            reached.add(file)
            waiting += _imported_by(file)
    return reached


@cache
def _imported_by(file: Path) -> list[Path]:
    paths = []
    for module, names in _IMPORT.findall(_source(file).decode()):
        if (path := _path(module)).is_dir():
            paths += [path / name.split()[0] for name in re.findall(r"\w[\w ]*", names)]
        else:
            paths.append(path)
    return [path.with_suffix(".py") for path in paths]


def _path(module: str) -> Path:
    return Path(__file__).parent.joinpath(*module.split("."))


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()
