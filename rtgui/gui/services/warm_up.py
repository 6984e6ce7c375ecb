"""Loads the numerical libraries, and on a first start compiles the kernels, while nobody waits."""

import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QObject

from rtgui._version import __version__
from rtgui.gui.runtime.folders import data_folder
from rtgui.gui.runtime.jobs import Job, JobQueue, libraries_ready
from rtgui.gui.state.document import Document
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled, Progress, Step

_MODULES = (
    "experiment.opening", "experiment.preview", "experiment.tracking", "experiment.analysis",
    "report.facts", "report.pages", "report.outputs",
)  # fmt: skip


class WarmUp(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.jobs = JobQueue(self)
        self._needless = False
        document.jobs.started.connect(self._give_way)

    def start(self) -> None:
        # Whatever fails here fails again in a real job, and is reported there.
        libraries_ready.clear()
        self.jobs.submit(Job("Loading", _load, loads_libraries=True))
        self.jobs.submit(Job("Compiling", self._compile))

    def shut_down(self) -> None:
        self.jobs.shut_down()

    def _give_way(self) -> None:
        """A real job compiles what it needs itself, and should have the processor."""
        self._needless = True

    def _compile(self, progress: Progress) -> None:
        def yielding(step: Step) -> None:
            if self._needless:
                raise Cancelled
            progress(step)

        _compile(yielding)


def _load(progress: Progress) -> None:
    try:
        for name in _MODULES:
            progress(Step(name, 0))
            import_module(f"rtgui.processing.{name}")
    finally:
        libraries_ready.set()


def _compile(progress: Progress) -> None:
    from rtgui.processing.jobs.warm_up import warm_up
    from rtgui.processing.tracking.warm_up import compile_kernels

    progress(Step("Detection", 0))
    compile_kernels()
    # With the kernels where their place is known, since installers delete them.
    done = Path(os.environ.get("NUMBA_CACHE_DIR") or data_folder(), f"compiled-{__version__}")
    with suppress(OSError, InputError):
        if not done.exists():
            warm_up(progress)
            done.parent.mkdir(parents=True, exist_ok=True)
            done.touch()
