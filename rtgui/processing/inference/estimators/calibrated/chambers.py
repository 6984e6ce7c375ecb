"""A second opinion on the chamber: whether the model fits clearly better in the other one.

The ends of tracks show a focus only if it is the focus that ends them. Where it is deep, or the
tracker loses cells often, only the fit can tell that speeds are seen in projection.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from rtgui.processing.inference.estimators.calibrated.fitting import (
    Watch,
    approach,
    explore,
    forgiving_weights,
)
from rtgui.processing.inference.estimators.calibrated.selection import Race, contenders, far_off
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.sample import Chamber, Sample

# One fit is clearly better if the other's surprise is so many times its own, and so much more.
_TIMES, _MORE = 1.15, 2.5
# Beyond this surprise, either chamber may only be making up for wobble or wrong links.
_BOTH_MISS, _FAR_WORSE = 15.0, 1.5
# Near that, the seed can turn the verdict. A fit that misses by more than this settles nothing.
_SETTLES = 10.0


def in_other_chamber(sample: Sample) -> Sample:
    other: Chamber = "thin" if sample.setup.chamber == "deep" else "deep"
    return replace(sample, setup=replace(sample.setup, chamber=other))


def reconsidered(
    samples: Sequence[Sample],
    raced: Race,
    twin_of: Callable[[Sequence[Sample]], Twin],
    watch: Watch,
) -> list[Sample]:
    """`raced` is of the samples as they are."""
    doubted = [sample for sample in samples if _is_open(sample)]
    if not doubted:
        return list(samples)
    other = twin_of([in_other_chamber(s) if s in doubted else s for s in samples])
    leader = raced.contenders[0]
    model, start = leader.space.model, {"tumble_rate": max(leader.values["tumble_rate"], 0.1)}
    whiten = forgiving_weights(other, model, start)
    rival = explore(other, model, start, whiten, watch, hopeless=3 * leader.misfit)
    best, *rest = contenders([leader, rival])
    if far_off(best) or rival.imitates:
        return list(samples)
    own = others = math.inf
    if rest or best is leader:
        own = max(raced.approached(leader, watch).surprise, 0)
    if rest or best is rival:
        others = max(approach(other, model, rival.values, watch).surprise, 0)
    return [decided(s, own, others, model.circling) if s in doubted else s for s in samples]


def decided(sample: Sample, own: float, other: float, circling: bool) -> Sample:
    """By the surprise of the fit in its own chamber, and of that in the other one."""
    better, worse = sorted((own, other))
    if better > _BOTH_MISS and worse < _FAR_WORSE * better:
        return sample
    flips, clear = other < own, worse > _TIMES * better + _MORE
    confirms, along_a_surface = sample.setup.sure and not flips, sample.setup.sure and circling
    sure = (clear and (confirms or better < _SETTLES)) or along_a_surface
    sample = in_other_chamber(sample) if flips else sample
    return replace(sample, setup=replace(sample.setup, sure=sure))


def _is_open(sample: Sample) -> bool:
    setup = sample.setup
    settled = setup.chamber == "tracked_3d" or (setup.chamber == "deep" and setup.sure)
    return sample.chamber == "auto" and not settled
