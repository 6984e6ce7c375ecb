"""The pixel size, from the camera and the optics."""

from PySide6.QtWidgets import (
    QComboBox,
    QSpinBox,
    QWidget,
)

from rtgui.gui.dialogs.form_dialog import FormDialog
from rtgui.gui.state.preferences import Microscope, preferences, remember
from rtgui.gui.widgets.fields import PositiveField, plain_label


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
