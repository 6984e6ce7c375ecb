"""The frame rate and the pixel size, where each came from, and the user's confirmation."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.forms import MicroscopeDialog
from rtgui.gui.dialogs.slide import SlideDialog
from rtgui.gui.docks.recordings.cues import DIFFERS
from rtgui.gui.docks.recordings.details import common
from rtgui.gui.document import MEASURES, Document, agree, attributed, completed
from rtgui.gui.user_files import preferences, remember
from rtgui.gui.widgets.controls import (
    PositiveField,
    button,
    finish_typing,
    make_action,
    plain_label,
    plain_tooltip,
    show_text,
)
from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.experiment.calibration_checks import scaled_once
from rtgui.processing.experiment.state import Recording

_UNITS = {"fps": "fps", "pixel_size": "µm"}
_NAMES = {"fps": "Frame rate", "pixel_size": "Pixel size"}
_SIZE_LABELS = {"movie": "Pixel size, µm", "table": "µm per x, y unit"}
_ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter


class CalibrationForm(QWidget):
    """A value that a person types counts as confirmed; one from a file must be accepted."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: tuple[Recording, ...] = ()
        self._typed_in = ""
        self._remembered = preferences().calibration
        self.fields = {name: PositiveField("needed") for name in MEASURES}
        self.origins = {name: plain_label(role="muted") for name in MEASURES}
        self.fields["fps"].setToolTip("Frames per second at which the camera recorded")
        self._size_label = QLabel(_SIZE_LABELS["table"])
        self.from_microscope = make_action(
            self, "From the microscope…", "Work it out from the camera's pixel and the "
            "magnification, or choose a remembered microscope", self._ask, picture="microscope",
        )  # fmt: skip
        self.from_slide = make_action(
            self, "From a slide…", "Measure it on an image of a micrometer slide, or on a scale "
            "bar", self._measure, picture="ruler",
        )  # fmt: skip
        self.confirm = QPushButton("Confirm these values")
        self.reuse, self.share = QPushButton(), QPushButton()
        self.in_pixels = QPushButton("Read x and y as pixels")
        self.confirm.setProperty("role", "primary")
        self.confirm.setToolTip("Both values scale every result, and files often state wrong ones")
        self.share.setToolTip("A file that states other values still waits for you to check it")
        self._lay_out()

        for name, field in self.fields.items():
            field.setDecimals(6)
            field.editingFinished.connect(partial(self._store_typed, name))
            field.valueChanged.connect(self._show_confirm)
            field.lineEdit().textEdited.connect(partial(self._note_typing, name))
            field.installEventFilter(self)
        # A button that vanishes would pass the focus on to a field, with its text selected.
        for vanishing in (self.confirm, self.reuse, self.share, self.in_pixels):
            vanishing.clicked.connect(self._leave_fields)
        self.confirm.clicked.connect(self._confirm)
        self.reuse.clicked.connect(self._reuse)
        self.share.clicked.connect(self._share)
        document.scale_requested.connect(self._measure)
        self.in_pixels.clicked.connect(self._apply_pixel_size)
        document.changed.connect(self._refresh)
        document.selection_changed.connect(self._refresh)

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
        """What comes and goes lies below the fields, so that they stay in place."""
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 0, 4)
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(1, 1)
        grid.addWidget(plain_label("Calibration", "heading"), 0, 0, 1, 4)
        grid.addWidget(QLabel("Frame rate, fps"), 1, 0)
        grid.addWidget(self.fields["fps"], 1, 1, 1, 3)
        grid.addWidget(self._size_label, 2, 0)
        grid.addWidget(self.fields["pixel_size"], 2, 1)
        grid.addWidget(button(self.from_microscope, flat=False), 2, 2)
        grid.addWidget(button(self.from_slide, flat=False), 2, 3)
        for row, widget in enumerate((self.confirm, self.reuse, self.share), 3):
            grid.addWidget(widget, row, 0, 1, 4)
        for row, label in enumerate(self.origins.values(), 6):
            label.setMinimumWidth(1)  # a long name in it must not widen the dock
            grid.addWidget(label, row, 0, 1, 4)
        grid.addWidget(self.in_pixels, 8, 0, 1, 4)
        self.setTabOrder(self.fields["fps"], self.fields["pixel_size"])

    def _refresh(self) -> None:
        before, shown = self._shown, self._document.selection
        self._shown = shown
        if not shown:
            return
        kind, mixed = common(item.source.kind for item in shown)
        self._size_label.setText(_SIZE_LABELS[kind or "movie"])
        self.fields["pixel_size"].setEnabled(not mixed)
        self.from_microscope.setEnabled(not mixed)
        self.from_slide.setEnabled(not mixed)
        self.fields["pixel_size"].setToolTip(
            "The pixel size if x and y are in pixels; 1 if they are in µm already"
            if kind == "table"
            else "The width of one pixel in the sample"
        )
        for name, field in self.fields.items():
            # What a person is typing survives changes to anything else.
            if _measures(before, name) != _measures(shown, name):
                value, differs = _value(shown, name)
                field.lineEdit().setPlaceholderText(DIFFERS if differs else "needed")
                with QSignalBlocker(field):
                    field.setValue(value)
            origin, _ = common(_origin(item, name) for item in shown)
            if mixed and name == "pixel_size":
                origin = "A table's unit need not be a pixel: select only movies, or only tables."
            show_text(self.origins[name], origin or "")
        self.in_pixels.setVisible(any(item.calibration.unapplied_pixel_size for item in shown))
        self._show_confirm()
        self._show_offers(shown[0])

    def _show_confirm(self) -> None:
        self.confirm.setEnabled(
            all(
                field.value() or all(_measures(self._shown, name).values())
                for name, field in self.fields.items()
            )
        )
        self.confirm.setVisible(not all(item.calibration.confirmed for item in self._shown))

    def _show_offers(self, recording: Recording) -> None:
        own, offer = recording.calibration, self._earlier(recording)
        gaps = [
            f"{getattr(offer, name).value:.4g} {_UNITS[name]}"
            for name in MEASURES
            if getattr(own, name) is None and getattr(offer, name)
        ]
        self.reuse.setText(f"As before: {', '.join(gaps)}")
        self.reuse.setToolTip(plain_tooltip(offer.fps.source.capitalize() if offer.fps else ""))
        self.reuse.setVisible(bool(gaps) and len(self._shown) == 1)
        count = len(self._shared(recording))
        self.share.setText(f"Use for {count} other recording{'s' * (count != 1)}")
        self.share.setVisible(count > 0 and len(self._shown) == 1)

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
        offers = ((r, _completed(r, given, [model])) for r in self._peers(model))
        return {other.id: offer for other, offer in offers if offer != other.calibration}

    def _note_typing(self, name: str, _: str) -> None:
        self._typed_in = name

    def _store_typed(self, name: str) -> None:
        field, measures = self.fields[name], _measures(self._shown, name).values()
        typed, self._typed_in = self._typed_in == name and field.value() > 0, ""
        # Typing the very value that the file states confirms it.
        confirms = typed and not all(measure and measure.confirmed for measure in measures)
        confirms |= typed and name == "pixel_size" and self.in_pixels.isVisibleTo(self)
        if confirms or field.value() != round(_value(self._shown, name)[0], field.decimals()):
            self._store_value(name, field.value(), "entered by you")

    def _store_value(self, name: str, value: float, source: str) -> None:
        """Clearing a field brings back what the file states."""
        given = Measure(value=value, source=source, confirmed=True) if value else None

        def changed(recording: Recording) -> Calibration:
            measure = given or getattr(recording.source.found, name)
            calibration = recording.calibration.model_copy(update={name: measure})
            return scaled_once(recording, calibration) if name == "pixel_size" else calibration

        what = f"the {_NAMES[name].lower()}"
        self._store(
            f"Set {what} to {value:.6g} {_UNITS[name]}" if value else f"Clear {what}", changed
        )
        self.fields[name].setValue(_value(self._shown, name)[0])

    def _store(self, text: str, changed: Callable[[Recording], Calibration]) -> None:
        calibrations = {each: changed(each) for each in self._shown}
        real = (c for r, c in calibrations.items() if r.source.kind == "movie" and r.truth is None)
        if confirmed := next((calibration for calibration in real if calibration.confirmed), None):
            self._remembered = confirmed
            remember(calibration=confirmed)
        changes = {r.id: {"calibration": calibration} for r, calibration in calibrations.items()}
        self._document.change_recordings(text, changes)

    def _confirm(self) -> None:
        finish_typing()
        self._store(
            "Confirm the calibration",
            lambda r: completed(r.calibration, attributed(r.calibration, "")),
        )

    def _reuse(self) -> None:
        self._store("Calibrate as before", lambda r: _completed(r, self._earlier(r)))

    def _apply_pixel_size(self) -> None:
        def applied(recording: Recording) -> Calibration:
            given = recording.calibration.unapplied_pixel_size
            return recording.calibration.overridden(
                None, given.value if given else None, "entered by you"
            )

        self._store("Read x and y as pixels", applied)

    def _share(self) -> None:
        offers = self._shared(self._shown[0]) if self._shown else {}
        changes = {key: {"calibration": calibration} for key, calibration in offers.items()}
        self._document.change_recordings("Pass the calibration on", changes)

    def _ask(self) -> None:
        finish_typing()
        dialog = MicroscopeDialog(self)
        if prompts.accepted(dialog):
            scope = dialog.microscope()
            binning = f" × {scope.binning}" if scope.binning > 1 else ""
            formula = f"{scope.camera_pixel_um:g} µm{binning} / {scope.magnification:g}×"
            source = f"{scope.name or 'camera pixel over magnification'}, {formula}"
            self._store_value("pixel_size", scope.pixel_size, source)

    def _measure(self, ends: tuple[complex, complex] | None = None) -> None:
        finish_typing()
        document = self._document
        if not self.from_slide.isEnabled():
            document.message.emit("Select only movies to set their pixel size.")
        elif document.recording is not None:
            dialog = SlideDialog(self, document.recording, document.frame, ends)
            if prompts.accepted(dialog):
                self._store_value("pixel_size", dialog.pixel_size, dialog.source)


def _measures(recordings: Sequence[Recording], name: str) -> dict[str, Measure | None]:
    return {recording.id: getattr(recording.calibration, name) for recording in recordings}


def _value(recordings: Sequence[Recording], name: str) -> tuple[float, bool]:
    """The value that all have, or 0; and whether they differ."""
    value, differs = common(m.value if m else 0 for m in _measures(recordings, name).values())
    return value or 0, differs


def _completed(
    recording: Recording, given: Calibration, overruled: Sequence[Recording] = ()
) -> Calibration:
    calibration = completed(recording.calibration, given, overruled)
    if calibration.pixel_size != recording.calibration.pixel_size:
        return scaled_once(recording, calibration)
    return recording.calibration.model_copy(update={"fps": calibration.fps})


def _origin(recording: Recording, name: str) -> str:
    measure, found = getattr(recording.calibration, name), getattr(recording.source.found, name)
    if measure is None:
        if name == "pixel_size" and (unapplied := recording.calibration.unapplied_pixel_size):
            return f"{unapplied.source}."
        if name == "pixel_size" and recording.source.kind == "table":
            return "Enter the pixel size if x and y are in pixels, or 1 if they are in µm."
        if name == "fps" and (doubted := recording.source.found.doubted_fps):
            return f"Frame rate: the file gives {doubted.value:.6g}, but {doubted.source}."
        return f"{_NAMES[name]}: not in the file."
    text = f"{_NAMES[name]}: {measure.source}."
    if not measure.confirmed:
        return f"{text} Please check it."
    if found and not agree(found, measure):
        return f"{text} The file says {found.value:.6g} {_UNITS[name]}."
    return text
