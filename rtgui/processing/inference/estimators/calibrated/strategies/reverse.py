"""Run and reverse, as Pseudomonas putida does: each reversal changes the kind of run."""

import numpy as np

from rtgui.processing.inference.estimators.calibrated.strategies import events, laws
from rtgui.processing.inference.estimators.calibrated.strategies.strategy import Strategy
from rtgui.processing.inference.estimators.calibrated.twin.swimming import Swimming
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values, detail
from rtgui.processing.swimming.turns import Run, Turn


def _swimming(values: Values) -> Swimming:
    pause_share = 1 - values["reversal_share"]
    pauses = pause_share > laws.LEVELS
    within = (laws.LEVELS - pause_share * ~pauses) / np.where(pauses, pause_share, 1 - pause_share)
    angle = np.where(
        pauses,
        laws.small_angles(values["pause_angle"], within),
        np.pi - laws.small_angles(values["reversal_shortfall"], within),
    )
    kind = np.where(pauses, Turn.PAUSE, Turn.REVERSAL)
    stretch = np.where(pauses, values["pause_length"], 1.0)
    first, second = (
        events.Turns(angle, kind, np.where(pauses, run, 1 - run), stretch) for run in Run
    )
    return events.swimming(values, first, second)


def _derived(values: Values, in_space: bool) -> Values:
    fast, slow = events.run_times(values)
    return {
        **events.derived(_swimming(values), in_space),
        **events.two_speeds(values),
        "fast_run_time": fast,
        "slow_run_time": slow,
        "reversal_angle": 180 - values["reversal_shortfall"],
    }


REVERSE = Strategy(
    pattern="reverse",
    unknowns=events.ALTERNATING
    | {
        "reversal_share": Unknown(0.85, 0.3, 1, power=0, step=0.05, imitates=0.3),
        "speed_contrast": Unknown(0.3, 0, 1.6, floor=0.2, power=2, step=0.3),  # ln(fast / slow)
        "pause_angle": detail(12, 1, 32, 2.0),
        "pause_length": detail(1.0, 0.6, 8, 1.7),  # over that of a reversal
    },
    swimming=_swimming,
    derived=_derived,
    directional=events.DIRECTIONAL,
    description="Cells were modelled as running and reversing: at each turn they slow down, and "
    "either reverse by nearly 180° and change between a faster and a slower kind of run, or only "
    "pause. Reversals and pauses both count as turns. Run times follow a gamma distribution of "
    "fitted shape.",
    hidden=frozenset({"jump_height"}),
)
