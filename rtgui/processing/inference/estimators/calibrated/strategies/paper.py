"""The paper's model: the speed jumps down and relaxes, and in a tumble the heading diffuses."""

import math

import numpy as np

from rtgui.processing.inference.estimators.calibrated.strategies import angles, laws
from rtgui.processing.inference.estimators.calibrated.strategies.strategy import Strategy
from rtgui.processing.inference.estimators.calibrated.twin.swimming import QUANTILES, Swimming
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values
from rtgui.processing.swimming.closed_forms import long_time_diffusivity
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from rtgui.processing.swimming.turns import Turn

_ONES = np.ones((2, QUANTILES), np.float32)
_EXPONENTIAL = laws.durations(1.0).astype(np.float32)


def _swimming(values: Values) -> Swimming:
    relaxation, spread = values["relaxation_rate"], values.get("rate_spread", 0.0)
    run_s = _ONES * _EXPONENTIAL / laws.median_rate(values["tumble_rate"], relaxation, spread)
    return Swimming(
        run_s=run_s,
        first_run_s=run_s,
        turn_s=_EXPONENTIAL / relaxation,
        angle=_ONES,
        stretch=_ONES,
        turn=np.full(_ONES.shape, Turn.TUMBLE, np.int8),
        next_run=np.zeros(_ONES.shape, np.int8),
        run_speed=np.ones(2, np.float32),
        first_share=1.0,
        speed=values["swimming_speed"],
        fluctuation=values["speed_fluctuation"],
        memory=relaxation,
        run_diffusivity=values["run_diffusivity"],
        speed_spread=values["speed_spread"],
        rate_spread=spread,
        sudden=True,
        jump=values["jump_height"],
        turn_diffusivity=values["tumble_diffusivity"],
    )


def _derived(values: Values, in_space: bool) -> Values:
    angle = angles.after_exponential_time(
        values["relaxation_rate"], values["tumble_diffusivity"], in_space
    )
    numbers = {name: np.float64(values[name]) for name in PARAMETER_NAMES}
    # In space a heading is lost about two axes, and a cell spreads along three.
    for name in ("run_diffusivity", "tumble_diffusivity") if in_space else ():
        numbers[name] *= 2
    with np.errstate(all="ignore"):
        spreading = long_time_diffusivity(numbers) * (2 / 3 if in_space else 1)
    return {"mean_tumble_angle": math.degrees(angle), "long_time_diffusivity": float(spreading)}


PAPER = Strategy(
    pattern="tumble",
    unknowns={
        "relaxation_rate": Unknown(4.5, 0.25, 45),
        "jump_height": Unknown(0.8, 0, 1, floor=1, step=0.035),
        "tumble_diffusivity": Unknown(2.5, 0, 60, floor=0.3, step=0.2),
    },
    swimming=_swimming,
    derived=_derived,
    directional=PARAMETER_NAMES,
    description="Tumbles were modelled as in that paper: the speed drops at once and relaxes, and "
    "the heading diffuses for an exponentially distributed time. Every such event counts as a "
    "tumble, however brief or slight.",
)
