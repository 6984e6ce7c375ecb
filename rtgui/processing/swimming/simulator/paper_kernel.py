"""The paper's two Langevin equations, in a plane or in space."""

import math

import numpy as np
from numba import njit

from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.swimming.simulator import kernel_layout as at
from rtgui.processing.swimming.simulator.headings import (
    angle_between,
    any_heading,
    at_the_glass,
    circled,
    leaves_the_glass,
    starting_height,
    wandered,
)

_TUMBLE = int(Turn.TUMBLE)


@njit(cache=True, nogil=True)
def swim_as_in_the_paper(
    out: np.ndarray,
    tally: np.ndarray,
    bounds: np.ndarray,
    cells: np.ndarray,
    setup: at.Setup,
    values: at.Seven,
    amplitudes: at.Seven,
    random: np.random.Generator,
) -> None:
    for cell in range(len(bounds) - 1):
        x = y = upward = 0.0
        z, free = starting_height(setup, random)
        speed, tumbling = cells[at.CELL_SPEED, cell], False
        e = before = any_heading(free, random)
        # An event comes when its rate, integrated over time, has used up an exponential draw.
        to_event, to_end = random.standard_exponential(), 0.0
        left, longest = setup.burn_in, setup.coarse_step
        for row in range(bounds[cell], bounds[cell + 1]):
            counts, begun = row > bounds[cell], 0
            while left > 1e-12:
                if not tumbling:
                    upward = e[0] * setup.up_x + e[1] * setup.up_y
                rate = cells[at.CELL_RATE, cell] * (1 - amplitudes.tumble_rate * upward)
                relaxation = values.relaxation_rate * (1 - amplitudes.relaxation_rate * upward)
                target = cells[at.CELL_SPEED, cell] * (1 - amplitudes.swimming_speed * upward)
                fluctuation = values.speed_fluctuation * (1 - amplitudes.speed_fluctuation * upward)
                diffusivity, step = values.run_diffusivity, min(left, longest)
                if tumbling:
                    diffusivity = values.tumble_diffusivity
                    diffusivity *= 1 - amplitudes.tumble_diffusivity * upward
                    if free and diffusivity * step > at.WIDEST_WANDER:
                        step = at.WIDEST_WANDER / diffusivity
                starts, ends = rate * step > to_event, False
                if starts:
                    step = to_event / rate
                if tumbling and relaxation * step > to_end:
                    step, starts, ends = to_end / relaxation, False, True

                half = speed * step / 2
                x, y, z = x + half * e[0], y + half * e[1], z + half * e[2]
                memory = math.exp(-relaxation * step)
                kick = fluctuation * math.sqrt((1 - memory * memory) / 2)
                speed = target + (speed - target) * memory + kick * random.standard_normal()
                e = wandered(e, math.sqrt(2 * diffusivity * step), free, random)
                if not (free and setup.height):
                    e = circled(e, cells[at.CELL_CIRCLING, cell] * step)
                half = speed * step / 2
                x, y, z = x + half * e[0], y + half * e[1], z + half * e[2]
                z, e, free = at_the_glass(setup, z, e, free, tumbling)

                if counts and tumbling:
                    tally[at.TURN_TIME, _TUMBLE] += step
                    if ends:
                        tally[at.TURNS, _TUMBLE] += 1
                        tally[at.TURN_ANGLE, _TUMBLE] += angle_between(before, e)
                elif counts:
                    tally[at.RUNS, 0] += starts
                    tally[at.RUN_TIME, 0] += step
                    tally[at.RUN_PATH, 0] += target * step  # v0 is what the speed relaxes to

                left -= step
                to_event = max(to_event - rate * step, 0.0)
                to_end = max(to_end - relaxation * step, 0.0)
                if starts:
                    speed *= 1 - values.jump_height
                    to_event = random.standard_exponential()
                    if not tumbling:
                        tumbling, to_end, before = True, random.standard_exponential(), e
                        upward = e[0] * setup.up_x + e[1] * setup.up_y
                        begun, free = begun + counts, free or leaves_the_glass(setup, random)
                elif ends:
                    tumbling = False
            if not counts:
                x, y, z = 0.0, 0.0, z if setup.height else 0.0
            out[at.X, row], out[at.Y, row], out[at.Z, row], out[at.SPEED, row] = x, y, z, speed
            out[at.HEADING, row] = math.atan2(e[1], e[0])
            out[at.PITCH, row] = math.atan2(e[2], math.hypot(e[0], e[1]))
            out[at.TURN, row], out[at.RUN, row] = _TUMBLE * tumbling, 0
            out[at.STARTS, row], out[at.START_KIND, row] = begun, _TUMBLE * (begun > 0)
            left, longest = setup.frame, setup.fine_step
