"""Stepping through tracks and tumbles, and a person's changes, each of which can be undone."""

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from rtgui.gui.document import Document
from rtgui.gui.review import editing
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.controls import make_action, separator
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Recording
from rtgui.processing.report.overlay.track_data import TrackData
from rtgui.processing.tracks.edits import Cut, Edit, Exclude, Join, Region, Restore, apply_edits

_REGION_MARGIN = 0.15


def add_edit(document: Document, tracks: TrackData, edit: Edit) -> None:
    """Raises InputError, and changes nothing, if the edit makes no sense for `tracks`."""
    recording = document.recording
    assert recording is not None and tracks.review is not None
    if recording.edits[len(tracks.recording.edits) :][-1:] == (edit,):
        return  # a key pressed again before its effect was drawn
    involved = {edit.track, edit.other} if isinstance(edit, Join) else {edit.track}
    rows = np.concatenate([tracks.paths.rows_of(track) for track in sorted(involved)])
    apply_edits(tracks.review.points.iloc[rows], [edit], tracks.name)
    text = edit.describe(tracks.name)
    document.change_recording(recording.id, text, edits=(*recording.edits, edit))


def can_edit(recording: Recording | None, tracks: TrackData | None) -> bool:
    """Whether the numbers of the tracks on show are still those of the recording."""
    if recording is None or tracks is None or tracks.review is None:
        return False
    return _renumberings(recording) == _renumberings(tracks.recording)


def _renumberings(recording: Recording) -> list[Edit]:
    return [edit for edit in recording.edits if isinstance(edit, Cut | Join)]


def field_of(recording: Recording) -> Region:
    """A movie's frame, or what a table's points span, in pixels."""
    if recording.source.shape is not None:
        rows, columns = recording.source.shape
        return Region(left=-0.5, top=-0.5, right=columns - 0.5, bottom=rows - 0.5)
    tracking = recording.tracking
    if tracking is None or len(tracking.points) == 0:
        return Region(left=0, top=0, right=100, bottom=100)
    x, y = (tracking.points[axis].to_numpy() for axis in ("x_um", "y_um"))
    left, top, right, bottom = np.array([x.min(), y.min(), x.max(), y.max()]) / tracking.pixel_size
    margin = 0.02 * max(right - left, bottom - top) or 1
    return Region(
        left=left - margin, top=top - margin, right=right + margin, bottom=bottom + margin
    )


def set_region(document: Document, region: Region | None) -> None:
    if recording := document.recording:
        limits = recording.limits.model_copy(update={"region": region})
        text = "Limit the region" if region else "Use the whole field"
        document.change_recording(recording.id, text, limits=limits)


def switch_region(document: Document, wanted: bool) -> None:
    """A new region lies well inside the field, where its handles can be reached."""
    if not wanted:
        set_region(document, None)
    elif document.recording and document.recording.limits.region is None:
        field = field_of(document.recording)
        dx = _REGION_MARGIN * (field.right - field.left)
        dy = _REGION_MARGIN * (field.bottom - field.top)
        inner = Region(
            left=field.left + dx,
            top=field.top + dy,
            right=field.right - dx,
            bottom=field.bottom - dy,
        )
        set_region(document, inner)


def set_frame_range(document: Document, frames: tuple[int, int] | None) -> None:
    if recording := document.recording:
        limits = recording.limits.model_copy(update={"frames": frames})
        text = "Limit the frames" if frames else "Use all frames"
        document.change_recording(recording.id, text, limits=limits)


def set_gradient(document: Document, degrees: float | None) -> None:
    if recording := document.recording:
        text = "Remove the gradient" if degrees is None else "Set the gradient"
        document.change_recording(recording.id, text, gradient_deg=degrees)


class TrackActions(QObject):
    refused = Signal(str)  # why an action did nothing
    doubted = Signal(str, object)  # why an Edit looks wrong; `make` it if the user insists

    def __init__(self, state: ViewerState) -> None:
        super().__init__(state)
        self._state = state
        document = self._document = state.document
        self._place = 0  # where the selected track last stood in the list
        self.refused.connect(document.message)
        self._make_steps()
        self._make_edits()
        self.all = [
            *(self.next_track, self.previous_track, self.next_tumble, self.previous_tumble),
            *(self.next_disagreement, self.previous_disagreement, self.deselect, separator(self)),
            *(self.exclude, self.restore, self.cut, self.join, separator(self)),
            *(self.region, self.start_here, self.end_here, self.all_frames, separator(self)),
            self.gradient,
        ]
        self._state.join_requested.connect(self._join)
        for signal in (
            *(document.changed, document.recording_selected, document.track_selected),
            *(self._state.tracks_changed, self._state.joining_changed, self._state.display_changed),
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _make_steps(self) -> None:
        new = partial(make_action, self)
        self.next_track = new(
            "Next Track", "Select the next track in the list",
            partial(self._step_track, 1), "N", "chevron-down",
        )  # fmt: skip
        self.previous_track = new(
            "Previous Track", "Select the previous track in the list",
            partial(self._step_track, -1), "Shift+N", "chevron-up",
        )  # fmt: skip
        self.next_tumble = new(
            "Next Turn", "Go to the next marked tumble or other turn",
            partial(self._step_tumble, 1), "T", "chevron-right",
        )  # fmt: skip
        self.previous_tumble = new(
            "Previous Turn", "Go to the previous marked tumble or other turn",
            partial(self._step_tumble, -1), "Shift+T", "chevron-left",
        )  # fmt: skip
        self.next_disagreement = new(
            "Next Disagreement", "Go to the next turn that only the heuristic or the model marks",
            partial(self._step_disagreement, 1), "D", "chevron-right",
        )  # fmt: skip
        self.previous_disagreement = new(
            "Previous Disagreement",
            "Go to the previous turn that only the heuristic or the model marks",
            partial(self._step_disagreement, -1), "Shift+D", "chevron-left",
        )  # fmt: skip
        self.deselect = new("Deselect", "Select no track", self._deselect, "Esc", "close")

    def _make_edits(self) -> None:
        new, document = partial(make_action, self), self._document
        self.exclude = new(
            "Exclude Track", "Leave the selected track out of the analysis",
            partial(self._mark, Exclude), "X", "minus-circle-outline", "Exclude",
        )  # fmt: skip
        self.restore = new(
            "Restore Track", "Take back an exclusion, or keep a track that the filters reject",
            partial(self._mark, Restore), "R", "plus-circle-outline", "Restore",
        )  # fmt: skip
        self.cut = new(
            "Cut Track Here", "Make the selected track, from this frame on, a track of its own",
            self._cut, "C", "content-cut", "Cut",
        )  # fmt: skip
        self.join = new(
            "Join Track To…", "Join the selected track to the one that you pick next",
            self._await_join, "J", "link-variant", "Join", switch=True,
        )  # fmt: skip
        self.region = new(
            "Limit the Region", "Analyse only the points inside a rectangle that you can drag",
            partial(editing.switch_region, document), "B", "selection-drag", "Region", switch=True,
        )  # fmt: skip
        self.start_here = new(
            "Start Frame Range Here", "Analyse no frame before this one",
            partial(self._limit_frames, start=True), "[", "arrow-collapse-left", "Start here",
        )  # fmt: skip
        self.end_here = new(
            "End Frame Range Here", "Analyse no frame after this one",
            partial(self._limit_frames, start=False), "]", "arrow-collapse-right", "End here",
        )  # fmt: skip
        self.all_frames = new(
            "Use All Frames", "Remove the limits of the frame range",
            partial(editing.set_frame_range, document, None), "", "arrow-expand-horizontal",
            "All frames",
        )  # fmt: skip
        self.gradient = new(
            "Gradient Arrow",
            "Add or remove a chemical gradient; drag its arrow to point to more attractant",
            lambda wanted: editing.set_gradient(document, 0.0 if wanted else None),
            "G", "arrow-top-right-thick", "Gradient", switch=True,
        )  # fmt: skip

    def _refresh(self) -> None:
        recording, tracks = self._document.recording, self._state.tracks
        track, display = self._document.track, self._state.display
        if not (display.watching or display.reviewing):
            recording = tracks = track = None  # a stray key must not edit what nobody sees
        reviewed = tracks is not None and tracks.review is not None
        for action in (self.next_track, self.previous_track):
            action.setEnabled(tracks is not None)
        for action in (self.next_tumble, self.previous_tumble):
            action.setEnabled(reviewed and (display.heuristic or display.model))
        for action in (self.next_disagreement, self.previous_disagreement):
            action.setEnabled(tracks is not None and tracks.modelled)
        self.deselect.setEnabled(track is not None)
        if self._state.listed is not None and track is not None and track in self._state.listed:
            self._place = int((self._state.listed == track).argmax())

        reason = tracks.reason(track) if tracks and editing.can_edit(recording, tracks) else None
        self.exclude.setEnabled(reason not in (None, "excluded"))
        self.restore.setEnabled(reason not in (None, ""))
        self.cut.setEnabled(reason is not None)
        self.join.setEnabled(reason is not None)
        self.join.setChecked(self._state.joining is not None)

        for action in (self.region, self.gradient, self.start_here, self.end_here):
            action.setEnabled(recording is not None)
        self.region.setChecked(bool(recording and recording.limits.region))
        self.gradient.setChecked(recording is not None and recording.gradient_deg is not None)
        self.all_frames.setEnabled(bool(recording and recording.limits.frames))

    def _deselect(self) -> None:
        if self._state.joining is None:
            self._document.select_track(None)
        self._state.set_joining(None)

    def _step_track(self, direction: int) -> None:
        tracks, listed = self._state.tracks, self._state.listed
        if tracks is None:
            return
        listed = tracks.paths.ids if listed is None else listed
        found = np.flatnonzero(listed == self._document.track)
        if len(found):
            place = int(found[0]) + direction
        elif self._document.track is None:
            place = 0 if direction > 0 else -1
        else:  # an edit took the track off the list, and the next one has moved up
            place = self._place if direction > 0 else self._place - 1
        if len(listed):
            self._document.select_track(int(listed[place % len(listed)]))

    def _step_tumble(self, direction: int) -> None:
        if tracks := self._state.tracks:
            rows = tracks.turn_rows(self._state.display.heuristic, self._state.display.model)
            paths = tracks.paths
            counts = paths.kept[rows] | ((tracks.turn[rows] > 0) & (not tracks.outdated))
            rows = rows[counts | (paths.track[rows] == self._document.track)]
            self._step_among(rows, direction, "No turn is marked on the kept tracks.")

    def _step_disagreement(self, direction: int) -> None:
        if tracks := self._state.tracks:
            agreed = "The heuristic and the model mark the same turns."
            self._step_among(tracks.disagreements, direction, agreed)

    def _step_among(self, rows: np.ndarray, direction: int, if_none: str) -> None:
        assert self._state.tracks is not None
        if len(rows) == 0:
            self.refused.emit(if_none)
            return
        paths = self._state.tracks.paths
        here = paths.row_near(self._document.track, self._document.frame)
        if here is None:
            place = 0 if direction > 0 else -1
        elif direction > 0:
            place = int(np.searchsorted(rows, here, "right"))
        else:
            place = int(np.searchsorted(rows, here, "left")) - 1
        row = rows[place % len(rows)]
        self._state.playback.set_playing(False)
        self._document.set_frame(int(paths.frame[row]))
        self._document.select_track(int(paths.track[row]))

    def _mark(self, kind: type[Exclude] | type[Restore]) -> None:
        tracks, track = self._state.tracks, self._document.track
        if tracks is None or tracks.review is None or track is None:
            return
        reason = tracks.reason(track)
        if kind is Restore and reason == "outside":
            self.refused.emit("This track lies outside the region or frame range; widen those.")
        elif kind is Restore and reason == "short" and tracks.review.tracks.at[track, "restored"]:
            self.refused.emit("This track has too few points to compute on.")
        else:
            self.make(kind(track=track))

    def _cut(self) -> None:
        if self._document.track is not None:
            self.make(Cut(track=self._document.track, frame=self._document.frame))

    def _await_join(self, wanted: bool) -> None:
        self._state.set_joining(self._document.track if wanted else None)

    def _join(self, track: int, other: int) -> None:
        tracks, edit = self._state.tracks, Join(track=track, other=other)
        if tracks is None or not editing.can_edit(self._document.recording, tracks):
            return
        frames = (tracks.paths.frame[tracks.paths.rows_of(number)] for number in (track, other))
        at_once = len(np.intersect1d(*frames)) > 0  # `make` refuses these, and says why
        if not at_once and (leap := tracks.junctions.leap(track, other)):
            self.doubted.emit(
                f"Track {tracks.name(other)} is seen {leap} from track {tracks.name(track)}. "
                "It is unlikely to be the same cell, and a wrong join adds a false run or turn.",
                edit,
            )
        else:
            self.make(edit)

    def make(self, edit: Edit) -> None:
        tracks = self._state.tracks
        if tracks is None or not editing.can_edit(self._document.recording, tracks):
            return
        try:
            editing.add_edit(self._document, tracks, edit)
        except InputError as error:
            self.refused.emit(str(error))

    def _limit_frames(self, start: bool) -> None:
        recording, frames = self._document.recording, self._state.playback.frames
        if recording is None or not frames:
            return
        first, last = recording.limits.frames or (frames[0], frames[-1])
        here = self._document.frame
        if start:
            first, last = here, last if last >= here else frames[-1]
        else:
            first, last = first if first <= here else frames[0], here
        editing.set_frame_range(self._document, (first, last))
