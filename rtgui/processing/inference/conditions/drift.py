"""The cells' own drift up the gradient, without the flow that carries them."""

import math
from collections.abc import Sequence

from rtgui.processing.inference.measures.drift import drift_velocity
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.results import Contrast
from rtgui.processing.inference.sample import Sample, track_count
from rtgui.processing.inference.setup.flow import mean_flow
from rtgui.processing.inference.setup.remeasuring import without_flow
from rtgui.processing.settings import Settings


def own_drift(samples: Sequence[Sample], settings: Settings) -> Contrast:
    drift = drift_velocity([without_flow(sample, settings) for sample in samples], settings)
    _, doubt = mean_flow(samples)
    if not doubt or drift.value is None or drift.error is None:
        return drift
    error, freedom = math.hypot(drift.error, doubt), max(track_count(samples) - 1, 1)
    return Contrast(value=drift.value, error=error, p_value=p_value(drift.value, error, freedom))
