"""Cells against time: their response to a stimulus, or a change that nobody meant.

Both come from the calibrated estimator's tallies, which hold for any stretch however short.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.calibrated.reading import Reading
from rtgui.processing.inference.calibrated.simulation import DURATION, RUNNING, SPEED, STARTS
from rtgui.processing.inference.conditions.response import Courses, fit_courses
from rtgui.processing.inference.measures.pool import levels
from rtgui.processing.inference.results import Estimate, TimeCourse
from rtgui.processing.inference.sample import Sample
from rtgui.processing.swimming.patterns import in_sentence

# Each quantity is one sum of tallies over another.
_RATIOS = {
    "tumble_rate": ([STARTS], [RUNNING]),
    "turning_share": ([DURATION], [DURATION, RUNNING]),
    "swimming_speed": ([SPEED], [RUNNING]),
}
_WIDTHS_S = 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600
_MOST_FITTED_BINS, _MOST_SHOWN_BINS, _FEWEST_SHOWN_BINS = 240, 80, 12
_TURNS_PER_SHOWN_BIN = 60
_LEAST_BIN_S = 0.2  # of running, summed over the cells
_LEAST_BEFORE_S, _LEAST_AFTER_S = 1.0, 3.0
_MOST_FOLDS = 6

_SLICES, _FLIPS, _MOST_UNITS = 12, 1000, 200
_CHANCE = 0.025
# A change counts if it is beyond chance and at least this factor.
_MATTERS = {"tumble_rate": 1.2, "swimming_speed": 1.08}


@dataclass(frozen=True, eq=False)
class _Pieces:
    """The tallies of each track in each bin of time in which it was seen."""

    tallies: np.ndarray  # [tally, piece]
    recording: np.ndarray
    track: np.ndarray  # counted on through the recordings
    bin: np.ndarray
    bins: int

    @classmethod
    def of(cls, reading: Reading, binned: dict[Sample, np.ndarray], bins: int) -> Self:
        """Points in no bin from 0 to `bins` are left out."""
        parts, tracks = [], 0
        for index, (sample, bin) in enumerate(binned.items()):
            begins = np.diff(sample.points["track"].to_numpy(), prepend=-1) != 0
            begins[0] = True
            first = np.flatnonzero(begins | (np.diff(bin, prepend=bin[0]) != 0))
            sums = np.add.reduceat(reading.tallies.of_points(sample), first, 1, float)
            track = tracks + begins[first].cumsum() - 1
            tracks = track[-1] + 1
            parts.append((sums, np.full(len(first), index), track, bin[first]))
        sums, recording, track, bin = (np.hstack(each) for each in zip(*parts, strict=True))
        return cls(sums, recording, track, bin, bins).only((bin >= 0) & (bin < bins))

    def only(self, kept: np.ndarray) -> Self:
        own = self.tallies[:, kept], self.recording[kept], self.track[kept], self.bin[kept]
        return type(self)(*own, self.bins)

    def filled(self) -> Self:
        return self.only((self.by_bin(self.tallies[RUNNING]) >= _LEAST_BIN_S)[self.bin])

    def by_bin(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.bin, values, self.bins)

    def table(self, row: np.ndarray, values: np.ndarray) -> np.ndarray:
        """[row, bin]"""
        cells = (row.max(initial=0) + 1) * self.bins
        return np.bincount(row * self.bins + self.bin, values, cells).reshape(-1, self.bins)

    def ratio(self, key: str) -> tuple[np.ndarray, np.ndarray]:
        over, under = _RATIOS[key]
        return self.tallies[over].sum(0), self.tallies[under].sum(0)

    def levelled(self, key: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The `ratio`, free of each recording's own level; and the doubt that `levels` leaves."""
        over, under = self.ratio(key)
        above, below = (self.table(self.recording, own) for own in (over, under))
        factors, doubt = levels(above, below, self.tallies[STARTS].sum())
        return over, under * factors[self.recording], doubt


def time_course(
    samples: Sequence[Sample], reading: Reading
) -> tuple[TimeCourse | None, list[Notice]]:
    """Of the recordings that have a stimulus, aligned on it."""
    read = [sample for sample in samples if sample in reading.marks]
    since = {
        # A point's tallies are of the time around it, so that of the stimulus belongs after it.
        s: s.points["time_s"].to_numpy() - s.stimulus_s + 1e-6
        for s in read
        if s.stimulus_s is not None
    }
    if not since:
        return None, []
    span = max(map(np.max, since.values())) - min(map(np.min, since.values()))
    turns = sum(reading.tallies.of_points(sample)[STARTS].sum() for sample in since)
    shown = np.clip(turns / _TURNS_PER_SHOWN_BIN, _FEWEST_SHOWN_BINS, _MOST_SHOWN_BINS)
    width = _width(span / shown)
    pieces, times = _aligned(reading, since, width)
    held = np.unique(pieces.bin)
    curves = {key: _curve(pieces, key, held) for key in _RATIOS} if len(held) else {}
    found = TimeCourse(
        times=tuple(times[held].tolist()), bin_s=width, curves=curves, recordings=len(since)
    )

    width = _width(span / _MOST_FITTED_BINS)
    pieces, times = _aligned(reading, since, width)
    if not (courses := _courses(pieces, times, width)):
        message = (
            "The response to the stimulus cannot be measured: that takes tracks from at least "
            f"{_LEAST_BEFORE_S:g} s before it and {_LEAST_AFTER_S:g} s after it. Check its time, "
            "which counts in seconds from the recording's start."
        )
        return found, [Notice(code="stimulus_outside", message=message)]
    rate, doubt = np.divide(*map(np.sum, pieces.ratio("tumble_rate"))), reading.tallies.doubt(since)
    measures = _with_recordings(courses.stretched(rate, doubt).measures(), pieces, times, width)
    line = np.r_[times[pieces.bin.min()] - width / 2, -1e-9, courses.times[::4], courses.times[-1]]
    fitted = tuple(zip(line.tolist(), courses.typical(line).clip(min=0).tolist(), strict=True))
    update = {"measures": measures, "responds": courses.shown, "fitted": fitted}
    outside = [s.name for s, own in since.items() if own.max() < 0]
    message = "its tracks end before the stimulus, whose time counts in seconds from the start."
    notices = [Notice(code="stimulus_outside", message=message).about(*outside)] * bool(outside)
    return found.model_copy(update=update), notices


def courses_apart(groups: Mapping[str, Sequence[Sample]], reading: Reading) -> Iterator[TimeCourse]:
    """Of each group, and of each dose where a group has several. A nameless group is no group."""
    for group, members in groups.items():
        doses: dict[str, list[Sample]] = {}
        for sample in sorted(members, key=lambda sample: sample.dose or 0):
            if sample.dose is not None and sample.stimulus_s is not None:
                doses.setdefault(f"{sample.dose:g} {sample.dose_unit}".strip(), []).append(sample)
        parts = {"": members} if group else {}
        for dose, own in (parts | (doses if len(doses) > 1 else {})).items():
            if found := time_course(own, reading)[0]:
                yield found.model_copy(update={"group": group, "dose": dose})


def _width(least: float) -> float:
    return next((width for width in _WIDTHS_S if width >= least), math.ceil(least))


def _aligned(
    reading: Reading, since: dict[Sample, np.ndarray], width: float
) -> tuple[_Pieces, np.ndarray]:
    """With the middle of each bin. One of their edges is the stimulus."""
    bins = {sample: (own // width).astype(np.int64) for sample, own in since.items()}
    first, last = min(map(np.min, bins.values())), max(map(np.max, bins.values()))
    pieces = _Pieces.of(reading, {s: own - first for s, own in bins.items()}, last - first + 1)
    return pieces.filled(), (np.arange(first, last + 1) + 0.5) * width


@np.errstate(all="ignore")
def _curve(pieces: _Pieces, key: str, held: np.ndarray) -> tuple[Estimate, ...]:
    over, under, _ = pieces.levelled(key)
    total, count = pieces.by_bin(under), np.bincount(pieces.bin, minlength=pieces.bins)
    values = pieces.by_bin(over) / total
    scatter = pieces.by_bin((over - values[pieces.bin] * under) ** 2) * count / (count - 1)
    if key != "swimming_speed":
        # A few turns, or none, would otherwise seem exact.
        turns = pieces.by_bin(pieces.tallies[STARTS])
        scatter = np.fmax(scatter, (over.sum() / turns.sum()) ** 2 * (turns.clip(min=0) + 1))
    return tuple(map(Estimate.of, values[held].clip(min=0), (np.sqrt(scatter) / total)[held]))


def _courses(pieces: _Pieces, times: np.ndarray, width: float) -> Courses | None:
    from scipy import linalg, ndimage, sparse

    held = np.unique(pieces.bin)
    early, late = (np.count_nonzero(side) * width for side in (times[held] < 0, times[held] > 0))
    if early < _LEAST_BEFORE_S or late < _LEAST_AFTER_S:
        return None
    over, under, level_doubt = pieces.levelled("tumble_rate")
    turns, running = pieces.by_bin(over), pieces.by_bin(under).clip(min=1e-9)
    least = max(0.15 * turns.sum(), 1) / running.sum()

    def fitted(rate: np.ndarray) -> Courses:
        """Bins scatter as counts at this rate do, and together as far as they share tracks."""
        scale = np.maximum(rate, least)
        left = (over - rate[pieces.bin] * under) / np.sqrt(scale * running)[pieces.bin]
        tracks = sparse.csr_array(
            (left, (pieces.track, pieces.bin)), (pieces.track[-1] + 1, len(rate))
        )
        products = (tracks.T @ tracks).toarray()
        by_lag = np.array([products.trace(lag) for lag in range(len(rate))]) / len(held)
        # What the tracks seem to share is noisy, so no combination may beat plain counting by much.
        sizes, axes = np.linalg.eigh(linalg.toeplitz(by_lag)[np.ix_(held, held)])
        related = axes * sizes.clip(min=max(0.8 * by_lag[0], 0.5)) @ axes.T
        errors, own = np.sqrt(scale / running)[held], scale[held]
        covariance = related * np.outer(errors, errors)
        covariance += level_doubt[np.ix_(held, held)] * np.outer(own, own)
        return fit_courses(times[held], width, (turns / running)[held], covariance)

    rough = np.empty(len(times))
    for side in (times < 0, times > 0):
        sums = (ndimage.gaussian_filter1d(own[side], 5) for own in (turns, running))
        rough[side] = np.divide(*sums)
    return fitted(fitted(rough).typical(times))


def _with_recordings(
    measures: dict[str, Estimate], pieces: _Pieces, times: np.ndarray, width: float
) -> dict[str, Estimate]:
    """Recordings may differ in their response by more than their cells would make them."""
    rank = np.unique(pieces.recording, return_inverse=True)[1]
    if (folds := min(int(rank.max()) + 1, _MOST_FOLDS)) < 3:
        return measures
    # Neighbours stay together, since they tend to be of one day.
    fold = rank * folds // (rank.max() + 1)
    fits = (_courses(pieces.only(fold != out).filled(), times, width) for out in range(folds))
    others = [courses.measures() for courses in fits if courses]
    found = dict(measures)
    for key, whole in measures.items():
        values = [own[key].value for own in others if own[key].value is not None]
        if whole.error is not None and len(values) > 1:
            scatter = np.std(np.array(values)) * math.sqrt(folds - 1)
            found[key] = Estimate.of(whole.value, max(whole.error, scatter))
    return found


@dataclass(frozen=True, eq=False)
class _Change:
    """How one quantity differs between each stretch of time and the rest."""

    key: str
    samples: tuple[Sample, ...]
    excess: np.ndarray  # [the data or a flip of their signs, stretch], over a steady course
    variance: np.ndarray
    sums: np.ndarray  # [seen or expected, slice]

    @property
    def scores(self) -> np.ndarray:
        return np.abs(self.excess) / np.sqrt(self.variance + 1e-30)

    @np.errstate(all="ignore")
    def factors(self) -> np.ndarray:
        inside, outside = (np.divide(*(self.sums @ own)) for own in (_STRETCHES, 1 - _STRETCHES))
        return inside / outside


# [slice, stretch]: the short ones, and the longer ones that reach the start or the end.
_BOUNDS = [
    (start, start + length)
    for length in (1, 2, 3, 4, 6)
    for start in range(0, _SLICES - length + 1, max(length // 2, 1))
]
_STRETCHES = np.array([[a <= index < b for a, b in _BOUNDS] for index in range(_SLICES)], float)


def changes_in_time(samples: Sequence[Sample], reading: Reading) -> list[Notice]:
    """In the recordings without a stimulus, each alone and all together.

    In a steady sample each track is as likely to run against a trend as with it, whatever its cell
    remembers. Giving whole tracks random signs thus shows the largest change that chance makes in
    any stretch, recording or quantity.
    """
    spans = {s: _span(s) for s in samples if s in reading.marks and s.stimulus_s is None}
    spans = {sample: (start, end) for sample, (start, end) in spans.items() if end > start}
    random = np.random.default_rng(0)
    each = [change for s, span in spans.items() for change in _changes(s, span, reading, random)]
    if not each:
        return []
    if len(spans) > 1:
        each += [_together([own for own in each if own.key == key]) for key in _MATTERS]
    limit = np.quantile(np.max([change.scores[1:].max(1) for change in each], 0), 1 - _CHANCE)

    found: dict[tuple[Sample, ...], Notice] = {}
    for change in each:
        scores, factors = change.scores[0], change.factors()
        matters = (factors > _MATTERS[change.key]) | (factors < 1 / _MATTERS[change.key])
        best = int(np.argmax(scores * matters))
        if matters[best] and scores[best] > limit and change.samples not in found:
            found[change.samples] = _told(change, best, spans[change.samples[0]], reading)
    alone = [notice for own, notice in found.items() if len(own) == 1]
    return alone or list(found.values())


def _span(sample: Sample) -> tuple[float, float]:
    """Without the two ends, where only those tracks are kept that are cut off by the recording."""
    times = sample.points["time_s"]
    edge = min(sample.filters.min_duration_s * sample.filters.enabled + 0.5, np.ptp(times) / 10)
    return times.min() + edge, times.max() - edge


def _changes(
    sample: Sample, span: tuple[float, float], reading: Reading, random: np.random.Generator
) -> Iterator[_Change]:
    signs = random.integers(2, size=(_FLIPS + 1, _MOST_UNITS)) * 2.0 - 1
    signs[0] = 1
    share = (sample.points["time_s"].to_numpy() - span[0]) / (span[1] - span[0])
    pieces = _Pieces.of(reading, {sample: np.floor(share * _SLICES).astype(np.int64)}, _SLICES)
    for key in _MATTERS:
        over, under = pieces.ratio(key)
        expected = under * over.sum() / max(under.sum(), 1e-30)
        sums = np.array([pieces.by_bin(over), pieces.by_bin(expected)])
        contrasts = _STRETCHES - sums[1] @ _STRETCHES / max(sums[1].sum(), 1e-30)
        units = np.zeros((_MOST_UNITS, _SLICES))
        np.add.at(units, (pieces.track % _MOST_UNITS, pieces.bin), over - expected)
        # A stretch with few turns would otherwise seem exact.
        floor, each = (sums[1] @ contrasts**2) * (key == "tumble_rate"), units @ contrasts
        yield _Change(key, (sample,), signs @ each, np.fmax(np.square(each).sum(0), floor), sums)


def _together(changes: Sequence[_Change]) -> _Change:
    return replace(
        changes[0],
        samples=tuple(change.samples[0] for change in changes),
        excess=np.sum([change.excess for change in changes], 0),
        variance=np.sum([change.variance for change in changes], 0),
        sums=np.sum([change.sums for change in changes], 0),
    )


def _told(change: _Change, stretch: int, span: tuple[float, float], reading: Reading) -> Notice:
    shares, factor = np.array(_BOUNDS[stretch]) / _SLICES, max(change.factors()[stretch], 0)
    name = in_sentence(change.key, reading.calibrated.fit.model.pattern)
    size = f"the {name} is {abs(factor - 1):.0%} {'higher' if factor > 1 else 'lower'}"
    advice = (
        "The values are averages over that change. If there was a stimulus, give its time; if not, "
        "split by time, and suspect the light, the oxygen or the temperature."
    )
    if len(change.samples) > 1:
        when = f"From {shares[0]:.0%} to {shares[1]:.0%} of their length"
        message = f"The cells change during the recordings. {when}, {size} than in the rest."
        return Notice(code="changes_in_time", message=f"{message} {advice}")
    start, end = span[0] + shares * (span[1] - span[0])
    message = (
        f"the cells change during the recording: from {start:.0f} to {end:.0f} s, {size} than in "
        f"the rest. {advice}"
    )
    return Notice(code="changes_in_time", message=message).about(change.samples[0].name)
