import re
from importlib.util import find_spec
from pathlib import Path

import contents
import notices
import numpy
import pytest
import tifffile
from imagecodecs.imagecodecs import _ATTRIBUTES
from product import ROOT
from PySide6 import QtCore


@pytest.mark.parametrize(
    "destination",
    [
        "PySide6/Qt/lib/libQt6Widgets.so.6",
        "PySide6/Qt/lib/QtGui.framework/Versions/A/QtGui",
        "PySide6/Qt/plugins/platforms/libqcocoa.dylib",
        r"PySide6\plugins\platforms\qwindows.dll",
        r"PySide6\Qt6Core.dll",
        r"PySide6\pyside6.abi3.dll",
        "qtawesome/fonts/materialdesignicons6-webfont-6.9.96.ttf",
        "pyqtgraph/Qt/QtOther/plugins/a.pyi",
    ],
)
def test_what_the_window_needs_is_kept_on_every_system(destination):
    assert contents.is_wanted(destination)


@pytest.mark.parametrize(
    "destination",
    [
        "libQt6Quick.so.6",
        "QtNetwork",
        "PySide6/Qt/lib/QtQml.framework/Resources/Info.plist",
        "PySide6/Qt/plugins/platforms/libqvnc.so",
        r"PySide6\Qt6Pdf.dll",
        r"PySide6\translations\qtbase_de.qm",
        "qtawesome/fonts/phosphor-1.3.0.ttf",
    ],
)
def test_the_rest_of_qt_is_left_out(destination):
    assert not contents.is_wanted(destination)


def test_every_qt_module_that_rtgui_imports_is_kept():
    sources = (file.read_text(encoding="utf-8") for file in (ROOT / "rtgui").rglob("*.py"))
    used = set(re.findall(r"PySide6(?:\.| import )(Qt\w+)", "".join(sources)))
    assert "QtWidgets" in used
    assert [name for name in used if not contents.is_wanted(f"PySide6/{name}.pyd")] == []


def test_only_what_rtgui_runs_is_frozen():
    excluded = set(contents.excluded_modules())
    assert {"pytest", "dask", "scipy.signal", "skimage", "imagecodecs._gif"} <= excluded
    assert excluded.isdisjoint({"rtgui", "PySide6", "llvmlite", "PIL", "qtpy", "trackpy"})
    assert excluded.isdisjoint({"scipy.linalg", "scipy.ndimage", "imagecodecs._imcd"})


def test_each_codec_that_the_readers_name_is_frozen():
    readers = [Path(tifffile.tifffile.__file__), *(ROOT / "rtgui").rglob("*.py")]
    source = "".join(file.read_text(encoding="utf-8") for file in readers)
    used = set(re.findall(r"imagecodecs\.(\w+_decode)\b", source))
    owners = {f"imagecodecs.{_ATTRIBUTES[name]}" for name in used if _ATTRIBUTES.get(name)}
    assert "imagecodecs._jpegxr" in owners
    owners.discard("imagecodecs._jetraw")  # which needs its maker's own libraries
    assert {name for name in owners if find_spec(name)} <= set(contents.codecs())


def test_the_build_id_follows_every_source_file(tmp_path):
    def build_id(constant):
        (tmp_path / "constants.py").write_text(f"GAIN = {constant}", encoding="utf-8")
        return contents.build_id(tmp_path)

    assert build_id(1) == build_id(1) != build_id(2)


def test_the_notices_cover_what_is_frozen_and_nothing_else(tmp_path):
    notices.write_notices([numpy.__file__, str(Path(QtCore.__file__))], tmp_path / "notices")
    text = (tmp_path / "notices").read_text(encoding="utf-8")
    titles = re.findall(r"^={79}\n(\S+).*\n={79}$", text, re.MULTILINE)
    assert titles[:3] == ["Python", "numpy", "PySide6_Essentials"]
    assert titles[3:] == ["Apache-2.0", "GPL-3.0", "LGPL-2.1", "LGPL-3.0"]
    assert "NumPy Developers" in text
    assert "x264" in text
