"""What rtgui is, its versions, and where it keeps its files."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from rtgui._version import __version__
from rtgui.gui.runtime.diagnostics import log_path, versions

_TEXT = """\
From a movie of swimming bacteria to run-and-tumble parameters with error bars.

The model and the published estimator are those of Seyrich, Alirezaeizanjani, Beta and Stark, \
“Statistical parameter inference of bacterial swimming strategies”.

{versions}
Qt and PySide6 are used under the GNU LGPL, version 3.

Unexpected errors are logged in {log}"""


def show_about(parent: QWidget) -> None:
    box = QMessageBox(parent)
    box.setWindowTitle("About rtgui")
    box.setIconPixmap(QApplication.windowIcon().pixmap(72))
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    details = _TEXT.format(versions=versions(), log=log_path())
    box.setText(f"rtgui {__version__}\n\n{details}")
    box.finished.connect(box.deleteLater)
    box.open()
