"""Where files are: those that a user names, and those that rtgui ships.

Windows refuses paths of 260 characters or more, unless they are written in its extended form.
A setting lifts that limit, but it is off by default and takes admin rights.
"""

import glob
import ntpath
import os
import sys
from pathlib import Path

from rtgui.processing.core.problems import InputError

_EXTENDED, _EXTENDED_SHARE = "\\\\?\\", "\\\\?\\UNC\\"
# Well under the limit, which also holds for the frames and outputs inside a folder.
_LONG = 180


# Inside the package once it is installed, and beside it in a checkout.
_PACKAGE = Path(__file__).resolve().parents[2]
_ROOT = _PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent

RESOURCES = _ROOT / "resources"
MANUAL = _ROOT / "docs"


def reachable(path: Path) -> Path:
    """For each path that a user gives. Only a long one on Windows is changed."""
    if sys.platform != "win32":
        return path
    text = ntpath.abspath(path)  # the extended form knows no ".." and no working folder
    if text.startswith(_EXTENDED):
        return Path(text)
    if len(text) < _LONG:
        return path
    return Path(_EXTENDED_SHARE + text[2:] if text.startswith("\\\\") else _EXTENDED + text)


def plain(path: Path) -> Path:
    """The usual spelling, to store or to hand to another program."""
    text = str(path)
    if text.startswith(_EXTENDED_SHARE):
        return Path("\\\\" + text.removeprefix(_EXTENDED_SHARE))
    return Path(text.removeprefix(_EXTENDED))


def given_path(text: str | os.PathLike[str]) -> Path:
    """The path that a user means by `text`."""
    # Path's own expanduser raises for an unknown user.
    return reachable(Path(os.path.expanduser(text)))  # noqa: PTH111


def expand(pattern: str) -> list[Path]:
    """The paths that `pattern` names; Windows shells leave ~, * and ? to the program."""
    if not pattern:
        raise InputError("An input has an empty name.")
    path = given_path(pattern)
    if os.path.lexists(path) or not ("*" in pattern or "?" in pattern):
        return [path]
    from natsort import natsorted

    matches = glob.glob(str(path).replace("[", "[[]"))  # noqa: PTH207
    return [reachable(Path(match)) for match in natsorted(matches)] or [path]


def same_file(one: Path, other: Path) -> bool:
    """Whether both exist and are one file, however each is spelled or linked."""
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False
