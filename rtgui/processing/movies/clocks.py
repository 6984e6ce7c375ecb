"""The time at which a frame was taken, as cameras' programs write it into the frame's own text."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime

import numpy as np

# Micro-Manager 2 wraps some values with their type, and 1.4 quotes its numbers.
_JSON_VALUE = r'"\s*:\s*(?:\{[^{}]*?"(?:scalar|PropVal)"\s*:\s*)?"?'
_NUMBER = r"(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"
_MOMENT = r"(\d{4}-?\d\d-?\d\d[ T]\d\d:\d\d:\d\d\.\d+)"  # whole seconds cannot time a movie


def since_2000(moment: str) -> float:
    """Seconds, from a date and time in ISO order; NaN if it is none."""
    try:
        when = datetime.fromisoformat(moment.strip())
    except ValueError:
        return np.nan
    return (when.replace(tzinfo=None) - datetime(2000, 1, 1)).total_seconds()


def _metamorph_time(moment: str) -> float:
    """After the point stands a count of milliseconds, which old versions do not pad: .62 is 62."""
    whole, _, milliseconds = moment.rpartition(".")
    return since_2000(f"{whole}.{milliseconds.zfill(3)}")


# The better clock of a program comes first.
_CLOCKS: tuple[tuple[str, Callable[[str], float]], ...] = (
    (f'"ElapsedTime-ms{_JSON_VALUE}{_NUMBER}', lambda text: float(text) / 1e3),
    (f'"TimeReceivedByCore{_JSON_VALUE}{_MOMENT}', since_2000),
    (f'"[Rr]eceivedTime{_JSON_VALUE}{_MOMENT}', since_2000),
    (f'id="acquisition-time-local"[^>]*value="{_MOMENT}', _metamorph_time),
    (rf"frameTimestamps_sec\s*=\s*{_NUMBER}", float),  # ScanImage
)


def has_time(text: str) -> bool:
    return any(re.search(pattern, text) for pattern, _ in _CLOCKS)


def times_in(texts: Iterable[str]) -> np.ndarray:
    """Seconds for each frame's text, NaN where it has none, all from one clock.

    Some of Micro-Manager's engines give every frame of a burst the same elapsed time. Then the
    time at which the computer received the frame is the best there is.
    """
    rows = [
        [
            convert(found[1]) if (found := re.search(pattern, text)) else np.nan
            for pattern, convert in _CLOCKS
        ]
        for text in texts
    ]
    clocks = np.array(rows, float).reshape(-1, len(_CLOCKS)).T
    ticks = np.array([len(np.unique(clock[np.isfinite(clock)])) for clock in clocks])
    return clocks[np.argmax(ticks > ticks.max() / 2)]
