"""A world is an experiment whose every law is drawn at random: the estimator's prior.

Times are in seconds, and lengths in the distance that a typical cell swims in one. The ranges are
meant to be wider than real life. An effect that is absent from a world is 0.
"""

import math
from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.patterns import PATTERNS, Pattern, Turn

CHAMBERS = ("thin", "deep", "surface", "tracked_3d")
THIN, DEEP, SURFACE, TRACKED_3D = range(4)
# The rows of `turn_table`.
KIND, ANGLE, DURATION, FLOOR, NEXT_RUN_TIME = range(5)
_DRAWS = 512
_BRIEFEST_RUN_S, _MILD_MOODS = 0.15, 0.9
_MOODS, _CHANCES = np.polynomial.hermite_e.hermegauss(21)


class Laws(NamedTuple):
    """A `spread` is the standard deviation of a logarithm, and a `memory` a correlation time."""

    # Runs and turns
    rate: float
    run_shape: float
    run_time_contrast: float  # ln(first kind of run / second)
    sudden: float  # 1 for the paper's model: the speed jumps down, also within a tumble
    duration: float
    duration_shape: float
    lognormal: float  # 1 if times are log-normal, 0 if they follow a gamma law
    angle: float  # the mean of tumbles, flicks or stops, in radians, before any wander
    angle_shape: float
    angle_tail: float  # 1 if angles follow a gamma law, 0 for a beta law up to 180°
    backward_share: float  # of tumbles that all but reverse
    reversal_shortfall: float
    pause_share: float
    other_duration: float  # of pauses or flicks, over that of reversals
    long_turns_wider: float  # the correlation of duration and angle
    even_swing: float  # 1 if the heading swings equally fast in all turns, whatever their length
    sweep: float  # the share of a turn in which the heading swings
    sweep_delay: float
    turn_wander: float  # rotational diffusivity
    floor: float
    floor_scatter: float
    slight_turns_faster: float
    slowing: float
    recovery: float
    # Runs
    fluctuation: float  # of the speed, over the speed
    fluctuation_memory: float
    fluctuation_skew: float  # 1 is nearly log-normal
    slow_fluctuation: float
    run_scatter: float  # of the speed, from one run to the next; mostly towards slow ones
    speed_contrast: float  # ln(first kind of run / second)
    run_wander: float  # rotational diffusivity
    curving: float  # of a turning rate that wanders, as walls cause
    curving_memory: float
    circling: float
    circling_scatter: float
    brownian: float
    helix: float
    helix_hz: float
    helix_spread: float
    surge: float  # the helix's swing along the path, over that across it
    # How cells differ, and change
    speed_spread: float
    wander_spread: float
    slow_share: float  # of a second kind of cell
    slow_speed: float
    slow_rate: float
    moods: float  # the spread of a rate that wanders
    mood_memory: float
    mood_speed: float  # how the speed follows the mood
    gradient: float  # ln of the rate across it over that up it
    gradient_memory: float
    # What is no turn
    stutter_rate: float
    stutter_time: float
    stutter_floor: float
    stutter_angle: float
    stutter_moods: float
    stall_rate: float
    stall_time: float
    stall_floor: float
    idle_share: float  # of the cells, which never swim
    # The chamber
    chamber: float
    depth: float
    soft_edge: float  # the share of the depth in which flat rods are lost, and steep ones not
    leaving: float  # the chance that a turn frees a cell from the glass
    flow: float  # what is left once the mean flow is taken out
    shear: float
    # The camera and the tracker
    fps: float  # of the nodes
    frames_per_node: float
    blur: float  # the share of a frame's time in which it is exposed
    noise: float
    noise_spread: float
    noise_along: float
    noise_z: float
    defocus_noise: float
    outlier_share: float
    outlier_size: float
    passer_rate: float  # of cells that pass close by and pull a centre along
    passer_pull: float
    pixel: float  # that positions are rounded to
    missed_share: float
    wrong_link_rate: float
    smoothing: float  # the width of a linear filter
    parabola: float  # 1 if that filter keeps curvature, as Savitzky and Golay's does
    bell: float  # 1 if it is a Gaussian, and 0 for a moving average
    straightening: float  # the strength of a filter that fits straight pieces
    filtered_whole: float  # 1 if cells were followed in space and filtered, and only then cut up
    late_noise: float  # that is added after the filter
    loss_rate: float
    loss_in_turns: float
    break_rate: float  # of tracks that go on under another number
    cut_every: float
    border_rate: float
    watched: float  # for how long a cell is followed
    shortest_track: float  # that the tracker writes
    # rtgui's own filters
    trim: float
    min_duration: float
    min_displacement: float


class _Dice:
    def __init__(self, random: np.random.Generator) -> None:
        self._next = iter(random.random(400).tolist()).__next__

    def even(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * self._next()

    def wide(self, low: float, high: float) -> float:
        """Evenly on a logarithmic scale."""
        return low * (high / low) ** self._next()

    def some(self, share: float) -> bool:
        return self._next() < share

    def one_of(self, shares: list[float]) -> int:
        return bisect_left(list(accumulate(shares[:-1])), self._next())


def draw_world(random: np.random.Generator) -> tuple[PatternName, Laws]:
    dice = _Dice(random)
    name = list(PATTERNS)[dice.one_of([each.prevalence for each in PATTERNS.values()])]
    sudden = name == "tumble" and dice.some(0.33)
    # Faults come together: plain worlds are like a model's, and rough ones like a real sample.
    roughness = (0.0, 0.35, 1.0)[dice.one_of([0.72, 0.2, 0.08] if sudden else [0.26, 0.36, 0.38])]
    laws = _turning(dice, PATTERNS[name], sudden, roughness)
    laws |= _running(dice, PATTERNS[name], laws, roughness)
    laws |= _observation(dice, PATTERNS[name], roughness)
    laws |= _circling(dice, laws)
    return name, Laws(**{key: float(value) for key, value in laws.items()})


def _turning(dice: _Dice, pattern: Pattern, sudden: bool, roughness: float) -> dict[str, float]:
    even, wide, some = dice.even, dice.wide, dice.some
    first, last = pattern.ended_by
    two_runs, tumbles = bool(pattern.run_names), first == Turn.TUMBLE
    rate = wide(0.004, 0.1) if tumbles and some(0.05) else wide(*pattern.rate)
    duration = min(wide(*pattern.duration) * (1.2 if sudden else 1), 1.3 / rate)
    floor = even(*pattern.floor)
    stutters = not sudden and some(roughness**2 * (0.85 if tumbles else 0.4))
    # Models prefer round laws: one time constant or none, a full halt, an exponential law.
    round_share = 0.0 if sudden else 1 - 0.8 * roughness
    slowing, recovery = (wide(0.008, most) * min(duration / 0.1, 1) for most in (0.1, 0.16))
    if some(0.6 * round_share):
        slowing = recovery = min(wide(0.008, 0.09), 0.6 * duration) if some(0.8) else 0.001
    if not stutters and some(0.2 * round_share):
        floor = even(0.5, 1) if first != Turn.PAUSE and some(0.2) else 0
    if tumbles and not stutters and some(0.04 * round_share):
        duration = wide(0.01, 0.06)
    duration_shape = 1 if sudden or some(0.1 + 0.1 * round_share) else wide(1, 8)
    duration_shape = 50 if some(0.05 * round_share) else duration_shape
    diffusive = sudden or (tumbles and not stutters and some(0.1))
    angle, wander = even(42, 100), some(0.35) * wide(0.05, 0.3) / duration * roughness
    if diffusive:
        angle, wander = 0, wide(0.18, 2.2) / duration
    elif last == Turn.FLICK:
        angle = even(55, 115)
    elif not tumbles:
        angle, wander = even(0, 1) ** 2 * 25, wide(0.02, 0.4)
    # A motor that reverses sends the cell back at once, where a tumble swings it round.
    sweeps = [0.25, 0.15, 0.6] if two_runs else [0.5, 0.22, 0.28]
    # What turns widely is called a stop only if it is long and complete, and is else a tumble.
    if first == Turn.PAUSE and some(0.4):
        angle, wander, duration, floor = even(0, 80), wide(0.1, 1.5), wide(0.3, 1.5), even(0, 0.08)
    elif tumbles and not sudden and duration > 0.3:
        floor = max(floor, even(0.08, 0.2))
    return {
        "rate": rate,
        "run_shape": wide(0.8, 4.5) if not sudden and some(0.65 if two_runs else 0.15) else 1,
        "run_time_contrast": two_runs * some(0.7) * even(-1, 1),
        "sudden": sudden,
        "duration": duration,
        "duration_shape": duration_shape,
        "lognormal": not sudden and some(0.3),
        "angle": math.radians(angle),
        "angle_shape": wide(3, 16) if last == Turn.FLICK else wide(2 if stutters else 1.4, 7),
        "angle_tail": some(0.3),
        "backward_share": tumbles * (not sudden) * some(0.3 * roughness) * even(0, 0.15),
        "reversal_shortfall": wide(0.08, 0.5),
        "pause_share": some(0.6) * even(*pattern.pause_share),
        "other_duration": wide(0.5, 3) if two_runs and some(0.4) else 1,
        "long_turns_wider": tumbles * some(0.5) * min(even(0, 1.2), 1),
        "even_swing": tumbles * (not diffusive) * (not stutters) * some(0.14),
        "sweep": (1, even(0.3, 1), 0.02)[dice.one_of(sweeps)],
        "sweep_delay": (0, 0.5, 1)[dice.one_of([0.2, 0.6, 0.2])] if some(round_share) else even(),
        "turn_wander": wander,
        "floor": floor,
        "floor_scatter": (not sudden) * some(roughness) * even(0, 0.25) * (0.2 + 2 * floor),
        "slight_turns_faster": tumbles * (not sudden) * some(0.6 * roughness) * even(0, 0.2),
        "slowing": slowing,
        "recovery": recovery,
        "stutter_rate": stutters * wide(0.15, 3.5),
        "stutter_time": wide(0.04, 0.3),
        "stutter_floor": even(0.4 if first == Turn.PAUSE else 0.05, 0.6),
        "stutter_angle": math.radians(even(0, 24)),
        "stutter_moods": even(0, 1.4),
        "stall_rate": some(0.6 * roughness**2) * wide(0.004, 0.16),
        "stall_time": max(wide(1, 6), 6 * duration),
        "stall_floor": some(0.6) * even(0, 0.3),
    }


def _running(
    dice: _Dice, pattern: Pattern, turning: dict[str, float], roughness: float
) -> dict[str, float]:
    even, wide, some = dice.even, dice.wide, dice.some
    sudden, contrast = turning["sudden"], 0.0
    if pattern.run_names:
        contrast = even(0, 1.1) if pattern.ended_by[1] == Turn.REVERSAL else even(-0.6, 0.6)
    mixed, moody = some(0.03 + 0.4 * roughness), some(max(0.9 * roughness**0.5, 0.3 * (not sudden)))
    return {
        "fluctuation": max(even(-0.015, 0.3), 0),
        "fluctuation_memory": turning["duration"] if sudden else wide(0.06, 2.5),
        "fluctuation_skew": (not sudden) * some(0.5) * min(even(-1.2, 2), 1),
        "slow_fluctuation": some(0.8 * roughness**2) * even(0, 0.33),
        "run_scatter": some(0.65 * roughness**2) * even(0, 0.48),
        "speed_contrast": some(0.7) * contrast,
        "run_wander": wide(0.015 - 0.01 * roughness, 0.45),
        "curving": some(0.6 * roughness**2) * wide(0.08, 0.9),
        "curving_memory": wide(0.3, 4),
        "brownian": some(0.15 + 0.85 * (roughness > 0) if sudden else 0.9) * wide(3e-5, 6e-3),
        "helix": some(0.1 if sudden and not roughness else 0.6) * wide(0.0015, 0.05),
        "helix_hz": wide(0.6, 30),
        "helix_spread": even(0, 0.6),
        "surge": some(0.6 * roughness) * even(0, 1.5),
        "speed_spread": some(0.85) * even() ** 1.3 * (0.32 + 0.25 * roughness),
        "wander_spread": some(roughness) * even(0, 0.9),
        "slow_share": mixed * (0.03 + 0.77 * even() ** 1.5),
        "slow_speed": even(0.25, 0.75),
        "slow_rate": wide(0.5, 2.5) if some(0.5) else 1,
        "moods": moody * even(0, 1.0 + 1.1 * roughness**2),
        "mood_memory": wide(1.5, 300),
        "mood_speed": moody * some(roughness) * even(-0.38, 0.1),
        "gradient": some(0.2) * even(0, 1.5),
        "gradient_memory": wide(0.03, 2),
        "idle_share": some(0.4 * roughness) * wide(0.02, 0.5),
    }


def _circling(dice: _Dice, observed: dict[str, float]) -> dict[str, float]:
    chamber, side = observed["chamber"], 1 if dice.some(0.5) else -1
    if chamber in (THIN, SURFACE) and dice.some(0.05):  # as small, fast cells do at the glass
        return {
            "circling": side * dice.even(1.2, 3.2),
            "circling_scatter": dice.even(0, 0.9),
            "min_displacement": min(observed["min_displacement"], 0.6),
        }
    circles = dice.some((0.35, 0.05, 0.95, 0.1)[int(chamber)])
    size = dice.even(0.15 if chamber == SURFACE else 0, 1.5)
    return {
        "circling": circles * size * side,
        "circling_scatter": circles * dice.some(0.8) * dice.even(0, 0.6),
    }


def _observation(dice: _Dice, pattern: Pattern, roughness: float) -> dict[str, float]:
    even, wide, some = dice.even, dice.wide, dice.some
    chamber = dice.one_of([0.39, 0.32, 0.17, 0.12])
    # Faster cameras are averaged down to this range; see `tracks.grid`.
    averaged = some(0.35 if pattern.run_names else 0.2)
    frames_per_node = (2, 3, 4, 8)[dice.one_of([0.5, 0.15, 0.25, 0.1])] if averaged else 1
    fps = (wide(1.5, 9), wide(9, 38), wide(18, 31))[dice.one_of([0.04, 0.61, 0.35])]
    fps = 25 * (1 + even(-0.52, 0.52) / frames_per_node) if averaged else fps
    noise = wide(0.0004, 0.03) if some(0.35) else wide(0.0012, 0.012)
    straight = (0.04, 0.16, 0.04, 0.5)[chamber] * (0.15 + 0.85 * roughness) * (not averaged)
    filtered = dice.one_of([0.1, straight, 1])
    trim = (0, 0.125, 0.25, 0.5, even(0, 1.2))[dice.one_of([0.1, 0.04, 0.08, 0.72, 0.06])]
    return {
        "chamber": chamber,
        "depth": wide(0.2, 3) if chamber == DEEP else wide(0.12, 1.2),
        "soft_edge": (chamber == DEEP) * some(0.7 * roughness) * even(0, 0.25),
        "leaving": min(even(0.1, 1.15), 1),
        "flow": some(0.25) * even(0, 0.06),
        "shear": some(0.2 * roughness) * even(0, 0.3),
        "fps": fps,
        "frames_per_node": frames_per_node,
        "blur": some(0.35 + 0.6 * roughness) * min(even(0, 1.25), 1),
        "noise": noise,
        "noise_spread": some(roughness) * even(0, 0.6),
        "noise_along": wide(1, 4) if some(roughness) else 1,
        "noise_z": wide(1, 6),
        "defocus_noise": some(0.6 * roughness) * even(0, 2),
        "outlier_share": some(0.7 * roughness) * wide(0.002, 0.05),
        "outlier_size": min(noise * wide(2, 30), 0.15),
        "passer_rate": some(0.5 * roughness) * wide(0.03, 1),
        "passer_pull": wide(0.008, 0.06),
        "pixel": some(0.04) * wide(0.004, 0.04),
        "missed_share": some(0.1 + 0.6 * roughness) * wide(0.002, 0.15),
        "wrong_link_rate": some(0.5 * roughness) * wide(0.004, 0.12),
        "smoothing": (filtered == 0) * wide(0.4, 3) / max(fps, 12),
        "parabola": some(0.3),
        "bell": some(0.5),
        "straightening": (filtered == 1) * wide(0.08, 1),
        "filtered_whole": filtered < 2 and some(0.7 if filtered and chamber == DEEP else 0.2),
        "late_noise": (filtered < 2) * some(0.15) * wide(0.001, 0.01),
        "loss_rate": some(0.55) * wide(0.02, 0.7),
        "loss_in_turns": some(0.5 * roughness) * wide(0.05, 1.5),
        "break_rate": some(0.4) * wide(0.02, 0.5),
        "cut_every": some(0.1) * wide(2, 10),
        "border_rate": some(0.5) * wide(0.01, 0.7),
        "watched": wide(6, 45) if some(0.9) else wide(45, 120),
        "shortest_track": some(0.5) * wide(0.2, 2),
        "trim": trim,
        "min_duration": trim if some(0.9) else wide(0.3, 3),
        "min_displacement": (trim > 0 or some(0.3)) * wide(0.1, 1.3),
    }


def as_one_sees_them(pattern: PatternName, laws: Laws) -> dict[str, np.ndarray]:
    """Factors on the values that are counted on a world's turns. Each law may be an array.

    Real cells tumble in bouts: they stutter, or their rate wanders far. Tumbles in a bout with no
    run to be seen between them are one, as they are to the eye and in the marks.
    """

    def apart(moods: np.ndarray) -> np.ndarray:
        rates = laws.rate * np.exp(np.multiply.outer(_MOODS, moods) - moods**2 / 2)
        running = 1 / (1 + rates * laws.duration)
        begun = _CHANCES @ (rates * running)
        seen = _CHANCES @ (rates * running * np.exp(-_BRIEFEST_RUN_S * rates)) / begun
        # Without bouts, as many would coincide by chance; those count apart, as in every world.
        return seen * np.exp(_BRIEFEST_RUN_S * begun / (_CHANCES @ running))

    moods = np.multiply(laws.moods, pattern == "tumble")
    mild = np.minimum(moods, _MILD_MOODS) * np.equal(laws.stutter_rate, 0)
    share = np.minimum(apart(moods) / apart(mild), 1)
    return {"tumble_rate": share, "tumble_time": 1 / share, "mean_tumble_angle": share**-0.2}


def turn_table(pattern: Pattern, laws: Laws, random: np.random.Generator) -> np.ndarray:
    """[kind of run that ends, row, draw]. Run times are in units of one over the rate."""
    table = np.empty((2, NEXT_RUN_TIME + 1, _DRAWS))

    def times(shape: float) -> np.ndarray:
        if laws.lognormal > 0.5 and shape != 1:
            drawn = random.lognormal(0, math.sqrt(math.log1p(1 / shape)), _DRAWS)
        else:
            drawn = random.standard_gamma(shape, _DRAWS)
        return drawn / drawn.mean()

    length, other = random.standard_normal((2, _DRAWS))
    together = laws.long_turns_wider
    width = together * length + math.sqrt(1 - together**2) * other
    durations, angles = np.empty((2, _DRAWS))
    durations[length.argsort()] = np.sort(times(laws.duration_shape)) * laws.duration
    share, shape = laws.angle / math.pi, laws.angle_shape
    if laws.angle_tail > 0.5 or share < 0.01:
        drawn = random.standard_gamma(shape, _DRAWS) / shape * laws.angle
    else:
        drawn = math.pi * random.beta(shape, shape * (1 / share - 1), _DRAWS)
    angles[width.argsort()] = np.sort(drawn)
    if laws.even_swing > 0.5:
        angles = laws.angle * durations / laws.duration
    back = math.pi - np.abs(laws.reversal_shortfall * other)
    floors = laws.floor + laws.floor_scatter * random.standard_normal(_DRAWS)
    floors = (floors - laws.slight_turns_faster * width).clip(0, max(laws.floor, 0.85))
    place, runs = random.random(_DRAWS), times(laws.run_shape)
    for rows, ending in zip(table, pattern.ended_by, strict=True):
        kind = np.where(place < laws.pause_share, Turn.PAUSE, ending)
        reverses = (kind == Turn.REVERSAL) | (place > 1 - laws.backward_share)
        stretch = np.where(kind == pattern.ended_by[0], 1, laws.other_duration)
        rows[:] = kind, np.where(reverses, back, angles), durations * stretch, floors, runs
    return table
