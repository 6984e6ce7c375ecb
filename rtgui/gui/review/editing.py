"""Stepping through tracks and tumbles, and a person's changes, each of which can be undone."""

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from rtgui.gui.document import Document
from rtgui.gui.review import editing, places
from rtgui.gui.review.state import Tool, ViewerState
from rtgui.gui.widgets.controls import make_action, separator
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Recording
from rtgui.processing.report.overlay.track_data import ALL, REJECTED, TrackData
from rtgui.processing.tracks.edits import (
    AddPoint,
    Cut,
    Edit,
    Exclude,
    Join,
    Region,
    RemovePoint,
    Replay,
    Restore,
    for_tracks,
    splices,
)

_REGION_MARGIN = 0.15


def add_edits(state: ViewerState, *edits: Edit, text: str = "") -> None:
    """As one step. Raises InputError, and changes nothing, if they make no sense."""
    recording, tracks = state.document.recording, state.tracks
    if not (recording and recording.tracking and tracks and can_edit(recording, tracks)):
        return
    if recording.edits[len(tracks.recording.edits) :][-len(edits) :] == edits:
        return  # a key pressed again before its effect was drawn
    Replay(recording.tracking.points, (*splices(recording.edits), *edits), tracks.name)
    text = text or edits[-1].describe(tracks.name)
    state.document.change_recording(recording.id, text, edits=(*recording.edits, *edits))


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
        replaced = {} if degrees is None else {"point_source": None}
        document.change_recording(recording.id, text, gradient_deg=degrees, **replaced)


class TrackActions(QObject):
    refused = Signal(str)  # why an action did nothing
    scoring_requested = Signal()
    doubted = Signal(str, object)  # why an Edit looks wrong; `make` it if the user insists

    def __init__(self, state: ViewerState) -> None:
        super().__init__(state)
        self._state = state
        document = self._document = state.document
        self._place = 0  # where the selected track last stood in the list
        self.refused.connect(document.message)
        self._make_steps()
        self._make_edits()
        self._make_tools()
        self.all = [
            *(self.next_track, self.previous_track, self.next_tumble, self.previous_tumble),
            *(self.next_disagreement, self.previous_disagreement, self.deselect, separator(self)),
            *(self.exclude, self.restore, self.cut, self.join),
            *(self.add_point, self.remove_point, separator(self)),
            *(self.lasso, self.ruler, separator(self)),
            *(self.region, self.start_here, self.end_here, self.all_frames, separator(self)),
            *(self.gradient, self.source, self.named_region),
        ]
        self._state.join_requested.connect(self._join)
        self._state.point_placed.connect(self._add_point)
        for signal in (
            *(document.changed, document.recording_selected, document.track_selected),
            *(self._state.tracks_changed, self._state.joining_changed, self._state.display_changed),
            *(state.tool_changed, state.chosen_changed),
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
            "Exclude Track", "Leave the selected track or tracks out of the analysis",
            self._exclude, "X", "minus-circle-outline", "Exclude",
        )  # fmt: skip
        self.restore = new(
            "Restore Track", "Take back an exclusion, or keep a track that the filters reject",
            self._restore, "R", "plus-circle-outline", "Restore",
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

    def _make_tools(self) -> None:
        new, switch = partial(make_action, self), self._switch_tool
        self.lasso = new(
            "Select by Lasso", "Select many tracks by drawing a loop around them",
            partial(switch, Tool.LASSO), "L", "lasso", "Lasso", switch=True,
        )  # fmt: skip
        self.ruler = new(
            "Ruler", "Measure a length on the movie, or set the pixel size by one",
            partial(switch, Tool.RULER), "U", "ruler", switch=True,
        )  # fmt: skip
        self.add_point = new(
            "Add a Point", "Go to a frame in which the selected track misses its cell, press this, "
            "and click the cell. A point that is there is moved",
            partial(switch, Tool.POINT), "I", "map-marker-plus-outline", "Add point", switch=True,
        )  # fmt: skip
        self.remove_point = new(
            "Remove the Point", "Remove the selected track's point in this frame",
            self._remove_point, "Shift+I", "map-marker-remove-outline", "Remove point",
        )  # fmt: skip
        self.source = new(
            "Point Source", "Add or remove a source of attractant, such as a capillary's tip",
            self._switch_source, "Shift+G", "target", "Source", switch=True,
        )  # fmt: skip
        self.named_region = new(
            "Draw a Region to Compare", "Draw a named region, to compare its cells with others",
            partial(switch, Tool.NAMED_REGION), "Shift+B", "vector-square-plus", "Compare",
            switch=True,
        )  # fmt: skip
        self.score = new(
            "Score Turns Blind…", "Mark the turns on a random sample of tracks without seeing the "
            "automatic marks, and learn how well they agree with you",
            self.scoring_requested.emit, "", "eye-off-outline", "Score blind…",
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
            action.setEnabled(reviewed)
        for action in (self.next_disagreement, self.previous_disagreement):
            action.setEnabled(tracks is not None and tracks.modelled)
        tool, several = self._state.tool, tracks is not None and len(self._state.chosen) > 0
        self.deselect.setEnabled(track is not None or several or tool is not None)
        if self._state.listed is not None and track is not None and track in self._state.listed:
            self._place = int((self._state.listed == track).argmax())

        reason = tracks.reason(track) if tracks and editing.can_edit(recording, tracks) else None
        self.exclude.setEnabled(reviewed and bool(self._selected(ALL, but="excluded")))
        self.restore.setEnabled(reviewed and bool(self._selected(REJECTED)))
        movie = recording is not None and recording.source.kind == "movie"
        self.add_point.setEnabled(reason is not None and movie and display.watching)
        self.remove_point.setEnabled(reason is not None)
        self.lasso.setEnabled(reviewed and display.watching)
        self.ruler.setEnabled(recording is not None and display.watching)
        self.lasso.setChecked(tool is Tool.LASSO)
        self.ruler.setChecked(tool is Tool.RULER)
        self.add_point.setChecked(tool is Tool.POINT)
        for action in (self.source, self.named_region):
            action.setEnabled(recording is not None and display.watching)
        self.source.setChecked(tool is Tool.SOURCE or bool(recording and recording.point_source))
        self.named_region.setChecked(tool is Tool.NAMED_REGION)
        self.score.setEnabled(bool(self._document.experiment.pool))
        self.cut.setEnabled(reason is not None)
        self.join.setEnabled(reason is not None)
        self.join.setChecked(self._state.joining is not None)

        for action in (self.region, self.gradient, self.start_here, self.end_here):
            action.setEnabled(recording is not None)
        self.region.setChecked(bool(recording and recording.limits.region))
        self.gradient.setChecked(recording is not None and recording.gradient_deg is not None)
        self.all_frames.setEnabled(bool(recording and recording.limits.frames))

    def _deselect(self) -> None:
        if self._state.joining is None and self._state.tool is None:
            self._state.pick(None)
        self._state.set_joining(None)
        self._state.set_tool(None)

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

    def _exclude(self) -> None:
        if tracks := self._selected(ALL, but="excluded"):
            self.make(for_tracks(Exclude, tracks))

    def _restore(self) -> None:
        """Where some are excluded, it overrules the filters for none of the others."""
        tracks, track = self._state.tracks, self._document.track
        if tracks is None or tracks.review is None:
            return
        wanted = self._selected("excluded") or self._selected(REJECTED, but="outside")
        if not wanted:
            self.refused.emit("This track lies outside the region or frame range; widen those.")
        elif tracks.reason(track) == "short" and tracks.review.tracks.at[track, "restored"]:
            self.refused.emit("This track has too few points to compute on.")
        else:
            self.make(for_tracks(Restore, wanted))

    def _selected(self, status: str, but: str | None = None) -> list[int]:
        tracks = self._state.tracks
        if tracks is None or not editing.can_edit(self._document.recording, tracks):
            return []
        table, ids = tracks.table, tracks.paths.ids
        wanted = table.having(status) & np.isin(ids, self._state.selection)
        return list(ids[wanted & ~table.having(but) if but else wanted].tolist())

    def _switch_tool(self, tool: Tool, wanted: bool) -> None:
        self._state.set_tool(tool if wanted else None)
        if wanted and tool is Tool.LASSO:
            self._state.set_display(trails=True)
        if wanted and tool is Tool.POINT:
            self._state.playback.set_playing(False)
        if wanted and tool not in (Tool.LASSO, Tool.RULER):
            self._state.set_display(origin=False)

    def _switch_source(self, wanted: bool) -> None:
        self._switch_tool(Tool.SOURCE, wanted)
        if not wanted:
            places.set_source(self._document, None)

    def _add_point(self, at: complex) -> None:
        tracks, track, picture = self._state.tracks, self._document.track, self._state.feed.picture
        if tracks is None or track is None:
            return
        rows, columns = (0, 0) if picture.raw is None else picture.raw.shape
        if not (-0.5 <= at.real <= columns - 0.5 and -0.5 <= at.imag <= rows - 0.5):
            self.refused.emit("A point must lie on a frame of the movie.")
            return
        added = AddPoint(track=track, frame=picture.frame, x=at.real, y=at.imag)
        if picture.frame in tracks.paths.frame[tracks.paths.rows_of(track)]:
            text = f"Move the point of track {tracks.name(track)} in frame {picture.frame}"
            self.make(RemovePoint(track=track, frame=picture.frame), added, text=text)
        else:
            self.make(added)

    def _remove_point(self) -> None:
        if self._document.track is not None:
            self.make(RemovePoint(track=self._document.track, frame=self._document.frame))

    def _cut(self) -> None:
        if self._document.track is not None:
            self.make(Cut(track=self._document.track, frame=self._document.frame))

    def _await_join(self, wanted: bool) -> None:
        self._state.set_tool(None)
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

    def make(self, *edits: Edit, text: str = "") -> None:
        try:
            editing.add_edits(self._state, *edits, text=text)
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
