"""Passing a calibration that a person confirmed on to other recordings."""

import math
from collections.abc import Iterable

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.experiment.state import Recording

MEASURES = "fps", "pixel_size"
# Rates from timestamps differ a little between recordings with the same camera settings.
_TOLERANCE = 0.01


def agree(one: Measure | None, other: Measure | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one.value, other.value, rel_tol=_TOLERANCE)


def completed(
    own: Calibration, given: Calibration, overruled: Iterable[Recording] = ()
) -> Calibration:
    """`own` with its gaps filled from `given`, and confirmed where the two agree.

    A value that contradicts `given` stays, unconfirmed, for a person to decide; unless one of
    `overruled` shows that a person has already replaced that very claim by the given value.
    """
    overruled = tuple(overruled)

    def pick(name: str) -> Measure | None:
        mine, theirs = getattr(own, name), getattr(given, name)
        if theirs is None or not theirs.confirmed or (mine and mine.confirmed):
            return mine
        if agree(mine, theirs):
            return mine.model_copy(update={"confirmed": True})
        replaced = any(
            agree(getattr(other.source.found, name), mine)
            and agree(getattr(other.calibration, name), theirs)
            for other in overruled
        )
        return theirs if mine is None or replaced else mine

    return Calibration(**{name: pick(name) for name in MEASURES})


def carried_over(model: Recording, own: Calibration) -> Calibration:
    """For another plane of the file behind `model`, which claims `own`."""
    return completed(own, model.calibration, [model])


def attributed(calibration: Calibration, source: str) -> Calibration:
    """The same values, as given by `source`."""
    fps, pixel_size = (m.value if m else None for m in (calibration.fps, calibration.pixel_size))
    return Calibration().overridden(fps, pixel_size, source)
