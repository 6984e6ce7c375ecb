"""Named groups of recordings: each pooled, and each of its recordings alone."""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.inference.conditions.splits import fit_levels, recording_parts
from rtgui.processing.inference.estimators.interface import PartFitter
from rtgui.processing.inference.results import Group, Level
from rtgui.processing.inference.sample import Sample, track_count
from rtgui.processing.progress import Progress, portion

UNGROUPED = "Ungrouped"


def grouped(samples: Sequence[Sample]) -> dict[str, list[Sample]]:
    """In the order in which the groups first appear. Empty unless some recording names one."""
    groups: dict[str, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(sample.group.strip() or UNGROUPED, []).append(sample)
    return groups if any(sample.group.strip() for sample in samples) else {}


def fit_group(
    name: str, samples: Sequence[Sample], fitter: PartFitter, progress: Progress
) -> Group:
    share = 1 if len(samples) == 1 else 1 / (1 + len(samples))
    pooled = fitter.fit(samples, portion(progress, 0, share))
    recordings, notices = fit_levels(recording_parts(samples), fitter, portion(progress, share, 1))
    return Group(
        name=name,
        tracks=track_count(samples),
        parameters=pooled.parameters,
        recordings=recordings,
        spread={key: _spread(recordings, key) for key in pooled.parameters},
        notices=(*pooled.notices, *(notices if len(samples) > 1 else ())),
    )


def _spread(recordings: Sequence[Level], key: str) -> float | None:
    values = [value for level in recordings if (value := level.value(key)) is not None]
    return float(np.std(values, ddof=1)) if len(values) > 1 else None
