"""A Numba SIMD type of eight doubles (lanes), which supports `+` and `*` by a scalar.

Lane 0 holds a probability and each other lane holds that probability times a term, so one vector
operation updates the expectations of seven terms.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped,unused-ignore]
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pednav_db._util.arrays import Floats

WIDTH = 8
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_FUSED = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType(f"float64x{WIDTH}")
register_model(_LanesType)(lambda manager, type_: models.PrimitiveModel(manager, type_, _VECTOR))


def rows_of_lanes(count: int) -> Floats:
    """Zeros, with each row on a cache line of its own."""
    raw = np.zeros((count + 1) * WIDTH)
    start = -raw.ctypes.data % 64 // 8
    return raw[start : start + count * WIDTH].reshape(count, WIDTH)


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _load(_: Any, array: Any, row: Any) -> Any:
    """`load(array, row)`. There is no bounds check."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=8)

    return _lanes(array, types.int64), emit


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _lanes), emit


def _only(_: Any, lane: Any, number: Any) -> Any:
    """`only(lane, number)`: the number in that lane, and zero in the others."""
    return _lanes(
        types.int64, types.float64
    ), lambda context, builder, _, args: builder.insert_element(_VECTOR(None), args[1], args[0])


def _mass(_: Any, value: Any) -> Any:
    """`mass(value)`: the probability in lane 0."""
    return types.float64(_lanes), lambda context, builder, _, args: builder.extract_element(
        args[0], _INDEX(0)
    )


def _sum(context: Any, builder: Any, _: Any, args: Any) -> Any:
    return builder.fadd(*args, flags=_FUSED)


def _product(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    number = context.cast(builder, args[1], signature.args[1], types.float64)
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    every = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
    return builder.fmul(args[0], every, flags=_FUSED)


load, store, only, mass = map(intrinsic, (_load, _store, _only, _mass))
for _symbol, _emit in ((operator.add, _sum), (operator.mul, _product)):
    type_callable(_symbol)(lambda _: lambda one, other: _lanes if one == _lanes else None)
    lower_builtin(_symbol, _lanes, types.Any)(_emit)
