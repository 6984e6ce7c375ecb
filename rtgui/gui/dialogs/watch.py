"""Asks how the recordings of a watched folder are to be calibrated."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from rtgui.gui.dialogs.form_dialog import FormDialog
from rtgui.gui.widgets.fields import PositiveField, plain_label
from rtgui.processing.core.calibration import Calibration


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
