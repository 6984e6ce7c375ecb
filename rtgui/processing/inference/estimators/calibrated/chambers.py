"""A second opinion on the chamber: whether the model fits clearly better in the other one.

The ends of tracks show a focus only if it is the focus that ends them. Where it is deep, or the
tracker loses cells often, only the fit can tell that speeds are seen in projection.
"""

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
    flips, sure = best is rival, True
    if far_off(best) or rival.imitates:
        return list(samples)
    if rest:
        own = max(raced.approached(leader, watch).surprise, 0)
        others = max(approach(other, model, rival.values, watch).surprise, 0)
        if min(own, others) > _BOTH_MISS and max(own, others) < _FAR_WORSE * min(own, others):
            return list(samples)
        flips, sure = others < own, max(own, others) > _TIMES * min(own, others) + _MORE

    def decided(sample: Sample) -> Sample:
        sample = in_other_chamber(sample) if flips else sample
        along_a_surface = model.circling and sample.setup.sure
        return replace(sample, setup=replace(sample.setup, sure=sure or along_a_surface))

    return [decided(sample) if sample in doubted else sample for sample in samples]


def _is_open(sample: Sample) -> bool:
    setup = sample.setup
    settled = setup.chamber == "tracked_3d" or (setup.chamber == "deep" and setup.sure)
    return sample.chamber == "auto" and not settled
