"""How the selected recording is being looked at: what the movie view and the panels share."""

import time
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from rtgui.gui.document import Document
from rtgui.gui.review.previews import FrameFeed, LinkRequest, Previews, SegmentRequest, movie_key
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.memory import free_idle_memory
from rtgui.processing.core.problems import InputError
from rtgui.processing.report.overlay.style import Area, Levels, Style, View, trail_frames
from rtgui.processing.report.overlay.track_data import TrackData, stage_shift
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.joins import Gap

_UNCALIBRATED_FPS = 20.0
_MOST_TICKS_PER_S = 60
_MANY_POINTS = 200_000


class Playback(QObject):
    """Plays by the clock: where drawing cannot keep up, frames are skipped, not delayed."""

    changed = Signal()  # `playing`, `frames` or `rate`

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.frames = range(0)
        self.within: range | None = None  # in place of all frames, once the recording changes
        self.rate = 1.0  # times real time
        self._document = document
        self._due = 0.0  # frames that the clock has passed but the movie has not
        self._ticked = 0.0
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    @property
    def fps(self) -> float | None:
        recording = self._document.recording
        return recording.fps if recording else None

    def follow_recording(self) -> None:
        recording, frames = self._document.recording, range(0)
        if recording and recording.source.kind == "movie":
            frames = range(len(recording.corrections.frames) or recording.source.frames)
        elif recording and recording.tracking and len(recording.tracking.points):
            numbers = recording.tracking.points["frame"].to_numpy()
            frames = range(int(numbers.min()), int(numbers.max()) + 1)
        frames = self.within or frames
        if frames != self.frames:
            self.frames = frames
            self.changed.emit()
        self.go_to(self._document.frame)

    def go_to(self, frame: int) -> None:
        if self.frames:
            self._document.set_frame(min(max(frame, self.frames[0]), self.frames[-1]))

    def step(self, frames: int) -> None:
        self.set_playing(False)
        self.go_to(self._document.frame + frames)

    def set_rate(self, rate: float) -> None:
        self.rate = rate
        self._pace()
        self.changed.emit()

    def set_playing(self, playing: bool) -> None:
        if playing == self.playing:
            return
        if playing and len(self.frames) > 1:
            self._due, self._ticked = 0.5, time.monotonic()
            self._pace()
            self._timer.start()
        else:
            self._timer.stop()
        self.changed.emit()

    def _frames_per_s(self) -> float:
        return (self.fps or _UNCALIBRATED_FPS) * self.rate

    def _pace(self) -> None:
        self._timer.setInterval(round(1000 / min(max(self._frames_per_s(), 5), _MOST_TICKS_PER_S)))

    def _tick(self) -> None:
        now = time.monotonic()
        steps, self._due = divmod(self._due + (now - self._ticked) * self._frames_per_s(), 1)
        self._ticked = now
        if self.frames:
            place = self._document.frame - self.frames.start + int(steps)
            self._document.set_frame(self.frames[place % len(self.frames)])


@dataclass(frozen=True)
class Display(Style):
    """Switches that change no result, and so are neither saved nor undone."""

    follow: bool = False
    layer: str = "raw"  # or "subtracted", "mask"
    linked_frames: int = 20
    # Whether the movie, and which panels, are in sight.
    watching: bool = False
    segmenting: bool = False
    linking: bool = False
    reviewing: bool = False

    @property
    def style(self) -> Style:
        return Style(**{field.name: getattr(self, field.name) for field in fields(Style)})


class Tool(Enum):
    """What the mouse does on the movie, in place of panning and picking."""

    LASSO = auto()
    RULER = auto()
    POINT = auto()
    SOURCE = auto()
    NAMED_REGION = auto()


class ViewerState(QObject):
    """Follows the document, and keeps the frame, the tracks and the previews up with it."""

    tracks_changed = Signal()
    display_changed = Signal()
    joining_changed = Signal()
    tool_changed = Signal()
    chosen_changed = Signal()
    point_placed = Signal(object)  # x + iy in pixels
    join_requested = Signal(int, int)
    zoom_requested = Signal(float)  # a factor; 0 fits everything

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document
        self.display = Display()
        self.tracks: TrackData | None = None  # may lag behind the document by a moment
        self.problem = ""  # why there are none
        self.listed: np.ndarray | None = None  # track numbers, in the order of the table
        self.joining: int | None = None  # the track that the next pick is joined to
        self.partners: list[Gap] = []  # those that it most likely continues in
        self.chosen = np.arange(0)  # two or more selected tracks; `document.track` is then None
        self.tool: Tool | None = None
        self.area: Area | None = None  # the part of the field in view
        self.feed = FrameFeed(self)
        self.previews = Previews(self)
        self.playback = Playback(document, self)
        self._jobs = JobQueue(self)
        self._source: object = None
        self._inputs: object = None
        self._linked = range(0)
        self._closed = False
        document.changed.connect(self._follow_document)
        document.recording_selected.connect(self._select_recording)
        document.frame_changed.connect(self._follow_frame)
        document.loaded.connect(self._free_memory)
        document.track_selected.connect(self._go_to_track)
        self.playback.changed.connect(self._request_previews)
        self.previews.links.changed.connect(self._request_frame)
        self._select_recording()

    @property
    def busy(self) -> bool:
        """Whether the frame, the tracks or a preview is still being prepared."""
        return self._jobs.busy or self.feed.busy or self.previews.busy

    def view(self) -> View:
        """What is on the screen, for a clip or a still."""
        display, track = self.display, self.document.track
        return View(display.style, self.area, track, display.follow, self.feed.levels)

    def set_display(self, **switches: Any) -> None:
        display = replace(self.display, **switches)
        if display != self.display and not self._closed:
            self.display = display
            self._request_previews()
            self.display_changed.emit()

    def set_levels(self, levels: Levels | None) -> None:
        self.feed.set_levels(levels)
        self._request_previews()

    def set_joining(self, track: int | None) -> None:
        if track != self.joining:
            tracks = self.tracks
            self.joining = track
            self.partners = tracks.junctions.partners(track) if tracks and track is not None else []
            self.joining_changed.emit()

    def set_tool(self, tool: Tool | None) -> None:
        if tool is not self.tool:
            self.tool = tool
            self.set_joining(None)
            self.tool_changed.emit()

    @property
    def selection(self) -> np.ndarray:
        """The selected tracks, be they one or many."""
        return self.chosen if self.document.track is None else np.array([self.document.track])

    def choose(self, tracks: np.ndarray) -> None:
        self.document.select_track(int(tracks[0]) if len(tracks) == 1 else None)
        self._set_chosen(np.sort(tracks))

    def _set_chosen(self, tracks: np.ndarray) -> None:
        tracks = tracks if len(tracks) > 1 else tracks[:0]
        if not np.array_equal(tracks, self.chosen):
            self.chosen = tracks
            self.chosen_changed.emit()

    def pick(self, track: int | None, frame: int | None = None) -> None:
        """A person chose a track: select it, or join it to the one that waits for that."""
        first = self.joining
        if first is None:
            if frame is not None:
                self.document.set_frame(frame)
            self.choose(np.array([] if track is None else [track], int))
        elif track is not None and track != first:
            self.set_joining(None)
            self.join_requested.emit(first, track)

    def shut_down(self) -> None:
        """Returns once no thread is left and no file is open."""
        self._closed = True
        self.playback.set_playing(False)
        self._jobs.shut_down()
        self.feed.shut_down()
        self.previews.shut_down()

    def _select_recording(self) -> None:
        recording = self.document.recording
        self._linked = range(0)
        self.playback.set_playing(False)
        self.set_tool(None)
        self._follow_document()
        self.set_display(whole=recording is not None and movie_key(recording) is None, origin=False)

    def _follow_document(self) -> None:
        if self._closed:
            return
        self.playback.follow_recording()
        self._request_tracks()
        self._follow_frame()

    def _follow_frame(self) -> None:
        if not self._closed:
            self._request_frame()
            self._request_previews()

    def _request_frame(self) -> None:
        """It is shifted as the tracks that are drawn on it: a preview's, or the recording's."""
        recording, frame = self.document.recording, self.document.frame
        tracking, links = recording.tracking if recording else None, self.previews.links.result
        if links and frame in links.frames:
            tracking = links.tracking
        if not self._closed:
            self.feed.show(recording, frame, stage_shift(tracking, frame))

    def _request_tracks(self) -> None:
        recording, settings = self.document.recording, self.document.settings
        source = recording and recording.tracking and (recording.id, recording.tracking.digest)
        if source != self._source:
            self._source, self._inputs = source, None
            self._jobs.cancel()
            self._show_tracks(None)
        if recording is None or recording.tracking is None:
            return
        overlay = self.document.experiment.last_overlay(recording)
        inputs = recording.review_key(settings), recording.edits, overlay
        if inputs != self._inputs:
            self._inputs = inputs
            self._jobs.submit_latest(
                Job(
                    "Review tracks",
                    lambda _: TrackData(recording, settings, overlay),
                    self._show_tracks,
                    on_error=self._review_failed,
                    after_painting=self.tracks is None,
                )
            )

    def _review_failed(self, error: Exception) -> None:
        self._show_tracks(None, f"The tracks cannot be shown. {error}")
        if not isinstance(error, InputError):
            raise error

    def _show_tracks(self, tracks: TrackData | None, problem: str = "") -> None:
        if tracks and self.tracks is None:
            self._skip_to_trails(tracks)
        self.set_joining(None)  # its partners are rows of the tracks that go
        if self.tracks and len(self.tracks.paths) > _MANY_POINTS:
            self._free_memory()
        self.tracks, self.problem = tracks, problem
        self._set_chosen(self.chosen[np.isin(self.chosen, tracks.paths.ids if tracks else [])])
        recording = self.document.recording
        # An undo or a join can take the selected track away.
        current = tracks and recording and tracks.recording.edits == recording.edits
        if tracks and current and len(tracks.paths.rows_of(self.document.track)) == 0:
            self.document.select_track(None)
        self.tracks_changed.emit()

    def _free_memory(self) -> None:
        """Once the window has let go of what it showed."""
        if not self._closed:
            self._jobs.submit(Job("Free memory", lambda _: free_idle_memory(), after_painting=True))

    def _skip_to_trails(self, tracks: TrackData) -> None:
        """In a movie's first frame no cell has a trail yet, as if tracking had failed."""
        playback, frames = self.playback, tracks.paths.frame[tracks.paths.on_kept_track]
        untouched = self.document.frame == 0 and self.document.track is None
        if untouched and len(frames) and movie_key(tracks.recording) and not playback.playing:
            first, last = int(frames.min()), int(frames.max())
            playback.go_to(min(first + trail_frames(playback.fps), (first + last) // 2))

    def _go_to_track(self) -> None:
        self.set_joining(None)
        if self.tool is Tool.POINT:
            self.set_tool(None)
        if self.document.track is not None:
            self._set_chosen(self.chosen[:0])
        if self.tracks is None:
            return
        paths = self.tracks.paths
        rows = paths.rows_of(self.document.track)
        if len(rows) and not paths.frame[rows[0]] <= self.document.frame <= paths.frame[rows[-1]]:
            self.document.set_frame(int(paths.frame[rows[paths.kept[rows].argmax()]]))

    def _request_previews(self) -> None:
        if self._closed:
            return
        recording, settings = self.document.recording, self.document.settings
        frame, display = self.document.frame, self.display
        cells = links = None
        if recording and movie_key(recording) and (size := recording.calibration.pixel_size):
            if display.segmenting:
                cells = SegmentRequest(
                    frame, size.value, settings.segmentation, display.layer, self.feed.levels
                )
            if display.linking and (fps := recording.fps):
                used = Settings(segmentation=settings.segmentation, tracking=settings.tracking)
                links = LinkRequest(self._frames_to_link(), fps, size.value, used)
        self.previews.want(recording, cells, links)

    def _frames_to_link(self) -> range:
        """They stay the same while a person steps through them, and while the movie plays."""
        frame, movie = self.document.frame, self.playback.frames
        count = min(self.display.linked_frames, len(movie))
        if len(self._linked) != count or not (frame in self._linked or self.playback.playing):
            first = max(movie.start, min(frame, movie.stop - count))
            self._linked = range(first, first + count)
        return self._linked
