"""The tracks that a world gives, and the truth about each of their points.

It shares no code with `swimming.simulator`, so that the estimator can be tested on that one.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import FAST_ALLOCATING, INNER
from rtgui.processing.inference.calibrated import worlds
from rtgui.processing.inference.calibrated.worlds import DEEP, SURFACE, THIN, TRACKED_3D, Laws
from rtgui.processing.swimming.patterns import Pattern, Turn
from rtgui.processing.tracks.ends import BORDER, BROKEN, LOST, RECORDING
from rtgui.processing.tracks.grid import Grid

# The rows of the truth. Each of the tallies sums what happened since the frame before: the shares
# of that time in a run and in a turn; the turns begun, with their duration, angle, squared angle
# and loss of speed; and, times the share in a run, the speed, its squared fluctuation and D0.
RUNNING, TURNING, STARTS, DURATION, ANGLE, SQUARE, JUMP, SPEED, FLUCTUATION, WANDER = range(10)
TALLIES = 10
KIND, SECOND_RUN, CRUISE = range(TALLIES, TALLIES + 3)  # a `Turn`; 0 or 1; the cell's own speed

_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.011, 0.0175
_BURN_IN_S = 2.0
_NORMALS = 1 << 16
_REVERSAL, _FLICK = int(Turn.REVERSAL), int(Turn.FLICK)
# The rows of a path. A track ends where the layer changes, and -1 is out of sight.
_X, _Y, _Z, _EX, _EY, _EZ, _PACE, _LAYER, _DEFOCUS = range(9)


@dataclass(frozen=True, eq=False)
class Simulated:
    """Both grids have the same nodes, and differ in which of them are `seen`."""

    tracked: Grid
    kept: Grid
    truth: np.ndarray  # [row, node]


def simulate(
    pattern: Pattern, laws: Laws, seconds: float, random: np.random.Generator
) -> Simulated:
    frames = max(round(laws.watched * laws.fps), 12)
    cells = max(round(seconds * laws.fps / frames), 2)
    table, seeds = worlds.turn_table(pattern, laws, random), random.integers(2**31, size=2)
    path, truth = _swim(laws, table, _exposure(laws), cells, frames, _normals(), seeds[0])
    place, seen, bounds, ends = _observe(laws, path, truth[TURNING], frames, _normals(), seeds[1])
    filtered = np.arange(cells + 1) * frames if laws.filtered_whole > 0.5 else bounds
    if laws.smoothing:
        place = _smoothed(place, filtered, _smoothing_weights(laws))
    if laws.straightening:
        _straighten(place, filtered, laws.straightening / laws.fps)
    if laws.late_noise:
        place += laws.late_noise * random.standard_normal(place.shape, np.float32)
    place[2] *= laws.chamber == TRACKED_3D
    tracked = Grid(1 / laws.fps, 1, bounds, place, seen, ends)
    return Simulated(tracked, replace(tracked, seen=_kept(laws, place, seen, bounds)), truth)


@np.errstate(all="ignore")
def tallied(tallies: np.ndarray, step_s: float) -> dict[str, np.ndarray]:
    """The quantities that follow from sums of the tallies, which lie along the first axis."""
    running, starts = tallies[RUNNING], tallies[STARTS]
    return {
        "tumble_rate": starts / running / step_s,
        "tumble_time": tallies[DURATION] / starts,
        "swimming_speed": tallies[SPEED] / running,
        "speed_fluctuation": np.sqrt(2 * tallies[FLUCTUATION] / running),
        "jump_height": tallies[JUMP] / starts,
        "run_diffusivity": tallies[WANDER] / running,
        "tumble_diffusivity": tallies[SQUARE] / tallies[DURATION] / 2,
        "mean_tumble_angle": np.degrees(tallies[ANGLE] / starts),
        "tumble_bias": tallies[DURATION] / running / step_s,
    }


# [quantity, tally]: each quantity is a product of powers of the tallies.
POWERS = np.log([*tallied(np.exp(np.eye(TALLIES)), 1).values()])
POWERS -= np.log([*tallied(np.ones((TALLIES, 1)), 1).values()])


def _exposure(laws: Laws) -> np.ndarray:
    """For each step of the simulation between two nodes, how much of it shows in the later one."""
    count = max(round(laws.frames_per_node), 1)
    longest = min(_LONGEST_STEP_S, max(laws.duration / 3, _SHORTEST_STEP_S))
    steps = min(math.ceil(1 / laws.fps / longest), 12)
    steps += steps % 2 * (count == 2)
    moments = (np.arange(1, count + 1)[:, None] - laws.blur * np.linspace(0.05, 0.95, 10)) / count
    return (steps * moments.reshape(-1, 1) - np.arange(steps)).clip(0, 1).mean(0)


@cache
def _normals() -> np.ndarray:
    """Reading on from a random place in these costs far less than drawing new ones."""
    drawn = np.random.default_rng(0).standard_normal(_NORMALS + 4096)
    return (drawn - drawn.mean()) / drawn.std()


@njit(**INNER)
def _shuffled(state: int) -> tuple[int, int]:
    """The next state of a linear congruential generator, and a place among the normals."""
    state = state * 6364136223846793005 + 1442695040888963407
    return state, (state >> 40) & (_NORMALS - 1)


@njit(**INNER)
def _drawn(normals: np.ndarray, at: int) -> float:
    return normals[np.uint64(at)]  # a signed index would be checked for counting from the end


@njit(**INNER)
def _wait() -> float:
    return -math.log(1.0 - np.random.random())


@njit(**INNER)
def _memory(step: float, time: float, spread: float) -> tuple[float, float]:
    """What an Ornstein-Uhlenbeck process keeps in a step, and the size of its kick."""
    kept = math.exp(-step / time)
    return kept, spread * math.sqrt(1 - kept * kept)


@njit(**INNER)
def _any_heading(in_space: bool) -> tuple[float, float, float]:
    z, azimuth = (2 * np.random.random() - 1) * in_space, math.tau * np.random.random()
    return math.sqrt(1 - z * z) * math.cos(azimuth), math.sqrt(1 - z * z) * math.sin(azimuth), z


@njit(**FAST_ALLOCATING)
def _swim(
    p: Laws,
    table: np.ndarray,
    exposure: np.ndarray,
    cells: int,
    frames: int,
    normals: np.ndarray,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The heading is e. In a turn it swings towards n, from b."""
    np.random.seed(seed)
    normal, uniform, state = np.random.standard_normal, np.random.random, seed
    path = np.empty((_DEFOCUS + 1, cells * frames), np.float32)
    truth = np.zeros((CRUISE + 1, cells * frames), np.float32)
    frame_s, sudden, draws = 1 / p.fps, p.sudden > 0.5, table.shape[2]
    steps = len(exposure)
    h = frame_s / steps
    keep_w, kick_w = _memory(h, p.fluctuation_memory, p.fluctuation)
    keep_slow, kick_slow = _memory(frame_s, 4.0, p.slow_fluctuation)
    keep_mood, kick_mood = _memory(frame_s, p.mood_memory, 1.0)
    keep_curve, kick_curve = _memory(frame_s, p.curving_memory, p.curving)
    slowing = 1 - math.exp(-h / (p.duration if sudden else p.slowing))
    recovery = 1 - math.exp(-h / (p.duration if sudden else p.recovery))
    sensing, jitter = 1 - math.exp(-frame_s / p.gradient_memory), math.sqrt(2 * p.brownian * h)
    contrast, two_runs = math.exp(p.run_time_contrast), (table[0, worlds.KIND] == _REVERSAL).any()
    run_times = 2 * contrast / (1 + contrast), 2 / (1 + contrast)
    run_speeds = math.exp(p.speed_contrast / 2), math.exp(-p.speed_contrast / 2)
    for cell in range(cells):
        held = p.chamber == THIN or (p.chamber == SURFACE and uniform() < 0.6)
        ex, ey, ez = _any_heading(not held)
        bx, by, bz, nx, ny, nz = ex, ey, ez, 0.0, 0.0, 0.0
        x, y, z, layer = 0.0, 0.0, p.depth * uniform() * (not held), 0
        slow_kind, idle = uniform() < p.slow_share, uniform() < p.idle_share
        # The same seed gives the same cells, whatever they go on to do.
        cruise = math.exp(p.speed_spread * normals[(seed + cell) % _NORMALS])
        cruise *= p.slow_speed if slow_kind else 1.0
        own_rate = p.rate * (p.slow_rate if slow_kind else 1.0) * math.exp(-(p.moods**2) / 2)
        run_wander = p.run_wander * math.exp(p.wander_spread * normal() - p.wander_spread**2 / 2)
        run_kick = math.sqrt(2 * run_wander * h)
        circling, carried = p.circling + p.circling_scatter * normal(), p.shear * normal()
        w, slow, curve = p.fluctuation * normal(), p.slow_fluctuation * normal(), 0.0
        mood, sensed, scatter, hitch, hitch_floor = normal(), 0.0, 1.0, 1.0, 1.0
        run, kind, began, level = (
            int(uniform() < 0.5 and two_runs),
            0,
            -1,
            cruise,
        )
        to_turn, to_stutter, to_stall, to_wrong_link = _wait(), _wait(), _wait(), _wait()
        left = length = angle = floor = stutter = 0.0
        stall = 1e9 if idle else 0.0
        frame = -math.ceil(_BURN_IN_S * p.fps) - 1
        # A turn that outlasts the track must still end, to have an angle.
        while frame < frames - 1 or (kind and began >= 0 and frame < 2 * frames):
            frame += 1
            node = cell * frames + frame if 0 <= frame < frames else -1
            state, at = _shuffled(state)
            mood = mood * keep_mood + kick_mood * _drawn(normals, at)
            slow = slow * keep_slow + kick_slow * _drawn(normals, at + 1)
            curve = curve * keep_curve + kick_curve * _drawn(normals, at + 2)
            sensed += sensing * (ex - sensed)
            rate = own_rate * h * math.exp(p.moods * mood - p.gradient * sensed)
            drift = max(1 + slow + p.mood_speed * mood, 0.2) * scatter
            if p.stutter_rate and stutter <= 0:
                to_stutter -= p.stutter_rate * frame_s * math.exp(p.stutter_moods * (mood - 0.5))
                if to_stutter < 0:
                    to_stutter, stutter = _wait(), p.stutter_time * (_wait() + _wait()) / 2
                    hitch_floor = p.stutter_floor + (0.8 - p.stutter_floor) * uniform() ** 2
            if not kind and stall <= 0:
                to_stall -= p.stall_rate * frame_s
                to_wrong_link -= p.wrong_link_rate * frame_s
                if to_stall < 0:
                    to_stall, stall = _wait(), p.stall_time * math.exp(0.6 * normal() - 0.18)
                if to_wrong_link < 0:
                    to_wrong_link, x, y = _wait(), x + 0.07 * normal(), y + 0.07 * normal()
                    ex, ey, ez = _any_heading(not held)
            stall -= frame_s
            flow = p.flow + (
                p.shear * 3.5 * (z / p.depth % 1 - 0.5) if p.chamber == DEEP else carried
            )
            seen_x, seen_y, seen_z = x, y, z
            running = turning_sum = speed = square = 0.0
            seen_kind, full = kind, cruise * run_speeds[run]
            curvature = (circling * (held or p.chamber != SURFACE) + curve) * h / full
            for exposed in exposure:
                at += 7
                if stall <= 0 and (sudden or not kind):
                    to_turn -= rate
                if to_turn < 0:
                    draw = int(uniform() * draws)
                    floor, to_turn = table[run, worlds.FLOOR, draw], _wait()
                    if sudden:
                        level -= (1 - floor) * (level + cruise * w)
                    if not kind:
                        kind = seen_kind = int(table[run, worlds.KIND, draw])
                        left = length = table[run, worlds.DURATION, draw] + 1e-6
                        angle, began = table[run, worlds.ANGLE, draw], node
                        held = p.chamber == THIN or (held and uniform() > p.leaving)
                        bx, by, bz = ex, ey, ez
                        nx, ny, nz = normal(), normal(), normal() * (not held)
                        along = nx * ex + ny * ey + nz * ez
                        nx, ny, nz = nx - along * ex, ny - along * ey, nz - along * ez
                        unit = 1 / math.sqrt(nx * nx + ny * ny + nz * nz + 1e-18)
                        nx, ny, nz = nx * unit, ny * unit, nz * unit
                        if node >= 0:
                            truth[STARTS, node] += 1
                            truth[DURATION, node] += length
                            truth[JUMP, node] += 1 - floor

                turning, swing, kick, target, pull = 0.0, 0.0, run_kick, full, recovery
                if kind:
                    turning = min(left / h, 1.0)
                    since = length - left - length * (1 - p.sweep) * p.sweep_delay
                    span = length * p.sweep
                    swing = angle * (
                        min(max((since + h) / span, 0.0), 1.0) - min(max(since / span, 0.0), 1.0)
                    )
                    extra = p.turn_wander - run_wander * sudden
                    kick = math.sqrt(2 * h * (run_wander + turning * extra))
                    if not sudden:
                        pull = turning * slowing + (1 - turning) * recovery
                        target = full * (1 - turning * slowing * (1 - floor) / pull)
                elif stall > 0:
                    target, pull, kick = full * p.stall_floor * (not idle), slowing, 3 * run_kick
                elif stutter > 0:
                    kick = math.sqrt(run_kick**2 + p.stutter_angle**2 * h / p.stutter_time)
                hitch += slowing * (hitch_floor - hitch) if stutter > 0 else recovery * (1 - hitch)
                stutter -= h
                before, level = level, level + pull * (target - level)
                earlier, w = w, w * keep_w + kick_w * _drawn(normals, at)
                skew = p.fluctuation_skew * (w * w - p.fluctuation**2) / 2
                factor = drift * hitch * (1 + (earlier + w) / 2 + skew)
                pace = (before + level) / 2 * factor
                if sudden:
                    pace = ((before + level) + cruise * (earlier + w)) / 2 * drift

                bend = curvature * level
                dx, dy, dz = (
                    _drawn(normals, at + 1),
                    _drawn(normals, at + 2),
                    _drawn(normals, at + 3) * (not held),
                )
                along = dx * ex + dy * ey + dz * ez
                dx = kick * (dx - along * ex) + swing * nx - bend * ey
                dy = kick * (dy - along * ey) + swing * ny + bend * ex
                dz = kick * (dz - along * ez) + swing * nz
                turn = dx * dx + dy * dy + dz * dz
                sinc, versine = 1 - turn * (1 / 6), 0.5 - turn * (1 / 24)
                if turn > 0.05:
                    size = math.sqrt(turn)
                    sinc, versine = math.sin(size) / size, (1 - math.cos(size)) / turn
                if kind:
                    along = nx * dx + ny * dy + nz * dz
                    nx -= along * (sinc * ex + versine * dx)
                    ny -= along * (sinc * ey + versine * dy)
                    nz -= along * (sinc * ez + versine * dz)
                turn *= versine
                dx, dy, dz = sinc * dx - turn * ex, sinc * dy - turn * ey, sinc * dz - turn * ez
                step_x = (pace * (ex + dx / 2) + flow) * h + jitter * _drawn(normals, at + 4)
                step_y = pace * (ey + dy / 2) * h + jitter * _drawn(normals, at + 5)
                step_z = (pace * (ez + dz / 2) * h + jitter * _drawn(normals, at + 6)) * (not held)
                seen_x, seen_y = seen_x + exposed * step_x, seen_y + exposed * step_y
                x, y, z, seen_z = x + step_x, y + step_y, z + step_z, seen_z + exposed * step_z
                ex, ey, ez = ex + dx, ey + dy, ez + dz

                if stall <= 0 or kind:
                    turning_sum, running = turning_sum + turning, running + 1 - turning
                    speed += (1 - turning) * full * (drift if sudden else factor)
                    square += (1 - turning) * (full * (drift * hitch * (1 + w + skew) - 1)) ** 2
                if kind:
                    left -= h
                    if left <= 0:
                        turned = math.acos(min(max(bx * ex + by * ey + bz * ez, -1.0), 1.0))
                        if began >= 0:
                            truth[ANGLE, began] += turned
                            wandered = 2 * (1 if held else 2) * p.turn_wander * length
                            truth[SQUARE, began] += (angle**2 + wandered) / (1 if held else 2)
                        run = 1 - run if kind in (_REVERSAL, _FLICK) else run
                        full = cruise * run_speeds[run]
                        kind, scatter = 0, math.exp(p.run_scatter * (0.8 - _wait()))
                        to_turn = table[run, worlds.NEXT_RUN_TIME, int(uniform() * draws)]
                        to_turn = _wait() if p.run_shape == 1 else to_turn
                        to_turn *= run_times[run]

            if p.chamber == SURFACE and z < 0:
                z, held = 0.0, not kind and ez < 0
                ez = 0.0 if held else ez
            elif p.chamber == SURFACE and z > p.depth:  # it leaves, and its mirror image arrives
                z, ez, nz, bz, layer = 2 * p.depth - z, -ez, -nz, -bz, layer + 1
            unit = 1 / math.sqrt(ex * ex + ey * ey + ez * ez + 1e-18)
            ex, ey, ez = ex * unit, ey * unit, ez * unit
            if node < 0:
                continue
            defocus = z / p.depth * (p.chamber == SURFACE)
            if p.chamber == DEEP:
                layer = math.floor(z / p.depth) + 100_000
                defocus = abs(2 * (z / p.depth + 100_000 - layer) - 1)
            path[_X, node], path[_Y, node], path[_Z, node] = seen_x, seen_y, seen_z
            path[_PACE, node], path[_DEFOCUS, node] = level / cruise, defocus
            path[_EX, node], path[_EY, node], path[_EZ, node] = ex, ey, ez
            path[_LAYER, node] = layer if defocus <= 1 - p.soft_edge * (1 - ez * ez) else -1
            truth[RUNNING, node], truth[TURNING, node] = running / steps, turning_sum / steps
            truth[SPEED, node], truth[FLUCTUATION, node] = speed / steps, square / steps
            truth[WANDER, node], truth[CRUISE, node] = run_wander * running / steps, cruise
            truth[KIND, node], truth[SECOND_RUN, node] = seen_kind, run
    return path, truth


@njit(**FAST_ALLOCATING)
def _observe(
    p: Laws, path: np.ndarray, turning: np.ndarray, frames: int, normals: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of a `Grid`: the body on its helix, as camera and tracker report it."""
    np.random.seed(seed)
    normal, uniform, state = np.random.standard_normal, np.random.random, seed
    nodes, frame_s, pieces = path.shape[1], 1 / p.fps, 0
    place, seen = np.zeros((3, nodes), np.float32), np.ones(nodes, np.float32)
    bounds, ends = np.zeros(nodes + 1, np.int64), np.zeros((nodes + 1, 2), np.int8)
    # A cell that leaves the focus may come back at once, so that its track only seems broken.
    comes_back = 0.35 * uniform() ** 2
    fading, cut = math.exp(-frame_s / 0.1), round(p.cut_every * p.fps)
    for first in range(0, nodes, frames):
        noise = p.noise * math.exp(p.noise_spread * normal() - p.noise_spread**2)
        radius = p.helix * math.exp(p.helix_spread * normal() - p.helix_spread**2)
        turn = math.tau * p.helix_hz * frame_s * math.exp(p.helix_spread * normal() / 2)
        spin = complex(math.cos(turn), math.sin(turn))
        phase, pull, pulled = np.exp(1j * math.tau * uniform()), 0j, 0j
        to_end, to_outlier, to_passer, to_miss = _wait(), _wait(), _wait(), _wait()
        for node in range(first, first + frames):
            state, at = _shuffled(state)
            ex, ey, ez, pace = path[_EX, node], path[_EY, node], path[_EZ, node], path[_PACE, node]
            flat = math.sqrt(ex * ex + ey * ey + 1e-12)
            phase *= spin
            size = noise * (1 + p.defocus_noise * path[_DEFOCUS, node] ** 2)
            swing = radius * min(max(pace, 0.0), 1.0) * phase
            along = size * p.noise_along * _drawn(normals, at) + swing.imag * (p.surge * flat - ez)
            error = (
                complex(along, size * _drawn(normals, at + 1) + swing.real) * complex(ex, ey) / flat
            )
            to_outlier, to_miss = to_outlier - p.outlier_share, to_miss - p.missed_share
            to_passer -= p.passer_rate * frame_s
            if to_outlier < 0:
                to_outlier, error = _wait(), error + p.outlier_size * complex(normal(), normal())
            if to_passer < 0:
                to_passer, pull = _wait(), pull + 2 * p.passer_pull * complex(normal(), normal())
            if p.passer_rate:
                pull, pulled = pull * fading + 1e-12, pulled * fading + pull * (1 - fading)
            x, y = path[_X, node] + (error + pulled).real, path[_Y, node] + (error + pulled).imag
            if p.pixel:
                x, y = np.rint(x / p.pixel) * p.pixel, np.rint(y / p.pixel) * p.pixel
            place[0, node], place[1, node] = x, y
            if p.chamber == TRACKED_3D or (p.chamber == DEEP and p.filtered_whole > 0.5):
                place[2, node] = (
                    path[_Z, node] + size * p.noise_z * _drawn(normals, at + 2) + swing.imag * flat
                )
            if to_miss < 0:
                to_miss, seen[node] = _wait(), 0
            if path[_LAYER, node] < 0:
                seen[node] = 0

            lost, border = (
                p.loss_rate + p.loss_in_turns * turning[node],
                p.border_rate * flat * pace,
            )
            to_end -= (lost + border + p.break_rate) * frame_s
            cause = -1
            if node == first + frames - 1:
                cause = RECORDING
            elif path[_LAYER, node + 1] != path[_LAYER, node]:
                cause = BROKEN if uniform() < comes_back else LOST
            elif cut and (node - first) % cut == cut - 1:
                cause = BROKEN
            elif to_end < 0:
                which, to_end = uniform() * (lost + border + p.break_rate), _wait()
                cause = LOST if which < lost else BORDER if which < lost + border else BROKEN
            if cause >= 0:
                if node + 1 - bounds[pieces] < p.shortest_track * p.fps:
                    seen[bounds[pieces] : node + 1] = 0
                ends[pieces, 1] = ends[pieces + 1, 0] = cause
                pieces += 1
                bounds[pieces] = node + 1
    return place, seen, bounds[: pieces + 1].copy(), ends[:pieces].copy()


def _smoothing_weights(laws: Laws) -> np.ndarray:
    width = laws.smoothing * laws.fps
    reach = max(round(width * (2 if laws.parabola > 0.5 else 1.7)), 1)
    offsets = np.arange(-reach, reach + 1)
    if laws.parabola > 0.5 and reach > 1:
        return np.linalg.pinv(np.vander(offsets, 3))[-1]
    weights = np.exp(-0.5 * (offsets / width) ** 2 * (laws.bell > 0.5))
    return weights / weights.sum()


@njit(**FAST_ALLOCATING)
def _smoothed(place: np.ndarray, bounds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    found, reach = place.copy(), len(weights) // 2
    for axis in range(3):
        for piece in range(len(bounds) - 1):
            for node in range(bounds[piece] + reach, bounds[piece + 1] - reach):
                total = 0.0
                for k in range(len(weights)):
                    total += weights[k] * place[axis, node - reach + k]
                found[axis, node] = total
    return found


@njit(**FAST_ALLOCATING)
def _straighten(place: np.ndarray, bounds: np.ndarray, strength: float) -> None:
    """Total-variation denoising of the steps, by projected gradients on its dual."""
    for piece in range(len(bounds) - 1):
        own = place[:, bounds[piece] : bounds[piece + 1]]
        count = own.shape[1] - 1
        steps, dual = np.empty((3, count + 1)), np.zeros((3, count + 2))
        for _ in range(20):
            for i in range(count):
                for axis in range(3):
                    step = own[axis, i + 1] - own[axis, i]
                    steps[axis, i] = step + dual[axis, i + 1] - dual[axis, i]
            for i in range(1, count):
                size = 1e-30
                for axis in range(3):
                    dual[axis, i] += 0.4 * (steps[axis, i] - steps[axis, i - 1])
                    size += dual[axis, i] ** 2
                shrink = min(strength / math.sqrt(size), 1.0)
                for axis in range(3):
                    dual[axis, i] *= shrink
        for i in range(count):
            for axis in range(3):
                own[axis, i + 1] = own[axis, i] + steps[axis, i]


@njit(**FAST_ALLOCATING)
def _kept(p: Laws, place: np.ndarray, seen: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    kept, trim = np.zeros_like(seen), round(p.trim * p.fps)
    for piece in range(len(bounds) - 1):
        first, last = bounds[piece] + trim, bounds[piece + 1] - 1 - trim
        if last - first >= max(4, p.min_duration * p.fps):
            for node in range(first, last + 1):
                reached = 0.0
                for axis in range(3):
                    reached += (place[axis, node] - place[axis, first]) ** 2
                if reached >= p.min_displacement**2:
                    kept[first : last + 1] = seen[first : last + 1]
                    break
    return kept
