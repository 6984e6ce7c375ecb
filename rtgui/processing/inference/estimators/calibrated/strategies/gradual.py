"""Run and tumble as real cells do it: they slow down, and turn by an angle of their own."""

import math

import numpy as np

from rtgui.processing.inference.estimators.calibrated.strategies import events, laws
from rtgui.processing.inference.estimators.calibrated.strategies.strategy import Strategy
from rtgui.processing.inference.estimators.calibrated.twin.swimming import Swimming
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values, detail
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from rtgui.processing.swimming.turns import Run, Turn


def _swimming(values: Values) -> Swimming:
    angle = laws.wide_angles(min(values["tumble_angle"], 170), values["angle_concentration"])
    turns = events.Turns(angle, Turn.TUMBLE, Run.FIRST, (angle + 0.1) ** values["duration_growth"])
    # In proportion to the angle, so that one factor for a direction widens both.
    wander = values.get("wander", 0.0) * math.radians(values["tumble_angle"])
    return events.swimming(values, turns, turns)._replace(turn_diffusivity=wander)


def _derived(values: Values, in_space: bool) -> Values:
    """DT is the diffusivity that would turn a cell as far, in mean square, in the same time."""
    cell = _swimming(values)
    square = float(np.square(cell.angle).mean(dtype=float))
    diffusivity = (
        values["relaxation_rate"] * square / (4 if in_space else 2) + cell.turn_diffusivity
    )
    return events.derived(cell, in_space) | {"tumble_diffusivity": diffusivity}


GRADUAL = Strategy(
    pattern="tumble",
    unknowns=events.UNKNOWNS
    | {
        "tumble_angle": Unknown(60, 3, 115, floor=10, step=0.08),
        "angle_concentration": detail(5.0, 2.0, 100, 2.0),
        "duration_tail": Unknown(0.3, 0, 1, power=0, step=0.25, prior=2, detail=True),
        # A tumble lasts in proportion to this power of its angle.
        "duration_growth": Unknown(0.1, -0.3, 1.2, power=0, step=0.12, prior=2.5, detail=True),
    },
    extras={"wander": Unknown(1.5, 0, 40, floor=1.5, step=0.25, prior=4, optional=True)},
    swimming=_swimming,
    derived=_derived,
    directional=(*PARAMETER_NAMES[:-1], "tumble_angle"),
    description="Tumbles were modelled as events in which a cell slows down, turns and "
    "speeds up again, with fitted distributions of duration and angle. Every such event counts as "
    "a tumble, however brief or slight. η is the share of its speed that a cell loses in a long "
    "tumble, and DT the diffusivity that would turn it as far in the same time.",
)
