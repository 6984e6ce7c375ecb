"""Marking turns by hand on the selected track."""

from PySide6.QtCore import QObject

from rtgui.gui.review import editing
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets import marks
from rtgui.gui.widgets.controls import make_action
from rtgui.processing.core.problems import InputError
from rtgui.processing.report.overlay.symbols import HAND
from rtgui.processing.tracks.edits import Edit, Mark, Unmark

_HALF_TURN_S = 0.05  # a new mark reaches so far to either side of its frame

Frames = tuple[int, int]  # the first and the last


class TurnActions(QObject):
    def __init__(self, state: ViewerState) -> None:
        super().__init__(state)
        self._state = state
        document = self._document = state.document
        self.mark = make_action(
            self, "Mark a Turn Here",
            "Mark a turn by hand in this frame; or double-click the plot. No fitted value changes",
            self._mark, "A", short="Mark turn",
        )  # fmt: skip
        self.mark.setIcon(marks.icon(HAND))
        self.unmark = make_action(
            self, "Delete the Turn Here", "Delete your own mark in this frame; or double-click it",
            self._unmark, "Del Backspace", "delete-outline", "Delete turn",
        )  # fmt: skip
        self.all = [self.mark, self.unmark]
        for signal in (
            *(document.changed, document.track_selected, document.frame_changed),
            *(state.tracks_changed, state.display_changed),
        ):
            signal.connect(self._refresh)
        self._refresh()

    def toggle(self) -> None:
        (self.unmark if self.unmark.isEnabled() else self.mark).trigger()

    def move(self, old: Frames, new: Frames) -> None:
        track = self._document.track
        if track is not None and old != new:
            gone = Unmark(track=track, first=old[0], last=old[1])
            self._make(gone, Mark(track=track, first=new[0], last=new[1]), text="Move a turn")

    def _marked_here(self) -> Frames | None:
        tracks, frame = self._state.tracks, self._document.frame
        row = tracks.paths.row_near(self._document.track, frame) if tracks else None
        if tracks is None or row is None or (rows := tracks.hand.around(row)) is None:
            return None
        first, last = tracks.paths.frame[list(rows)].tolist()
        return (first, last) if first <= frame <= last else None

    def _refresh(self) -> None:
        tracks = self._state.tracks
        possible = self._state.display.watching and self._document.track is not None
        possible = possible and editing.can_edit(self._document.recording, tracks)
        self.mark.setEnabled(possible)
        self.unmark.setEnabled(possible and self._marked_here() is not None)

    def _mark(self) -> None:
        track, frame = self._document.track, self._document.frame
        if track is not None and self._marked_here() is None:
            half = round(_HALF_TURN_S * (self._state.playback.fps or 0))
            mark = Mark(track=track, first=frame - half, last=frame + half)
            self._make(mark, text=f"Mark a turn at frame {frame}")

    def _unmark(self) -> None:
        if (track := self._document.track) is not None and (frames := self._marked_here()):
            self._make(Unmark(track=track, first=frames[0], last=frames[1]))

    def _make(self, *edits: Edit, text: str = "") -> None:
        try:
            editing.add_edits(self._state, *edits, text=text)
        except InputError as error:
            self._document.message.emit(str(error))
