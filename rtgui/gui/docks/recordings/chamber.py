"""Whether a recording's cells swim in a plane, through the focus, or along the glass."""

from rtgui.gui.docks.recordings.selection import DIFFERS, common
from rtgui.gui.state.document import Document
from rtgui.gui.widgets.fields import ChoiceField, plain_tooltip
from rtgui.processing.experiment.state import Experiment, Recording

_CHOICES = {"auto": "Auto", "thin": "Thin", "deep": "Deep", "surface": "Surface"}
_FITTED = {
    "thin": "fitted thin",
    "deep": "fitted deep",
    "surface": "fitted at the glass",
    "tracked_3d": "fitted in 3D",
}


class ChamberField(ChoiceField):
    """After an analysis, Auto says what was fitted."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setObjectName("chamber")
        self.setPlaceholderText(DIFFERS)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for value, text in _CHOICES.items():
            self.addItem(text, value)
        self.setToolTip(
            plain_tooltip(
                "Thin: cells swim in a plane, as between close coverslips. Deep: they swim in "
                "space, and through the focus. Surface: the focus is on the glass, where they "
                "arrive, circle and leave. Auto decides from the tracks. "
                "A table with z is fitted in 3D."
            )
        )
        self.activated.connect(self._choose)
        document.changed.connect(self._refresh)
        document.selection_changed.connect(self._refresh)

    def _refresh(self) -> None:
        experiment, selection = self._document.experiment, self._document.selection
        chamber, _ = common(item.chamber for item in selection)
        fitted, _ = common(_fitted(experiment, item) for item in selection)
        self.setCurrentIndex(self.findData(chamber))
        self.setItemText(0, f"Auto: {fitted}" if fitted and chamber == "auto" else "Auto")

    def _choose(self) -> None:
        chamber = self.currentData()
        changes = {item.id: {"chamber": chamber} for item in self._document.selection}
        self._document.change_recordings(f"Set the chamber to {chamber}", changes)


def _fitted(experiment: Experiment, recording: Recording) -> str:
    if (chamber := experiment.fitted_chamber(recording)) is None:
        return ""
    return _FITTED[chamber.kind] if chamber.sure else "cannot tell"
