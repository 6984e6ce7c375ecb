"""The frame rate and the pixel size, where each came from, and the user's confirmation."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.microscope import MicroscopeDialog
from rtgui.gui.state.calibration import MEASURES, agree, attributed, completed
from rtgui.gui.state.document import Document
from rtgui.gui.state.preferences import preferences, remember
from rtgui.gui.widgets.actions import button, make_action
from rtgui.gui.widgets.fields import PositiveField, finish_typing, plain_label, plain_tooltip
from rtgui.processing.calibration import Calibration, Measure
from rtgui.processing.experiment.state import Recording

_UNITS = {"fps": "fps", "pixel_size": "µm"}
_ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter


class CalibrationForm(QWidget):
    """A value that a person types counts as confirmed; one from a file must be accepted."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: Recording | None = None
        self._remembered = preferences().calibration
        self.fields = {name: PositiveField("needed") for name in MEASURES}
        self.origins = {name: plain_label(role="muted") for name in MEASURES}
        self.fields["fps"].setToolTip("Frames per second at which the camera recorded")
        self._size_label = QLabel()
        self.from_microscope = make_action(
            self, "From the microscope…", "Work it out from the camera's pixel and the "
            "magnification, or choose a remembered microscope", self._ask, picture="microscope",
        )  # fmt: skip
        self.confirm = QPushButton("Confirm these values")
        self.reuse, self.share = QPushButton(), QPushButton()
        self.confirm.setProperty("role", "primary")
        self.confirm.setToolTip("Both values scale every result, and files often state wrong ones")
        self.share.setToolTip("A file that states other values still waits for you to check it")
        self._lay_out()

        for name, field in self.fields.items():
            field.setDecimals(6)
            field.editingFinished.connect(partial(self._store_typed, name))
            field.valueChanged.connect(self._show_confirm)
            field.installEventFilter(self)
        # A button that vanishes would pass the focus on to a field, with its text selected.
        for vanishing in (self.confirm, self.reuse, self.share):
            vanishing.clicked.connect(self._leave_fields)
        self.confirm.clicked.connect(self._confirm)
        self.reuse.clicked.connect(self._reuse)
        self.share.clicked.connect(self._share)
        document.changed.connect(self._refresh)
        document.recording_selected.connect(self._refresh)

    def invite(self) -> None:
        """Puts the cursor into the first value that is missing."""
        if empty := next((field for field in self.fields.values() if not field.value()), None):
            empty.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # Qt's Enter leaves the value selected, so that the next key would replace it.
        pressed = event.type() == QEvent.Type.KeyPress
        if pressed and isinstance(event, QKeyEvent) and event.key() in _ENTER:
            self._leave_fields()
            self.invite()
            return True
        return False

    def _leave_fields(self) -> None:
        self.setFocus()

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 0, 4)
        grid.setSpacing(4)
        grid.setColumnStretch(1, 1)
        grid.addWidget(QLabel("Frame rate, fps"), 1, 0)
        grid.addWidget(self.fields["fps"], 1, 1, 1, 2)
        grid.addWidget(self._size_label, 3, 0)
        grid.addWidget(self.fields["pixel_size"], 3, 1)
        grid.addWidget(button(self.from_microscope, flat=False), 3, 2)
        for row, widget in {
            0: plain_label("Calibration", "heading"), 2: self.origins["fps"],
            4: self.origins["pixel_size"], 5: self.confirm, 6: self.reuse, 7: self.share,
        }.items():  # fmt: skip
            widget.setMinimumWidth(1)  # a long name in it must not widen the dock
            grid.addWidget(widget, row, 0, 1, 3)
        self.setTabOrder(self.fields["fps"], self.fields["pixel_size"])

    def _refresh(self) -> None:
        before, recording = self._shown, self._document.recording
        self._shown = recording
        if recording is None:
            return
        is_movie = recording.source.kind == "movie"
        self._size_label.setText("Pixel size, µm" if is_movie else "µm per unit of x, y")
        self.fields["pixel_size"].setToolTip(
            "The width of one pixel in the sample"
            if is_movie
            else "The pixel size if x and y are in pixels; 1 if they are in µm already"
        )
        for name, field in self.fields.items():
            measure = getattr(recording.calibration, name)
            # What a person is typing survives changes to anything else.
            unchanged = before and getattr(before.calibration, name) == measure
            if not (unchanged and before and before.id == recording.id):
                with QSignalBlocker(field):
                    field.setValue(measure.value if measure else 0)
            self.origins[name].setText(_origin(recording, name))
        self._show_confirm()
        self._show_offers(recording)

    def _show_confirm(self) -> None:
        confirmed = self._shown is not None and self._shown.calibration.confirmed
        self.confirm.setEnabled(all(field.value() for field in self.fields.values()))
        self.confirm.setVisible(not confirmed)

    def _show_offers(self, recording: Recording) -> None:
        own, offer = recording.calibration, self._earlier(recording)
        gaps = [
            f"{getattr(offer, name).value:.4g} {_UNITS[name]}"
            for name in MEASURES
            if getattr(own, name) is None and getattr(offer, name)
        ]
        self.reuse.setText(f"As before: {', '.join(gaps)}")
        self.reuse.setToolTip(plain_tooltip(offer.fps.source.capitalize() if offer.fps else ""))
        self.reuse.setVisible(bool(gaps))
        count = len(self._shared(recording))
        self.share.setText(f"Use for {count} other recording{'s' * (count != 1)}")
        self.share.setVisible(count > 0)

    def _peers(self, recording: Recording) -> list[Recording]:
        """A table's unit may be µm where a movie's is a pixel, so the kinds never mix."""
        recordings = self._document.experiment.recordings
        return [r for r in recordings if r.source.kind == recording.source.kind]

    def _earlier(self, recording: Recording) -> Calibration:
        for other in reversed(self._peers(recording)):
            if other.calibration.confirmed and other.truth is None:
                return attributed(other.calibration, f"as for {other.name}")
        if recording.source.kind == "movie":
            return attributed(self._remembered, "as last time")
        return Calibration()

    def _shared(self, model: Recording) -> dict[str, Calibration]:
        """What the other recordings would get from `model`, by id, where that changes them."""
        if not model.calibration.confirmed or model.truth is not None:
            return {}
        given = attributed(model.calibration, f"as for {model.name}")
        offers = ((r, completed(r.calibration, given, [model])) for r in self._peers(model))
        return {other.id: offer for other, offer in offers if offer != other.calibration}

    def _store_typed(self, name: str) -> None:
        if self._shown is None:
            return
        field, old = self.fields[name], getattr(self._shown.calibration, name)
        if field.value() != round(old.value if old else 0, field.decimals()):
            self._store_value(name, field.value(), "entered by you")

    def _store_value(self, name: str, value: float, source: str) -> None:
        """Clearing a field brings back what the file states."""
        if recording := self._shown:
            measure = getattr(recording.source.found, name)
            if value:
                measure = Measure(value=value, source=source, confirmed=True)
            self._store(recording.calibration.model_copy(update={name: measure}))
            self.fields[name].setValue(measure.value if measure else 0)

    def _store(self, calibration: Calibration) -> None:
        if (recording := self._shown) is None:
            return
        if calibration.confirmed and recording.source.kind == "movie" and recording.truth is None:
            self._remembered = calibration
            remember(calibration=calibration)
        self._document.change_recording(recording.id, "Calibrate", calibration=calibration)

    def _confirm(self) -> None:
        finish_typing()
        if self._shown:
            own = self._shown.calibration
            self._store(completed(own, attributed(own, "")))

    def _reuse(self) -> None:
        if self._shown:
            self._store(completed(self._shown.calibration, self._earlier(self._shown)))

    def _share(self) -> None:
        offers = self._shared(self._shown) if self._shown else {}
        with self._document.one_step("Calibrate other recordings"):
            for recording_id, calibration in offers.items():
                self._document.change_recording(recording_id, "", calibration=calibration)

    def _ask(self) -> None:
        finish_typing()
        dialog = MicroscopeDialog(self)
        if prompts.accepted(dialog):
            scope = dialog.microscope()
            binning = f" × {scope.binning}" if scope.binning > 1 else ""
            formula = f"{scope.camera_pixel_um:g} µm{binning} / {scope.magnification:g}×"
            source = f"{scope.name or 'camera pixel over magnification'}, {formula}"
            self._store_value("pixel_size", scope.pixel_size, source)


def _origin(recording: Recording, name: str) -> str:
    measure, found = getattr(recording.calibration, name), getattr(recording.source.found, name)
    if measure is None:
        in_table = name == "pixel_size" and recording.source.kind == "table"
        advice = " Enter the pixel size if x and y are in pixels, or 1 if they are in µm."
        return "Not in the file." + advice * in_table
    text = f"Source: {measure.source}."
    if not measure.confirmed:
        return f"{text} Please check it."
    if found and not agree(found, measure):
        return f"{text} The file says {found.value:.6g} {_UNITS[name]}."
    return text
