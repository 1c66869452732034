"""A vector of WIDTH floats for kernels, which LLVM maps to the processor's SIMD registers.

Numba vectorises plain loops too, but adds overlap checks and masked stores that take longer
than the arithmetic. Nothing here is fused or reordered, so every processor gives the same bits.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped,unused-ignore]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 8

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


vector = _VectorType(f"float32x{WIDTH}")
register_model(_VectorType)(lambda manager, type_: models.PrimitiveModel(manager, type_, _VECTOR))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the floats from `index` on. There is no bounds check."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4)

    return vector(array, types.int64), emit


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, vector), emit


def _splat(_: Any, number: Any) -> Any:
    """`splat(number)`: broadcast the number to every lane."""

    def emit(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return vector(types.float32), _plain(emit)


def _where_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return vector(vector, vector, vector, vector), _plain(emit)


def _minimum(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        # Compare-and-select would turn a store into a masked one, ten times slower on AMD.
        signature = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        name = f"llvm.minnum.v{WIDTH}f32"
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        return builder.call(function, [a, b], fastmath=("nnan", "nsz"))

    return vector(vector, vector), _plain(emit)


def _any_less(_: Any, a: Any, b: Any) -> Any:
    """`any_less(a, b)`: 1 if a < b in any lane, else 0."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return builder.zext(builder.icmp_unsigned("!=", bits, bits.type(0)), ir.IntType(64))

    return types.int64(vector, vector), _plain(emit)


def _add_product(_: Any, start: Any, a: Any, b: Any) -> Any:
    """`add_product(start, a, b)`: start + a * b."""

    def emit(builder: Any, start: Any, a: Any, b: Any) -> Any:
        return builder.fadd(start, builder.fmul(a, b))

    return vector(vector, vector, vector), _plain(emit)


def _negative(_: Any, a: Any) -> Any:
    return vector(vector), _plain(lambda builder, a: builder.fneg(a))


def _lowest_bit(_: Any, bits: Any) -> Any:
    """`lowest_bit(bits)`: the position of the lowest bit that is set."""
    emit = _plain(lambda builder, bits: builder.cttz(bits, ir.IntType(1)(1)))
    return types.int64(types.int64), emit


def _other_bits(_: Any, bits: Any) -> Any:
    """`other_bits(bits)`: clear the lowest set bit. Numba's `bits - 1` is undefined for bit 63."""
    emit = _plain(lambda builder, bits: builder.and_(bits, builder.sub(bits, bits.type(1))))
    return types.int64(types.int64), emit


def _plain(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(builder, *args)


load, store, splat = intrinsic(_load), intrinsic(_store), intrinsic(_splat)
where_less, minimum, any_less = intrinsic(_where_less), intrinsic(_minimum), intrinsic(_any_less)
add_product, negative = intrinsic(_add_product), intrinsic(_negative)
lowest_bit, other_bits = intrinsic(_lowest_bit), intrinsic(_other_bits)
