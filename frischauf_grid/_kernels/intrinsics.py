"""Instructions of the processor that numba has no words for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from llvmlite.ir import FunctionType, IntType, IRBuilder, Value, VoidType
from numba import boolean, float64, void
from numba.extending import intrinsic

from frischauf_grid._geodesy.arrays import Index
from frischauf_grid._kernels.jit import inlined_by_type

if TYPE_CHECKING:  # these modules are not public
    from numba.core.base import BaseContext
    from numba.core.types import Array, Type
    from numba.core.typing import Signature

    # What numba wants of an intrinsic: a signature, and the function that writes its instructions.
    _Intrinsic = tuple[Signature, Callable[..., Value | None]]


def multiply_add(a: float, b: float, c: float) -> float:
    """a·b + c; in a loop, one instruction where the processor has it."""
    return a * b + c


def select(condition: bool | np.bool_, chosen: float, other: float) -> float:
    """`chosen if condition else other`, of which a loop never makes a branch."""
    return chosen if condition else other


def prefetch(values: np.ndarray, index: Index) -> None:
    """In a loop, start to bring an element of a contiguous array into the cache."""


@intrinsic
def _fused(_context: object, a: Type, b: Type, c: Type) -> _Intrinsic:
    def generate(
        _target: BaseContext, builder: IRBuilder, _: Signature, arguments: Sequence[Value]
    ) -> Value:
        double = arguments[0].type
        kind = FunctionType(double, [double] * 3)
        function = builder.module.declare_intrinsic("llvm.fmuladd", [double], kind)
        return builder.call(function, arguments)

    return float64(float64, float64, float64), generate


@intrinsic
def _selected(_context: object, condition: Type, chosen: Type, other: Type) -> _Intrinsic:
    def generate(
        _target: BaseContext, builder: IRBuilder, _: Signature, arguments: Sequence[Value]
    ) -> Value:
        return builder.select(*arguments)

    return float64(boolean, float64, float64), generate


@intrinsic
def _fetched(_context: object, values: Array, index: Type) -> _Intrinsic:
    def generate(
        target: BaseContext, builder: IRBuilder, _: Signature, arguments: Sequence[Value]
    ) -> None:
        data = target.make_array(values)(target, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), IntType(8).as_pointer())
        kind = FunctionType(VoidType(), [address.type, *[IntType(32)] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        for_reading, to_keep, of_data = map(IntType(32), (0, 3, 1))
        builder.call(function, [address, for_reading, to_keep, of_data])

    return void(values, index), generate


inlined_by_type(multiply_add, lambda a, b, c: lambda a, b, c: _fused(a, b, c))  # type: ignore[call-arg]
inlined_by_type(select, lambda c, a, b: lambda c, a, b: _selected(c, a, b))  # type: ignore[call-arg]
inlined_by_type(prefetch, lambda values, at: lambda values, at: _fetched(values, at))  # type: ignore[call-arg]
