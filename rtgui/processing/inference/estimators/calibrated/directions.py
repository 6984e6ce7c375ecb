"""The calibrated estimator, conditioned on the swimming direction relative to the gradient.

In the twin each parameter is p·(1 + a₁cos θ + b₁sin θ + a₂cos 2θ + b₂sin 2θ), and its statistics
are conditioned just as the data's. Fitting all of that at once undoes the blur between sectors,
and keeps the modulation of one parameter from showing in another. In space, cos θ and sin θ are
the heading's components along and across the gradient.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.threads import Workers
from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.reliability import judged, vague, without
from rtgui.processing.inference.estimators.calibrated.reported import quantities, with_errors
from rtgui.processing.inference.estimators.calibrated.solver import bounded_step, with_priors
from rtgui.processing.inference.estimators.calibrated.statistics import (
    families,
    gaussian_sectors,
    same_piece,
)
from rtgui.processing.inference.estimators.calibrated.twin.batch import Trial
from rtgui.processing.inference.estimators.calibrated.twin.experiment import (
    SectorPlan,
    Twin,
)
from rtgui.processing.inference.estimators.calibrated.twin.swimming import (
    ISOTROPIC,
    LEAST_FACTOR,
    RUN_SPEED,
)
from rtgui.processing.inference.estimators.calibrated.uncertainty import (
    covariances,
    propagated,
    response,
)
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.estimators.calibrated.weights import Scatter
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.results import Contrast, DirectionFit, Estimate, Sector, finite
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import PARAMETER_NAMES

REPORTED = (*PARAMETER_NAMES, "tumble_time", "tumble_bias", "mean_tumble_angle")

_COPIES, _SHORTEST_S, _LONGEST_S = 16, 40_000.0, 120_000.0
_PART_S = 4_000.0
# The amplitude with which each parameter's effect is probed; also the unit of its coordinates.
_PROBES = np.array([0.45, 0.35, 0.08, 0.3, 0.15, 0.4, 0.4])
_SECOND_PROBE = 0.6  # of that, for cos 2θ
_LARGEST_AMPLITUDE = 1.3
_ITERATIONS = 7
_EVENT_NODES = 5  # what it weighs in a harmonic
_FEWEST_PER_SECTOR = 5  # tracks
_TOO_FEW = Notice(
    code="too_little_data",
    message="Too few tracks swim in some directions to compare directions with the calibrated "
    "estimator. Record more cells.",
)
_VAGUE = Notice(
    code="undetermined",
    message="Some parameters of the calibrated estimator cannot be determined for every swimming "
    "direction, and are left empty. Comparing directions needs several times as many tracks as "
    "one fit does.",
)


def _waves(angles: np.ndarray) -> np.ndarray:
    """[harmonic, angle], in the kernel's order."""
    return np.array([wave(order * angles) for order in (1, 2) for wave in (np.cos, np.sin)])


@dataclass(frozen=True, eq=False)
class _Layout:
    """A vector has the pooled coordinates, then each harmonic's amplitudes of the `varied`."""

    pooled: Solution
    varied: list[int]  # rows of the harmonics
    orders: int

    @property
    def size(self) -> int:
        return len(self.pooled.match.point)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        space = self.pooled.match.space
        limit = np.tile(_LARGEST_AMPLITUDE / _PROBES[self.varied], self.orders)
        return np.concatenate([space.low, -limit]), np.concatenate([space.high, limit])

    def harmonics(self, vector: np.ndarray) -> np.ndarray:
        full, amplitudes = ISOTROPIC.copy(), vector[self.size :].reshape(self.orders, -1)
        full[self.varied, : self.orders] = (amplitudes * _PROBES[self.varied]).T
        return full

    def trial(self, vector: np.ndarray) -> Trial:
        isotropic = self.pooled.match.space.trial(vector[: self.size])
        return isotropic._replace(harmonics=self.harmonics(vector))

    def toward(self, angle: float, vector: np.ndarray) -> Values:
        """The reported values in one direction."""
        model, values = self.pooled.model, self.pooled.match.space.values(vector[: self.size])
        factors = (1 + self.harmonics(vector) @ _waves(np.array(angle))).clip(min=LEAST_FACTOR)
        for name, factor in zip(model.strategy.directional, factors.tolist(), strict=True):
            values |= {name: values[name] * factor} if name else {}
        known = quantities(model, values, self.pooled.twin.blocks)
        return {name: known[name] for name in REPORTED if name in known}


def fit_directions(
    pooled: Solution,
    flow_error: float,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    watch: Callable[[float, DirectionFit | None], None],
) -> DirectionFit:
    """`pooled` is the fit of blocks whose gradients point along +x, without any flow."""
    blocks, overall = pooled.twin.blocks, judged(pooled, with_errors(pooled)).parameters
    names = zip(pooled.model.strategy.directional, PARAMETER_NAMES, strict=True)
    varied = [i for i, (own, shown) in enumerate(names) if own and overall[shown].value]
    if pooled.model.smooth:
        varied = [i for i in varied if PARAMETER_NAMES[i] != "tumble_rate"]
    angles = 2 * np.pi * np.arange(settings.conditions.sectors) / settings.conditions.sectors
    if not all(map(_fills_sectors, blocks)) or not varied:
        return _undetermined(angles)

    seconds = float(np.clip(_COPIES * pooled.twin.seconds, _SHORTEST_S, _LONGEST_S))
    plan = _plan(blocks, angles, settings)
    twin = Twin(blocks, round(seconds / _PART_S), rng, workers, plan, _PART_S)
    watch(0.05, None)
    layout = _Layout(pooled, varied, len(plan.projection) - 1)
    vector = np.concatenate([pooled.match.point, np.zeros(len(varied) * layout.orders)])
    scatter = Scatter.at(twin, layout.trial(vector), parts=6)
    looseness, least = pooled.model.looseness, _of_one_event(blocks)
    whiteners = [scatter.whitener(looseness, c, least) for c in range(len(plan.projection))]
    slopes, noise = _slopes(twin, layout, lambda done: watch(0.1 + 0.6 * done, None))

    for iteration in range(_ITERATIONS):
        vector, change = _improved(layout, vector, twin, slopes, whiteners)
        watch(0.7 + 0.3 * iteration / _ITERATIONS, _assemble(layout, vector, angles, []))
        if change < 1:
            break
    free, no_pull = np.ones(len(varied), bool), np.zeros(len(varied))
    responses = [replace(pooled, match=replace(pooled.match, whiten=whiteners[0])).response()]
    responses += [
        response(*each, no_pull, free)
        for each in zip(slopes[1:], noise, whiteners[1:], strict=True)
    ]
    found = covariances(twin, scatter, responses)
    if RUN_SPEED in varied:
        # A flow that was taken out wrongly looks like cells that swim faster one way.
        doubt = flow_error / pooled.match.values["swimming_speed"] / _PROBES[RUN_SPEED]
        rows = layout.size + varied.index(RUN_SPEED) + np.array([0, len(varied)])
        for each in found:
            each[rows, rows] += doubt**2
    return _assemble(layout, vector, angles, found)


def _of_one_event(blocks: Sequence[Block]) -> np.ndarray:
    """The variance of a single event. One that hardly ever occurs would otherwise seem exact."""
    each = [(_EVENT_NODES / len(block.grid.x)) ** 2 for block in blocks]
    return np.repeat(each, [len(families(block.design)) for block in blocks])


def _fills_sectors(block: Block) -> bool:
    """Whether enough tracks, or stretches of long ones, set out in each direction."""
    grid, span = block.grid, 2 * block.design.span
    age = np.arange(len(grid.x)) - grid.bounds[:-1].repeat(grid.lengths)
    first = np.flatnonzero(same_piece(grid, span) & (age[:-span] % round(1 + 8 / grid.step_s) == 0))
    headings = np.arctan2(
        grid.y[first + span] - grid.y[first], grid.x[first + span] - grid.x[first]
    )
    quarters, _ = np.histogram((headings + np.pi / 4) % (2 * np.pi), 4, (0, 2 * np.pi))
    return bool(quarters.min() >= _FEWEST_PER_SECTOR)


def _plan(blocks: Sequence[Block], angles: np.ndarray, settings: Settings) -> SectorPlan:
    delay_s = settings.conditions.delay_steps * settings.inference.angle_step_s
    width = math.radians(settings.conditions.sector_width_deg)
    sectors = [gaussian_sectors(angles, width, round(delay_s / b.grid.step_s)) for b in blocks]
    # Four sectors cannot see sin 2θ.
    waves = _waves(angles)[: 3 if len(angles) == 4 else 4]
    return SectorPlan(sectors, np.linalg.pinv(np.vstack([np.ones(len(angles)), waves]).T))


def _slopes(
    twin: Twin, layout: _Layout, watch: Callable[[float], None]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each component, and the noise of each harmonic's.

    They are taken without any modulation, where components do not mix. What a cosine then does to
    the statistics of a sine is noise alone.
    """
    match, columns = layout.pooled.match, []
    trial = match.space.trial(match.point)
    for done, row in enumerate(layout.varied):
        watch(done / len(layout.varied))
        probe = ISOTROPIC.copy()
        probe[row] = _PROBES[row] * np.array([1, 0, _SECOND_PROBE, 0])
        more, less = twin.expected([trial._replace(harmonics=h) for h in (probe, -probe)])
        columns.append((more - less) / 2)
    _, first, stray, second = np.array(columns).transpose(1, 2, 0)[:4]
    slopes = [first, first, second / _SECOND_PROBE, second / _SECOND_PROBE]
    noise = [stray, stray, stray / _SECOND_PROBE, stray / _SECOND_PROBE]
    return [match.slopes, *slopes[: layout.orders]], noise[: layout.orders]


def _improved(
    layout: _Layout,
    vector: np.ndarray,
    twin: Twin,
    slopes: Sequence[np.ndarray],
    whiteners: Sequence[np.ndarray],
) -> tuple[np.ndarray, float]:
    """One Newton step, and its squared length in standard deviations."""
    [expected], (low, high) = twin.expected([layout.trial(vector)]), layout.bounds
    edges = np.cumsum([0, *(each.shape[1] for each in slopes)])
    step, change = np.empty(len(low)), 0.0
    for component, residual in enumerate(twin.observed - expected):
        own, whiten = slice(*edges[component : component + 2]), whiteners[component]
        white, missed = whiten @ slopes[component], whiten @ residual
        if component == 0:
            white, missed = with_priors(layout.pooled.match.space, vector[own], white, missed)
        room = low[own] - vector[own], high[own] - vector[own]
        step[own] = bounded_step(white, missed, *room, 0.3).clip(-1.5, 1.5)
        change += float(np.square(white @ step[own]).sum())
    return vector + step, change


def _assemble(
    layout: _Layout, vector: np.ndarray, angles: np.ndarray, covariances: Sequence[np.ndarray]
) -> DirectionFit:
    """Without `covariances`, there are no errors yet."""

    def everything(vector: np.ndarray) -> dict[tuple[float | None, str], float]:
        """By angle; under None is the tilt, which is 0 for a ratio of 1 and scatters evenly."""
        toward = {angle: layout.toward(angle, vector) for angle in {*angles.tolist(), math.pi}}
        up, down = toward[0.0], toward[math.pi]
        tilts = {name: (down[name] - up[name]) / (down[name] + up[name] or 1) for name in up}
        return {
            (a, name): v for a, own in [*toward.items(), (None, tilts)] for name, v in own.items()
        }

    if covariances:
        found = propagated(everything, vector, layout.bounds, covariances)
    else:
        found = {key: Estimate.of(value) for key, value in everything(vector).items()}
    names = [name for name in REPORTED if (None, name) in found]
    fixed = {name for i, name in enumerate(PARAMETER_NAMES) if i not in layout.varied}
    fixed |= {"mean_tumble_angle"} if "tumble_diffusivity" in fixed else set()
    testable = [
        name
        for name, e in without(dict.fromkeys(names, Estimate(value=1.0)), fixed).items()
        if e.value
    ]

    sectors = []
    for angle in angles.tolist():
        own = {name: found[angle, name] for name in names}
        own = without(own, fixed | vague(own) if covariances else fixed)
        sectors.append(Sector(angle_deg=round(math.degrees(angle), 9), parameters=own))
    # A strong bias may leave too few tumbles up the gradient for a value, but not for a test.
    freedom = max(sum(block.tracks for block in layout.pooled.twin.blocks) - 1, 4)
    ratios = {n: _ratio(found[None, n], freedom) if n in testable else Contrast() for n in names}
    complete = all(s.parameters[name].value is not None for s in sectors for name in testable)
    return DirectionFit(
        sectors=tuple(sectors), down_over_up=ratios, notices=() if complete else (_VAGUE,)
    )


def _ratio(tilt: Estimate, freedom: int) -> Contrast:
    if tilt.value is None or abs(tilt.value) >= 1:
        return Contrast()
    ratio = (1 + tilt.value) / (1 - tilt.value)
    if tilt.error is None:
        return Contrast(value=finite(ratio))
    p = p_value(tilt.value, tilt.error, freedom)
    if not abs(tilt.value) + tilt.error < 1:
        return Contrast(p_value=p)
    return Contrast(
        value=finite(ratio), error=finite(2 * tilt.error / (1 - tilt.value) ** 2), p_value=p
    )


def _undetermined(angles: np.ndarray) -> DirectionFit:
    nothing = dict.fromkeys(REPORTED, Estimate())
    return DirectionFit(
        sectors=tuple(
            Sector(angle_deg=round(math.degrees(a), 9), parameters=nothing) for a in angles
        ),
        down_over_up=dict.fromkeys(REPORTED, Contrast()),
        notices=(_TOO_FEW,),
    )
