"""Draws the report's plots and sets its pages in a second process, which loads its libraries early.

A thread would gain nothing, since loading, drawing and setting all hold the GIL.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.core.threads import thread_count, thread_pool, waited_for

if TYPE_CHECKING:
    from rtgui.processing.report.content import Plot, Report

_waiting: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("second process", default=None)


@contextmanager
def second_process() -> Iterator[None]:
    """For the first report that this thread makes in the block. It does not outlive the block."""
    if _waiting.get():  # the command has started it while its own libraries load
        yield
        return
    process = None
    # A frozen program has no Python to start.
    if thread_count() > 1 and "matplotlib.figure" not in sys.modules and not hasattr(sys, "frozen"):
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )  # fmt: skip
    token = _waiting.set(process)
    try:
        yield
    finally:
        _waiting.reset(token)
        if process:
            with suppress(OSError), process:
                process.kill()


@contextmanager
def set_elsewhere(
    plots: Sequence["Plot"],
) -> Iterator[Callable[["Report", Progress], dict[str, bytes]]]:
    """Has the plots drawn, and gives a function that waits for the files of their report.

    Those are by their kind. There are none without such a process, or if it failed.
    """
    if (process := _waiting.get()) is None or process.stdin is None:
        yield lambda *_: {}
        return
    _waiting.set(None)

    def files(report: "Report", progress: Progress) -> dict[str, bytes]:
        answer = pool.submit(process.communicate, pickle.dumps(report))
        with suppress(OSError):
            found, _ = waited_for(answer, lambda: progress(Step("Drawing the report", 0.5)))
            return {} if process.returncode else pickle.loads(found)
        return {}

    with thread_pool(1) as pool:
        pool.submit(process.stdin.write, pickle.dumps(plots))
        pool.submit(process.stdin.flush)
        try:
            yield files
        finally:
            process.kill()


def _serve() -> None:
    from rtgui.processing.report.content import Plot, Report
    from rtgui.processing.report.figures import PlotRenderer, as_pngs
    from rtgui.processing.report.html_file import as_html
    from rtgui.processing.report.pdf_file import as_pdf

    def files(report: Report, images: dict[str, bytes]) -> dict[str, bytes]:
        return {"pdf": as_pdf(report, images, silent), "html": as_html(report, images)}

    PlotRenderer().image(Plot("", "Loads", "the", "fonts", ()))
    files(Report("Loads the fonts and the template", "", "", ()), {})
    images = as_pngs(pickle.load(sys.stdin.buffer), silent)
    sys.stdout.buffer.write(pickle.dumps(files(pickle.load(sys.stdin.buffer), images)))
    sys.stdout.flush()
    os._exit(0)  # tidying up would keep the report waiting


if __name__ == "__main__":
    gc.disable()  # it lives for a moment, and collecting would take a tenth of that
    _serve()
