"""From tracks to values with errors, by way of their statistics and the reader."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.calibrated import networks, reliability
from rtgui.processing.inference.calibrated.networks import IS_SPEED, TARGETS, Read, Recorded
from rtgui.processing.inference.calibrated.statistics import (
    Motion,
    end_sums,
    slow_at_breaks,
    statistics,
)
from rtgui.processing.inference.calibrated.worlds import CHAMBERS
from rtgui.processing.inference.results import Estimate, Estimates, Fit, FittedChamber, FittedModel
from rtgui.processing.inference.sample import Sample, once_for_each
from rtgui.processing.inference.setup import interpolated, mean_flow
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import QUANTITIES
from rtgui.processing.swimming.patterns import PATTERNS
from rtgui.processing.tracks.ends import BROKEN, LOST, track_ends
from rtgui.processing.tracks.grid import Grid, on_grid

_JACKKNIFE_PARTS = 32
_FEWEST_WHOLE_TRACKS = 10  # fewer would give errors near zero, and so are parted anywhere
_ALIKE_FPS = 0.04  # recordings whose rates differ by less are read together
_SURE = 0.85
_SPREAD, _TIME = map(list(TARGETS).index, ("speed_spread", "tumble_time"))
_OF_DURATION = np.isin(list(TARGETS), ("tumble_time", "tumble_bias"))
# Of a frame. A reversal hides how slow the cell was, and so how long it took.
_UNRESOLVED = 0.15
# How likely a recording or a group is to differ from the others in its chamber or its pattern.
_EXCEPTION = 0.03


@dataclass(frozen=True, eq=False)
class Measured:
    """One recording's statistics, in parts of its tracks."""

    sample: Sample
    grid: Grid
    nodes: np.ndarray  # of each point
    motion: Motion
    sums: np.ndarray  # [part, sum]
    seconds: np.ndarray  # of each part

    @classmethod
    def of(cls, sample: Sample) -> Self | None:
        """None if nothing moves for a few frames in a row."""
        return cls(sample, *found) if (found := _measures(sample)) else None

    @property
    def speed(self) -> float:
        return self.motion.step / self.grid.step_s

    def is_like(self, other: "Measured") -> bool:
        mine, theirs = self.recorded(), other.recorded()
        same = ("trim_s", "min_duration_s", "in_space", "frames_per_node")
        return abs(math.log(mine.fps / theirs.fps)) < _ALIKE_FPS and all(
            getattr(mine, name) == getattr(theirs, name) for name in same
        )

    def recorded(self) -> Recorded:
        filters = self.sample.filters
        limits = filters.trim_s, filters.min_duration_s, filters.min_displacement_um / self.speed
        trim, duration, displacement = (limit * filters.enabled for limit in limits)
        seconds, in_space = float(self.seconds.sum()), "z_um" in self.sample.points
        fps, per_node = 1 / self.grid.step_s, self.grid.frames_per_node
        return Recorded(fps, seconds, trim, duration, displacement, in_space, per_node)


@once_for_each
def _measures(sample: Sample) -> tuple[Grid, np.ndarray, Motion, np.ndarray, np.ndarray] | None:
    points, fps, flow = sample.points, sample.fps, sample.setup.flow
    if points.empty:
        return None
    grid, nodes = on_grid(points, fps, flow, measured=~interpolated(points))
    motion = Motion.of(grid)
    if not motion.step:
        return None
    everything = points if sample.tracked is None else sample.tracked
    tracked, _ = on_grid(everything, fps, flow, track_ends(everything, fps))
    shares = np.linspace(0, 1, _JACKKNIFE_PARTS + 1)
    cuts = (shares * motion.nodes).round().astype(np.int64)
    if len(grid) >= _FEWEST_WHOLE_TRACKS:
        cuts = grid.bounds[np.searchsorted(grid.bounds, cuts)]
    pieces = (shares * len(tracked)).round().astype(np.int64)
    if slow_at_breaks(ends := end_sums(tracked, motion.step, pieces)):
        # Then they break at the edge of a focus, as when tracks in space are cut into layers.
        tracked.ends[tracked.ends == BROKEN] = LOST
        ends = end_sums(tracked, motion.step, pieces)
    seconds = np.diff(np.append(0, grid.seen.cumsum(dtype=float))[cuts]) * grid.step_s
    return grid, nodes, motion, np.hstack([motion.sums(cuts), ends]), seconds


class Block:
    """Recordings that were made alike, and so are read as one. None is for the reader to find."""

    def __init__(
        self, members: Sequence[Measured], pattern: PatternName | None, chamber: str | None
    ) -> None:
        self.members, self.pattern, self.chamber = tuple(members), pattern, chamber
        seconds = np.array([each.seconds for each in members])
        filled = seconds.sum(0) > 0
        # The first row is of all tracks, and each other one leaves out a part.
        counted = np.vstack([np.ones(len(filled)), 1 - np.eye(len(filled))[filled]])
        counted = counted[: None if filled.sum() > 1 else 1]
        self.statistics, self._sides = statistics(counted @ sum(each.sums for each in members))
        self.seconds = float(seconds.sum())
        lengths = np.concatenate([each.grid.lengths for each in members]).astype(float)
        self.freedom = lengths.sum() ** 2 / (lengths @ lengths) - 1  # among tracks of equal weight
        self.speed = float(np.average([each.speed for each in members], weights=seconds.sum(1)))
        each = [each.recorded() for each in members]
        mean = Recorded(*np.average(each, 0, seconds.sum(1)).tolist())
        self.recorded = each[0]._replace(
            fps=mean.fps, seconds=self.seconds, min_displacement=mean.min_displacement
        )

    @cached_property
    def read(self) -> Read:
        return Read.of(self.statistics, self.recorded, self.pattern, self.chamber)

    def reading(self, pattern: PatternName | None, chamber: str | None) -> Read:
        """Of all its tracks, told something else."""
        return Read.of(self.statistics[:1], self.recorded, pattern, chamber)

    @cached_property
    def misfit(self) -> float:
        return self.read.misfit(self.statistics)

    @property
    def side(self) -> float:
        """-1 if the reader saw its mirror image."""
        return float(self._sides[0])

    @property
    def _unresolved_s(self) -> float:
        """By about this much, the turns of other simulators' reversing cells are read too brief."""
        reversing = [bool(each.run_names) for each in PATTERNS.values()]
        frame_s = 1 / self.recorded.fps / self.recorded.frames_per_node
        return _UNRESOLVED * frame_s * float(self.read.chances(networks.PATTERN) @ reversing)

    def values(self) -> np.ndarray:
        """[value, the error that tracks like these share, or that of their own scatter; target]

        The reader's error is against the cells that it was shown. For what is counted on those,
        their scatter about the population adds to it.
        """
        logs, errors = self.read.logs()
        offset, power, sampled, foreign = np.array(list(TARGETS.values())).T
        scatter = np.sqrt((len(logs) - 2) * logs[1:].var(0)) if len(logs) > 1 else errors[0]
        if self.freedom:
            # A few cells may be alike by chance, and parts of a track do not show how they differ.
            spread = max(math.exp(logs[0, _SPREAD]) - offset[_SPREAD], 0)
            scatter = np.maximum(scatter, IS_SPEED * spread / math.sqrt(max(self.freedom, 1)))
            scatter *= 1 + 1.5 / max(self.freedom, 3)  # as Student's t widens two errors
        error = np.maximum(np.sqrt(errors[0] ** 2 + sampled * scatter**2), scatter)
        size = np.exp(logs[0])
        foreign = foreign + _OF_DURATION * self._unresolved_s / size[_TIME]
        shared = np.sqrt(error**2 - scatter**2 + foreign**2) * reliability.widening(self.misfit)
        found = np.array([size - offset, size * shared, size * scatter])
        found *= self.speed**power
        keys, per_node = list(TARGETS), self.recorded.frames_per_node
        found[0, keys.index("circling_rate")] *= self.side
        found[:, [keys.index("position_noise"), keys.index("outliers")]] *= math.sqrt(per_node)
        absent = ["motion_blur"] * (per_node > 1)
        absent += ["depth_of_field"] * (self.chamber not in ("deep", "surface"))
        found[:, [keys.index(key) for key in absent]] = np.nan
        return found


def blocks_of(
    measured: Sequence[Measured],
    pattern: PatternName | None,
    chambers: Mapping[Measured, str | None],
) -> list[Block]:
    sets: list[list[Measured]] = []
    for each in measured:
        alike = (s for s in sets if s[0].is_like(each) and chambers[s[0]] == chambers[each])
        if members := next(alike, None):
            members.append(each)
        else:
            sets.append([each])
    return [Block(members, pattern, chambers[members[0]]) for members in sets]


def find_chambers(
    measured: Sequence[Measured], pattern: PatternName | None
) -> tuple[dict[Measured, FittedChamber], list[Notice]]:
    """A recording that is too small to tell its own follows the others."""
    found, notices = {}, list[Notice]()
    for block in blocks_of(measured, pattern, dict.fromkeys(measured)):
        alone = [Block([each], pattern, None) for each in block.members]
        pooled, *own = (b.reading(pattern, None).chances(networks.CHAMBER) for b in [block, *alone])
        seconds = [each.seconds for each in alone]
        # Thin and deep recordings together look like a surface, which neither bears out.
        borne_out = np.exp(np.average(np.log(np.array(own) @ pooled + 1e-9), weights=seconds))
        pooled *= min(borne_out * len(CHAMBERS[:-1]), 1)
        usual = (pooled + np.average(own, 0, seconds) + _EXCEPTION) ** (len(own) > 1)
        for each, chances in zip(block.members, own * usual, strict=True):
            if block.recorded.in_space:
                found[each] = FittedChamber(kind="tracked_3d")
                continue
            likely = dict(zip(CHAMBERS, (chances / chances.sum()).tolist(), strict=True))
            best: Any = max(CHAMBERS[:-1], key=likely.__getitem__)
            chosen = each.sample.chamber
            sure = chosen != "auto" or likely[best] > _SURE
            found[each] = FittedChamber(kind=best if chosen == "auto" else chosen, sure=sure)
            notices += reliability.about_chamber(each.sample, found[each], likely)
    return found, notices


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The fit of some recordings together."""

    fit: Fit
    blocks: tuple[Block, ...]
    values: Estimates  # also those that `fit` gives as undetermined
    pattern_chances: np.ndarray


def calibrate(
    chambers: Mapping[Measured, FittedChamber],
    pattern: Literal["auto", PatternName] = "auto",
    among: Calibrated | None = None,
) -> Calibrated:
    """Of these recordings. `among` is a fit that includes them, and hints at their pattern."""
    told = {each: chamber.kind if chamber.sure else None for each, chamber in chambers.items()}
    blocks = blocks_of(list(chambers), None, told)
    seconds = np.array([block.seconds for block in blocks])
    each = [block.reading(None, block.chamber).chances(networks.PATTERN) for block in blocks]
    chances = np.exp(seconds @ np.log(np.array(each) + 1e-9) / seconds.max())
    chances *= among.pattern_chances + _EXCEPTION if among else 1
    likely = dict(zip(PATTERNS, (chances / chances.sum()).tolist(), strict=True))
    name = max(likely, key=likely.__getitem__) if pattern == "auto" else pattern
    for block in blocks:
        block.pattern = name if pattern != "auto" or likely[name] > _SURE else None

    samples = [each.sample for each in chambers]
    values = _reported(_pooled(blocks), name, samples)
    fit = reliability.judged(values, name, blocks)
    kinds = list(dict.fromkeys(chamber.kind for chamber in chambers.values()))
    model = FittedModel(
        pattern=name,
        chamber=kinds[0] if len(kinds) == 1 else "mixed",
        description=tuple(_description(name, kinds, samples)),
    )
    about_pattern = reliability.about_pattern(pattern, name, likely, blocks[0].pattern is None)
    notices = (*(() if fit.is_smooth else about_pattern), *fit.notices)
    fit = fit.model_copy(update={"model": model, "notices": notices})
    return Calibrated(fit, tuple(blocks), values, chances / chances.sum())


def fitted_alone(measured: Sequence[Measured], pattern: Literal["auto", PatternName]) -> Calibrated:
    """Only the values, in whichever chambers the tracks show."""
    return calibrate(find_chambers(measured, None if pattern == "auto" else pattern)[0], pattern)


def _pooled(blocks: Sequence[Block]) -> Estimates:
    """The mean over the blocks that have a value, by their time."""
    found = np.array([block.values() for block in blocks])
    shares = np.array([[block.seconds] for block in blocks]) * np.isfinite(found[:, 0])
    shares /= np.maximum(shares.sum(0), 1e-30)
    value, shared, scatter = np.nan_to_num(found).transpose(1, 0, 2) * shares
    pooled = zip(TARGETS, value.sum(0), shared.sum(0), np.linalg.norm(scatter, axis=0), strict=True)
    return {
        key: Estimate.of(mean, math.hypot(common, own), common)
        for (key, mean, common, own), held in zip(pooled, shares.any(0), strict=True)
        if held
    }


def _reported(found: Estimates, name: PatternName, samples: Sequence[Sample]) -> Estimates:
    """Under the names and within the limits that the quantities have for this pattern."""
    pattern = PATTERNS[name]
    for run, own in zip(("first", "second"), pattern.run_names, strict=False):
        found[f"{own}_run_time"] = found[f"{run}_run_time"]
    others = {key for each in PATTERNS.values() for key in each.quantities} - {*pattern.quantities}
    found = {key: _within_limits(key, found[key]) for key in found.keys() - others}
    if name == "flick":
        found["reversal_share"] = Estimate.of(0.5, 0)
    if any(sample.setup.flow for sample in samples):
        flow, error = mean_flow(samples)
        found |= {"flow_x": Estimate.of(flow.real, error), "flow_y": Estimate.of(flow.imag, error)}
    return in_order(with_derived(found))


def _within_limits(key: str, estimate: Estimate) -> Estimate:
    shares = "jump_height", "reversal_share", "motion_blur"
    low = {"circling_rate": -math.inf, "speed_ratio": 1.0, "tumble_rate": 1e-4}.get(key, 0.0)
    high = 1.0 if key in shares else 180.0 if key.endswith("angle") else math.inf
    return estimate.model_copy(update={"value": min(max(estimate.value or 0.0, low), high)})


def with_derived(found: Estimates) -> Estimates:
    """With what follows from the rate and the time of turns. The bias keeps its own error."""
    rate, time = found["tumble_rate"], found["tumble_time"]
    bias = found["tumble_bias"].at((rate.value or math.nan) * (time.value or math.nan))
    ratio = bias.value or math.nan
    return found | {
        "run_time": rate.at(1 / (rate.value or math.nan)),
        "relaxation_rate": time.at(1 / (time.value or math.nan)),
        "tumble_bias": bias,
        "turning_share": bias.at(ratio / (1 + ratio), 1 / (1 + ratio)),
    }


def in_order(found: Estimates) -> Estimates:
    return {key: found[key] for key in QUANTITIES if key in found}


_SWAM = {
    "thin": "in a plane",
    "deep": "in space, seen in projection while within the depth of field",
    "surface": "along the glass, which they reached from the liquid above and left by turning",
    "tracked_3d": "in space, where they were tracked",
}


def _description(
    name: PatternName, chambers: Sequence[str], samples: Sequence[Sample]
) -> Iterator[str]:
    where = ", or ".join(_SWAM[chamber] for chamber in chambers)
    yield f"Cells were taken to {PATTERNS[name].swimming} {where}."
    yield PATTERNS[name].definition
    yield (
        "The rate is that of the population: turns begun per second of running, over all swimming "
        "cells. Stalls of a second or more, and far longer than a turn, count as neither."
    )
    if any(sample.setup.flow for sample in samples):
        yield "A steady flow was measured in each recording and subtracted."
