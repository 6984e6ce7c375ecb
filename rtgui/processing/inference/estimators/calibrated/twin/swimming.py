"""How a cell swims: runs and turns, whose laws a strategy supplies as tables.

Each turn takes its own fixed quantiles from the tables. A change of a rate thus moves the same
turns in time, and does not draw others.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import float32, njit
from scipy.special import ndtri

from rtgui.processing.core.kernels import FAST, INNER, aligned_rows, trailing_zeros
from rtgui.processing.inference.estimators.calibrated.twin.lanes import (
    HEADING_X,
    HEADING_Y,
    LANES,
    SPEED,
    X,
    Y,
    Z,
    offsets,
    stratified,
)

QUANTILES = 256
# What may depend on the direction, and the terms of that dependence: cos θ, sin θ, cos 2θ, sin 2θ.
RATE, RELAXATION, RUN_SPEED, FLUCTUATION, JUMP, RUN_D, TURNING = range(7)
ISOTROPIC = np.zeros((7, 4), np.float32)
LEAST_FACTOR = 0.02
# The rows of an array of labels: the `Turn` that a cell is in, the one that it has begun since
# the node before, and the `Run` that it is in or has just ended.
TURN, START, RUN = range(3)


class Swimming(NamedTuple):
    """Tables are [kind of run, quantile], and a turn's belong to the run that it ends."""

    run_s: np.ndarray
    first_run_s: np.ndarray  # what is left of a run at a random time
    turn_s: np.ndarray  # [quantile]
    # These four share their quantile, so a wide turn can last longer and a pause keep the kind.
    angle: np.ndarray
    stretch: np.ndarray  # of the turn's duration
    turn: np.ndarray
    next_run: np.ndarray
    run_speed: np.ndarray  # of each kind, over `speed`
    first_share: float  # of the running time that is spent in the first kind
    speed: float
    fluctuation: float  # √2 standard deviations of the speed
    memory: float  # 1/s: how fast the speed forgets its fluctuations and jumps
    run_diffusivity: float
    speed_spread: float
    rate_spread: float
    # The paper's tumbles: the speed jumps, the heading diffuses, and the next may begin meanwhile.
    sudden: bool = False
    jump: float = 0.0
    turn_diffusivity: float = 0.0
    # Gradual turns: the speed falls towards 1 - `jump` of its own, and the heading turns steadily.
    slowing_s: float = 1.0
    recovery_s: float = 1.0
    sweep: float = 1.0  # the share of a turn in which the heading turns
    sweep_delay: float = 0.5  # the share of the rest that passes before
    # The fluctuation grows as this power of the speed of a cell and of its kind of run.
    fluctuation_growth: float = 0.0
    fluctuation_skew: float = 0.0  # 0 for a normal law of the speed, and 1 for a log-normal one


class Medium(NamedTuple):
    """What the chamber does to a cell."""

    in_space: bool
    circling: float
    circling_spread: float
    brownian: float


class Clock(NamedTuple):
    step_s: float  # of a node
    exposure: np.ndarray  # the weight, in a node's position, of each of its steps


class Chances(NamedTuple):
    """The random numbers of bouts, in each of which `LANES` new cells swim."""

    bouts: np.ndarray  # their bounds, in nodes
    settle: int  # nodes before each bout, in which the cells forget how they started
    cells: np.ndarray  # [bout, trait, lane]
    turns: np.ndarray  # [bout, turn, law, lane]: quantiles
    steps: np.ndarray  # offsets into the normal numbers


_NORMAL_TRAITS, _UNIFORM_TRAITS = 4, 4
_TURNS, _LAWS = 96, 4  # a cell that makes more turns than this repeats them
_SETTLE_S = 1.5


def draw_chances(bouts: np.ndarray, clock: Clock, rng: np.random.Generator) -> Chances:
    count, settle = len(bouts) - 1, math.ceil(_SETTLE_S / clock.step_s)
    cells = stratified(rng, count, _NORMAL_TRAITS + _UNIFORM_TRAITS)
    cells[:, :_NORMAL_TRAITS] = ndtri(cells[:, :_NORMAL_TRAITS])
    turns = (stratified(rng, count, _TURNS, _LAWS) * QUANTILES).astype(np.uint8)
    steps = offsets(rng, (bouts[-1] + settle * count) * (len(clock.exposure) + 1))
    return Chances(bouts, settle, cells, turns, steps)


# Reading the position this share of a step early gives a sum of steps the roughness of the exact
# integral of a diffusing velocity. Otherwise the coarse steps would pass for camera noise.
_LOOK_BACK = 0.5 - math.sqrt(1 / 12)
# That position belongs to a time this share of a step ahead, and so does the clock of the turns.
_AHEAD = 0.5 - _LOOK_BACK
_AZIMUTHS = 2 * np.pi * (np.arange(QUANTILES) + 0.5) / QUANTILES
_COS, _SIN = np.cos(_AZIMUTHS).astype(np.float32), np.sin(_AZIMUTHS).astype(np.float32)

# Offsets into one flat array of state: the compiler then sees that the rows cannot overlap.
(
    _X, _Y, _Z, _EX, _EY, _EZ, _V, _THROTTLE, _NOW,  # the speed now is V, skewed and throttled
    _UNTIL, _SINCE, _LENGTH, _SWEEP_FROM, _SWEEP_TO, _SPIN_X, _SPIN_Y, _SPIN_Z, _FULL,  # the turn
    _COUNT, _TURN, _START, _ENDED, _RUN,
    _OWN_SPEED, _OWN_RATE, _OWN_NOISE, _CIRCLING, _RUN_X, _RUN_Y,
    _TICK, _TARGET, _DECAY, _KICK, _RUN_VAR, _TURN_VAR, _JUMP, _HASTE, _WIDTH,  # by direction
    _SKEW, _SPEED_VAR,
    _SUM_X, _SUM_Y, _SUM_Z, _STATE_SIZE,
) = range(0, 44 * LANES, LANES)  # fmt: skip


def new_state() -> np.ndarray:
    return aligned_rows(1, _STATE_SIZE)[0]


@njit(**FAST)
def swim(
    cell: Swimming,
    harmonics: np.ndarray,
    medium: Medium,
    clock: Clock,
    chances: Chances,
    normals: np.ndarray,
    state: np.ndarray,
    paths: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Fill `paths`, and `labels` unless it is empty. Both are [row, node, lane]."""
    steps = len(clock.exposure)
    dt = float32(clock.step_s / steps)
    directed = False
    for term in harmonics.flat:
        directed |= term != 0
    slowing = float32(1 - math.exp(-dt / cell.slowing_s))
    recovery = float32(1 - math.exp(-dt / cell.recovery_s))
    brownian = float32(math.sqrt(2 * medium.brownian * clock.step_s))
    space, sudden = float32(medium.in_space), float32(cell.sudden)
    drawn = 0
    for bout in range(len(chances.cells)):
        first, turns = chances.bouts[bout], chances.turns[bout]
        _start(state, cell, medium, chances.cells[bout])
        for node in range(first - chances.settle, chances.bouts[bout + 1]):
            row = max(node, first)
            for step in range(steps):
                if directed or (step == 0 and node == first - chances.settle):
                    _steer(state, cell, harmonics, dt)
                due = _due(state)
                while due:
                    _begin_turn(state, trailing_zeros(due), cell, turns, space, dt)
                    due &= due - 1
                _advance(
                    state, normals[chances.steps[drawn] :], space, sudden, slowing, recovery, dt
                )
                drawn += 1
                if clock.exposure[step]:
                    _expose(state, dt, clock.exposure[step])
                if step == steps // 2 and labels.size:
                    _label(state, labels, row, dt)
            _record(state, normals[chances.steps[drawn] :], brownian, space, paths, row)
            drawn += 1


@njit(**INNER)
def _start(state: np.ndarray, cell: Swimming, medium: Medium, traits: np.ndarray) -> None:
    log_variance = math.log1p(cell.speed_spread**2)
    for i in range(LANES):
        own = math.exp(math.sqrt(log_variance) * traits[0, i] - log_variance / 2)
        state[_OWN_SPEED + i] = own
        state[_OWN_RATE + i] = math.exp(cell.rate_spread * traits[1, i])
        state[_CIRCLING + i] = medium.circling + medium.circling_spread * traits[2, i]
        rise = 2 * traits[4, i] - 1 if medium.in_space else 0.0
        level, azimuth = math.sqrt(1 - rise * rise), 2 * math.pi * traits[5, i]
        state[_EX + i] = state[_RUN_X + i] = level * math.cos(azimuth)
        state[_EY + i] = state[_RUN_Y + i] = level * math.sin(azimuth)
        state[_EZ + i] = rise
        kind = int(traits[6, i] > cell.first_share)
        state[_RUN + i], state[_COUNT + i] = kind, 0
        state[_FULL + i] = state[_THROTTLE + i] = cell.run_speed[kind]
        noise = (own * cell.run_speed[kind]) ** cell.fluctuation_growth / cell.run_speed[kind]
        state[_OWN_NOISE + i] = noise
        state[_V + i] = own * cell.speed + noise * cell.fluctuation * math.sqrt(0.5) * traits[3, i]
        state[_UNTIL + i] = cell.first_run_s[kind, int(traits[7, i] * QUANTILES)]
        state[_SINCE + i], state[_LENGTH + i], state[_SWEEP_TO + i] = 1, 0, 0


@njit(inline="always", **INNER)
def _toward(h: np.ndarray, which: int, x: Any, y: Any) -> Any:
    first = h[which, 0] * x + h[which, 1] * y
    second = h[which, 2] * (x * x - y * y) + h[which, 3] * (x * y + x * y)
    return max(float32(1) + first + second, float32(LEAST_FACTOR))


@njit(**INNER)
def _steer(state: np.ndarray, cell: Swimming, harmonics: np.ndarray, dt: Any) -> None:
    """What depends on the direction. A turn belongs to the direction of the run before it."""
    one, half, sudden = float32(1), float32(0.5), float32(cell.sudden)
    speed, fluctuation, jump = float32(cell.speed), float32(cell.fluctuation), float32(cell.jump)
    run_var, turn_var = float32(2 * cell.run_diffusivity), float32(2 * cell.turn_diffusivity)
    forgets, skew = float32(cell.memory) * dt, float32(cell.fluctuation_skew / 2)
    for i in range(LANES):
        running = state[_SINCE + i] > state[_LENGTH + i]
        x = state[_EX + i] if running else state[_RUN_X + i]
        y = state[_EY + i] if running else state[_RUN_Y + i]
        state[_RUN_X + i], state[_RUN_Y + i] = x, y
        state[_TICK + i] = _toward(harmonics, RATE, x, y) * state[_OWN_RATE + i]
        haste = _toward(harmonics, RELAXATION, x, y)
        z = forgets * (one + sudden * (haste - one))
        decay = one / (one + z * (one + z * (half + z * float32(1 / 6))))
        state[_HASTE + i], state[_DECAY + i] = haste, decay
        state[_TARGET + i] = speed * _toward(harmonics, RUN_SPEED, x, y) * state[_OWN_SPEED + i]
        kick = fluctuation * _toward(harmonics, FLUCTUATION, x, y)
        state[_KICK + i] = kick * np.sqrt(half * (one - decay * decay))
        state[_SKEW + i] = skew / state[_TARGET + i]
        state[_SPEED_VAR + i] = half * kick * kick
        state[_JUMP + i] = jump * _toward(harmonics, JUMP, x, y)
        state[_RUN_VAR + i] = run_var * _toward(harmonics, RUN_D, x, y)
        width = _toward(harmonics, TURNING, x, y)
        state[_WIDTH + i], state[_TURN_VAR + i] = width, turn_var * width


@njit(inline="always", **INNER)
def _due(state: np.ndarray) -> int:
    """A bit for each cell whose run is over."""
    bits = 0
    for i in range(LANES):
        bits |= (state[_UNTIL + i] < 0) << i
    return bits


@njit(inline="always", **INNER)
def _begin_turn(
    state: np.ndarray, i: int, cell: Swimming, turns: np.ndarray, space: Any, dt: Any
) -> None:
    kind, count = int(state[_RUN + i]), int(state[_COUNT + i]) % _TURNS
    which, azimuth = turns[count, 0, i], turns[count, 1, i]
    since = min(-state[_UNTIL + i] / state[_TICK + i], dt)
    length = cell.turn_s[turns[count, 2, i]] * cell.stretch[kind, which] / state[_HASTE + i]
    following = cell.next_run[kind, which]
    state[_UNTIL + i] = cell.run_s[following, turns[count, 3, i]]
    state[_TURN + i] = state[_START + i] = cell.turn[kind, which]
    state[_COUNT + i], state[_ENDED + i], state[_RUN + i] = count + 1, kind, following
    ex, ey, ez = state[_EX + i], state[_EY + i], state[_EZ + i]
    if cell.sudden:
        state[_UNTIL + i] -= since * state[_TICK + i]
        # The step to come starts before the jump, so the jump is carried back to its start.
        ago = since - float32(_AHEAD) * dt
        fading = state[_DECAY + i] ** (1 - ago / dt)
        drop = state[_JUMP + i] * (
            state[_TARGET + i] + (state[_V + i] - state[_TARGET + i]) * fading
        )
        state[_V + i] -= drop / fading
        # Jumps at a fixed place in the step would never give the lowest speeds.
        lost = drop * (ago - dt / 2)
        state[_X + i] -= lost * ex
        state[_Y + i] -= lost * ey
        state[_Z + i] -= lost * ez
        if state[_SINCE + i] - since < state[_LENGTH + i]:
            since, length = since + 2 * dt, length + 2 * dt
    else:
        sweep = max(length * cell.sweep, 1e-4)
        state[_SWEEP_FROM + i] = max(length - sweep, 0) * cell.sweep_delay
        state[_SWEEP_TO + i] = state[_SWEEP_FROM + i] + sweep
        spin = cell.angle[kind, which] * state[_WIDTH + i] / sweep
        aside = spin * (_COS[azimuth] if space else np.sign(_COS[azimuth]))
        upward = spin * _SIN[azimuth] * space
        level = math.sqrt(ex * ex + ey * ey + 1e-12)
        state[_SPIN_X + i] = (upward * ey - aside * ez * ex) / level
        state[_SPIN_Y + i] = (-upward * ex - aside * ez * ey) / level
        state[_SPIN_Z + i] = aside * level
        if following != kind:
            ratio = cell.run_speed[following] / state[_FULL + i]
            state[_OWN_NOISE + i] *= ratio ** (cell.fluctuation_growth - 1)
            state[_FULL + i] = cell.run_speed[following]
    state[_SINCE + i], state[_LENGTH + i] = since, length


@njit(**INNER)
def _advance(
    state: np.ndarray,
    noise: np.ndarray,
    space: Any,
    sudden: Any,
    slowing: Any,
    recovery: Any,
    dt: Any,
) -> None:
    zero, one, half, per_dt = float32(0), float32(1), float32(0.5), float32(1) / dt
    gradual = one - sudden
    for i in range(LANES):
        since, length = state[_SINCE + i], state[_LENGTH + i]
        now = since - float32(_AHEAD) * dt
        turning = max(min(now, length) - max(now - dt, zero), zero)
        sweeping = max(min(now, state[_SWEEP_TO + i]) - max(now - dt, state[_SWEEP_FROM + i]), zero)
        state[_SINCE + i] = since + dt
        ticking = min(max(since + dt - length, sudden * dt), dt)
        state[_UNTIL + i] -= ticking * state[_TICK + i]

        target, full, throttle = state[_TARGET + i], state[_FULL + i], state[_THROTTLE + i]
        own = state[_OWN_NOISE + i]
        kick = state[_KICK + i] * own * noise[i]
        v = target + (state[_V + i] - target) * state[_DECAY + i] + kick
        share, low = turning * per_dt, full * (one - gradual * state[_JUMP + i])
        throttle += share * slowing * (low - throttle) + (one - share) * recovery * (
            full - throttle
        )
        beyond = (v - target) * (v - target) - state[_SPEED_VAR + i] * own * own
        speed = (v + state[_SKEW + i] * beyond) * throttle
        state[_V + i], state[_THROTTLE + i], state[_NOW + i] = v, throttle, speed

        # The noise is drawn sideways and upwards, so that it turns with the track about z.
        variance = state[_RUN_VAR + i] * max(dt - turning, zero) + state[_TURN_VAR + i] * turning
        # Straight steps on a sphere lose the heading a little faster than diffusion does.
        spread = np.sqrt(variance * max(one - space * variance * float32(1 / 6), half))
        ex, ey, ez = state[_EX + i], state[_EY + i], state[_EZ + i]
        square = ex * ex + ey * ey + float32(1e-12)
        per_level = spread / np.sqrt(square)
        aside = per_level * noise[LANES + i] + state[_CIRCLING + i] * dt
        upward = per_level * noise[2 * LANES + i] * space
        sx, sy, sz = state[_SPIN_X + i], state[_SPIN_Y + i], state[_SPIN_Z + i]
        dx = sweeping * (sy * ez - sz * ey) - aside * ey - upward * ez * ex
        dy = sweeping * (sz * ex - sx * ez) + aside * ex - upward * ez * ey
        dz = sweeping * (sx * ey - sy * ex) + upward * square

        # The cosine and sinc of the turn, from series for a quarter: calls would not vectorise.
        q = (dx * dx + dy * dy + dz * dz) * float32(1 / 16)
        sinc = one - q * (float32(1 / 6) - q * float32(1 / 120))
        cos = one - q * (half - q * (float32(1 / 24) - q * float32(1 / 720)))
        sinc, cos = sinc * cos, float32(2) * cos * cos - one
        sinc, cos = sinc * cos, float32(2) * cos * cos - one
        ex, ey, ez = cos * ex + sinc * dx, cos * ey + sinc * dy, cos * ez + sinc * dz
        norm = one / np.sqrt(ex * ex + ey * ey + ez * ez)
        ex, ey, ez = ex * norm, ey * norm, ez * norm
        state[_EX + i], state[_EY + i], state[_EZ + i] = ex, ey, ez
        stride = speed * dt
        state[_X + i] += stride * ex
        state[_Y + i] += stride * ey
        state[_Z + i] += stride * ez


@njit(**INNER)
def _expose(state: np.ndarray, dt: Any, share: Any) -> None:
    for i in range(LANES):
        back = float32(_LOOK_BACK) * dt * state[_NOW + i]
        state[_SUM_X + i] += share * (state[_X + i] - back * state[_EX + i])
        state[_SUM_Y + i] += share * (state[_Y + i] - back * state[_EY + i])
        state[_SUM_Z + i] += share * (state[_Z + i] - back * state[_EZ + i])


@njit(**INNER)
def _label(state: np.ndarray, labels: np.ndarray, node: int, dt: Any) -> None:
    for i in range(LANES):
        turning = state[_SINCE + i] - dt < state[_LENGTH + i]
        labels[TURN, node, i] = state[_TURN + i] if turning else 0
        labels[RUN, node, i] = state[_ENDED + i] if turning else state[_RUN + i]
        labels[START, node, i], state[_START + i] = state[_START + i], 0


@njit(**INNER)
def _record(
    state: np.ndarray, noise: np.ndarray, brownian: Any, space: Any, paths: np.ndarray, node: int
) -> None:
    x, y, z, speed = paths[X, node], paths[Y, node], paths[Z, node], paths[SPEED, node]
    cos, sin = paths[HEADING_X, node], paths[HEADING_Y, node]
    for i in range(LANES):
        ex, ey = state[_EX + i], state[_EY + i]
        per_level = float32(1) / np.sqrt(ex * ex + ey * ey + float32(1e-12))
        cos[i], sin[i] = ex * per_level, ey * per_level
        speed[i] = state[_NOW + i]
    for i in range(LANES):
        x[i], y[i], z[i] = state[_SUM_X + i], state[_SUM_Y + i], state[_SUM_Z + i]
    for i in range(_SUM_X, _STATE_SIZE):
        state[i] = 0
    if brownian:
        for i in range(LANES):
            along, across = brownian * noise[i], brownian * noise[LANES + i]
            state[_X + i] += along * cos[i] - across * sin[i]
            state[_Y + i] += along * sin[i] + across * cos[i]
            state[_Z + i] += brownian * space * noise[2 * LANES + i]
