"""What numba's kernels share."""

import math
from typing import Any

import numpy as np
from numba import njit
from numba.cpython.unsafe import numbers
from numpy.typing import ArrayLike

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

trailing_zeros: Any = numbers.trailing_zeros
_LINE = 16  # float32 in a line of the processor's cache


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


def erf(values: ArrayLike) -> np.ndarray:
    """To import scipy's takes longer than a whole fit."""
    found = np.array(values, np.float64, order="C")
    _erf(found.reshape(-1))
    return found


@njit(**LEAN)
def _erf(values: np.ndarray) -> None:
    for place in range(len(values)):
        values[place] = math.erf(values[place])
