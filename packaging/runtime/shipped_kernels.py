"""The compiled kernels that a frozen rtgui carries, and whether they suit this processor."""

import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

FOLDER = "kernels"

# The level x86-64-v3, in LLVM's words: Intel's Core since 2013, and AMD since 2015.
_X86_64_V3 = (
    "avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf",
    "sse3", "sse4.1", "sse4.2", "ssse3", "xsave",
)  # fmt: skip


def use(shipped: Path, cache: Path) -> None:
    """Begin numba's `cache` with them. On a processor that they do not suit, numba compiles anew.

    numba loads only what was compiled for the processor that it is told of, which makes this safe.
    """
    if "NUMBA_CPU_NAME" in os.environ or not aim_at_common_processor():
        return
    if not cache.exists():
        # Renamed when whole, since another rtgui may be starting too.
        with suppress(OSError), tempfile.TemporaryDirectory(dir=cache.parent) as draft:
            copy = shutil.copytree(shipped, Path(draft, FOLDER), copy_function=shutil.copyfile)
            copy.rename(cache)


def aim_at_common_processor() -> bool:
    """Have numba compile for the processor that kernels are shipped for, if this one is such."""
    features: tuple[str, ...]
    if sys.platform == "darwin" and platform.machine() == "arm64":
        name, features = "apple-m1", ("neon",)
    elif all(map(_host_features().get, _X86_64_V3)):
        name, features = "x86-64-v3", _X86_64_V3
    else:
        return False
    # Without a list, numba would add this processor's own. Windows keeps no empty variable.
    os.environ["NUMBA_CPU_FEATURES"] = ",".join(f"+{feature}" for feature in features)
    os.environ["NUMBA_CPU_NAME"] = name
    return True


def _host_features() -> Mapping[str, bool]:
    from llvmlite.binding import get_host_cpu_features

    try:
        return get_host_cpu_features()
    except RuntimeError:
        return {}
