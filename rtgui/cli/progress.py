"""Progress: a bar on a terminal, and otherwise a line on stdout for each stage.

A redirected stderr thus holds nothing but warnings, or the one error.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rtgui.cli.console import encodable, say
from rtgui.processing.core.progress import Progress, Step, WithoutPartials, silent


@contextmanager
def shown_progress(quiet: bool) -> Iterator[Progress]:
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
            bar.set_description_str(encodable(step.stage, sys.stderr), refresh=False)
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
