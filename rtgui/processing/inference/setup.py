"""What tracks tell of how they were recorded: the flow, and points that were filled in.

A steady flow or a drift of the stage must be told from cells that swim one way. Cells turn as often
to the left as to the right, whatever a gradient does to their rates. Only in the liquid's own frame
is that so while they slow down and speed up: seen from any other, a change of speed looks like a
turn to one side. Cells of very steady speed tell nothing that way, but their velocities lie on a
sharp ring, whose centre is the flow.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.measures.pool import PooledPoints, independent_units
from rtgui.processing.inference.sample import Sample, Setup, once_for_each
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tracks.tumbles import recognise

_CHORD_S = 0.1
_GAPS_S = (0.0, 0.15)  # between two chords; the longer spans a whole reversal
_MOST_PAIRS, _FEWEST_PAIRS = 100_000, 400
_SURE = 14.0  # χ² of two components, which chance exceeds once in 1,000 tries
_LEAST_FLOW = 0.02  # of the speed
_USEFUL_ERROR = 0.04
# Chemotaxis shifts each measure by up to about this share of the cells' own drift.
_RING_PULL, _TURNS_PULL = 0.15, 0.05
# A point is interpolated if it lies this much nearer to the middle of its neighbours than usual.
_TOO_STRAIGHT = 0.01
# Beyond these shares it is no filling of gaps, but a filter that fits straight pieces.
_FEWEST_INTERPOLATED, _MOST_INTERPOLATED = 0.01, 0.3

# For each pair of velocities, a term whose mean is 0 in the liquid's frame.
Terms = Callable[[np.ndarray, np.ndarray], np.ndarray]


def survey(samples: Sequence[Sample]) -> tuple[list[Sample], list[Notice]]:
    """The samples with their `setup`, and what to tell the user about it."""
    found = [_with_setup(s) if len(s.points) else s for s in samples]
    return found, [notice.about(s.name) for s in found for notice in _about_setup(s)]


@once_for_each
def _with_setup(sample: Sample) -> Sample:
    return replace(sample, setup=Setup(*measure_flow(sample)))


def _about_setup(sample: Sample) -> Iterator[Notice]:
    setup = sample.setup
    if setup.flow:
        degrees = round(math.degrees(cmath.phase(setup.flow))) % 360
        yield Notice(
            code="flow",
            severity="note",
            message=f"the liquid flows, or the stage drifts, at {abs(setup.flow):.1f} ± "
            f"{setup.flow_error:.1f} µm/s towards {degrees}° (0° is right, 90° down). That was "
            "taken out.",
        )
    if interpolated(sample.points).any():
        yield Notice(
            code="interpolated_points",
            severity="note",
            message="some points lie exactly between their neighbours, so they were filled in and "
            "not measured. The fit treats them as gaps.",
        )


def measure_flow(sample: Sample) -> tuple[complex, float]:
    """x + iy in µm/s, or 0 if there may be none, and the standard error of each component."""
    pool = PooledPoints([sample])
    frames = max(round(_CHORD_S * sample.fps), 1)
    velocity = pool.chords(frames) * sample.fps / frames
    # With a frame between them, two chords share no noise.
    lags = (frames + max(round(gap_s * sample.fps), 1) for gap_s in _GAPS_S)
    after = np.concatenate([pool.later(velocity, lag) for lag in lags])
    before, unit = (np.tile(each, len(_GAPS_S)) for each in (velocity, independent_units(pool)))
    rows = np.flatnonzero(np.isfinite(after - before))
    rows = rows[:: len(rows) // _MOST_PAIRS + 1]
    if len(rows) < _FEWEST_PAIRS:
        return 0j, 0.0
    before, after, unit = before[rows], after[rows], unit[rows]
    mean = complex(before.mean())
    speed = float(np.median(np.abs(before - mean)))
    if speed == 0:
        return 0j, 0.0
    before, after = before / speed, after / speed
    ring = _allowing_for_drift(
        _root(_off_the_ring, before, after, unit, mean / speed), mean / speed, _RING_PULL
    )
    # A strong drift leaves the mean too far from the flow to start from.
    roots = (_root(_one_sided_turns, before, after, unit, start) for start in (mean / speed, 0j))
    root = next((each for each in roots if np.isfinite(each[1])), (0j, np.inf))
    flow, error = _allowing_for_drift(root, mean / speed, _TURNS_PULL)
    # In a gradient, cells may swim faster one way, which moves the ring just as a flow does.
    useful = _USEFUL_ERROR * (3 if sample.is_directed else 1)
    if error > max(useful, 3 * ring[1]):
        flow, error = ring
    if not np.isfinite(error):
        return 0j, 0.0
    units = len(np.unique(unit))
    sure = abs(flow) > max(_LEAST_FLOW, error * np.sqrt(_SURE * (1 + _SURE / units)))
    agree = abs(flow - ring[0]) < 3 * np.hypot(error, ring[1])
    # Few tracks give the turns false roots, which look precise. The ring is then far from them.
    if error > _USEFUL_ERROR and not agree and abs(flow - ring[0]) > abs(flow) / 2:
        sure = False
    # A gradient shifts the ring a little. Without one, it makes a flow that is there more precise.
    if sure and agree and not sample.is_directed and 0 < ring[1] < error:
        flow, error = flow + (ring[0] - flow) / (1 + (ring[1] / error) ** 2), ring[1]
    return complex(flow * speed) if sure else 0j, error * speed


def _allowing_for_drift(
    found: tuple[complex, float], mean: complex, pull: float
) -> tuple[complex, float]:
    flow, error = found
    return flow, float(np.hypot(error, pull * abs(mean - flow)))


def mean_flow(samples: Sequence[Sample]) -> tuple[complex, float]:
    """What is taken out of these samples on average, and the error of each component."""
    shares = np.array([len(sample.points) / sample.fps for sample in samples])
    shares /= shares.sum() or 1.0
    flows = np.array([sample.setup.flow for sample in samples], complex)
    errors = np.array([sample.setup.flow_error for sample in samples]) * (flows != 0)
    return complex(shares @ flows), float(np.linalg.norm(shares * errors))


def in_still_liquid(sample: Sample, points: pd.DataFrame) -> pd.DataFrame:
    """Some of the sample's `points`, with the flow taken out of their x and y."""
    if not (flow := sample.setup.flow):
        return points
    seconds = (points["frame"] - points.groupby("track")["frame"].transform("first")) / sample.fps
    return points.assign(
        x_um=points["x_um"] - flow.real * seconds, y_um=points["y_um"] - flow.imag * seconds
    )


def _off_the_ring(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    speed = np.abs(before)
    off = speed / np.quantile(speed, 0.6) - 1
    return before / (speed + 0.05) * off / (1 + (off / 0.35) ** 2)


def _one_sided_turns(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    speed, next_speed = np.abs(before) + 0.05, np.abs(after) + 0.05
    turn = after * before.conj() / (speed * next_speed)
    slowing = (speed - next_speed * turn.real) / (speed + next_speed)
    return 1j * before / speed * slowing * turn.imag / (1 + (turn.imag / 0.4) ** 2)


def _root(
    terms: Terms, before: np.ndarray, after: np.ndarray, unit: np.ndarray, flow: complex
) -> tuple[complex, float]:
    """Newton's method. The error is infinite if it finds no root."""

    def total(flow: complex) -> complex:
        return complex(terms(before - flow, after - flow).sum())

    for _ in range(8):
        columns = np.array([total(flow + h) - total(flow - h) for h in (0.05, 0.05j)]) / 0.1
        slopes = np.array([columns.real, columns.imag])
        if np.linalg.det(slopes) <= 0:
            break
        each = terms(before - flow, after - flow)
        moves = np.linalg.solve(
            slopes, [np.bincount(unit, each.real), np.bincount(unit, each.imag)]
        )
        step = -complex(*moves.sum(1))
        flow += step / max(abs(step) / 0.2, 1)
        if abs(step) < 0.002:
            return flow, float(np.sqrt(np.square(moves).sum() / 2))
    return flow, np.inf


def measured_like(like: Sample, points: pd.DataFrame, settings: Settings) -> Sample:
    points = points.assign(**kinematics(points, like.fps, settings.smoothing))
    _, tumbles = recognise(points, like.fps, settings.heuristic)
    return replace(like, points=points, tumbles=tumbles)


def without_flow(sample: Sample, settings: Settings) -> Sample:
    """Worked out once for each sample, since many measures ask for it."""
    if not sample.setup.flow or sample.points.empty:
        return sample
    known, key = _still_samples(sample), (settings.smoothing, settings.heuristic)
    if key not in known:
        points = sample.points.assign(upward_rad=sample.upward())
        still = measured_like(sample, in_still_liquid(sample, points), settings)
        known[key] = replace(still, setup=replace(sample.setup, flow=0j))
    return known[key]


@once_for_each
def _still_samples(_: Sample) -> dict[object, Sample]:
    return {}


def interpolated(points: pd.DataFrame) -> np.ndarray:
    """The points that a tracker filled in across a gap, if there are more than chance gives."""
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    steps = np.diff(points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy())
    between = (track[2:] == track[:-2]) & (frame[2:] - frame[:-2] == 2) & (steps[1:] != 0)
    bend, found = np.abs(np.diff(steps)), np.zeros(len(points), bool)
    if not between.any() or not (limit := _TOO_STRAIGHT * np.quantile(bend[between], 0.9)):
        return found
    straight = between & (bend < limit)
    # Chance gives fifteen times as many a little further off, unless positions are whole pixels.
    nearly = (between & (bend < 4 * limit)).sum() - straight.sum()
    fewest = max(_FEWEST_INTERPOLATED * between.sum(), nearly / 2)
    if fewest < straight.sum() <= _MOST_INTERPOLATED * len(points):
        found[1:-1] = straight & (len(np.unique(np.round(bend[between] / limit))) >= 40)
    return found
