"""Picks one time series from a file with channels, positions or Z planes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.files.reading import counted, notice
from rtgui.processing.movies.source import Plane

_CHOICES = {"C": ("channel", "channel"), "P": ("position", "position"), "Z": ("z", "Z plane")}
# No experiment has more colours than this in a single picture; such an axis is time.
_MOST_CHANNELS = 6


@dataclass(frozen=True)
class Selection:
    time_axis: str
    fixed: dict[str, int]  # the index along every other axis
    axes: dict[str, int]  # as Movie.axes
    notices: tuple[Notice, ...]

    def at(self, time: int) -> dict[str, int]:
        return {**self.fixed, self.time_axis: time}


def select(path: Path, sizes: Mapping[str, int], plane: Plane) -> Selection:
    """`sizes` has T (time), C (channel), P (position), Z, and any other axis of the file."""
    notices = []
    time_axis = _time_axis(sizes)
    if time_axis != "T":
        stored_as = _CHOICES[time_axis][1]
        message = (
            f"it has no time axis, so its {counted(sizes[time_axis], stored_as)} are read as "
            "frames in time. That is how many programs save a movie; check that it is one."
        )
        notices.append(notice(path, "time_stored_as_other_axis", message))
    fixed = {axis: 0 for axis in sizes if axis != time_axis}
    axes, shown = {}, []
    for axis, (name, noun) in _CHOICES.items():
        size, chosen = 1 if axis == time_axis else sizes.get(axis, 1), getattr(plane, name)
        if not 0 <= chosen < size:
            raise InputError(
                f"{path.name}: there is no {noun} {chosen + 1}; it has {counted(size, noun)}.",
                [name],
            )
        if size > 1:
            fixed[axis], axes[name] = chosen, size
            shown.append(f"{noun} {chosen + 1} of {size}")
    shown += [
        f"the first of {sizes[axis]} along its axis {axis}"
        for axis in fixed
        if axis not in _CHOICES and sizes[axis] > 1
    ]
    if shown:
        message = f"it holds several series of frames. rtgui reads {', '.join(shown)}."
        message += " You can choose another." if axes else ""
        notices.append(notice(path, "extra_axes", message, options=axes))
    return Selection(time_axis, fixed, axes, tuple(notices))


def _time_axis(sizes: Mapping[str, int]) -> str:
    if sizes.get("T", 1) > 1:
        return "T"
    if sizes.get("Z", 1) > 1:
        return "Z"
    return "C" if sizes.get("C", 1) > _MOST_CHANNELS else "T"
