"""Problems, which stay in view until the user dismisses them and interrupt no job."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout

from rtgui.gui.state.document import Document
from rtgui.gui.widgets.actions import button, make_action
from rtgui.gui.widgets.fields import plain_label, scrolling

_MOST_LINES = 6


class Banner(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.problems: list[str] = []  # the newest first
        self._label = plain_label()
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._area = scrolling(self._label)
        self.dismiss_button = button(
            make_action(self, "Dismiss", "Dismiss these messages", self.dismiss, picture="close")
        )
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 4, 4)
        row.addWidget(self._area, 1)
        row.addWidget(self.dismiss_button, 0, Qt.AlignmentFlag.AlignTop)
        document.problem.connect(self._add)
        document.problem_solved.connect(self._withdraw)
        document.loaded.connect(self.dismiss)
        self.hide()

    def dismiss(self) -> None:
        self._show([])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _add(self, problem: str) -> None:
        self._show([problem, *(other for other in self.problems if other != problem)])

    def _withdraw(self, beginning: str) -> None:
        self._show([problem for problem in self.problems if not problem.startswith(beginning)])

    def _show(self, problems: list[str]) -> None:
        self.problems = problems
        self._label.setText("\n".join(problems))
        self.setVisible(bool(problems))
        self._fit()

    def _fit(self) -> None:
        line = self.fontMetrics().lineSpacing()
        needed = self._label.heightForWidth(self._area.width())
        self._area.setFixedHeight(min(needed, _MOST_LINES * line) + line // 2)
