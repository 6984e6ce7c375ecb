"""Tracks of the world that the reader found, as a check on it: its curves, angles and marks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.calibrated import simulation as tally
from rtgui.processing.inference.calibrated.estimator import Block
from rtgui.processing.inference.calibrated.marking import marks_on
from rtgui.processing.inference.calibrated.networks import TARGETS, Read
from rtgui.processing.inference.calibrated.simulation import Simulated, simulate, tallied
from rtgui.processing.inference.calibrated.statistics import Motion
from rtgui.processing.inference.calibrated.worlds import CHAMBERS, Laws, as_one_sees_them
from rtgui.processing.inference.measures.curves import density
from rtgui.processing.inference.results import Estimates, MarkCount, TurnAngles
from rtgui.processing.inference.sample import Sample, Setup, track_seconds
from rtgui.processing.inference.setup import measured_like
from rtgui.processing.settings import PatternName, Settings
from rtgui.processing.swimming.patterns import PATTERNS
from rtgui.processing.tracks.marks import Marks, events
from rtgui.processing.tracks.table import point_table

_TWIN_NODES, _CANDIDATE_NODES = 60_000, 25_000
# The counts of marks disagree if they differ by both this share and this many standard errors.
_DISAGREE, _SURE = 0.2, 3.0
_LASTING_S = 0.6  # longer than most turns
_ANGLE_BINS = np.arange(5.0, 180, 10)
_GAP_S = 0.15  # between the direction before a turn and that after it
_SLIGHTEST_DEG = 30.0
_SLOWEST = 0.3  # of the cell's own speed: a slower one has no direction


@dataclass(frozen=True, eq=False)
class Twin:
    like: tuple[Sample, ...]  # the recordings that it stands for
    sample: Sample
    marks: Marks
    turns: float  # that the fitted rate implies for its kept tracks


def twin_of(
    block: Block, pattern: PatternName, values: Estimates, settings: Settings
) -> Twin | None:
    """None if hardly a track of that world passes the filters."""
    own = dict(zip(TARGETS, block.values()[0].clip(min=1e-4).tolist(), strict=True))
    laws = _laws(block, block.read)
    if PATTERNS[pattern].pause_share[1]:
        laws = laws._replace(pause_share=max(1 - own["reversal_share"], 0.0))
    # The laws' medians need not go together, so the main ones are set to give the values.
    trial = _simulated(pattern, laws, _TWIN_NODES, settings)
    counted, laws = _counted(trial), _with_spread_of(block, laws, Motion.of(trial.kept))
    rate, time, angle = (
        float(np.clip(np.nan_to_num(own[key] / counted[key] / factor, nan=1), 0.6, 1.6))
        for key, factor in as_one_sees_them(pattern, laws).items()
    )
    laws = laws._replace(
        rate=laws.rate * rate,
        duration=laws.duration * time,
        angle=min(laws.angle * angle, 2.6),
        turn_wander=laws.turn_wander * angle**2 / time,
    )
    world = _simulated(pattern, laws, _TWIN_NODES, settings)
    grid, motion = world.kept, Motion.of(world.kept)
    if grid.seen.sum() < _TWIN_NODES / 50 or not motion.step:
        return None
    marks = marks_on(grid, block.read.marks(motion), PATTERNS[pattern], values)
    nodes = np.flatnonzero(grid.seen)
    x, y, z = grid.place[:, nodes] * own["swimming_speed"] / _counted(world)["swimming_speed"]
    track = np.searchsorted(grid.bounds, nodes, "right")
    points = point_table(track, nodes, x, y, z_um=z if block.recorded.in_space else None)
    like = tuple(each.sample for each in block.members)
    sample = measured_like(replace(like[0].only([]), fps=laws.fps, setup=Setup()), points, settings)
    # Not its own count, which falls short of the fitted rate where cells tumble in bouts.
    turns = own["tumble_rate"] * world.truth[tally.RUNNING, nodes].sum() * grid.step_s
    return Twin(like, sample, marks.at(nodes), float(turns))


def _with_spread_of(block: Block, laws: Laws, trial: Motion) -> Laws:
    """Four laws make speeds differ for long, and the tracks tell only what they add up to."""
    lag = max(round(_LASTING_S * laws.fps), 1)
    wanted = np.average(
        [each.motion.speed_covariance(lag) for each in block.members],
        weights=[each.seconds.sum() for each in block.members],
    )
    keys = "speed_spread", "slow_fluctuation", "run_scatter", "mood_speed"
    variance = sum(getattr(laws, key) ** 2 for key in keys)
    if (lacking := float(wanted) - trial.speed_covariance(lag)) >= 0:
        return laws._replace(speed_spread=math.sqrt(laws.speed_spread**2 + lacking))
    factor = math.sqrt(max(1 + lacking / (variance + 1e-9), 0.1))
    return laws._replace(**{key: factor * getattr(laws, key) for key in keys})


def _laws(block: Block, read: Read) -> Laws:
    laws, recorded = read.laws(), block.recorded
    laws = laws._replace(
        chamber=float(CHAMBERS.index(block.chamber) if block.chamber else round(laws.chamber)),
        fps=float(recorded.fps),
        frames_per_node=float(recorded.frames_per_node),
        trim=float(recorded.trim_s),
        min_duration=float(recorded.min_duration_s),
        min_displacement=float(recorded.min_displacement),
        circling=laws.circling * block.side,
        cut_every=0.0,
    )
    if laws.sudden > 0.5:
        return laws._replace(fluctuation_memory=laws.duration, duration_shape=1.0, angle=0.0)
    return laws


def _simulated(pattern: PatternName, laws: Laws, nodes: int, settings: Settings) -> Simulated:
    random = np.random.default_rng(settings.inference.seed)
    return simulate(PATTERNS[pattern], laws, nodes / laws.fps, random)


def _counted(world: Simulated) -> dict[str, np.ndarray]:
    return tallied(world.truth.sum(1, dtype=float), world.kept.step_s)


def turn_angles(block: Block, settings: Settings) -> TurnAngles | None:
    """The picture that shows why a pattern was chosen, beside the best world of each pattern."""

    def histogram(motions: Sequence[Motion]) -> list[float]:
        lag = 2 + max(round(_GAP_S * block.recorded.fps), 1)
        angles = [motion.sharpest_turns(lag, _SLOWEST) for motion in motions]
        wide = np.concatenate(angles)
        return np.nan_to_num(density(wide[wide > _SLIGHTEST_DEG], _ANGLE_BINS)).tolist()

    if not any(data := histogram([each.motion for each in block.members])):
        return None
    candidates = {}
    for name in PATTERNS:
        laws = _laws(block, block.reading(name, block.chamber))
        candidates[name] = histogram(
            [Motion.of(_simulated(name, laws, _CANDIDATE_NODES, settings).kept)]
        )
    return TurnAngles(angle_deg=_ANGLE_BINS.tolist(), data=data, candidates=candidates)


def count_marks(
    marks: Mapping[Sample, Marks], twins: Sequence[Twin], noun: str
) -> tuple[MarkCount, tuple[Notice, ...]]:
    """The same network has marked the real tracks and the twins', so its faults cancel."""
    marked = expected = variance = turns = 0.0
    for twin in twins:
        scale = track_seconds(twin.like) / track_seconds([twin.sample])
        count, spread = _count(twin.sample.points, twin.marks, twin.sample.fps)
        # A few real tracks say little of their own scatter, but it is no less than the model's.
        real = np.sum([_count(s.points, marks[s], s.fps) for s in twin.like], axis=0)
        marked, expected = marked + real[0], expected + scale * count
        variance += max(real[1], scale * spread) + scale**2 * spread
        turns += scale * twin.turns
    unseen = max(turns - expected, 0.0)
    summary = f"{marked:,.0f} {noun}{' is' if marked == 1 else 's are'} marked on the tracks. "
    apart = abs(marked - expected)
    # One mark more keeps a model that expects none from being refuted by a single one.
    by_chance = apart <= _SURE * math.sqrt(variance + 1)
    if apart > max(_DISAGREE * expected, 1):
        summary += f"The fitted rate implies about {_rounded(expected)} marks"
        summary += "; so few can differ that much by chance. " if by_chance else ". "
    if unseen >= max(0.02 * turns, 1):
        summary += (
            f"The fit implies about {_rounded(unseen)} more ({unseen / turns:.0%} of all) that are "
            "too slight, or too close to another, to be seen."
        )
    else:
        summary += "The fit implies that hardly any is too slight to be seen."
    found = MarkCount(marked=round(marked), expected=expected, unseen=unseen, summary=summary)
    if by_chance or apart <= _DISAGREE * expected:
        return found, ()
    side, cause = "high", ""
    if marked > expected:
        side, cause = "low", ": wrong links and cells that meet are marked too"
    message = (
        f"{marked:,.0f} {noun}s are marked on the tracks, but tracks of the fitted model would "
        f"have about {_rounded(expected)}. The {noun} rate may be too {side}, by more than its "
        f"error. Look at the marks on some tracks{cause}."
    )
    return found, (Notice(code="marks_disagree", message=message, severity="caution"),)


def _count(points: pd.DataFrame, marks: Marks, fps: float) -> tuple[float, float]:
    """The number of marks, and its variance as the tracks scatter."""
    _, track = np.unique(points["track"].to_numpy(), return_inverse=True)
    first, _ = events(track, points["frame"].to_numpy(), marks.turn, fps)
    lengths = np.bincount(track)
    excess = np.bincount(track[first], minlength=len(lengths)) - lengths * len(first) / len(track)
    return len(first), float((excess**2).sum())


def _rounded(count: float) -> str:
    return f"{round(count, min(1 - math.floor(math.log10(max(count, 1))), 0)):,.0f}"
