"""Memory for large images. It is used again, since fresh memory takes longer than a filter."""

import ctypes
import math
import sys
import weakref

import numpy as np
from numpy.typing import DTypeLike

_LEAST_BYTES = 2**18  # the system's allocator keeps smaller blocks itself
# Of the idle blocks. Beyond the second, the oldest make way for a block of another size.
_MOST_IDLE_BYTES, _SPARED_BYTES = 192 * 2**20, 32 * 2**20
_LINE = 64  # bytes of the processor's cache
_STEP = 4096  # of the blocks' sizes, so that images of nearly the same size share them

# By their ids, the most recent last. Any thread may take or return one, so each step is atomic.
_idle: dict[int, np.ndarray] = {}


def recycled(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Like np.empty. Its memory serves another once the last view of it is gone."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _LEAST_BYTES:
        return np.empty(shape, dtype)
    block = _take(size + _LINE + -(size + _LINE) % _STEP)
    start = -block.ctypes.data % _LINE
    # Through a buffer, so that views refer to this array and not to the block.
    flat = np.frombuffer(block[start : start + size].data, dtype)
    weakref.finalize(flat, _return, block).atexit = False
    return flat.reshape(shape)


def recycled_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    (zeros := recycled(shape, dtype)).view(np.uint8).fill(0)
    return zeros


def free_idle_memory() -> None:
    _keep_at_most(0)
    # Linux's allocator keeps what each thread has freed for that thread.
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)


def _take(size: int) -> np.ndarray:
    idle = _idle.copy()
    for key, block in reversed(idle.items()):
        if len(block) == size and _idle.pop(key, None) is not None:
            return block
    _keep_at_most(max(sum(map(len, idle.values())) - size, _SPARED_BYTES))
    return np.empty(size, np.uint8)


def _return(block: np.ndarray) -> None:
    _idle[id(block)] = block
    _keep_at_most(_MOST_IDLE_BYTES)


def _keep_at_most(size: int) -> None:
    idle = _idle.copy()
    excess = sum(map(len, idle.values())) - size
    for key, block in idle.items():
        if excess <= 0:
            break
        excess -= len(block)
        _idle.pop(key, None)
