"""Draws the report's plots in a second process, which loads matplotlib beforehand.

A thread would gain nothing, since loading and drawing both hold the GIL.
"""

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
    from rtgui.processing.report.content import Plot

_waiting: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("plot process", default=None)


@contextmanager
def plot_process() -> Iterator[None]:
    """For the first report that this thread draws in the block. It does not outlive the block."""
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
            with process:
                process.kill()


@contextmanager
def drawn_elsewhere(plots: Sequence["Plot"]) -> Iterator[Callable[[Progress], dict[str, bytes]]]:
    """Gives a function that waits for their PNGs: none without such a process, or if it failed."""
    if (process := _waiting.get()) is None:
        yield lambda _: {}
        return
    _waiting.set(None)

    def images(progress: Progress) -> dict[str, bytes]:
        pngs, _ = waited_for(answer, lambda: progress(Step("Drawing the report", 0.5)))
        return {} if process.returncode else pickle.loads(pngs)

    with thread_pool(1) as pool:
        answer = pool.submit(process.communicate, pickle.dumps(plots))
        try:
            yield images
        finally:
            process.kill()


def _serve() -> None:
    from rtgui.processing.report.content import Plot
    from rtgui.processing.report.figures import PlotRenderer, as_pngs

    PlotRenderer().image(Plot("", "Loads", "the", "fonts", ()))
    sys.stdout.buffer.write(pickle.dumps(as_pngs(pickle.load(sys.stdin.buffer), silent)))
    sys.stdout.flush()
    os._exit(0)  # tidying up would keep the report waiting


if __name__ == "__main__":
    _serve()
