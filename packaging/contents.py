"""What goes into the frozen program, and what stays out."""

import hashlib
import re
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path, PurePosixPath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from product import REQUIREMENTS, ROOT

# nd2 requires these for features that rtgui does not use.
_UNUSED_REQUIREMENTS = {"dask", "ome-types", "resource-backed-dask-array"}
# Each of these would bring a library of its own.
_UNUSED_MODULES = (
    "curses", "readline", "sqlite3", "tkinter", "PySide6.QtNetwork",
    "numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool",
)  # fmt: skip

# rtgui needs the first three, pyqtgraph imports the next four, and the rest reach the desktop.
_QT_MODULES = {
    "Core", "Gui", "Widgets", "OpenGL", "OpenGLWidgets", "Svg", "Test", "DBus", "XcbQpa",
}  # fmt: skip
_QT_PLUGINS = {
    "qcocoa", "qoffscreen", "qwindows", "qxcb", "qjpeg", "qmacstyle", "qmodernwindowsstyle",
    "qxdgdesktopportal", "composeplatforminputcontextplugin", "ibusplatforminputcontextplugin",
}  # fmt: skip

# Linux desktops often lack these, and users of the portable archive cannot install them.
# All other system libraries must be the user's own, to match their drivers and settings.
CARRIED_SYSTEM_LIBRARIES = [
    "libbz2.*", "libffi.*", "libxcb-cursor.*", "libxcb-icccm.*", "libxcb-image.*",
    "libxcb-keysyms.*", "libxcb-render-util.*", "libxcb-util.*",
]  # fmt: skip


def own_modules() -> list[str]:
    files = (file.relative_to(ROOT).with_suffix("") for file in (ROOT / "rtgui").rglob("*.py"))
    return sorted(".".join(file.parts) for file in files if not file.name.startswith("__"))


def excluded_modules() -> list[str]:
    """Libraries import what they find, so whatever else is installed would be frozen too."""
    needed = {"rtgui", *required_distributions(REQUIREMENTS)}
    foreign = (
        module
        for module, owners in metadata.packages_distributions().items()
        if needed.isdisjoint(map(canonicalize_name, owners))
        and module.isidentifier()
        and module not in sys.stdlib_module_names
    )
    return [*sorted(foreign), *_UNUSED_MODULES]


def required_distributions(requirements: Iterable[str]) -> set[str]:
    """The names in `requirements`, and all that those need in turn."""
    seen: set[tuple[str, str]] = set()
    pending = [(Requirement(text), "") for text in requirements]
    while pending:
        requirement, wanted_for = pending.pop()
        name, marker = canonicalize_name(requirement.name), requirement.marker
        if name in _UNUSED_REQUIREMENTS or (marker and not marker.evaluate({"extra": wanted_for})):
            continue
        for extra in ("", *requirement.extras):
            if (name, extra) not in seen:
                seen.add((name, extra))
                pending += [(Requirement(text), extra) for text in metadata.requires(name) or ()]
    return {name for name, _ in seen}


def is_wanted(destination: str) -> bool:
    """Whether to keep a file that PyInstaller would put at this place in the program."""
    path = PurePosixPath(destination.replace("\\", "/"))
    if path.parts[:2] == ("qtawesome", "fonts"):
        return path.name.startswith("materialdesignicons6")
    if path.parts[0] != "PySide6" and len(path.parts) > 1:  # links to Qt lie at the top
        return True
    if "plugins" in path.parts:
        return path.stem.removeprefix("lib") in _QT_PLUGINS
    if "translations" in path.parts or path.name == "opengl32sw.dll":
        return False
    modules = (re.match(r"(?:lib)?Qt6?([A-Z]\w*)", part) for part in path.parts)
    return all(module[1] in _QT_MODULES for module in modules if module)


def build_id(package: Path) -> str:
    """Changes with anything that a compiled kernel could depend on."""
    digest = hashlib.sha256(sys.version.encode())
    for library in ("llvmlite", "numba", "numpy", "scipy"):
        digest.update(metadata.version(library).encode())
    for file in sorted(package.rglob("*.py")):
        digest.update(file.relative_to(package).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()[:16]
