"""What makes a command start and end sooner. It suits only a process that is rtgui's own."""

import atexit
import gc
import os
import sys
import threading
from importlib import import_module

from rtgui.processing.core.threads import STACK_BYTES

# At Python's own threshold, collecting takes a tenth of the time that the libraries need to load.
_OBJECTS_PER_COLLECTION = 1_000_000
_BLAS = "scipy.linalg.cython_blas"


def tune_interpreter() -> None:
    # Our matrices are small. Threads spend longer waiting for each other than multiplying them,
    # and a hundred times longer on a busy computer. numpy reads this when it loads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # Collecting the libraries' objects on the way out would take a third of a second.
    atexit.register(gc.freeze)
    threading.stack_size(STACK_BYTES)


def load_numba_without_blas() -> None:
    """Saves a fifth of the time of a small `track`.

    numba loads all of scipy.linalg just to learn whether its np.convolve could use BLAS.
    """
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]  # which fails the import
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]
