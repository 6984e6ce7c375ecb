"""The frame on show and the previews of tracking, kept up to date off the GUI thread."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.memory import recycled
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, relay
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Movie
from rtgui.processing.report.overlay.style import Levels, automatic_levels, to_screen
from rtgui.processing.report.overlay.track_data import Polylines, Shift, moved_back
from rtgui.processing.settings import SegmentationSettings, Settings
from rtgui.processing.tracks.tracked import Tracking

if TYPE_CHECKING:
    from rtgui.processing.jobs.preview import Previewer
    from rtgui.processing.tracking.recipes.interface import SegmentationPreview

_WHITE_IN_THRESHOLDS = 4  # the subtracted frame is white at this multiple of the threshold


def movie_key(recording: Recording | None) -> tuple[object, ...] | None:
    """Equal for recordings that have the same frames; None if there is no movie."""
    if recording is None or recording.source.kind != "movie":
        return None
    source = recording.source
    return source.path, source.signature, recording.plane, recording.corrections.frames


class MovieHandle:
    """The movie that one queue's jobs have open. Only they touch it, so none closes it in use."""

    _retimed: Movie  # numbered as the recording's tracks are

    def __init__(self) -> None:
        self._movie: Movie | None = None
        self._key: object = None

    def open(self, recording: Recording) -> Movie:
        from rtgui.processing.movies.formats import open_movie

        if self._movie is None or self._key != movie_key(recording):
            self.close()
            self._movie = open_movie(recording.source.path, recording.plane)
            self._key = movie_key(recording)
            self._retimed = recording.corrections.retimed(self._movie)
        return self._retimed

    def close(self) -> None:
        if self._movie is not None:
            self._movie.close()
            self._movie = None


def stored_index(movie: Movie, frame: int) -> int | None:
    """None for a frame that was dropped."""
    index = int(np.searchsorted(movie.frame_numbers, frame))
    return index if index < len(movie) and movie.frame_numbers[index] == frame else None


@dataclass(frozen=True, eq=False)
class Picture:
    """A frame as stored and as shown or, where there is none, why not."""

    frame: int
    raw: np.ndarray | None = None
    screen: np.ndarray | None = None
    levels: Levels | None = None
    problem: str = ""


class FrameFeed(QObject):
    """Keeps `picture` on the newest frame asked for, skipping those that it had no time for."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.picture = Picture(0)
        self.levels: Levels | None = None  # None until a frame has set them
        self._recording: Recording | None = None
        self._frame, self._shift = 0, (0, 0)
        self._handle = MovieHandle()
        self._jobs = JobQueue(self)

    @property
    def busy(self) -> bool:
        return self._jobs.busy

    def show(self, recording: Recording | None, frame: int, shift: Shift) -> None:
        other_movie = movie_key(recording) != movie_key(self._recording)
        other_frame = (frame, shift) != (self._frame, self._shift)
        self._recording, self._frame, self._shift = recording, frame, shift
        if other_movie:
            self._jobs.cancel()
            self._jobs.submit(Job("Close", lambda _: self._handle.close(), after_painting=True))
            self.levels = None
            self._deliver(Picture(frame))
        if other_movie or other_frame:
            self._read()

    def set_levels(self, levels: Levels | None) -> None:
        """None sets them from the frame on show."""
        self.levels = levels
        self._read()

    def shut_down(self) -> None:
        self._jobs.shut_down()
        self._handle.close()

    def _read(self) -> None:
        recording, frame, levels, last = self._recording, self._frame, self.levels, self.picture
        shift = self._shift
        if recording is None or movie_key(recording) is None:
            self._deliver(Picture(frame))
            return

        def work(_: object) -> Picture:
            raw = last.raw if last.frame == frame else None
            if raw is None:
                try:
                    movie = self._handle.open(recording)
                    index = stored_index(movie, frame)
                    if index is None:
                        return Picture(frame, problem=f"Frame {frame} is missing from the movie.")
                    raw = movie.read(index, recycled(movie.shape, movie.dtype))
                except (InputError, OSError) as error:
                    self._handle.close()
                    return Picture(frame, problem=f"The movie cannot be shown. {error}")
            shown = levels or automatic_levels(raw)
            return Picture(frame, raw, moved_back(to_screen(raw, shown), shift), shown)

        def done(picture: Picture) -> None:
            if levels is None and self.levels is None:
                self.levels = picture.levels
            self._deliver(picture)

        def failed(error: Exception) -> None:
            self._deliver(Picture(frame, problem="This frame cannot be shown."))
            raise error

        self._jobs.submit_latest(Job("Read a frame", work, done, on_error=failed))

    def _deliver(self, picture: Picture) -> None:
        self.picture = picture
        self.changed.emit()


@dataclass(frozen=True, eq=False)
class Segmented:
    frame: int
    pixel_size: float
    settings: SegmentationSettings
    found: "SegmentationPreview"
    layer: str
    screen: np.ndarray  # the layer in 8 bits; a mask keeps its labels


@dataclass(frozen=True, eq=False)
class Linked:
    frames: range
    tracking: Tracking
    paths: Polylines
    speeds: np.ndarray  # of every link, in µm/s
    gaps: int  # links that skip frames
    learned_speed: float | None  # the highest, if it was learned


@dataclass(frozen=True)
class SegmentRequest:
    frame: int
    pixel_size: float
    settings: SegmentationSettings
    layer: str
    levels: Levels | None

    def run(self, previewer: "Previewer", progress: Progress) -> Segmented:
        from rtgui.processing.tracking.recipes.interface import SegmentationPreview

        drafts = relay(progress, SegmentationPreview, self._shown)
        return self._shown(previewer.segment(self.frame, self.pixel_size, self.settings, drafts))

    def _shown(self, found: "SegmentationPreview") -> Segmented:
        if self.layer == "mask":
            screen = found.unbinned(found.mask)
        elif self.layer == "subtracted":
            white = _WHITE_IN_THRESHOLDS * found.threshold
            if self.settings.recipe == "trackpy":  # its threshold is no grey level
                white = float(found.subtracted.max())
            screen = found.unbinned(to_screen(found.subtracted, (0, white or 1)))
        else:
            screen = to_screen(found.frame, self.levels or automatic_levels(found.frame))
        return Segmented(self.frame, self.pixel_size, self.settings, found, self.layer, screen)


@dataclass(frozen=True)
class LinkRequest:
    frames: range
    fps: float
    pixel_size: float
    settings: Settings

    def run(self, previewer: "Previewer", progress: Progress) -> Linked:
        first, count = self.frames.start, len(self.frames)
        drafts = relay(progress, Tracking, self._shown)
        found = previewer.link(first, count, self.fps, self.pixel_size, self.settings, drafts)
        return self._shown(found)

    def _shown(self, found: Tracking) -> Linked:
        paths = Polylines(found.points, self.pixel_size)
        before = paths.previous
        lags = paths.frame - paths.frame[before]
        lengths = np.hypot(paths.x - paths.x[before], paths.y - paths.y[before]) * self.pixel_size
        speeds = lengths[lags > 0] / lags[lags > 0] * self.fps
        learned = found.learned if self.settings.tracking.learn_speed else None
        highest = learned.max_speed_um_s if learned else None
        return Linked(self.frames, found, paths, speeds, int((lags > 1).sum()), highest)


class Preview(QObject):
    """One kind of preview: its newest result, or why there is none."""

    changed = Signal()
    stepped = Signal(object)  # Step

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.result: Any = None
        self.problem = ""
        self.wanted: SegmentRequest | LinkRequest | None = None
        self.begun: SegmentRequest | LinkRequest | None = None  # while it is being worked on
        self.answered: SegmentRequest | LinkRequest | None = None

    @property
    def pending(self) -> bool:
        return self.wanted is not None and self.wanted != self.answered

    @property
    def is_draft(self) -> bool:
        """Whether the result is a rough one, which answers no request."""
        return self.result is not None and self.answered is None

    @property
    def works_in_vain(self) -> bool:
        """Whether to stop the work under way. The first is needed by every later request."""
        if self.begun is None or self.wanted is None:
            return self.begun is not None
        if isinstance(self.begun, LinkRequest):
            return self.result is not None and self.begun != self.wanted
        # What is learned after a draft serves every frame, but only with these settings.
        return self.is_draft and self.begun.settings != self.wanted.settings

    def answer(self, request: Any, result: object = None, problem: str = "") -> None:
        self.answered, self.result, self.problem = request, result, problem
        self.changed.emit()


class Previews(QObject):
    """Both previews share one thread, since they share the background that it has computed.

    Whenever that thread is free it takes up the newest request, so older ones are skipped.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.cells, self.links = Preview(self), Preview(self)
        self._recording: Recording | None = None
        self._handle = MovieHandle()
        self._previewer: Previewer | None = None
        self._jobs = JobQueue(self)
        self._jobs.idle.connect(self._start_next)
        self._jobs.stepped.connect(self._relay)

    @property
    def busy(self) -> bool:
        return self._jobs.busy

    def want(
        self, recording: Recording | None, cells: SegmentRequest | None, links: LinkRequest | None
    ) -> None:
        other_movie = movie_key(recording) != movie_key(self._recording)
        self._recording = recording
        if other_movie:
            self._jobs.cancel()
            self._jobs.submit(Job("Close", lambda _: self._close(), after_painting=True))
        for preview, request in ((self.cells, cells), (self.links, links)):
            preview.wanted = request
            if other_movie:
                preview.begun = None
            elif preview.works_in_vain:
                self._jobs.cancel()
            if other_movie or (request is None and (preview.answered or preview.is_draft)):
                preview.answer(None)
        self._start_next()

    def shut_down(self) -> None:
        self.cells.wanted = self.links.wanted = None
        self._jobs.shut_down()
        self._close()

    def _start_next(self) -> None:
        if self._jobs.busy:
            return
        self.cells.begun = self.links.begun = None
        preview = next((p for p in (self.cells, self.links) if p.pending), None)
        if preview is None or preview.wanted is None or self._recording is None:
            return
        request = preview.begun = preview.wanted

        def drafted(draft: object) -> None:
            preview.answer(None, draft)
            if preview.works_in_vain:
                self._jobs.cancel()

        def failed(error: Exception) -> None:
            preview.answer(request, problem=str(error))
            if not isinstance(error, InputError | OSError):
                raise error

        work = self._with_previewer(self._recording, request)
        done = partial(preview.answer, request)
        self._jobs.submit(Job("Preview", work, done, drafted, failed))

    def _with_previewer(
        self, recording: Recording, request: SegmentRequest | LinkRequest
    ) -> Callable[[Progress], object]:
        def work(progress: Progress) -> object:
            from rtgui.processing.jobs.preview import Previewer  # late: it loads numba

            movie = self._handle.open(recording)
            if isinstance(request, SegmentRequest) and stored_index(movie, request.frame) is None:
                raise InputError(f"Frame {request.frame} is missing from the movie.")
            if self._previewer is None:
                self._previewer = Previewer(movie)
            return request.run(self._previewer, progress)

        return work

    def _close(self) -> None:
        self._previewer = None
        self._handle.close()

    def _relay(self, step: Step) -> None:
        for preview in self.cells, self.links:
            if preview.begun:
                preview.stepped.emit(step)
