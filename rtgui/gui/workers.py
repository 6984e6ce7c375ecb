"""Running processing functions off the GUI thread, without stalling the window."""

import ctypes
import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QEventLoop, QObject, QThread, QTimer, Signal

from rtgui.processing.core.progress import Cancelled, Progress, Step
from rtgui.processing.core.threads import STACK_BYTES

_REPORT_EVERY_S = 0.05
_LONGEST_PAINT_S = 0.1

# Two threads that import one library through different modules can each get half of it.
# So while one job loads the libraries, the others wait for this.
libraries_ready = threading.Event()
libraries_ready.set()

# A repaint takes the GIL hundreds of times, and each time waits this long for a busy worker.
_SWITCH_INTERVAL_S = 0.0001
# There Python waits whole milliseconds. Less rounds down to none, and waiting threads would spin.
_SWITCH_INTERVAL_ON_WINDOWS_S = 0.001
_COLLECT_EVERY_MS = 200
_OBJECTS_PER_COLLECTION = 700
_YOUNG_PER_FULL_COLLECTION = 100
_MODULES_OF_A_LIBRARY = 50


@dataclass(frozen=True)
class Job:
    """`work` runs in a thread and must touch no widget; the callbacks run in the GUI thread."""

    title: str
    work: Callable[[Progress], Any]
    on_done: Callable[[Any], None] | None = None
    on_partial: Callable[[Any], None] | None = None
    on_error: Callable[[Exception], None] | None = None  # without one, the queue emits `failed`
    subject: str = ""  # the id of the recording that it works on
    loads_libraries: bool = False
    after_painting: bool = False  # for one that comes with a large change of the window


class _Worker(QThread):
    stepped = Signal(object)

    def __init__(self, job: Job) -> None:
        super().__init__()
        self.setStackSize(STACK_BYTES)
        self.job = job
        self.cancelled = False
        self.result: Any = None
        self.error: Exception | None = None
        self.painted = threading.Event()
        self._reported = 0.0

    def run(self) -> None:
        try:
            while not (self.job.loads_libraries or libraries_ready.wait(_REPORT_EVERY_S)):
                self._progress(Step("Starting up", 0))
            if self.job.after_painting:
                self._give_way()
            self.result = self.job.work(self._progress)
        except Cancelled:
            self.cancelled = True
        except Exception as error:
            self.error = error

    def _progress(self, step: Step) -> None:
        if self.cancelled:
            raise Cancelled
        now = time.monotonic()
        if step.partial is not None or now - self._reported > _REPORT_EVERY_S:
            self._reported = now
            self.stepped.emit(step)
        if step.partial is not None and self.job.on_partial:
            self._give_way()

    def _give_way(self) -> None:
        """Beside a busy worker, the window takes twice as long to paint."""
        self.painted.wait(_LONGEST_PAINT_S)
        self.painted.clear()


class JobQueue(QObject):
    """Runs jobs one at a time, in order. A failed job stops no other."""

    started = Signal(str)  # the job's title
    stepped = Signal(object)  # Step
    failed = Signal(str, object)  # the job's title, the exception
    idle = Signal()
    changed = Signal()  # `running`, `cancelling` or what waits

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._waiting: deque[Job] = deque()
        self._worker: _Worker | None = None

    @property
    def busy(self) -> bool:
        return self._worker is not None or bool(self._waiting)

    @property
    def waiting(self) -> tuple[Job, ...]:
        return tuple(self._waiting)

    @property
    def running(self) -> Job | None:
        return self._worker.job if self._worker else None

    @property
    def cancelling(self) -> bool:
        return self._worker is not None and self._worker.cancelled

    def submit(self, job: Job) -> None:
        self._waiting.append(job)
        self._start_next()
        self.changed.emit()

    def complete(self, job: Job) -> None:
        """Returns once `job` has run. The window repaints meanwhile, and user input waits."""
        loop = QEventLoop()
        self.idle.connect(loop.quit)
        self.submit(job)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        self.idle.disconnect(loop.quit)

    def submit_latest(self, job: Job) -> None:
        """For previews: let the running job finish, and run this in place of all that wait."""
        self._waiting.clear()
        self.submit(job)

    def cancel(self) -> None:
        """Drop the waiting jobs and stop the running one. None of their callbacks will run."""
        self._waiting.clear()
        if self._worker is not None:
            self._worker.cancelled = True
            self._worker.painted.set()
        self.changed.emit()

    def shut_down(self) -> None:
        """Cancel, and return once no thread is left."""
        self.cancel()
        if self._worker is not None:
            self._worker.wait()

    def _start_next(self) -> None:
        if self._worker is None and self._waiting:
            self._worker = _Worker(self._waiting.popleft())
            self._worker.stepped.connect(self._relay)
            self._worker.finished.connect(self._finish)
            self.started.emit(self._worker.job.title)
            self._worker.start()
            if self._worker.job.after_painting:
                QTimer.singleShot(0, self._worker.painted.set)

    def _relay(self, step: Step) -> None:
        worker = self._worker
        if worker is not None and not worker.cancelled:
            self.stepped.emit(step)
            if step.partial is not None and worker.job.on_partial:
                worker.job.on_partial(step.partial)
                QTimer.singleShot(0, worker.painted.set)

    def _finish(self) -> None:
        worker = self._worker
        assert worker is not None
        worker.wait()
        try:
            if worker.cancelled:
                return
            if worker.error is None:
                if worker.job.on_done:
                    worker.job.on_done(worker.result)
            elif worker.job.on_error:
                worker.job.on_error(worker.error)
            else:
                self.failed.emit(worker.job.title, worker.error)
        finally:
            self._worker = None
            self._start_next()
            self.changed.emit()
            if not self.busy:
                self.idle.emit()


class GarbageCollector(QObject):
    """Collects cycles in the GUI thread alone: a widget destroyed in a worker crashes Qt."""

    def __init__(self, parent: QObject, busy: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._busy = busy
        self._young_collections = 0
        gc.disable()
        self._spare_what_exists()
        timer = QTimer(self)
        timer.timeout.connect(self._collect)
        timer.start(_COLLECT_EVERY_MS)

    def _spare_what_exists(self) -> None:
        """The window and the libraries stay, and looking through them would be a visible stall."""
        self._modules = len(sys.modules)
        gc.freeze()

    def _collect(self) -> None:
        if len(sys.modules) > self._modules + _MODULES_OF_A_LIBRARY and not self._busy():
            gc.collect(1)
            self._spare_what_exists()
        elif self._young_collections >= _YOUNG_PER_FULL_COLLECTION and not self._busy():
            self._young_collections = 0
            gc.collect()
        elif gc.get_count()[0] > _OBJECTS_PER_COLLECTION:
            self._young_collections += 1
            gc.collect(1)


def favour_the_window() -> None:
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)  # or each wait lasts a clock tick of 15.6 ms
        sys.setswitchinterval(_SWITCH_INTERVAL_ON_WINDOWS_S)
    else:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
