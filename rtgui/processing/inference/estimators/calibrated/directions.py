"""The calibrated estimator, conditioned on the swimming direction relative to the gradient.

In the twin each parameter is p·(1 + a₁cos θ + b₁sin θ + a₂cos 2θ + b₂sin 2θ), and its statistics
are conditioned just as the data's. Fitting all of that at once undoes the blur between sectors,
and keeps the modulation of one parameter from showing in another.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.reliability import judged, vague, without
from rtgui.processing.inference.estimators.calibrated.reported import with_errors
from rtgui.processing.inference.estimators.calibrated.solver import bounded_step, gain
from rtgui.processing.inference.estimators.calibrated.statistics import gaussian_sectors
from rtgui.processing.inference.estimators.calibrated.twin import SectorPlan, Twin, Workers
from rtgui.processing.inference.estimators.calibrated.uncertainty import estimates, shifts
from rtgui.processing.inference.estimators.calibrated.weights import Scatter
from rtgui.processing.inference.measures.bootstrap import standard_error
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.results import Contrast, DirectionFit, Estimate, Sector, finite
from rtgui.processing.model.closed_forms import derived_values
from rtgui.processing.model.parameters import PARAMETER_NAMES
from rtgui.processing.model.swarm import ISOTROPIC, Bearing
from rtgui.processing.problems import Notice
from rtgui.processing.settings import Settings

REPORTED = (*PARAMETER_NAMES, "tumble_time", "tumble_bias", "mean_tumble_angle")

_COPIES, _SHORTEST_S, _LONGEST_S = 16, 40_000.0, 120_000.0
_PART_S = 4_000.0
# The amplitude with which each parameter's effect is probed; also the unit of its coordinates.
_PROBES = np.array([0.45, 0.35, 0.08, 0.3, 0.15, 0.4, 0.5])
_LARGEST_AMPLITUDE = 1.3
_LEAST_FACTOR = 0.02  # as in the kernel
_ITERATIONS = 7
_FEWEST_PER_SECTOR = 5  # tracks
_HEADING_BINS = 24
_TOO_FEW = Notice(
    code="too_little_data",
    message="Too few tracks swim in some directions to compare directions with the calibrated "
    "estimator. Record more cells, and check that there is no flow.",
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
class _State:
    """The pooled coordinates, then for each harmonic the amplitudes of the `varied` parameters."""

    pooled: Solution
    varied: list[int]
    vector: np.ndarray

    @property
    def point(self) -> np.ndarray:
        return self.vector[: len(self.pooled.match.point)]

    def harmonics(self, vector: np.ndarray) -> np.ndarray:
        """[..., parameter, harmonic] of one such vector, or of many."""
        amplitudes = vector[..., len(self.point) :].reshape(
            *vector.shape[:-1], -1, len(self.varied)
        )
        full = np.zeros((*vector.shape[:-1], *ISOTROPIC.shape), np.float32)
        scaled = np.swapaxes(amplitudes * _PROBES[self.varied], -1, -2)
        full[..., self.varied, : scaled.shape[-1]] = scaled
        return full

    def toward(self, angle: float, moved: np.ndarray) -> dict[str, np.ndarray]:
        """The reported values in one direction, for each row of shifts."""
        values = self.pooled.match.space.around(self.point, moved[:, : len(self.point)])
        factors = 1 + self.harmonics(self.vector + moved) @ _waves(np.array(angle))
        own = {
            name: values[name] * factors[:, i].clip(min=_LEAST_FACTOR)
            for i, name in enumerate(PARAMETER_NAMES)
        }
        known = own | derived_values(own)
        return {name: known[name] for name in REPORTED}


def fit_directions(
    pooled: Solution,
    settings: Settings,
    rng: np.random.Generator,
    crew: Workers,
    watch: Callable[[float, DirectionFit | None], None],
) -> DirectionFit:
    """`pooled` is the fit of blocks whose gradients point along +x."""
    blocks, resamples = pooled.twin.blocks, settings.inference.resamples
    overall = judged(pooled, with_errors(pooled, resamples, rng)).parameters
    varied = [i for i, name in enumerate(PARAMETER_NAMES) if overall[name].value]
    if pooled.smooth:
        varied = [i for i in varied if PARAMETER_NAMES[i] != "tumble_rate"]
    angles = 2 * np.pi * np.arange(settings.conditions.sectors) / settings.conditions.sectors
    blocks = [block for block in blocks if _fills_sectors(block)]
    if len(blocks) < len(pooled.twin.blocks) or not varied:
        return _undetermined(angles)

    seconds = float(np.clip(_COPIES * sum(b.seconds for b in blocks), _SHORTEST_S, _LONGEST_S))
    outlook = _outlook(pooled, angles, settings)
    twin = Twin(blocks, seconds, round(seconds / _PART_S), rng, crew, outlook)
    watch(0.05, None)
    scatter = Scatter.at(twin, pooled.match.values, parts=8)
    components = range(len(outlook.projection))
    whiteners = [scatter.whitener(pooled.looseness, component) for component in components]
    slopes = _slopes(twin, pooled, varied, lambda done: watch(0.1 + 0.6 * done, None))

    flat = np.zeros(len(varied) * (len(components) - 1))
    state = _State(pooled, varied, np.concatenate([pooled.match.point, flat]))
    for iteration in range(_ITERATIONS):
        state, change = _improved(state, twin, slopes, whiteners)
        watch(0.7 + 0.3 * iteration / _ITERATIONS, _assemble(state, angles, []))
        if change < 1:
            break
    gains = [gain(*pair) for pair in zip(slopes, whiteners, strict=True)]
    gains[0] = gain(slopes[0] * pooled.gain().any(1), whiteners[0])
    return _assemble(state, angles, shifts(twin, scatter, gains, resamples, rng))


def _start_headings(block: Block) -> np.ndarray:
    """Of each piece as it sets out, or of a long one every few seconds."""
    grid, span = block.grid, 2 * block.design.span
    piece = np.repeat(np.arange(len(grid)), grid.lengths)
    age = np.arange(len(piece)) - grid.bounds[piece]
    first = np.flatnonzero(
        (age % round(1 + 8 / grid.step_s) == 0) & (age + span < grid.lengths[piece])
    )
    first = first[grid.seen[first] * grid.seen[first + span] > 0]
    steps = grid.y[first + span] - grid.y[first], grid.x[first + span] - grid.x[first]
    return np.arctan2(*steps) % (2 * np.pi)


def _fills_sectors(block: Block) -> bool:
    quarters = np.histogram((_start_headings(block) + np.pi / 4) % (2 * np.pi), 4, (0, 2 * np.pi))
    return bool(quarters[0].min() >= _FEWEST_PER_SECTOR)


def _outlook(pooled: Solution, angles: np.ndarray, settings: Settings) -> SectorPlan:
    conditions, blocks = settings.conditions, pooled.twin.blocks
    delay_s = conditions.delay_steps * settings.inference.angle_step_s
    width = math.radians(conditions.sector_width_deg)
    sectors = [gaussian_sectors(angles, width, round(delay_s / b.grid.step_s)) for b in blocks]
    # Four sectors cannot see sin 2θ.
    waves = _waves(angles)[: 3 if len(angles) == 4 else 4]
    projection = np.linalg.pinv(np.vstack([np.ones(len(angles)), waves]).T)

    seen = _waves(np.concatenate([_start_headings(block) for block in blocks])).mean(1)
    centres = 2 * np.pi * (np.arange(_HEADING_BINS) + 0.5) / _HEADING_BINS
    shares = (1 + 2 * seen @ _waves(centres)).clip(min=0.05)
    settle_s = float(np.clip(4 / pooled.match.values["relaxation_rate"], 0.5, 2.0))
    return SectorPlan(sectors, projection, Bearing(shares / shares.sum(), settle_s))


def _slopes(
    twin: Twin, pooled: Solution, varied: list[int], watch: Callable[[float], None]
) -> list[np.ndarray]:
    """For each component, taken without any modulation, where components do not mix."""
    columns = []
    for done, parameter in enumerate(varied):
        watch(done / len(varied))
        probe = ISOTROPIC.copy()
        probe[parameter] = _PROBES[parameter] * np.array([1, 0, 0.6, 0])
        more, less = twin.expected([pooled.match.values] * 2, harmonics=[probe, -probe])
        columns.append((more - less) / 2)
    first, second = np.array(columns)[:, 1].T, np.array(columns)[:, 3].T / 0.6
    return [pooled.match.slopes, first, first, second, second][: len(twin.observed)]


def _improved(
    state: _State, twin: Twin, slopes: Sequence[np.ndarray], whiteners: Sequence[np.ndarray]
) -> tuple[_State, float]:
    """One Newton step, and its squared length in standard deviations."""
    space = state.pooled.match.space
    expected = twin.expected([space.values(state.point)], None, [state.harmonics(state.vector)])
    limit = np.tile(_LARGEST_AMPLITUDE / _PROBES[state.varied], len(slopes) - 1)
    low, high = np.concatenate([space.low, -limit]), np.concatenate([space.high, limit])
    edges = np.cumsum([0, *(each.shape[1] for each in slopes)])
    step, change = np.empty(len(low)), 0.0
    for component, residual in enumerate(twin.observed - expected[0]):
        own, whiten = slice(*edges[component : component + 2]), whiteners[component]
        room = low[own] - state.vector[own], high[own] - state.vector[own]
        white = whiten @ slopes[component]
        step[own] = bounded_step(white, whiten @ residual, *room, 0.3).clip(-1.5, 1.5)
        change += float(np.square(white @ step[own]).sum())
    return _State(state.pooled, state.varied, state.vector + step), change


def _assemble(state: _State, angles: np.ndarray, moved: list[np.ndarray]) -> DirectionFit:
    """Without `moved`, there are no errors yet."""
    still = np.zeros((1, len(state.vector)))
    fixed = {name for i, name in enumerate(PARAMETER_NAMES) if i not in state.varied}

    def found(angle: float) -> dict[str, Estimate]:
        values = {name: value[0] for name, value in state.toward(angle, still).items()}
        if not moved:
            return without({name: Estimate.of(v) for name, v in values.items()}, fixed)
        known = estimates(values, [state.toward(angle, each) for each in moved])
        return without(known, fixed | vague(known))

    sectors = [Sector(angle_deg=round(math.degrees(a), 9), parameters=found(a)) for a in angles]
    # A strong bias may leave too few tumbles up the gradient for a value, but not for a test.
    testable = without(dict.fromkeys(REPORTED, Estimate(value=1.0)), fixed)
    ups, downs = ([state.toward(a, each) for each in [still, *moved]] for a in (0.0, np.pi))
    ratios = {
        name: _ratio(name, downs, ups) if testable[name].value else Contrast() for name in REPORTED
    }
    complete = all(e.value is not None for sector in sectors for e in sector.parameters.values())
    return DirectionFit(
        sectors=tuple(sectors), down_over_up=ratios, notices=() if complete else (_VAGUE,)
    )


def _ratio(
    name: str, downs: Sequence[Mapping[str, np.ndarray]], ups: Sequence[Mapping[str, np.ndarray]]
) -> Contrast:
    """From the values themselves (first) and each set of draws."""
    # This scatters symmetrically, and is 0 for a ratio of 1.
    with np.errstate(all="ignore"):
        pairs = zip(downs, ups, strict=True)
        [tilt], *drawn = ((down[name] - up[name]) / (down[name] + up[name]) for down, up in pairs)
        ratio = (1 + tilt) / (1 - tilt)
    if not drawn:
        return Contrast(value=finite(ratio))
    error = max(map(standard_error, drawn))
    p = p_value(tilt, error, len(drawn[0]) - 1)
    if not abs(tilt) + error < 1:
        return Contrast(p_value=p)
    return Contrast(value=finite(ratio), error=finite(2 * error / (1 - tilt) ** 2), p_value=p)


def _undetermined(angles: np.ndarray) -> DirectionFit:
    nothing = dict.fromkeys(REPORTED, Estimate())
    return DirectionFit(
        sectors=tuple(
            Sector(angle_deg=round(math.degrees(a), 9), parameters=nothing) for a in angles
        ),
        down_over_up=dict.fromkeys(REPORTED, Contrast()),
        notices=(_TOO_FEW,),
    )
