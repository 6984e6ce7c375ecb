"""The part of the errors that more tracks do not shrink.

The sizes are those of the misses in the accuracy benchmark.
"""

import math

from rtgui.processing.inference.results import Estimate, Estimates
from rtgui.processing.settings import Pattern

# Shares of the value. The twin swims in coarse steps, and its turns follow laws of its own.
_SHARES = {"run_diffusivity": 0.02, "tumble_diffusivity": 0.025}
_OF_TWO_RUNS = {"tumble_rate": 0.02, "mean_tumble_angle": 0.012}
# A cell that returns to the focus brings its speed to several tracks, which seem independent.
_IN_A_SLAB = {"swimming_speed": 0.01}
# Reversers show only the square of ln(speed ratio), and speeds that wander add this much to it.
_SQUARED_CONTRAST = 0.01


def with_systematic_errors(found: Estimates, pattern: Pattern, deep: bool) -> Estimates:
    shares = _SHARES | (_OF_TWO_RUNS if pattern != "tumble" else {}) | (_IN_A_SLAB if deep else {})
    if pattern == "reverse" and (ratio := found["speed_ratio"].value):
        contrast = max(math.log(ratio), math.sqrt(_SQUARED_CONTRAST))
        shares["speed_ratio"] = _SQUARED_CONTRAST / (2 * contrast)

    def widened(name: str, own: Estimate) -> Estimate:
        if name not in shares or own.value is None or own.error is None:
            return own
        return Estimate.of(own.value, math.hypot(own.error, shares[name] * own.value))

    return {name: widened(name, own) for name, own in found.items()}
