"""Asks which column of a table holds what."""

from PySide6.QtWidgets import (
    QAbstractItemView,
    QGridLayout,
    QLabel,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from rtgui.gui.dialogs.form_dialog import FormDialog
from rtgui.gui.widgets.fields import ChoiceField, plain_label
from rtgui.gui.widgets.layout import size_in_letters
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping

_ROLES = {
    "x": "x", "y": "y", "z": "z (optional)", "track": "Track", "frame": "Frame", "time": "Time",
}  # fmt: skip
_PER_ROW = 3


class ColumnsDialog(FormDialog):
    def __init__(
        self, parent: QWidget, file_name: str, reason: str, doubt: AmbiguousColumns
    ) -> None:
        super().__init__(parent, f"Columns of {file_name}", reason, "Open")
        size_in_letters(self, 96, 32)
        count = max(map(len, [doubt.header, *doubt.rows]))
        header = doubt.header + [""] * (count - len(doubt.header))
        self._names = [
            f"{n}: {name}" if name not in ("", f"Column {n}") else f"Column {n}"
            for n, name in enumerate(header, 1)
        ]
        self.preview = QTableWidget(len(doubt.rows), count)
        self.preview.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.preview.verticalHeader().hide()
        for row, cells in enumerate(doubt.rows):
            for column, cell in enumerate(cells):
                self.preview.setItem(row, column, QTableWidgetItem(cell))

        self.choices, grid = {role: ChoiceField() for role in _ROLES}, QGridLayout()
        for place, (role, choice) in enumerate(self.choices.items()):
            choice.addItems(["None", *self._names])
            guess = getattr(doubt.guess, role, None)
            if guess is not None:
                choice.setCurrentIndex(1 + (header.index(guess) if guess in header else guess))
            choice.currentIndexChanged.connect(self._refresh)
            row, column = divmod(place, _PER_ROW)
            grid.addWidget(QLabel(_ROLES[role]), row, 2 * column)
            grid.addWidget(choice, row, 2 * column + 1)
            grid.setColumnStretch(2 * column + 1, 1)
        self.hint = plain_label(role="muted")
        roles = QWidget()
        roles.setLayout(grid)
        self.add(self.preview, 1)
        self.add(roles)
        self.add(self.hint)
        self._refresh()

    def mapping(self) -> ColumnMapping:
        return ColumnMapping.model_validate(self._chosen())

    def _chosen(self) -> dict[str, int]:
        places = {role: choice.currentIndex() - 1 for role, choice in self.choices.items()}
        return {role: place for role, place in places.items() if place >= 0}

    def _refresh(self) -> None:
        chosen = self._chosen()
        roles = {place: role for role, place in chosen.items()}
        self.preview.setHorizontalHeaderLabels(
            [f"{name}\n{roles.get(place, '')}" for place, name in enumerate(self._names)]
        )
        fault = ""
        if not ({"x", "y"} <= chosen.keys() and {"frame", "time"} & chosen.keys()):
            fault = "Choose x, y, and a frame or a time column."
        elif len(roles) < len(chosen):
            fault = "One column cannot hold two things."
        alone = "" if "track" in chosen else "Without a track column, all rows are one track."
        self.hint.setText(fault or alone)
        self.go.setEnabled(not fault)
