"""Whether a recording's cells swim in a plane, or in space and through the focus."""

from PySide6.QtWidgets import QFormLayout, QWidget

from rtgui.gui.state.document import Document
from rtgui.gui.widgets.fields import ChoiceField, plain_label, plain_tooltip
from rtgui.gui.widgets.layout import show_text
from rtgui.processing.experiment.state import Experiment, Recording

_CHOICES = {"auto": "Auto", "thin": "Thin", "deep": "Deep"}
_FITTED = {
    "thin": "Fitted as thin: cells swim in a plane.",
    "deep": "Fitted as deep: cells swim through the focus.",
    "tracked_3d": "Fitted in space, since the table has z.",
    "mixed": "Some recordings were fitted as thin, others as deep.",
}


class ChamberForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.choice, self.fitted = ChoiceField(), plain_label(role="muted")
        for value, text in _CHOICES.items():
            self.choice.addItem(text, value)
        self.choice.setToolTip(
            plain_tooltip(
                "Thin: cells swim in a plane, as between close coverslips or along a surface. "
                "Deep: they swim in space, and through the focus. Auto decides from the tracks."
            )
        )
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 4)
        form.addRow("Chamber", self.choice)
        form.addRow(self.fitted)
        self.choice.activated.connect(self._choose)
        document.changed.connect(self._refresh)
        document.recording_selected.connect(self._refresh)

    def _refresh(self) -> None:
        if recording := self._document.recording:
            self.choice.setCurrentIndex(self.choice.findData(recording.chamber))
            show_text(self.fitted, _fitted(self._document.experiment, recording))

    def _choose(self) -> None:
        if recording := self._document.recording:
            chamber = self.choice.currentData()
            self._document.change_recording(recording.id, "Change the chamber", chamber=chamber)


def _fitted(experiment: Experiment, recording: Recording) -> str:
    analysis = experiment.analysis
    if not (analysis and experiment.is_analysed and recording.id in analysis.overlays):
        return ""
    chamber = analysis.results.fit.model.chamber
    return _FITTED[chamber] if recording.chamber == "auto" or chamber == "tracked_3d" else ""
