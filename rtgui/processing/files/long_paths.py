"""Windows refuses paths of 260 characters or more, unless they are written in its extended form.

A setting lifts that limit, but it is off by default and takes admin rights.
"""

import ntpath
import sys
from pathlib import Path

_EXTENDED, _EXTENDED_SHARE = "\\\\?\\", "\\\\?\\UNC\\"
# Well under the limit, which also holds for the frames and outputs inside a folder.
_LONG = 180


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
