"""Run, reverse and flick, as Vibrio does: forward runs end in reversals, backward in flicks."""

import numpy as np

from rtgui.processing.inference.estimators.calibrated.strategies import events, laws
from rtgui.processing.inference.estimators.calibrated.strategies.strategy import Strategy
from rtgui.processing.inference.estimators.calibrated.twin.swimming import Swimming
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values, detail
from rtgui.processing.swimming.turns import Run, Turn


def _swimming(values: Values) -> Swimming:
    back = np.pi - laws.small_angles(values["reversal_shortfall"])
    aside = laws.wide_angles(values["flick_angle"], values["angle_concentration"])
    return events.swimming(
        values,
        events.Turns(back, Turn.REVERSAL, Run.SECOND),
        events.Turns(aside, Turn.FLICK, Run.FIRST, values["flick_length"]),
    )


def _derived(values: Values, in_space: bool) -> Values:
    forward, backward = events.run_times(values)
    return {
        **events.derived(_swimming(values), in_space),
        **events.two_speeds(values),
        "forward_run_time": forward,
        "backward_run_time": backward,
        "reversal_share": 0.5,
        "reversal_angle": 180 - values["reversal_shortfall"],
    }


FLICK = Strategy(
    pattern="flick",
    unknowns=events.ALTERNATING
    | {
        "flick_angle": Unknown(90, 45, 135, power=0, step=6),
        "speed_contrast": Unknown(0, -1, 1, power=0, step=0.06, prior=6),  # ln(forward / backward)
        "angle_concentration": detail(8.0, 1.5, 100, 2.5),
        "flick_length": detail(1.0, 0.2, 5, 1.7),  # over that of a reversal
    },
    swimming=_swimming,
    derived=_derived,
    directional=events.DIRECTIONAL,
    description="Cells were modelled as running, reversing and flicking: a forward run ends in a "
    "reversal by nearly 180°, and the backward run after it in a flick by a wide angle. Reversals "
    "and flicks both count as turns. Run times follow a gamma distribution of fitted shape.",
    hidden=frozenset({"jump_height"}),
)
