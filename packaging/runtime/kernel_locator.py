"""Tells numba where a frozen rtgui keeps its compiled kernels.

Without source files, numba's own locators ignore NUMBA_CACHE_DIR and name the cache after the
working folder. They also stamp it with the executable, so our two programs would evict each other.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from numba.core.caching import UserProvidedCacheLocator


class KernelLocator(UserProvidedCacheLocator):
    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> Self:
        return cls(py_func, py_file)

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name

    def get_source_stamp(self) -> str:
        return ""  # the cache's folder is for one build alone
