"""What numba's kernels share."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.cpython.unsafe import numbers

# For a kernel that allocates nothing. Otherwise every row that it takes of an image is counted as a
# reference, with a lock, which costs as much as filtering that row.
LEAN: dict[str, Any] = {
    "cache": True, "nogil": True, "error_model": "numpy", "_nrt": False,
    "fastmath": False, "forceinline": False,  # or it would inherit them from its first caller
}  # fmt: skip
ALLOCATING: dict[str, Any] = LEAN | {"_nrt": True}  # also when a lean kernel calls it
# For a kernel that may reorder its sums, so as to use vector instructions, and that Python calls.
FAST: dict[str, Any] = LEAN | {"fastmath": True}
FAST_ALLOCATING: dict[str, Any] = FAST | {"_nrt": True}
# For one that only other kernels call. Without wrappers for Python it compiles in half the time.
# Unless it is inlined, its copy in the cache rounds otherwise than the one just compiled.
INNER: dict[str, Any] = FAST | {
    "cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True,
}  # fmt: skip
ALSO_INNER: dict[str, Any] = FAST | {"forceinline": True}  # for one that both call

_intrinsic: Any = extending.intrinsic
trailing_zeros: Any = numbers.trailing_zeros
_LINE = 16  # float32 in a line of the processor's cache


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Starts to bring `array.flat[index]` into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        to_read, to_keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, to_read, to_keep, is_data])

    return types.void(array, types.int64), generate


@_intrinsic
def four_above(_: Any, array: Any, index: Any, level: Any) -> Any:
    """A bit for each of four neighbouring values that exceeds `level`, in one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        four = ir.VectorType(arguments[2].type, 4)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), four.as_pointer())
        levels = four(None)
        for lane in range(4):
            levels = builder.insert_element(levels, arguments[2], cgutils.int32_t(lane))
        compare = builder.fcmp_ordered if level in types.real_domain else builder.icmp_unsigned
        above = compare(">", builder.load(address, align=1), levels)
        return builder.zext(builder.bitcast(above, ir.IntType(4)), ir.IntType(64))

    return types.int64(array, types.int64, array.dtype), generate


@njit(**LEAN)
def prefetch_rows(image: np.ndarray, first: int, count: int) -> None:
    columns = image.shape[1]
    for index in range(first * columns, (first + count) * columns, 4 * _LINE // image.itemsize):
        prefetch(image, index)


def aligned_empty(*shape: int) -> np.ndarray:
    """Float32 that starts a line of the cache. A vector across two lines takes twice as long."""
    room = np.empty(math.prod(shape) + _LINE, np.float32)
    start = -room.ctypes.data // room.itemsize % _LINE
    return room[start : start - _LINE].reshape(shape)


def aligned_rows(rows: int, columns: int) -> np.ndarray:
    """Zeros in at least so many columns, with each row aligned."""
    # An odd number of lines, or the rows would push each other out of the cache.
    zeros = aligned_empty(rows, _LINE * (-(-columns // _LINE) | 1))
    zeros.fill(0)
    return zeros
