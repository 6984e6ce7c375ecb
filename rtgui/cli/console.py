"""Printing and progress that work on any console, or on none."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from typing import TextIO

from rtgui.processing.core.progress import Progress, Step, WithoutPartials, silent


def say(text: str) -> None:
    _write(text, sys.stdout)


def complain(text: str) -> None:
    _write(text, sys.stderr)


def printable(text: str) -> str:
    """With escapes for control characters, by which a name could take over the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _write(text: str, stream: TextIO | None) -> None:
    if stream is None:  # a windowed program on Windows
        return
    try:
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        print(printable(text), file=stream, flush=True)
    except OSError:
        # The reader has gone, as after "| head". The work goes on, and exiting must not fail.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def shown_progress(quiet: bool) -> Iterator[Progress]:
    """A bar on a terminal, or else a line on stdout for each stage, so stderr stays clean."""
    if quiet or sys.stderr is None:
        yield silent
    elif sys.stderr.isatty():
        with _bar() as progress:
            yield WithoutPartials(progress)
    else:
        yield WithoutPartials(_lines())


@contextmanager
def _bar() -> Iterator[Progress]:
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:20}| {elapsed}, {remaining} left  {desc}"
    with tqdm(
        total=1.0, bar_format=layout, leave=False, dynamic_ncols=True, miniters=0, smoothing=0
    ) as bar:

        def show(step: Step) -> None:
            bar.set_description_str(printable(step.stage), refresh=False)
            bar.update(max(0, min(step.fraction, 0.999) - bar.n))

        yield show


def _lines() -> Progress:
    seen = set()

    def show(step: Step) -> None:
        # A stage that counts its rounds, as in "Fitting (3 of 8)", is still one stage.
        stage = re.sub(r"[ ,:(]*\d+ of \d+\)?", "", step.stage)
        if stage not in seen:
            seen.add(stage)
            say(f"{stage} ({step.fraction:.0%})")

    return show
