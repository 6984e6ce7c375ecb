"""A person at the window: clicks, keys, drops, and answers to the dialogs that come up."""

import time
from collections import deque

from PySide6.QtCore import QEventLoop, QMimeData, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog

from rtgui.gui.docks.recordings.panel import STATE
from rtgui.gui.window.main_window import MainWindow
from tests.gui.lookout import click

_PATIENCE_S = 300  # kernels may have to compile on a loaded machine
_LEFT, _PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def pause(milliseconds):
    """Unlike QTest.qWait, this lets Python's other threads run."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition):
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        pause(10)


def fill(field, text, enter=True):
    field.setFocus()
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)


def start_watching(user, folder, fps="20", pixel_size="0,5", group=""):
    def answer(dialog):
        for field, text in (
            (dialog.fps, fps),
            (dialog.pixel_size, pixel_size),
            (dialog.group, group),
        ):
            fill(field, text, enter=False)
        click(dialog.go)

    user.will_answer(answer)
    user.choose(user.services.watcher.switch, folder)


class User:
    """Only the system's file dialogs are stood in for."""

    def __init__(self, monkeypatch, lookout):
        self._lookout = lookout
        self.questions, self.surprises = lookout.questions, lookout.surprises
        self._answers, self._paths, self._windows = lookout.answers, deque(), []
        for name, answer in {
            "getOpenFileNames": lambda *_: ([self._path()], ""),
            "getOpenFileName": lambda *_: (self._path(), ""),
            "getSaveFileName": lambda *_: (self._path(), ""),
            "getExistingDirectory": lambda *_: self._path(),
        }.items():
            monkeypatch.setattr(QFileDialog, name, answer)
        self.start()

    def start(self, as_remembered=False):
        """Opens a window, which is from now on the one in use."""
        window = self.window = MainWindow()
        self._windows.append(window)
        self.document, self.commands = window.document, window.commands
        self.services, self.recordings = window.services, window.docks.recordings
        self.services.errors.occurred.connect(lambda _, text: self.surprises.append(text))
        if not as_remembered:
            window.setWindowState(Qt.WindowState.WindowNoState)
            window.resize(1366, 700)
            window.docks.reset()  # for this width, whatever the screen's
        window.show()
        self.focus()

    def leave(self):
        for window in self._windows:
            window.shut_down()
            window.deleteLater()
        assert not self._answers and not self._paths, "an expected dialog never came"

    def focus(self):
        self.window.activateWindow()
        QTest.qWaitForWindowActive(self.window)

    def will_answer(self, *answers):
        """Each is the text of a button, or a function that takes the dialog."""
        self._answers += answers

    def will_choose(self, *paths):
        self._paths += paths

    def settle(self):
        pause(1)
        wait_until(
            lambda: (
                not (
                    self.window.busy or self._lookout.answering or QApplication.activeModalWidget()
                )
            )
        )

    def drop(self, *paths):
        data, copy = QMimeData(), Qt.DropAction.CopyAction
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        try:
            enter = QDragEnterEvent(QPointF(600, 300), copy, data, _LEFT, _PLAIN)
        except TypeError:  # older Qt takes only whole pixels here
            enter = QDragEnterEvent(QPointF(600, 300).toPoint(), copy, data, _LEFT, _PLAIN)
        QApplication.sendEvent(self.window, enter)
        assert enter.isAccepted()
        QApplication.sendEvent(
            self.window, QDropEvent(QPointF(600, 300), copy, data, _LEFT, _PLAIN)
        )
        self.settle()

    def calibrate(self, fps="20", pixel_size="0,5"):
        self.focus()
        fill(self.recordings.calibration.fields["fps"], fps)
        fill(self.recordings.calibration.fields["pixel_size"], pixel_size)

    def select(self, row):
        listing = self.recordings.listing
        middle = listing.visualItemRect(listing.item(row)).center()
        QTest.mouseClick(listing.viewport(), _LEFT, pos=middle)
        self.settle()

    def choose(self, action, path=None):
        """From a menu."""
        assert action.isEnabled(), action.text()
        if path is not None:
            self.will_choose(path)
        action.trigger()
        self.settle()

    def keys(self, sequence):
        self.focus()
        QTest.keySequence(self.window, sequence)
        self.settle()

    def run_all(self, wait=True):
        click(self.window.findChild(QAbstractButton, "run_all"))
        if wait:
            self.settle()

    @property
    def experiment(self):
        return self.document.experiment

    @property
    def states(self):
        listing = self.recordings.listing
        return [listing.item(row).data(STATE) for row in range(listing.count())]

    @property
    def problems(self):
        banner = self.window.workspace.banner
        return "\n".join(banner.problems) if banner.isVisible() else ""

    def _path(self):
        return str(self._paths.popleft())
