"""The verdict on recordings: from their tracks or, without waiting for those, from an excerpt."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.quality import quality
from rtgui.processing.experiment.review import sample
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.writing import atomic_write, prepare_folder
from rtgui.processing.inference.results import Quality
from rtgui.processing.jobs.batch import Batch, skipped
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.settings import Settings

CHECK_FILE = "check.json"
_PIXELS, _MOST_FRAMES = 150_000_000, 400  # about a second's work
_SHORTEST_S, _FEWEST_FRAMES = 2.5, 30  # the filters would keep little of a shorter excerpt
# The picture is judged in pixels, so until there is a calibration any will do.
_STAND_IN = Calibration().overridden(20, 0.5, "")


def check(
    recording: Recording, settings: Settings, progress: Progress = silent, glance: bool = False
) -> Quality:
    """By its tracks or, with `glance` or without any, by a stretch from the middle of its movie."""
    whole_s, calibration = 0.0, recording.calibration
    if glance or recording.tracking is None:
        source = recording.source
        recording = replace(recording, tracking=None, edits=())
        known = recording if calibration.complete else replace(recording, calibration=_STAND_IN)
        fps, _ = known.scale()
        first, last = recording.limits.frames or (0, source.frames - 1)
        frames = range(source.frames)[first : last + 1] or range(source.frames)
        count = min(_PIXELS // math.prod(source.shape or ()), _MOST_FRAMES)
        count = max(count, round(_SHORTEST_S * fps), _FEWEST_FRAMES)
        excerpt = frames[max(len(frames) - count, 0) // 2 :][:count]
        tracking = track_recording(known, settings, progress, excerpt)
        whole_s = len(frames) / fps if len(excerpt) < len(frames) else 0.0
        recording = replace(
            recording,
            tracking=tracking,
            source=source.model_copy(update={"frames": len(excerpt)}),
            limits=recording.limits.model_copy(update={"frames": None}),
        )
    seen = sample(recording, settings) if calibration.complete else None
    return quality(recording, seen, settings, whole_s)


def run_check(batch: Batch, folder: Path | None, progress: Progress) -> tuple[Batch, list[Quality]]:
    """Given a folder, it writes check.json there."""
    experiment, found, failures = batch.experiment, list[Quality](), list[InputError]()
    if folder:
        _prepare(folder / CHECK_FILE)
    recordings = [
        r for r in experiment.recordings if r.id in batch.to_track or r in experiment.pool
    ]
    for done, recording in enumerate(recordings):
        part = portion(progress, done / len(recordings), (done + 1) / len(recordings))
        try:
            found.append(
                check(recording, experiment.settings, part, recording.id in batch.to_track)
            )
        except InputError as error:
            if not batch.keep_going:
                raise
            failures.append(error)
    if failures and not found:
        raise failures[0]
    if folder:
        with atomic_write(folder / CHECK_FILE) as draft:
            text = json.dumps(check_summary(found), indent=2, allow_nan=False)
            draft.write_text(text + "\n", encoding="utf-8")
    of_inputs = (n for r in recordings for n in (*r.source.notices, *calibration_notices(r)))
    return replace(batch, notices=(*batch.notices, *map(skipped, failures), *of_inputs)), found


def _prepare(path: Path) -> None:
    prepare_folder(path.parent, (path.name,))
    if path.exists() and not re.match(rb'\{\s*"recordings": \[|$', path.read_bytes()):
        raise InputError(
            f"{path}: this is not a file as rtgui wrote it, and it would be overwritten by an "
            "output. Rename it, or choose another folder."
        )


def check_summary(found: Sequence[Quality]) -> dict[str, list[dict[str, object]]]:
    """The content of check.json."""
    return {"recordings": [{"name": q.name, "verdict": q.verdict} | q.model_dump() for q in found]}
