import sys
from pathlib import Path

import pytest

from rtgui.processing.files.paths import plain, reachable

DEEP = "\\".join(["a folder with a long name"] * 12)


@pytest.mark.parametrize(
    ("given", "extended"),
    [
        (rf"C:\{DEEP}\x\..\a.tif", rf"\\?\C:\{DEEP}\a.tif"),
        (rf"\\lab\share\{DEEP}\a.tif", rf"\\?\UNC\lab\share\{DEEP}\a.tif"),
    ],
)
def test_on_windows_a_long_path_takes_the_extended_form_once(monkeypatch, given, extended):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        once = reachable(Path(given))
        twice, short = reachable(once), reachable(Path(r"C:\cells\a.tif"))
    assert str(once) == str(twice) == extended
    assert str(plain(once)) == given.replace(r"\x\..", "")
    assert str(short) == r"C:\cells\a.tif"
