"""Instructions for kernels that numba lacks: vectors of `WIDTH` float32, and a few others.

numba vectorises only an innermost loop, and such a loop passes its partial sums through memory.
Vectors have +, - and *; > and >= give a bit for each lane. Indices are flat, and are not checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 32  # LLVM splits this into as many registers as the processor needs

Vector = Any

_intrinsic: Any = extending.intrinsic
_LINE_BYTES = 64  # of the processor's cache
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)


class _Vector(types.Type):
    pass


_VECTOR = _Vector("Vector")
extending.register_model(_Vector)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _FLOATS)
)


def _address(context: Any, builder: Any, kind: Any, arguments: Any, to: Any) -> Any:
    """The first two `arguments` are an array of that `kind`, and an index."""
    data = context.make_array(kind)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), to.as_pointer())


def _repeated(builder: Any, value: Any, count: int) -> Any:
    empty, zero = ir.VectorType(value.type, count)(None), cgutils.int32_t(0)
    first = builder.insert_element(empty, value, zero)
    return builder.shuffle_vector(first, empty, ir.VectorType(zero.type, count)(None))


def _holds_floats(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments, _FLOATS), align=4)

    return (_VECTOR(array, types.int64), generate) if _holds_floats(array) else None


@_intrinsic
def both_sides(_: Any, array: Any, index: Any, distance: Any) -> Any:
    """The sum of the vectors at a distance before and after. Half a vector is read beyond each.

    Near ones are cut from aligned ones: a load across two lines of the cache takes twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, middle, away = arguments
        half, lanes = WIDTH // 2, ir.VectorType(cgutils.int32_t, WIDTH)

        def loaded(offset: Any) -> Any:
            place = values, builder.add(middle, offset)
            return builder.load(_address(context, builder, array, place, _FLOATS), align=4)

        total = builder.fadd(loaded(builder.neg(away)), loaded(away))
        two = loaded(away.type(-half)), loaded(away.type(half))
        kind = ir.FunctionType(cgutils.bool_t, [away.type])
        is_known = cgutils.get_or_insert_function(builder.module, kind, "llvm.is.constant.i64")
        # The compiler keeps one of these choices.
        known = builder.select(builder.call(is_known, [away]), away, away.type(0))
        for near in range(1, 5):
            ranges = (range(half + side, half + side + WIDTH) for side in (-near, near))
            cut = builder.fadd(*(builder.shuffle_vector(*two, lanes([*own])) for own in ranges))
            total = builder.select(builder.icmp_signed("==", known, away.type(near)), cut, total)
        return total

    return (_VECTOR(array, types.int64, types.int64), generate) if _holds_floats(array) else None


@_intrinsic
def constant(_: Any, array: Any, index: Any) -> Any:
    """A value of an array that no kernel writes to. A loop may then keep it in a register."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_data_type(array.dtype)
        value = builder.load(_address(context, builder, array, arguments, kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    return array.dtype(array, types.int64), generate


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, arguments, _FLOATS)
        builder.store(arguments[2], address, align=4)

    return (types.void(array, types.int64, _VECTOR), generate) if _holds_floats(array) else None


@_intrinsic
def filled(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0], WIDTH)

    return _VECTOR(types.float32), generate


@_intrinsic
def multiply_add(_: Any, one: Any, other: Any, total: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f32")
        return builder.call(function, arguments)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@_intrinsic
def four_above(_: Any, array: Any, index: Any, level: Any) -> Any:
    """A bit for each of four neighbouring values that exceeds `level`, in one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        levels = _repeated(builder, arguments[2], 4)
        address = _address(context, builder, array, arguments, levels.type)
        compare = builder.fcmp_ordered if level in types.real_domain else builder.icmp_unsigned
        above = compare(">", builder.load(address, align=1), levels)
        return builder.zext(builder.bitcast(above, ir.IntType(4)), ir.IntType(64))

    return types.int64(array, types.int64, array.dtype), generate


@_intrinsic
def added(_: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """The tuple `sums` plus `weight` times `terms`. A loop over this vectorises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        before, values = (cgutils.unpack_tuple(builder, each) for each in arguments[::2])
        products = (builder.fmul(arguments[1], value, flags=["fast"]) for value in values)
        after = [builder.fadd(*pair, flags=["fast"]) for pair in zip(before, products, strict=True)]
        return context.make_tuple(builder, sums, after)

    return (sums(sums, sums.dtype, sums), generate) if terms == sums else None


def _fetching(array: Any, size: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = _address(context, builder, array, arguments, cgutils.int8_t)
        to_read, to_keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [first.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [first.type], kind)
        for offset in range(0, size, _LINE_BYTES):
            address = builder.gep(first, [cgutils.int32_t(offset)])
            builder.call(function, [address, to_read, to_keep, is_data])

    return types.void(array, types.int64), generate


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Starts to bring `array.flat[index]` into the cache. Any index is harmless."""
    return _fetching(array, 1)


@_intrinsic
def prefetch_vector(_: Any, array: Any, index: Any) -> Any:
    """The same for `WIDTH` values from there on."""
    return _fetching(array, WIDTH * array.dtype.bitwidth // 8)


def _bits(builder: Any, sign: str, one: Any, other: Any) -> Any:
    flags = builder.bitcast(builder.fcmp_ordered(sign, one, other), ir.IntType(WIDTH))
    return builder.zext(flags, ir.IntType(64))


def _define(function: Any, result: Any, build: Any) -> None:
    extending.type_callable(function)(
        lambda _: lambda one, other: result if one == other == _VECTOR else None
    )
    extending.lower_builtin(function, _Vector, _Vector)(
        lambda context, builder, signature, arguments: build(builder, *arguments)
    )


_define(operator.add, _VECTOR, ir.IRBuilder.fadd)
_define(operator.sub, _VECTOR, ir.IRBuilder.fsub)
_define(operator.mul, _VECTOR, ir.IRBuilder.fmul)
_define(operator.gt, types.int64, lambda builder, *both: _bits(builder, ">", *both))
_define(operator.ge, types.int64, lambda builder, *both: _bits(builder, ">=", *both))
