"""Small dialogs that ask for a few values: columns, optics, a watched folder, a clip."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QLabel,
    QLineEdit,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.review.state import ViewerState
from rtgui.gui.user_files import Microscope, preferences, remember
from rtgui.gui.widgets.controls import ChoiceField, PositiveField, plain_label, size_in_letters
from rtgui.processing.core.calibration import Calibration
from rtgui.processing.report.overlay.style import View
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping

_FIELDS = QAbstractSpinBox, QComboBox

_ROLES = {
    "x": "x", "y": "y", "z": "z (optional)", "track": "Track", "frame": "Frame", "time": "Time",
}  # fmt: skip
_PER_ROW = 3

_Frames = tuple[int, int]


class FormDialog(QDialog):
    """An explanation, `form`, and the buttons `go` and Cancel."""

    def __init__(self, parent: QWidget, title: str, explanation: str, go: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 62)
        self.form = QFormLayout()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = buttons.addButton(go, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.column = QVBoxLayout(self)
        self.column.setSpacing(10)
        self.column.addWidget(plain_label(explanation))
        self.column.addLayout(self.form)
        self.column.addWidget(buttons)
        self.go.setDefault(True)  # only now that it is in the dialog, or Enter would cancel

    def showEvent(self, event: QShowEvent) -> None:
        # The buttons were made first, so typing would go to them and not into the first field.
        super().showEvent(event)
        fields = (w for w in self.findChildren(QWidget) if isinstance(w, _FIELDS))
        if first := next(fields, None):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def add(self, widget: QWidget, stretch: int = 0) -> None:
        """Below the form, above the buttons."""
        self.column.insertWidget(self.column.count() - 1, widget, stretch)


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


class MicroscopeDialog(FormDialog):
    """Starts from the microscope that was used last, and remembers the one that is accepted."""

    def __init__(self, parent: QWidget) -> None:
        explanation = "A pixel's size in the sample is the camera's over the total magnification."
        super().__init__(parent, "Pixel size from the microscope", explanation, "Use")
        self._known = preferences().microscopes
        self.name = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.name.addItems([microscope.name for microscope in self._known])
        self.name.setToolTip("Choose a microscope, or type a name to remember this one by")
        self.camera_pixel = PositiveField("from the camera's data sheet, such as 6.5")
        self.magnification = PositiveField("objective × adapter, such as 20")
        self.binning = QSpinBox(minimum=1, maximum=16)
        self.binning.setToolTip("How many camera pixels along each side make one of the movie")
        self.outcome = plain_label(role="heading")
        self.form.addRow("Microscope", self.name)
        self.form.addRow("Camera pixel, µm", self.camera_pixel)
        self.form.addRow("Total magnification", self.magnification)
        self.form.addRow("Binning", self.binning)
        self.form.addRow("Pixel size", self.outcome)

        self.accepted.connect(self._keep)
        self.name.activated.connect(self._recall)
        for field in (self.camera_pixel, self.magnification, self.binning):
            field.valueChanged.connect(self._refresh)
        if self._known:
            self._recall(0)
        self._refresh()

    def microscope(self) -> Microscope:
        return Microscope(
            name=self.name.currentText().strip(),
            camera_pixel_um=self.camera_pixel.value(),
            magnification=self.magnification.value(),
            binning=self.binning.value(),
        )

    def _recall(self, index: int) -> None:
        known = self._known[index]
        self.camera_pixel.setValue(known.camera_pixel_um)
        self.magnification.setValue(known.magnification)
        self.binning.setValue(known.binning)

    def _refresh(self) -> None:
        complete = bool(self.camera_pixel.value() and self.magnification.value())
        self.outcome.setText(f"{self.microscope().pixel_size:.4g} µm" if complete else "–")
        self.go.setEnabled(complete)

    def _keep(self) -> None:
        chosen = self.microscope()
        remember(microscopes=[chosen, *(item for item in self._known if item.name != chosen.name)])


class WatchDialog(FormDialog):
    def __init__(self, parent: QWidget, folder: Path, suggestion: Calibration) -> None:
        explanation = (
            f"Every recording in {folder.name or folder}, now or later, is added and analysed once "
            "it is written, and again if it grows. rtgui only reads the camera's files."
        )
        super().__init__(parent, "Watch a folder", explanation, "Start watching")
        self.fps, self.pixel_size = PositiveField("ask each time"), PositiveField("ask each time")
        for field, measure in (
            (self.fps, suggestion.fps),
            (self.pixel_size, suggestion.pixel_size),
        ):
            field.setValue(measure.value if measure else 0)
        self.group = QLineEdit(placeholderText="none")
        self.form.addRow("Frame rate, fps", self.fps)
        self.form.addRow("Pixel size, µm", self.pixel_size)
        self.form.addRow("Group", self.group)
        if suggestion.complete:
            reminder = "These values are from your last movie. Check them: they scale every result."
            self.add(plain_label(reminder, "warning"))
        self.add(plain_label("A file that states other values waits for you to check it.", "muted"))

    def calibration(self) -> Calibration:
        fps, pixel_size = self.fps.value() or None, self.pixel_size.value() or None
        return Calibration().overridden(fps, pixel_size, "entered by you for the watched folder")


class ClipDialog(FormDialog):
    def __init__(self, parent: QWidget, state: ViewerState) -> None:
        explanation = "A video with the contrast, trails and marks that you see, and a scale bar."
        super().__init__(parent, "Export a clip", explanation, "Export…")
        self._choices = _choices(state)
        self.subject = QComboBox()
        self.subject.addItems(list(self._choices))
        end = state.playback.frames[-1]
        self.first, self.last = QSpinBox(maximum=end), QSpinBox(maximum=end)
        self.form.addRow("Show", self.subject)
        self.form.addRow("First frame", self.first)
        self.form.addRow("Last frame", self.last)
        self.subject.currentIndexChanged.connect(self._suggest_frames)
        for field in (self.first, self.last):
            field.valueChanged.connect(self._refresh)
        self._suggest_frames()

    def frames(self) -> _Frames:
        return self.first.value(), self.last.value()

    def view(self) -> View:
        return self._choices[self.subject.currentText()][0]

    def _suggest_frames(self) -> None:
        first, last = self._choices[self.subject.currentText()][1]
        self.first.setValue(first)
        self.last.setValue(last)

    def _refresh(self) -> None:
        self.go.setEnabled(self.first.value() <= self.last.value())


def _choices(state: ViewerState) -> dict[str, tuple[View, _Frames]]:
    view, tracks, recording = state.view(), state.tracks, state.document.recording
    assert recording is not None
    frames = recording.limits.frames or (0, state.playback.frames[-1])
    in_place = replace(view, style=replace(view.style, origin=False), area=None, follow=False)
    choices = {"The current view": (view, frames), "The whole field": (in_place, frames)}
    if tracks and view.track is not None and len(rows := tracks.paths.rows_of(view.track)):
        alone = replace(in_place, style=replace(in_place.style, trails=False), follow=True)
        own = int(tracks.paths.frame[rows[0]]), int(tracks.paths.frame[rows[-1]])
        return {f"The cell of track {tracks.name(view.track)}, followed": (alone, own)} | choices
    return choices
