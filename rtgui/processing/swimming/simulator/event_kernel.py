"""Runs and turns as events with laws of their own: gradual tumbles, reversals, flicks, pauses."""

import math
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from rtgui.processing.swimming.patterns import PATTERNS, Turn
from rtgui.processing.swimming.simulator import kernel_layout as at
from rtgui.processing.swimming.simulator.headings import (
    Vector,
    angle_between,
    any_heading,
    aside,
    at_the_glass,
    circled,
    leaves_the_glass,
    starting_height,
    swung,
    wandered,
)
from rtgui.processing.swimming.simulator.laws import RUN_TIMES, TURN_TIMES
from rtgui.processing.swimming.simulator.swimmer import Swimmer

_NONE, _TUMBLE, _PAUSE = int(Turn.NONE), int(Turn.TUMBLE), int(Turn.PAUSE)
_REVERSAL = int(Turn.REVERSAL)


class Strategy(NamedTuple):
    """Each pair is for the two kinds of run."""

    ended_by: tuple[int, int]
    speeds: tuple[float, float]  # over the cell's mean
    run_times: tuple[float, float]  # likewise
    pause_share: float
    diffusive: bool
    abrupt: bool
    slowing_s: float
    recovery_s: float
    speed_memory_s: float

    @classmethod
    def of(cls, swimmer: Swimmer) -> Self:
        pattern, tumbles = PATTERNS[swimmer.pattern], swimmer.pattern == "tumble"
        speed, time = (
            (swimmer.speed_ratio, swimmer.run_time_ratio) if pattern.run_names else (1.0, 1.0)
        )
        if swimmer.pattern == "reverse" and speed < 1:  # the first kind is the faster
            speed, time = 1 / speed, 1 / time
        second_speed = (1 + time) / (1 + speed * time)
        first, second = pattern.ended_by
        return cls(
            (int(first), int(second)),
            (speed * second_speed, second_speed),
            (2 * time / (1 + time), 2 / (1 + time)),
            float(swimmer.pause_share),
            tumbles and swimmer.angle_law == "diffusive",
            swimmer.turning == "abrupt",
            float(swimmer.slowing_s),
            float(swimmer.recovery_s),
            float(swimmer.speed_memory_s),
        )


@njit(cache=True, nogil=True)
def _any_side(e: Vector, in_space: bool, random: np.random.Generator) -> Vector:
    roll = random.uniform(-math.pi, math.pi)
    if in_space:
        return aside(e, math.cos(roll), math.sin(roll))
    return aside(e, math.copysign(1.0, roll), 0.0)


@njit(cache=True, nogil=True)
def swim_in_events(
    out: np.ndarray,
    tally: np.ndarray,
    bounds: np.ndarray,
    cells: np.ndarray,
    setup: at.Setup,
    values: at.Seven,
    amplitudes: at.Seven,
    random: np.random.Generator,
    strategy: Strategy,
    banks: np.ndarray,
) -> None:
    """The speed is a level, which falls in turns, times a log-normal fluctuation of mean 1."""
    log_spread = math.sqrt(math.log1p((values.speed_fluctuation / values.swimming_speed) ** 2 / 2))
    size = banks.shape[1]
    for cell in range(len(bounds) - 1):
        cruise = cells[at.CELL_SPEED, cell]
        x = y = upward = angle = duration = elapsed = circle = 0.0
        z, free = starting_height(setup, random)
        e = before = side = any_heading(free, random)
        turn, run = _NONE, 0
        if strategy.ended_by[0] == _REVERSAL and random.random() < strategy.run_times[1] / 2:
            run = 1
        level, noise = cruise * strategy.speeds[run], random.standard_normal()
        speed = level
        # A run ends when the turn rate, integrated over time, has used up a draw of its law.
        to_turn = banks[RUN_TIMES, int(random.random() * size)] * strategy.run_times[run]
        # Cells with regular runs would otherwise keep in step with each other.
        left, longest = setup.burn_in * random.uniform(1.0, 2.0), setup.coarse_step
        for row in range(bounds[cell], bounds[cell + 1]):
            counts, begun, begun_kind = row > bounds[cell], 0, _NONE
            while left > 1e-12:
                step, rate, diffusivity = min(left, longest), 0.0, 0.0
                circling = 0.0 if free and setup.height else cells[at.CELL_CIRCLING, cell]
                if turn == _NONE:
                    upward = e[0] * setup.up_x + e[1] * setup.up_y
                    rate = cells[at.CELL_RATE, cell] * (1 - amplitudes.tumble_rate * upward)
                    changes = rate * step > to_turn
                    if changes:
                        step = to_turn / rate
                else:
                    if strategy.diffusive and turn == _TUMBLE:
                        diffusivity = values.tumble_diffusivity
                        diffusivity *= 1 - amplitudes.tumble_diffusivity * upward
                        if free and diffusivity * step > at.WIDEST_WANDER:
                            step = at.WIDEST_WANDER / diffusivity
                    changes = elapsed + step >= duration
                    if changes:
                        step = duration - elapsed

                target = cruise * strategy.speeds[run] * (1 - amplitudes.swimming_speed * upward)
                lag = strategy.recovery_s
                if turn != _NONE:
                    target, lag = target * (1 - values.jump_height), strategy.slowing_s
                gained = (target - level) * -math.expm1(-step / lag)
                path, level = target * step - gained * lag, level + gained
                memory = math.exp(-step / strategy.speed_memory_s)
                noise = noise * memory + math.sqrt(1 - memory * memory) * random.standard_normal()
                spread = log_spread * (1 - amplitudes.speed_fluctuation * upward)
                factor = math.exp(spread * (noise - spread / 2))
                speed, half = level * factor, path * factor / 2

                x, y, z = x + half * e[0], y + half * e[1], z + half * e[2]
                if turn == _NONE or diffusivity > 0:
                    diffusivity = values.run_diffusivity if turn == _NONE else diffusivity
                    e = wandered(e, math.sqrt(2 * diffusivity * step), free, random)
                    e = circled(e, circling * step)
                else:
                    done = 1.0 if changes else (elapsed + step) / duration
                    if strategy.abrupt:
                        done = 1.0 if done >= 0.5 else 0.0
                    e = circled(swung(before, side, angle * done), circle + circling * step)
                x, y, z = x + half * e[0], y + half * e[1], z + half * e[2]
                z, e, free = at_the_glass(setup, z, e, free, turn != _NONE)
                left, elapsed, circle = left - step, elapsed + step, circle + circling * step
                to_turn = max(to_turn - rate * step, 0.0)

                if counts and turn == _NONE:
                    tally[at.RUNS, run] += changes
                    tally[at.RUN_TIME, run] += step
                    tally[at.RUN_PATH, run] += target * step  # as if the speed were back at once
                elif counts:
                    tally[at.TURN_TIME, turn] += step
                    if changes:
                        tally[at.TURNS, turn] += 1
                        tally[at.TURN_ANGLE, turn] += angle_between(circled(before, circle), e)

                if changes and turn == _NONE:
                    pauses = random.random() < strategy.pause_share
                    turn = _PAUSE if pauses else strategy.ended_by[run]
                    upward = e[0] * setup.up_x + e[1] * setup.up_y
                    draw = int(random.random() * size)
                    duration = banks[TURN_TIMES, draw] / values.relaxation_rate
                    duration /= 1 - amplitudes.relaxation_rate * upward
                    angle = 0.0 if strategy.diffusive else banks[turn, draw]
                    if turn == _TUMBLE:  # an angle grows with the root of a diffusivity
                        angle *= math.sqrt(1 - amplitudes.tumble_diffusivity * upward)
                    free = free or leaves_the_glass(setup, random)
                    before, side = e, _any_side(e, free, random)
                    elapsed = circle = 0.0
                    if counts:
                        begun, begun_kind = begun + 1, turn
                elif changes:
                    if turn != _PAUSE and turn != _TUMBLE:
                        run = 1 - run
                    turn = _NONE
                    to_turn = banks[RUN_TIMES, int(random.random() * size)]
                    to_turn *= strategy.run_times[run]
            if not counts:
                x, y, z = 0.0, 0.0, z if setup.height else 0.0
            out[at.X, row], out[at.Y, row], out[at.Z, row], out[at.SPEED, row] = x, y, z, speed
            out[at.HEADING, row] = math.atan2(e[1], e[0])
            out[at.PITCH, row] = math.atan2(e[2], math.hypot(e[0], e[1]))
            out[at.TURN, row], out[at.RUN, row] = turn, run
            out[at.STARTS, row], out[at.START_KIND, row] = begun, begun_kind
            left, longest = setup.frame, setup.fine_step
