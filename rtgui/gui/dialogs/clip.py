"""Asks what a clip shows, and its frames."""

from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QSpinBox, QWidget

from rtgui.gui.dialogs.form_dialog import FormDialog
from rtgui.gui.review.state import ViewerState
from rtgui.processing.report.overlay.view import View

_Frames = tuple[int, int]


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
