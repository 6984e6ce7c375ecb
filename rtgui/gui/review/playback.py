"""Moving through the selected recording's frames."""

import time

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from rtgui.gui.state.document import Document

_UNCALIBRATED_FPS = 20.0
_MOST_TICKS_PER_S = 60


class Playback(QObject):
    """Plays by the clock: where drawing cannot keep up, frames are skipped, not delayed."""

    changed = Signal()  # `playing`, `frames` or `rate`

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.frames = range(0)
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
