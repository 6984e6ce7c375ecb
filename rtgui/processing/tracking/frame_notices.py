"""What any recipe tells of frames that are blank, and of cells that fade."""

from collections.abc import Sequence

from rtgui.processing.core.problems import Notice

_LISTED_FRAMES = 5
_LEAST_FRAMES_FOR_TREND = 20
_FADED = 0.7  # of the contrast and of the number of cells at the start


def blank_frames(numbers: list[int]) -> list[Notice]:
    message = f"Blank frames are left out, as gaps in time: {listed(numbers)}."
    return [Notice(code="blank_frames", message=message)] if numbers else []


def fading(peaks: Sequence[float], counts: Sequence[int]) -> list[Notice]:
    """From a typical cell's contrast, and the number of cells, frame by frame."""
    if len(peaks) < _LEAST_FRAMES_FOR_TREND:
        return []
    contrast, count = _last_over_first(peaks), _last_over_first(counts)
    if max(contrast, count) > _FADED:
        return []
    message = (
        f"The cells fade: by the end their contrast has fallen to {contrast:.0%}, and "
        f"{1 - count:.0%} fewer are found. Limit the frame range to the part before that, or "
        "record with less light."
    )
    return [Notice(code="fading", message=message)]


def _last_over_first(values: Sequence[float]) -> float:
    """The last tenth of the values over their first tenth; 1 if that is nothing."""
    tenth = len(values) // 10
    first = sum(values[:tenth])
    return sum(values[-tenth:]) / first if first > 0 else 1.0


def listed(frames: list[int]) -> str:
    more = len(frames) - _LISTED_FRAMES
    listed = ", ".join(map(str, frames[:_LISTED_FRAMES]))
    return f"{listed} and {more} more" if more > 0 else listed
