"""The rules that turn any file's rows into a table of points, and say what they left out."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Pause, Progress, Step
from rtgui.processing.files.reading import MAX_FRAMES, counted, notice, shortened
from rtgui.processing.files.units import is_unit, micrometres
from rtgui.processing.tables.columns import WrongColumns
from rtgui.processing.tables.depth import with_true_depth
from rtgui.processing.tables.physics import are_one_cell, cut_ids, without_leaps, without_parked
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.timing import frames_and_rate
from rtgui.processing.tracks.mending.faults import STAGE_MOVED, find_faults, time_notices
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import MISSING, Corrections

_COMPARED, _MOST_COMPARED = 1_000, 20  # points, and recordings
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}([.,]0*)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '’][0-9]{3}){1,4}")
_SCIENTIFIC = re.compile(r"-?[0-9][.,][0-9]{6,30}[eE][-+]0[0-9]")  # as NumPy and MATLAB save ids


@dataclass(frozen=True, eq=False)
class ImportedTracks:
    name: str  # of the recording within the file; "" if the file does not name it
    points: pd.DataFrame  # in the file's own unit of length
    names: dict[int, str]
    calibration: Calibration
    notices: tuple[Notice, ...]
    corrections: Corrections
    group: str = ""
    first_frame: int = 0  # the frame number of its movie's first image
    stuck_cells: float = 0  # that are on no track

    def noting(self, remark: Notice) -> "ImportedTracks":
        return replace(self, notices=(*self.notices, remark))


class NoTracks(WrongColumns):
    """No two points are linked."""


def apply_rules(
    path: Path, found: list[RawTracks], may_ask: bool, progress: Progress
) -> list[ImportedTracks]:
    """A recording without tracks is left out, if the file has others.

    With `may_ask`, tracks that no cell could follow raise WrongColumns in place of a warning.
    """
    imported, faults = [], {}
    for index, raw in enumerate(found):
        pause = partial(progress, Step(f"Checking {path.name}", index / len(found)))
        try:
            imported.append(_imported(path, raw, may_ask, pause))
        except NoTracks as fault:
            faults[raw.name] = fault
    if not imported:
        raise next(iter(faults.values()))
    imported = _without_twins(path, imported)
    if faults:
        message = (
            f"left out {counted(len(faults), 'recording')} in which no track has more than one "
            f'point, such as "{shortened(next(iter(faults)))}".'
        )
        imported[0] = imported[0].noting(notice(path, "empty_recordings", message))
    return imported


def _imported(path: Path, raw: RawTracks, may_ask: bool, pause: Pause) -> ImportedTracks:
    """`pause` lets the work be cancelled."""
    pause()
    notices = list(raw.notices)
    raw = without_parked(path, _complete_rows(path, raw, notices), notices)
    if np.bincount(raw.track).max() < 2:
        raise _unlinked(path)
    raw = raw.rows(np.lexsort((raw.moments, raw.track)))
    pause()
    with np.errstate(all="ignore"):
        frames, fps, timing_notices = frames_and_rate(path, raw)
    notices += timing_notices
    as_written = _numbers_in_file(raw, frames)
    pause()
    kept = _without_duplicates(path, raw, frames, notices)
    raw = with_true_depth(path, replace(raw, frame=frames).rows(kept), notices)
    cuts, corrections = np.zeros(0, int), Corrections()
    if not raw.own:  # That is mended already, and a person may have joined tracks on purpose.
        raw, corrections = _mended(path, raw, fps, notices)
        pause()
        raw, cuts = without_leaps(path, raw, may_ask and not raw.may_branch, notices, pause)
    if as_written is not None:
        order = list(corrections.frames) or slice(-1)
        corrections = corrections.model_copy(update={"frames": tuple(as_written[order].tolist())})
    pause()
    _check_steps(path, raw.track, raw.moments, notices)
    used, track = np.unique(raw.track, return_inverse=True)
    numbers, names = _ids([raw.labels[index] for index in used])
    ids, names = cut_ids(numbers[track], names, cuts) if len(cuts) else (numbers[track], names)
    points = point_table(ids, raw.moments, raw.x, raw.y, z_um=raw.z)
    factor = micrometres(raw.length_unit)
    if raw.length_unit and not is_unit(raw.length_unit):
        message = (
            f'its x and y are in "{shortened(raw.length_unit)}", which is neither pixels nor a '
            "metric length. The pixel size must be the µm in one such unit."
        )
        notices.append(notice(path, "unknown_unit", message))
    source = f"{raw.source} unit of length ({shortened(raw.length_unit)})"
    return ImportedTracks(
        raw.name,
        points,
        names,
        Calibration(fps=fps, pixel_size=Measure(value=factor, source=source) if factor else None),
        tuple(notices),
        corrections,
        raw.group,
        # Of an unknown program, a table that begins with frame 1 is likelier to count from 1.
        int(frames.min() == 1 if raw.first_frame is None else 0 < raw.first_frame <= frames.min()),
        raw.stuck_cells,
    )


def _without_twins(path: Path, imported: list[ImportedTracks]) -> list[ImportedTracks]:
    """Of recordings that are, say, the raw and the smoothed tracks, or two channels: the first."""
    kept: list[ImportedTracks] = []
    seen: list[tuple[np.ndarray, np.ndarray]] = []
    for each in imported:
        track, frame, x, y = each.points[:_COMPARED].to_numpy()[:, :4].T
        keys, places = track + 1j * frame, x + 1j * y
        for index in range(len(kept))[-_MOST_COMPARED:]:
            _, own, its = np.intersect1d(keys, seen[index][0], return_indices=True)
            paths = seen[index][1][its], places[own]
            # Exact copies are found among all inputs.
            if len(own) >= 20 and not np.array_equal(*paths) and are_one_cell(*paths):
                message = (
                    f'left out "{shortened(each.name)}", which follows the same cells as '
                    f'"{shortened(kept[index].name)}".'
                )
                kept[index] = kept[index].noting(notice(path, "same_cells", message, "note"))
                break
        else:
            kept.append(each)
            seen.append((keys, places))
    return kept


def _numbers_in_file(raw: RawTracks, frames: np.ndarray) -> np.ndarray | None:
    """For each frame, if its times have renumbered them. The last item is MISSING too."""
    if raw.frame is None or (frames == raw.frame).all():
        return None
    if frames.min() < 0 or frames.max() > MAX_FRAMES:
        return None
    numbers = np.full(frames.max() + 2, MISSING)
    numbers[frames] = np.rint(raw.frame)
    return numbers


def _mended(
    path: Path, raw: RawTracks, fps: Measure | None, notices: list[Notice]
) -> tuple[RawTracks, Corrections]:
    """On the true time axis, and without the stage's movement."""
    points = pd.DataFrame({"track": raw.track, "frame": raw.moments, "x_um": raw.x, "y_um": raw.y})
    faults = find_faults(points, fps.value if fps else None)
    corrections = faults.corrections(1)
    points = corrections.applied(points.assign(row=points.index), 1)
    stretch = np.ptp(points["frame"].to_numpy()) / max(np.ptp(raw.moments), 1)
    told = time_notices(*faults.axis[1:], stretch) + [STAGE_MOVED] * bool(corrections.stage_px)
    notices += [each.about(path.name) for each in told]
    row, frame, x, y = (points[name].to_numpy() for name in ("row", "frame", "x_um", "y_um"))
    return replace(raw.rows(row), frame=frame, x=x, y=y), corrections


def _complete_rows(path: Path, raw: RawTracks, notices: list[Notice]) -> RawTracks:
    moments = raw.moments
    tracked = raw.track >= 0
    if "-1" in raw.labels:  # Many linkers mark unlinked points so.
        marked = raw.track == raw.labels.index("-1")
        tracked &= ~marked | (len(np.unique(moments[marked])) == marked.sum())
    complete = raw.complete
    if not (tracked & complete).any():
        raise NoTracks(f"{path.name}: no row has a track, a frame or time, and a position.")
    if untracked := np.count_nonzero(~tracked):
        message = f"left out {counted(int(untracked), 'row')} without a track id."
        notices.append(notice(path, "rows_without_track", message))
    if incomplete := np.count_nonzero(tracked & ~complete):
        message = (
            f"left out {counted(int(incomplete), 'row')} without a position, frame or time. "
            "Each leaves a gap in its track."
        )
        notices.append(notice(path, "incomplete_rows", message))
    return raw.rows(tracked & complete)


def _without_duplicates(
    path: Path, raw: RawTracks, frames: np.ndarray, notices: list[Notice]
) -> np.ndarray:
    """Repeated rows count once. Where a track is in two places at once, neither is believed."""
    repeat = np.concatenate(([False], (np.diff(raw.track) == 0) & (np.diff(frames) == 0)))
    moved = np.concatenate(([False], (np.diff(raw.x) != 0) | (np.diff(raw.y) != 0)))
    moment = np.cumsum(~repeat)
    conflict = np.isin(moment, moment[repeat & moved])
    if copies := np.count_nonzero(repeat & ~conflict):
        message = f"left out {counted(int(copies), 'duplicate row')}, the same as another."
        notices.append(notice(path, "duplicate_points", message))
    if conflict.any():
        first = np.argmax(conflict)
        example = f"track {shortened(raw.labels[raw.track[first]])} in frame {frames[first]}"
        if conflict.all() or (conflict.mean() > 0.5 and not raw.may_branch):
            raise WrongColumns(
                f"{path.name}: most tracks have several positions in one frame, such as {example}. "
                'If it joins recordings whose ids restart, split it or add a "recording" column; '
                "otherwise name the right columns."
            )
        message = (
            f"some tracks have several positions in one frame (duplicate points or branches), "
            f"such as {example}. Left out all {conflict.sum():,} such points, which leaves gaps."
        )
        notices.append(notice(path, "conflicting_points", message))
    return ~repeat & ~conflict


def _check_steps(path: Path, track: np.ndarray, frames: np.ndarray, notices: list[Notice]) -> None:
    steps = np.diff(frames)[np.diff(track) == 0]
    if not len(steps):
        raise _unlinked(path)
    if steps.min() > 1:
        message = (
            f"no track has points in consecutive frames (they are at least {steps.min()} apart), "
            "so every step is a gap. If only some frames were tracked, read that column as "
            "time and give the rate of the tracked frames."
        )
        notices.append(notice(path, "no_consecutive_frames", message, options=["columns"]))


def _unlinked(path: Path) -> NoTracks:
    return NoTracks(
        f"{path.name}: no track has more than one point. Link the points into tracks first, "
        "or name the right track column."
    )


def _ids(labels: list[str]) -> tuple[np.ndarray, dict[int, str]]:
    """Whole numbers stay as they are; other ids become names of the numbers 0, 1, 2 ..."""
    # Beside a plain "999" or a "1,001", a "1,000" or "1.000" is a thousand.
    grouped = any(label.isdecimal() or not _WHOLE.fullmatch(label) for label in labels)
    numbers = [_whole_number(label, grouped) for label in labels]
    if None not in numbers and len(set(numbers)) == len(numbers):
        return np.array(numbers, np.int64), {}
    from natsort import natsort_keygen

    key = natsort_keygen()
    order = sorted(range(len(labels)), key=lambda index: (key(labels[index][:200]), labels[index]))
    return np.argsort(order), {number: labels[index] for number, index in enumerate(order)}


def _whole_number(label: str, grouped: bool) -> int | None:
    label = unicodedata.normalize("NFKC", label)
    if grouped and _GROUPED.fullmatch(label):
        return int(re.sub("[^0-9]", "", label))
    if _WHOLE.fullmatch(label):
        return int(re.split("[.,]", label)[0])
    if _SCIENTIFIC.fullmatch(label) and (value := float(label.replace(",", "."))).is_integer():
        return int(value)
    return None
