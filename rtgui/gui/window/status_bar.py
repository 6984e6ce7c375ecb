"""Messages, and the running job with its progress, time left and a way to cancel it."""

import time
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QStatusBar, QToolButton

from rtgui.gui.runtime.jobs import JobQueue
from rtgui.gui.state.document import Document
from rtgui.gui.widgets.fields import plain_label
from rtgui.processing.core.progress import Step

_BAR_STEPS = 1000


def time_left(elapsed_s: float, fraction: float) -> str:
    """Blank until there is enough to go by."""
    if elapsed_s < 1 or not 0.02 < fraction < 1:
        return ""
    seconds = elapsed_s * (1 - fraction) / fraction
    return f"{max(round(seconds), 1)} s left" if seconds < 90 else f"{round(seconds / 60)} min left"


class _Pace:
    """Timed from a job's first step, since loading libraries before it says nothing of the pace."""

    def __init__(self) -> None:
        self.last: Step | None = None
        self._began, self._head_start = 0.0, 0.0

    def note(self, step: Step) -> None:
        if self.last is None:
            self._began, self._head_start = time.monotonic(), step.fraction
        self.last = step

    def time_left(self) -> str:
        if self.last is None or self._head_start >= 1:
            return ""
        done = (self.last.fraction - self._head_start) / (1 - self._head_start)
        return time_left(time.monotonic() - self._began, done)


class StatusBar(QStatusBar):
    def __init__(self, document: Document, cancel: QAction) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._paces = {queue: _Pace() for queue in document.queues}
        self.text, self.time_left, self.watching = _line(), _line(), _line()
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.text.setIndent(6)
        self.bar = QProgressBar()
        self.bar.setFixedSize(200, 12)
        self.bar.setTextVisible(False)
        self.bar.setRange(0, _BAR_STEPS)
        self.cancel_button = QToolButton()
        self.cancel_button.setDefaultAction(cancel)
        self.cancel_button.setAutoRaise(True)
        self.cancel_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        # The same height with and without a job, so that the movie does not jump.
        self.text.setMinimumHeight(self.cancel_button.sizeHint().height())
        self.addWidget(self.text, 1)
        for widget in (self.time_left, self.bar, self.cancel_button, self.watching):
            self.addPermanentWidget(widget)
        self._message = ""
        self._refresh()
        self.messageChanged.connect(self._refresh)
        document.message.connect(self._say)
        document.changed.connect(self._forget)
        document.busy_changed.connect(self._refresh)
        for queue in document.queues:
            queue.started.connect(partial(self._start, queue))
            queue.stepped.connect(partial(self._step, queue))

    def show_watching(self, folder_name: str, arriving: list[str]) -> None:
        def short(name: str) -> str:
            return self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 200)

        text = f"Watching {short(folder_name)}"
        if arriving:
            more = f" and {len(arriving) - 1} more are" if arriving[1:] else " is"
            text += f": {short(arriving[0])}{more} arriving"
        self.watching.setText(f"{text} " if folder_name else "")

    def _say(self, message: str) -> None:
        self._message = message
        self.clearMessage()
        self._refresh()

    def _forget(self) -> None:
        """Such as "up to date" or "saved", which hold only until the next change."""
        self._message = ""
        self._refresh()

    def _start(self, queue: JobQueue, _title: str) -> None:
        self._paces[queue], self._message = _Pace(), ""

    def _step(self, queue: JobQueue, step: Step) -> None:
        self._paces[queue].note(step)
        self._refresh()

    def _refresh(self) -> None:
        queue = next((queue for queue in self._paces if queue.running), None)
        for widget in (self.time_left, self.bar, self.cancel_button):
            widget.setVisible(queue is not None)
        if queue is None or queue.running is None:
            self.text.setText(self._message)
            return
        self.clearMessage()  # the tip of whatever the pointer rests on would hide the progress
        pace, title = self._paces[queue], queue.running.title
        stage = pace.last.stage if pace.last else title
        text = f"{title}…" if stage == title else f"{title}: {stage}"
        if queue.waiting:
            text += f" ({len(queue.waiting)} more in the queue)"
        if queue.cancelling:
            text, self._message = "Cancelling…", "Cancelled."
        self.text.setText(text)
        self.time_left.setText(pace.time_left())
        self.bar.setValue(round(pace.last.fraction * _BAR_STEPS) if pace.last else 0)


def _line() -> QLabel:
    label = plain_label()
    label.setWordWrap(False)
    return label
