"""Environment variables that a frozen rtgui sets before it imports its libraries."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.writing import prepare_folder


def keep_caches_in(folder: Path) -> Path:
    """`folder` is for one build alone, so that an upgrade never meets stale kernels.

    Returns the place of numba's cache.
    """
    try:
        prepare_folder(folder)
    except InputError:  # a read-only or full profile makes starting slow, not impossible
        folder = Path(tempfile.mkdtemp(prefix="rtgui-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = "kernel_locator.KernelLocator"
    # PyInstaller gives matplotlib a new folder at each start, where it lists all fonts anew.
    os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")
    return folder / "numba"


def hide_libraries_from_other_programs() -> None:
    """A browser that opens a report must load the system's libraries. Ours are found already."""
    for name in ("LD_LIBRARY_PATH", "QT_PLUGIN_PATH", "QML2_IMPORT_PATH"):
        os.environ.pop(name, None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
