"""The shares of the cells that swim and that are stuck, from what `tracks.motility` has judged."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtgui.processing.inference.measures.pool import mean_over_tracks
from rtgui.processing.inference.results import Estimate, Estimates
from rtgui.processing.inference.sample import Sample
from rtgui.processing.tracks.table import track_bounds

_MISJUDGED = 0.01  # about this share of time is put on the wrong side, however many the tracks
_LEAST_SWIMMING_S = 2.0


def cell_fractions(samples: Sequence[Sample]) -> Estimates:
    """Of all cells present. Each counts by its time in view, whatever the filters made of it."""
    swimming, stuck, seconds = np.hstack([np.zeros((3, 0)), *map(_seconds_by_cell, samples)])
    counted = all(sample.stuck_cells is not None for sample in samples)
    return {
        "motile_fraction": _fraction(swimming, seconds),
        "stuck_fraction": _fraction(stuck, seconds) if counted else Estimate(),
    }


def swims(samples: Sequence[Sample]) -> bool | None:
    """Whether anything does, among the kept tracks or the others; None if all are too short."""
    verdict = None
    for part in samples, tracked_samples(samples):
        swimming = sum(each.points["swimming"].sum() / each.fps for each in part)
        judged = sum(each.points["swimming"].count() / each.fps for each in part)
        if swimming > min(judged / 2, max(_LEAST_SWIMMING_S, 2 * _MISJUDGED * judged)):
            return True
        verdict = False if judged else verdict
    return verdict


def tracked_samples(samples: Sequence[Sample]) -> list[Sample]:
    """With the positions of all tracked cells in place of the kept points."""
    return [s if s.tracked is None else replace(s.only([]), points=s.tracked) for s in samples]


def _seconds_by_cell(sample: Sample) -> np.ndarray:
    """For how long each swims, is stuck, and is present."""
    points = sample.points if sample.tracked is None else sample.tracked
    seconds = np.zeros((3, 0))
    if len(points) and (judged := points["swimming"].notna()).any():
        each = np.array([points["swimming"].fillna(0), points["stuck"], judged], float)
        seconds = np.add.reduceat(each, track_bounds(points["track"].to_numpy())[:-1], axis=1)
        # Tracks that are too short to tell are taken to be like the others.
        seconds /= sample.fps * judged.mean()
    if sample.tracked is None or not sample.stuck_cells:
        return seconds
    count = math.ceil(sample.stuck_cells)
    share = sample.filmed_s * sample.stuck_cells / count
    return np.hstack([seconds, np.outer([0, share, share], np.ones(count))])


def _fraction(part: np.ndarray, seconds: np.ndarray) -> Estimate:
    found = mean_over_tracks(part, seconds)
    if found.value is None:
        return found
    # Cells that are all of one kind do not scatter, yet the next might be of the other.
    effective = seconds.sum() ** 2 / (seconds**2).sum()
    return Estimate.of(found.value, max(found.error or 0.0, 1 / (effective + 2), _MISJUDGED))
