"""Questions, refusals, errors and file dialogs. Their text is never read as markup."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QMessageBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.user_files import preferences, remember
from rtgui.gui.widgets.controls import plain_label, size_in_letters
from rtgui.processing.files.paths import reachable
from rtgui.processing.jobs.exports import allowed_name

_Role = QMessageBox.ButtonRole

_LONGEST_SUMMARY = 300


def ask(
    parent: QWidget,
    title: str,
    text: str,
    yes: str,
    no: str = "",
    cancel: str = "Cancel",
    harmless: bool = False,
) -> bool | None:
    """True for `yes`, False for `no` (which destroys something), None for `cancel` or Esc.

    Enter gives `yes` only if that is `harmless`, or is the alternative to `no`.
    """
    box = _box(parent, QMessageBox.Icon.Question, title, text)
    answers: dict[object, bool] = {}
    agree = box.addButton(yes, _Role.AcceptRole)
    answers[agree] = True
    if no:
        answers[box.addButton(no, _Role.DestructiveRole)] = False
    retreat = box.addButton(cancel, _Role.RejectRole)
    box.setEscapeButton(retreat)
    box.setDefaultButton(agree if no or harmless else retreat)
    accepted(box)
    return answers.get(box.clickedButton())


def tell(parent: QWidget, title: str, text: str) -> None:
    """Returns at once, so that queued work carries on behind the message."""
    box = _box(parent, QMessageBox.Icon.Warning, title, text)
    box.finished.connect(box.deleteLater)
    box.open()


def accepted(dialog: QDialog) -> bool:
    """Run a dialog. It can be read until control returns to the event loop."""
    answer = dialog.exec()
    dialog.deleteLater()
    return answer == QDialog.DialogCode.Accepted


def files_to_open(parent: QWidget, title: str, kinds: str) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_start()), kinds)
    return [_noted(Path(name)) for name in names]


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_start()), kinds)
    return _noted(Path(name)) if name else None


def folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_start()))
    return _noted(Path(name)) if name else None


def file_to_save(parent: QWidget, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` names each allowed suffix, and the answer ends in one of them."""
    filters = {f"{label} (*{suffix})": suffix for suffix, label in kinds.items()}
    first = next(iter(kinds))
    suggestion = _start() / allowed_name(stem + first)
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() not in kinds:
        # The dialog asked about replacing another name than the one that will be written.
        path = path.with_name(path.name + filters.get(chosen, first))
        taken = reachable(path).exists()
        if taken and not ask(parent, title, f"{path.name} exists already.", "Replace"):
            return None
    return _noted(path)


def _box(parent: QWidget, symbol: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setIcon(symbol)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def _start() -> Path:
    return preferences().folder or Path.home()


def _noted(path: Path) -> Path:
    remember(folder=path.parent)
    return reachable(path)


class UnexpectedErrorDialog(QDialog):
    """Not modal, so that an unattended run carries on behind it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        size_in_letters(self, 78, 25)
        self._summary = plain_label(role="error")
        self._details = QPlainTextEdit()
        self._details.setReadOnly(True)
        self._details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.copy_button = buttons.addButton("Copy details", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy_button.clicked.connect(self._copy)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label("Something went wrong inside rtgui.", "heading"))
        layout.addWidget(
            plain_label(
                "Your work is still open, and you can save it. "
                "If you report the error, please include these details."
            )
        )
        for widget in (self._summary, self._details, buttons):
            layout.addWidget(widget)

    def present(self, summary: str, details: str) -> None:
        self._summary.setText(summary[:_LONGEST_SUMMARY])
        self._details.setPlainText(details)
        self.show()

    def _copy(self) -> None:
        QApplication.clipboard().setText(self._details.toPlainText())
