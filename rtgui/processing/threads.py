"""How many threads kernels that release the GIL should use, and the size of their stacks."""

import os

# More than this gains little: the kernels are bound by memory, and each thread holds buffers.
_MOST_THREADS = 8
# As on Linux. Qt's threads get 512 kB on macOS, too little for numba's compiler and OpenBLAS.
STACK_BYTES = 8 * 2**20


def thread_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)
