"""The one callback through which long functions report, and through which they are cancelled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

Part = TypeVar("Part")


class Cancelled(Exception):
    """Raised by a progress callback to stop the work."""


@dataclass(frozen=True)
class Step:
    """Where a long function stands; `fraction` runs from 0 to 1 over the whole call."""

    stage: str
    fraction: float
    partial: object = None


Progress = Callable[[Step], None]
# Called now and then by work that has nothing to report. It too may raise to cancel.
Pause = Callable[[], object]


def silent(step: Step) -> None:
    """The callback of a caller that does not care."""


def go_on() -> None:
    """The `Pause` of a caller that never cancels."""


@dataclass(frozen=True)
class WithoutPartials:
    """A callback that has no use for partials, so that costly ones need not be made."""

    progress: Progress

    def __call__(self, step: Step) -> None:
        self.progress(step)


def takes_partials(progress: Progress) -> bool:
    return progress is not silent and not isinstance(progress, WithoutPartials)


def portion(progress: Progress, start: float, stop: float, prefix: str = "") -> Progress:
    """A callback for a part of the work that spans `start` to `stop` of the whole."""

    def report(step: Step) -> None:
        fraction = start + step.fraction * (stop - start)
        progress(replace(step, stage=prefix + step.stage, fraction=fraction))

    return report if takes_partials(progress) else WithoutPartials(report)


def relay(progress: Progress, kind: type[Part], convert: Callable[[Part], object]) -> Progress:
    """A callback that converts the partials of one kind, and drops all others."""

    def report(step: Step) -> None:
        partial = convert(step.partial) if isinstance(step.partial, kind) else None
        progress(replace(step, partial=partial))

    return report if takes_partials(progress) else progress
