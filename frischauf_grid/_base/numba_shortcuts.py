"""Ways round work that numba does in vain, by names of its own that are not public.

`private_names.numba_shortcuts` hands this module out only for releases that it was tried with.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.base import BaseContext
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys
from numba.core.types import Type, void
from numba.experimental import function_type  # noqa: F401  (it gives callbacks their type)


class _PartOfLoop(JITCodeLibrary):
    """LLVM's code of a function, which is only ever linked into that of a loop.

    numba's cheap passes over each function stay: without them the sweep is 5 % slower.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class PartCompiler(Compiler):
    """Compiles a function that only loops call, and leaves it to them to optimise it.

    numba would optimise it and make machine code of it, and again for each caller up to the loop.
    """

    def compile_extra(self, func: Callable[..., Any]) -> CompileResult:
        """numba's entry to a compiler."""
        context = self.state.targetctx  # a copy for this function alone
        self.state.library = _PartOfLoop(context.codegen(), func.__qualname__)
        context.get_executable = lambda *_: _never_called_from_python()
        return super().compile_extra(func)


def _never_called_from_python() -> Callable[..., object]:
    """numba finds a function's code by the identity of its entry point."""
    return object().__sizeof__  # it must be built in


class _LoopCache(FunctionCache):
    """numba's cache on disk, quicker to load from, and safe for processes that fill it together."""

    def __init__(self, py_func: Callable[..., Any]) -> None:
        super().__init__(py_func)
        self._stamp = self._impl.locator.get_source_stamp()

    def load_overload(self, sig: object, target_context: BaseContext) -> CompileResult | None:
        """numba would first import all that it can compile, and scipy with it."""
        rtsys.initialize(target_context)
        for folder in (self._cache_path, *self._filled_by_others()):
            self._turn_to(folder, sig, target_context)
            with suppress(PermissionError):
                if (loop := self._load_overload(sig, target_context)) is not None:
                    return loop
        return None

    def save_overload(self, sig: object, data: Any) -> None:
        """Keep a loop that was just compiled."""
        self._turn_to(self._cache_path, sig, data.target_context)
        super().save_overload(sig, data)

    def _filled_by_others(self) -> list[str]:
        """numba does not read beside a package where it cannot write, though its owner could."""
        folder = Path(self._py_func.__code__.co_filename).with_name("__pycache__")
        return [] if os.access(folder, os.W_OK) else [str(folder)]

    def _turn_to(self, folder: str, sig: object, context: Any) -> None:
        """Each signature has its own index: in a shared one, two writers can take one number."""
        key = hashlib.sha256(repr((sig, context.codegen().magic_tuple())).encode()).hexdigest()
        name = f"{self._impl.filename_base}.{key[:12]}"
        self._cache_file = IndexDataCacheFile(folder, name, self._stamp)


def with_cache(loop: Any) -> Any:
    """A function of `numba.njit`, now as if it had been given `cache=True`."""
    loop._cache = _LoopCache(loop.py_func)
    return loop


def cached_callback(
    procedure: Callable[..., None], arguments: tuple[Type, ...], compiler: type, **options: object
) -> CFunc:
    """Like `numba.cfunc` with `cache=True`."""
    function: Any = CFunc(procedure, (arguments, void), {}, options, compiler)
    function._cache = _LoopCache(procedure)
    function.compile()
    return function
