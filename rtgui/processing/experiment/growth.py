"""A recording that grows, while a camera or a copy goes on writing it, is the same recording."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, silent
from rtgui.processing.experiment.identity import (
    has_signature,
    of_file,
    same_movie,
    series_names,
    signature,
)
from rtgui.processing.experiment.intake import SPLIT, open_recordings
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.tiff.parts import numbered_like

_SAME_RATE = 0.02  # more timestamps shift the measured rate a little
_SAMPLED_POINTS = 200


def known_as(opened: Recording, known: Iterable[Recording]) -> Recording | None:
    """The recording that `opened` is another state of: earlier, later or the same."""
    return next((old for old in known if same_movie(old, opened) or _same_table(old, opened)), None)


def length(recording: Recording) -> int:
    """A movie's frames, or a table's points."""
    if recording.source.kind == "table" and recording.tracking:
        return len(recording.tracking.points)
    return recording.source.frames


def supersedes(opened: Recording, old: Recording) -> bool:
    """For two states of one recording: whether `opened` is to take the place of `old`."""
    if length(opened) != length(old):
        return length(opened) > length(old)
    if opened.source.path != old.source.path:
        return not has_signature(old.source.path, old.source.signature, old.plane.series)  # moved
    has_company = bool(opened.plane.series) and not old.plane.series
    return has_company or of_file(opened.source.signature) != of_file(old.source.signature)


def followed(old: Recording, opened: Recording) -> Recording:
    """`old` with the file as it is now. A movie's tracks become stale; a table's are not set."""

    def measure(name: str) -> Measure | None:
        used, was, now = (
            getattr(each, name) for each in (old.calibration, old.source.found, opened.source.found)
        )
        if used is None:
            return now
        if was is None or now is None or used.value != was.value:
            return used  # a person's own
        confirmed = used.confirmed and abs(now.value / was.value - 1) < _SAME_RATE
        return now.model_copy(update={"confirmed": confirmed})

    calibration = Calibration(fps=measure("fps"), pixel_size=measure("pixel_size"))
    return replace(old, source=opened.source, plane=opened.plane, calibration=calibration)


def reopened(recording: Recording, path: Path) -> Recording | None:
    """The movie at `path`, if that is the recording's and has lost no frames."""
    # The camera may have begun another series of frames in its folder.
    for series in [recording.plane.series] if recording.plane.series else series_names(path):
        with suppress(InputError):
            plane = recording.plane.model_copy(update={"series": series})
            for opened in open_recordings(path, plane=plane):
                if same_movie(recording, opened) and length(opened) >= length(recording):
                    return opened
    return None


def open_arrival(
    path: Path, known: Sequence[Recording], progress: Progress = silent, series: str = ""
) -> list[Recording]:
    """What a file in a watched folder holds, opened as any recording of it in `known` was."""
    tables = [old for old in known if old.source.kind == "table" and old.source.path == path]
    if tables and signature(path) in [old.source.signature for old in tables]:
        return []  # a person may have chosen its columns
    first = Plane(series=series)
    chosen = {old.plane.model_copy(update={"parts": 1, "series": series}) for old in known}
    found = []
    for plane in () if tables else chosen - {first}:
        with suppress(InputError):
            opened = _open_whole(path, plane, known, progress)
            found += [each for each in opened if known_as(each, known)]
    opened = _open_whole(path, first, known, progress)
    return [*found, *(each for each in opened if not found or known_as(each, known))]


def _open_whole(
    path: Path, plane: Plane, known: Sequence[Recording], progress: Progress
) -> list[Recording]:
    """With its other parts, unless some of those are recordings of their own already."""
    opened = open_recordings(path, plane=plane, progress=progress)
    if all(notice.code != SPLIT for notice in opened[0].source.notices):
        return opened
    (whole,) = open_recordings(path, plane=plane, join=True, progress=progress)
    files = numbered_like(whole.source.path)
    later = files[files.index(whole.source.path) :][1 : whole.plane.parts]
    return opened if any(old.source.path in later for old in known) else [whole]


def _same_table(old: Recording, opened: Recording) -> bool:
    """Whether the file still has the old points. Its last line may have been cut off then."""
    if old.source.kind != "table" or old.source.path != opened.source.path:
        return False
    if old.tracking is None or opened.tracking is None:
        return False
    before, now = old.tracking.points, opened.tracking.points
    before = before.iloc[:: max(1, len(before) // _SAMPLED_POINTS)]
    positions = [points["x_um"].to_numpy() + 1j * points["y_um"] for points in (before, now)]
    return bool(np.isin(*positions).mean() > 0.8)
