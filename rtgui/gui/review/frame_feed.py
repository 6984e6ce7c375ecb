"""Reading the frame on show, off the GUI thread."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QObject, Signal

from rtgui.gui.runtime.jobs import Job, JobQueue
from rtgui.processing.core.memory import recycled
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Movie
from rtgui.processing.report.overlay.levels import Levels, automatic_levels, to_screen
from rtgui.processing.report.overlay.stage import Shift, moved_back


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
