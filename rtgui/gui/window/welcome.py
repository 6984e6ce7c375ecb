"""What the empty window shows."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.window.actions import WindowActions
from rtgui.processing.files.resources import RESOURCES

_ROOMY_LINES = 40


class Welcome(QWidget):
    def __init__(self, commands: WindowActions) -> None:
        super().__init__()
        self.open_button = _button("Open a file…", commands.open, "primary")
        self.demo_button = _button("Open the demo", commands.demo)
        self.gradient_button = _button("Open the gradient demo", commands.gradient_demo)
        emblem, line = QLabel(), self.fontMetrics().height()
        emblem.setPixmap(QIcon(str(RESOURCES / "icon.png")).pixmap(6 * line))
        # On a low screen the buttons come first.
        roomy = self.screen().availableSize().height() >= _ROOMY_LINES * line
        gap = line if roomy else line // 3
        frame = QFrame()
        frame.setProperty("role", "drop")
        column = QVBoxLayout(frame)
        column.setContentsMargins(gap, gap, gap, gap)
        column.setSpacing(2 * gap // 3)

        def say(label: QLabel) -> None:
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            column.addWidget(label)

        column.addStretch(3)
        if roomy:
            say(emblem)
        say(plain_label("Drop a movie here", "title"))
        say(plain_label("or a folder of frames, a table of tracks, or a saved experiment"))
        say(plain_label("TIFF, ND2, CZI, AVI, MP4, MOV  ·  CSV, xlsx, TrackMate and more", "muted"))
        column.addLayout(
            _centred(self.open_button, _button("Open a folder of frames…", commands.open_folder))
        )
        column.addSpacing(2 * gap)
        say(plain_label("New here? The demos are simulated, so their true values are known."))
        column.addLayout(_centred(self.demo_button, self.gradient_button))
        column.addStretch(4)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(gap, gap, gap, gap)
        outer.addWidget(frame)
        buttons = frame.findChildren(QPushButton)
        widest = max(one.sizeHint().width() for one in buttons)
        for one in buttons:
            one.setMinimumSize(widest if roomy else 0, 2 * line)


def _button(text: str, action: QAction, role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setToolTip(action.toolTip())
    made.clicked.connect(action.trigger)
    return made


def _centred(*buttons: QPushButton) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addStretch()
    for one in buttons:
        row.addWidget(one)
    row.addStretch()
    return row
