"""What goes into the frozen program, and what stays out."""

import ast
import hashlib
import pkgutil
import re
import subprocess
import sys
from collections.abc import Iterable
from fnmatch import fnmatch
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from product import REQUIREMENTS, ROOT

# nd2 requires these for features that rtgui does not use.
_UNUSED_REQUIREMENTS = {"dask", "ome-types", "resource-backed-dask-array"}
_USERS_OF_PARTS = "scipy", "trackpy"
# Each of these would bring a library of its own.
_UNUSED_MODULES = (
    "curses", "readline", "sqlite3", "tkinter", "PySide6.QtNetwork",
    "numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool", "PIL._avif", "PIL._imagingcms",
    "PIL._imagingtk", "PIL._webp", "matplotlib.backends._tkagg", "ssl", "_ssl",
)  # fmt: skip
# Of imagecodecs: what can compress the frames of a TIFF or a CZI file, and the report's pictures.
_CODECS = (
    "imcd", "bmp", "ccitt", "deflate", "jpeg", "jpeg2k", "jpeg8", "jpegsof3", "jpegxl", "jpegxr",
    "lerc", "ljpeg", "lzma", "png", "shared", "shared_cython", "tiff", "webp", "zlib", "zstd",
)  # fmt: skip
_UNUSED_FILES = (
    # Windows 10 has its own C runtime.
    "api-ms-win-*.dll", "ucrtbase.dll",
    # For PostScript, PDFs that embed no font, and the toolbars of matplotlib's own windows.
    "matplotlib/mpl-data/fonts/afm/*", "matplotlib/mpl-data/fonts/pdfcorefonts/*",
    "matplotlib/mpl-data/images/*", "matplotlib/mpl-data/sample_data/*",
    # The logo of pyqtgraph's own windows.
    "pyqtgraph/icons/peegee/*",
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


def own_data() -> list[tuple[str, str]]:
    """Each file in the package that is no code, and its folder in the program."""
    files = (file for file in (ROOT / "rtgui").rglob("*.*") if "__pycache__" not in file.parts)
    return [(str(f), str(f.parent.relative_to(ROOT))) for f in files if f.suffix != ".py"]


def codecs() -> list[str]:
    names = (f"imagecodecs._{codec}" for codec in _CODECS)
    return [name for name in names if find_spec(name)]  # they vary with its version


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
    every_codec = (module.name for module in _modules_in("imagecodecs"))
    unused_codecs = {name for name in every_codec if "._" in name} - {*codecs()}
    return [*sorted(foreign), *sorted(unused_codecs), *_unused_parts(), *_UNUSED_MODULES]


def _unused_parts() -> list[str]:
    """The subpackages of SciPy that no import statement of rtgui's loads, even indirectly."""
    statements = {"import scipy.linalg"}  # numba's
    for file in (ROOT / "rtgui" / "processing").rglob("*.py"):
        nodes = ast.walk(ast.parse(file.read_bytes()))
        texts = (ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom))
        statements |= {text for text in texts if text.split()[1].startswith(_USERS_OF_PARTS)}
    script = "\n".join([*sorted(statements), "import sys; print(*sys.modules)"])
    loaded = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").split()
    parts = (part.name for part in _modules_in("scipy") if part.ispkg)
    return [name for name in parts if name not in loaded and "._" not in name]


def _modules_in(package: str) -> Iterable[pkgutil.ModuleInfo]:
    return pkgutil.iter_modules(import_module(package).__path__, f"{package}.")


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
    if any(fnmatch(str(path), pattern) for pattern in _UNUSED_FILES):
        return False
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
