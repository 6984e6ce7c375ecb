"""The values of any subset of points: by direction, time, place or cell.

What is seen at each point is unfolded into tallies of its true running and turning, and scaled so
that all points together give the reader's values.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.calibrated import simulation as tally
from rtgui.processing.inference.calibrated.estimator import Block, in_order, with_derived
from rtgui.processing.inference.calibrated.networks import TARGETS
from rtgui.processing.inference.calibrated.reliability import vague, without
from rtgui.processing.inference.calibrated.simulation import POWERS, TALLIES, tallied
from rtgui.processing.inference.calibrated.unfolding import (
    OF_TRUE,
    TO_TALLIES,
    seen_at_nodes,
    unfolding,
)
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.results import Contrast, DirectionFit, Estimate, Estimates, Sector
from rtgui.processing.inference.sample import Sample, Subset
from rtgui.processing.inference.setup import mean_flow
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from rtgui.processing.tracks.grid import Grid
from rtgui.processing.tracks.marks import Marks, spans

BY_DIRECTION = (
    *PARAMETER_NAMES, "tumble_time", "tumble_bias", "turning_share", "mean_tumble_angle",
)  # fmt: skip
_TALLIED = tuple(tallied(np.ones(TALLIES), 1))
_FEWEST_WHOLE_TRACKS = 10
_PIECE_S = 4.0  # fewer tracks are taken in pieces, each longer than a swimmer remembers
_FEWEST_PER_QUARTER = 5  # tracks or pieces that run in each direction
_VAGUE = Notice(
    code="undetermined",
    message="Some parameters of the calibrated estimator cannot be determined for every swimming "
    "direction, and are left empty. Comparing directions needs several times as many tracks as "
    "one fit does.",
)


@dataclass(frozen=True, eq=False)
class Tallied:
    """One recording's tallies."""

    of_points: np.ndarray  # [tally, point], with running in seconds
    heading: np.ndarray  # of each point's run, as x + iy of length 1; 0 if unknown
    flatness: float  # the mean share of a run's velocity that lies in the image plane
    usual: np.ndarray  # the tallies of an average point among those read together
    doubt: np.ndarray  # as from `unfolding`


def tally_block(
    block: Block, chances: Sequence[np.ndarray], marks: Sequence[Marks]
) -> dict[Sample, Tallied]:
    """From the marker's chances and the marks on the nodes of each member."""
    members = block.members
    rows = [
        seen_at_nodes(own, each.motion) * each.grid.seen
        for own, each in zip(chances, members, strict=True)
    ]
    nodes_seen = sum(each.grid.seen.sum(dtype=float) for each in members)
    mean = np.sum([own.sum(1, dtype=float) for own in rows], 0) / nodes_seen + 1e-12
    unfold, doubt = unfolding(block.read, mean, block.speed / block.recorded.fps)
    values = dict(zip(TARGETS, block.values()[0].clip(min=1e-4), strict=True))
    running = mean[0] / block.recorded.fps
    wanted = _tallies_of(values, running)
    matrix = (wanted[:, None] * unfold / mean).astype(np.float32)
    found = {}
    for each, own, marked in zip(members, rows, marks, strict=True):
        nodes = matrix @ own / each.grid.frames_per_node
        heading, speed = _run_headings(each.grid, marked.turn > 0)
        flatness = (
            np.clip(speed / values["swimming_speed"], 0.7, 1) if block.chamber != "thin" else 1
        )
        found[each.sample] = Tallied(
            nodes[:, each.nodes],
            heading[each.nodes],
            flatness,
            wanted / each.grid.frames_per_node,
            doubt,
        )
    return found


def _tallies_of(values: Mapping[str, float], running_s: float) -> np.ndarray:
    """The inverse of `tallied`."""
    found = np.empty(TALLIES)
    starts = found[tally.STARTS] = running_s * values["tumble_rate"]
    found[tally.RUNNING], found[[tally.TURNING, tally.DURATION]] = (
        running_s,
        starts * values["tumble_time"],
    )
    found[tally.ANGLE] = starts * math.radians(values["mean_tumble_angle"])
    found[tally.SQUARE] = 2 * values["tumble_diffusivity"] * found[tally.DURATION]
    found[tally.JUMP] = starts * min(values["jump_height"], 1)
    of_runs = (
        values["swimming_speed"],
        values["speed_fluctuation"] ** 2 / 2,
        values["run_diffusivity"],
    )
    found[[tally.SPEED, tally.FLUCTUATION, tally.WANDER]] = running_s * np.array(of_runs)
    return found


def _run_headings(grid: Grid, turning: np.ndarray) -> tuple[np.ndarray, float]:
    """The direction just before each node, and the mean speed of runs in the image plane.

    A turn has the direction of the run before it, and the start of a run that of its own.
    """
    count, node = len(turning), np.arange(len(turning))
    piece = np.repeat(np.arange(len(grid)), grid.lengths)
    place, running = grid.place[0] + 1j * grid.place[1], (grid.seen > 0) & ~turning
    chord, known = np.zeros(count, complex), np.zeros(count, bool)
    chord[3:] = place[2:-1] - place[:-3]
    known[3:] = running[:-3] & running[1:-2] & running[2:-1] & (piece[3:] == piece[:-3])
    known &= chord != 0
    length = np.abs(chord)
    speed = float(length[known].sum() / max(known.sum(), 1)) / 2 / grid.step_s
    # A run too brief for that would get the direction of the one before, which may be the opposite.
    (first, last), seen = spans(turning, np.diff(piece) > 0), grid.seen > 0
    unknown = ~np.logical_or.reduceat(np.append(known[1:], False), first)
    brief = (running & np.repeat(unknown, last - first + 1))[1:-1]
    brief &= seen[:-2] & seen[2:] & (piece[:-2] == piece[2:]) & (place[:-2] != place[2:])
    at = np.flatnonzero(brief) + 1
    chord[at], known[at] = place[at + 1] - place[at - 1], True
    before = np.maximum.accumulate(np.where(known, node, 0))
    after = np.minimum.accumulate(np.where(known, node, count - 1)[::-1])[::-1]
    turns = np.cumsum(turning)
    source = np.where(~turning & (after - node <= 3) & (turns[after - 1] == turns), after, before)
    heading = (chord / np.maximum(np.abs(chord), 1e-30))[source]
    return heading * (known[source] & (piece[source] == piece)), speed


@dataclass(frozen=True, eq=False)
class _Sums:
    """Tallies of independent units, which are tracks or pieces of them."""

    units: np.ndarray  # [tally, unit]
    whole: np.ndarray  # of as many average points
    doubt: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.units.sum(1)

    @np.errstate(all="ignore")
    def influences(self) -> np.ndarray:
        """[quantity, unit]: what each unit adds to the logarithm of each of `_TALLIED`."""
        count = self.units.shape[1]
        return POWERS @ (self.units / self.total[:, None]) * math.sqrt(count / max(count - 1, 1))

    @np.errstate(all="ignore")
    def systematic(self, if_unchanged: bool = False) -> np.ndarray:
        """[quantity, cause]: what errors of the unfolding add to each logarithm.

        They grow with the departures from all points. To test whether a quantity departs at all,
        they are those that it would have `if_unchanged`.
        """
        time = [tally.RUNNING, tally.TURNING]
        relative = self.total / self.whole * self.whole[time].sum() / self.total[time].sum()
        departs = np.tile(OF_TRUE @ (relative - 1), (len(POWERS), 1))
        if if_unchanged:
            own = POWERS @ TO_TALLIES
            departs -= own * ((own * departs).sum(1) / np.square(own).sum(1))[:, None]
        slopes = POWERS / np.maximum(relative, 0.05)
        return np.einsum("kt,tcq,kq->kcq", slopes, self.doubt, departs).reshape(len(POWERS), -1)


class Tallies:
    """Of some recordings, with the `values` of all their points together."""

    def __init__(self, tallied: Mapping[Sample, Tallied], values: Estimates) -> None:
        self._tallied, self._values = tallied, values

    @classmethod
    def joined(cls, parts: Sequence[Self], values: Estimates) -> Self:
        return cls({s: own for part in parts for s, own in part._tallied.items()}, values)

    def estimates(self, subset: Subset) -> Estimates:
        """Also those whose errors are as large as they are."""
        return self._estimates(self._sums(subset)[0])

    def of_points(self, sample: Sample) -> np.ndarray:
        """[tally, point], with running in seconds."""
        return self._tallied[sample].of_points

    def doubt(self, samples: Iterable[Sample]) -> float:
        """By what share a subset's departure from the tumble rate of all points may be off."""
        doubt = np.mean([self._tallied[sample].doubt for sample in samples], 0)
        return float(np.linalg.norm(doubt[tally.STARTS, :, 0]))

    def by_direction(
        self, upward: Mapping[Sample, complex | np.ndarray], sectors: int
    ) -> DirectionFit:
        """`upward` is the direction of the gradient at each point of some recordings, as x + iy.

        Each tally is fitted with two harmonics of the heading, which sectors would blur.
        """
        angles = [360 * sector / sectors for sector in range(sectors)]
        subset, waves, flatness = {}, [], []
        for sample, own in self._tallied.items():
            heading = own.heading * np.conj(upward.get(sample, 0))
            if heading.any():
                subset[sample] = np.flatnonzero(heading)
                waves.append(_harmonics(heading[subset[sample]]))
                flatness.append(own.flatness)
        if not subset or not self._fills_directions(subset, waves):
            nothing = dict.fromkeys(BY_DIRECTION, Estimate())
            return DirectionFit(
                sectors=tuple(Sector(angle_deg=angle, parameters=nothing) for angle in angles),
                down_over_up=dict.fromkeys(BY_DIRECTION, Contrast()),
                notices=(_VAGUE,),
            )
        moments = self._sums(subset, waves)
        inverse = np.linalg.inv(
            sum(own @ own.T for own in waves) / sum(map(np.size, subset.values()))
        )
        # A cell that climbs or dives heads less along the gradient than it seems to.
        steepen = np.mean(flatness) ** -np.array([0, 1, 1, 2, 2])

        def towards(angle: float) -> _Sums:
            shares = inverse @ (_harmonics(np.exp(1j * np.radians([angle])))[:, 0] * steepen)
            units = np.tensordot(shares, [each.units for each in moments], 1)
            return _Sums(units, moments[0].whole, moments[0].doubt)

        known = [key for key in BY_DIRECTION if key in self._values]
        testable = [key for key in known if self._values[key].value is not None]
        found = [self._estimates(towards(angle)) for angle in angles]
        found = [without({key: own[key] for key in known}, vague(own)) for own in found]
        # A flow that was taken out wrongly looks like cells that swim faster one way.
        carried = mean_flow(list(subset))[1] / (self._values["swimming_speed"].value or math.inf)
        ratios = _ratios(towards(180), towards(0), 2 * carried)
        complete = all(own[key].value is not None for own in found for key in testable)
        return DirectionFit(
            sectors=tuple(
                Sector(angle_deg=a, parameters=own) for a, own in zip(angles, found, strict=True)
            ),
            down_over_up={key: ratios[key] if key in testable else Contrast() for key in known},
            notices=() if complete else (_VAGUE,),
        )

    def _fills_directions(self, subset: Subset, waves: Sequence[np.ndarray]) -> bool:
        cosine, sine = np.hstack(waves)[1:3]
        unit = np.concatenate(_units(subset))
        quarters = (cosine > 0.7, cosine < -0.7, sine > 0.7, sine < -0.7)
        return all(np.count_nonzero(np.bincount(unit[q])) >= _FEWEST_PER_QUARTER for q in quarters)

    def _sums(self, subset: Subset, weights: Sequence[np.ndarray] | None = None) -> list[_Sums]:
        """One for each row of the `weights`, which are given for the points of each recording."""
        subset = {s: rows for s, rows in subset.items() if s in self._tallied and len(rows)}
        parts = [np.zeros((len(weights[0]) if weights else 1, TALLIES, 0))]
        whole, doubt, points = np.zeros(TALLIES), np.zeros((TALLIES, len(OF_TRUE), len(OF_TRUE))), 0
        for index, ((sample, rows), unit) in enumerate(
            zip(subset.items(), _units(subset), strict=True)
        ):
            own, first = self._tallied[sample], np.flatnonzero(np.diff(unit, prepend=-1))
            some, each = own.of_points[:, rows], weights[index] if weights else [1]
            parts.append(np.array([np.add.reduceat(some * w, first, 1, float) for w in each]))
            whole += own.usual * len(rows)
            doubt, points = doubt + own.doubt * len(rows), points + len(rows)
        return [_Sums(units, whole, doubt / max(points, 1)) for units in np.concatenate(parts, -1)]

    @np.errstate(all="ignore")
    def _estimates(self, sums: _Sums) -> Estimates:
        total = sums.total
        held = [
            key
            for key in self._values
            if key in (*BY_DIRECTION, "run_time", "long_time_diffusivity")
        ]
        if sums.units.shape[1] < 2 or not total[tally.RUNNING] > 0:
            return dict.fromkeys(held, Estimate())
        values, usual = tallied(total, 1), tallied(sums.whole, 1)
        variances = np.square(sums.influences()).sum(1) + np.square(sums.systematic()).sum(1)
        found = {}
        for key, variance in zip(_TALLIED, variances, strict=True):
            value, pooled = float(values[key]), self._values.get(key, Estimate())
            own = abs(value) * math.sqrt(variance) if variance >= 0 else math.nan
            if key in ("tumble_rate", "tumble_bias"):
                # A few turns, or none, would otherwise seem exact.
                one_turn = usual[key] / usual["tumble_rate"] / total[tally.RUNNING]
                own = max(own, one_turn * math.sqrt(max(total[tally.STARTS], 0) + 1))
                value = max(value, 0.01 * one_turn)
            elif not value > 0:
                value = math.nan
            shared = pooled.at(value).shared
            found[key] = Estimate.of(value, math.hypot(own, shared), shared)
        found = with_derived(found)
        found["long_time_diffusivity"] = self._spreading(found)
        return in_order(
            {key: found[key] if self._values[key].value else Estimate() for key in held}
        )

    def _spreading(self, found: Estimates) -> Estimate:
        """That of all points, scaled as v²/(λ·(1 − cos β) + D0) times the share of running."""

        def rough(own: Estimates) -> float:
            keys = (
                "swimming_speed",
                "tumble_rate",
                "mean_tumble_angle",
                "run_diffusivity",
                "tumble_bias",
            )
            speed, rate, angle, wander, bias = (
                own.get(k, Estimate()).value or math.nan for k in keys
            )
            return speed**2 / (rate * (1 - math.cos(math.radians(angle))) + wander) / (1 + bias)

        pooled = self._values.get("long_time_diffusivity", Estimate())
        scaled = pooled.at((pooled.value or math.nan) * rough(found) / rough(self._values))
        if scaled.value is None:
            return scaled
        powers = {"swimming_speed": 2, "tumble_rate": 1, "mean_tumble_angle": 1.5}
        parts = (
            found[key].at(scaled.value, power).own_error or 0.0 for key, power in powers.items()
        )
        return Estimate.of(scaled.value, math.hypot(scaled.shared, *parts), scaled.shared)


def _harmonics(heading: np.ndarray) -> np.ndarray:
    twice = heading**2
    return np.array(
        [np.abs(heading), heading.real, heading.imag, twice.real, twice.imag], np.float32
    )


def _units(subset: Subset) -> list[np.ndarray]:
    """For each recording, the number of each row's unit, counting on through all of them."""
    tracks = [s.points["track"].to_numpy()[rows] for s, rows in subset.items()]
    begins = [np.diff(track, prepend=track[:1] - 1) != 0 for track in tracks]
    if sum(own.sum() for own in begins) < _FEWEST_WHOLE_TRACKS:
        for own, (sample, rows) in zip(begins, subset.items(), strict=True):
            own |= (
                np.diff(
                    sample.points["frame"].to_numpy()[rows] // (_PIECE_S * sample.fps), prepend=0
                )
                != 0
            )
    offsets = np.cumsum([0, *(own.sum() for own in begins)])
    return [offset + np.cumsum(own) - 1 for offset, own in zip(offsets, begins, strict=False)]


@np.errstate(all="ignore")
def _ratios(down: _Sums, up: _Sums, speed_doubt: float) -> dict[str, Contrast]:
    """Both are of the same units, so that what they share cancels."""
    over, under = tallied(down.total, 1), tallied(up.total, 1)
    variances = np.square(down.influences() - up.influences()).sum(1)
    variances[_TALLIED.index("swimming_speed")] += speed_doubt**2
    doubts = [
        np.square(down.systematic(null) - up.systematic(null)).sum(1) for null in (False, True)
    ]
    found = {}
    for key, variance in zip(_TALLIED, np.transpose(variances + doubts), strict=True):
        a, b = float(over[key]), float(under[key])
        # The tilt scatters evenly, also where hardly a turn is left up the gradient.
        tilt, slope = (a - b) / (a + b), 2 * a * b / (a + b) ** 2
        found[key] = tilt, abs(slope) * np.sqrt(variance)
    tilt, error = found["tumble_time"]
    found["relaxation_rate"] = -tilt, error
    a, b = (bias / (1 + bias) for bias in (over["tumble_bias"], under["tumble_bias"]))
    tilt, error = found["tumble_bias"]
    found["turning_share"] = (a - b) / (a + b), error * (a - b) / (a + b) / tilt
    return {key: _ratio(*each, down.units.shape[1] - 1) for key, each in found.items()}


def _ratio(tilt: float, errors: np.ndarray, freedom: int) -> Contrast:
    error, if_unchanged = errors.tolist()
    if not math.isfinite(tilt + error):
        return Contrast()
    p = p_value(tilt, if_unchanged, freedom)
    if not abs(tilt) + error < 1:
        return Contrast(p_value=p)
    return Contrast(value=(1 + tilt) / (1 - tilt), error=2 * error / (1 - tilt) ** 2, p_value=p)
