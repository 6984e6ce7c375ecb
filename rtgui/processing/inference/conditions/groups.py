"""Named groups of recordings: each recording fitted alone, and the group as their mean."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress
from rtgui.processing.inference.calibrated.reading import Reading
from rtgui.processing.inference.conditions.chemotaxis import in_gradient, own_drift
from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.doses import dose_responses, in_common_units
from rtgui.processing.inference.conditions.replicates import by_day, mean_of, observations
from rtgui.processing.inference.conditions.splits import (
    fit_parts,
    levels_of,
    part_notices,
    recording_parts,
)
from rtgui.processing.inference.estimators import NAMES, Estimator, undetermined
from rtgui.processing.inference.measures.motility import tracked_samples
from rtgui.processing.inference.measures.population import population_estimates
from rtgui.processing.inference.results import (
    Estimate,
    Estimates,
    Fit,
    Group,
    Level,
    Population,
    Results,
)
from rtgui.processing.inference.sample import Sample, track_count, track_seconds, with_tracks
from rtgui.processing.inference.setup import without_flow
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import QUANTITIES

UNGROUPED, ALL = "Ungrouped", "All recordings"
_OVERLAID = "direction_autocorrelation", "tumble_angles"
_VAGUEST = 3.0  # the largest error that counts, over the values of the other recordings
_MIXED = Notice(
    code="mixed_patterns",
    severity="note",
    message="The groups turn in different patterns, so each was fitted with its own, and there "
    "are no values for all of them together. To split a group, or to fit its single tracks, "
    "analyse it alone.",
)


def grouped(samples: Sequence[Sample]) -> dict[str, list[Sample]]:
    """In the order in which the groups first appear. Empty without a group, day or dose."""
    if not any(sample.group.strip() for sample in samples):
        designed = any(s.day or s.dose is not None for s in samples)
        return {ALL: list(samples)} if designed else {}
    groups: dict[str, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(sample.group.strip() or UNGROUPED, []).append(sample)
    return groups


def alike_in_spelling(samples: Sequence[Sample]) -> list[Sample]:
    """So that "Mon" and "mon" are one day, and 1 mM and 1000 µM one dose."""
    days: dict[str, str] = {}
    for sample in samples:
        days.setdefault("".join(sample.day.casefold().split()), sample.day.strip())
    spelled = []
    for s, (dose, unit) in zip(samples, in_common_units(samples), strict=True):
        day = days["".join(s.day.casefold().split())]
        changed = (s.day or s.dose is not None) and (day, dose, unit) != (
            s.day,
            s.dose,
            s.dose_unit,
        )
        spelled.append(replace(s, day=day, dose=dose, dose_unit=unit) if changed else s)
    return spelled


def with_groups(results: Results, groups: Sequence[Group], settings: Settings) -> Results:
    """With these groups, their comparisons and their responses to a dose."""
    outcome = "" if settings.conditions.outcome == "none" else settings.conditions.outcome
    if all(len(group.doses) == 1 for group in groups):
        groups = sorted(groups, key=lambda group: group.doses)
    return results.model_copy(
        update={
            "groups": tuple(groups),
            "comparisons": compare(groups, outcome),
            "dose_response": dose_responses(groups, outcome),
            "outcome": outcome,
        }
    )


def fit_group(
    name: str,
    samples: Sequence[Sample],
    estimator: Estimator,
    reading: Reading | None,
    settings: Settings,
    progress: Progress,
    whole: Results | None = None,
) -> Group:
    """`reading` is of these samples alone, unless they allow none.

    If they are all there is, `whole` has their curves already.
    """
    parts = recording_parts(samples, estimator, settings)
    fits = fit_parts(parts, progress)
    fitted, notices = levels_of(parts, fits)
    if len(with_tracks(samples)) == 1:
        notices = part_notices(fits[samples.index(with_tracks(samples)[0])])
    else:
        notices = [_among_replicates(notice) for notice in notices]
        fitted = with_vague(fitted, [fit.vague for fit in fits])
    levels = [_measured(*each, settings) for each in zip(fitted, samples, strict=True)]
    update: dict[str, Any] = {"tracks": track_count(samples), "notices": tuple(notices)}
    if reading:
        fit = whole.fits["calibrated"] if whole else reading.illustrated_fit()
        found = whole.population if whole else reading.population(samples)
        count, about_marks = reading.mark_count()
        overlaid = {key: fit.curves[key].model_copy(update={"model": None}) for key in _OVERLAID}
        about_model = [notice for notice in fit.notices if notice.kind.in_groups == "of_model"]
        update |= {
            "model": fit.model,
            "turn_angles": fit.turn_angles,
            "fitted_curves": fit.curves,
            "marks": count,
            # Its values are the recordings' means, and are not here.
            "population": Population(curves=found.curves | overlaid, paths=found.paths),
            "notices": tuple(dict.fromkeys((*about_model, *about_marks, *notices))),
        }
    group = _described(name, levels, samples)
    update["notices"] = (*update["notices"], *group.notices)
    return group.model_copy(update=update)


def with_vague(recordings: Sequence[Level], vague: Sequence[Estimates]) -> tuple[Level, ...]:
    """A value that is too vague to stand alone still counts beside replicates that determine it.

    Leaving it out would favour the recordings with high rates, and cost a small group its test.
    """

    def counts(key: str, estimate: Estimate) -> bool:
        sizes = [abs(value) for level in recordings if (value := level.value(key)) is not None]
        return (estimate.error or math.inf) < _VAGUEST * max(sizes, default=0)

    def completed(level: Level, own: Estimates) -> Level:
        more = {key: estimate for key, estimate in own.items() if counts(key, estimate)}
        return level.model_copy(update={"parameters": level.parameters | more})

    return tuple(completed(*each) for each in zip(recordings, vague, strict=True))


def unpooled(results: Results) -> Results:
    """One fit of unlike groups is bound to miss, which says nothing against the groups' values.

    If they turn in different patterns, it describes no cell.
    """
    if sum(group.tracks > 0 for group in results.groups) < 2 and not results.dose_response:
        return results
    fit, mixed = results.fit, len(results.patterns) > 1
    pool = f"All {'groups' if len(results.groups) > 1 else 'doses'} pooled"

    def kept(notices: Sequence[Notice]) -> tuple[Notice, ...]:
        others = [n for n in notices if n.kind.in_groups not in ("of_unlike", "of_model")]
        unlike = (n for n in notices if n.kind.in_groups == "of_unlike")
        pooled = [n.at_most("note").within(pool) for n in unlike]
        return *others, *([_MIXED] if mixed else pooled)

    if mixed:
        fit = Fit(parameters=undetermined(NAMES[results.method]), model=fit.model)
        results = _without_the_pooled_model(results)
    fit = fit.model_copy(update={"notices": kept(results.fit.notices)})
    update = {"fits": results.fits | {results.method: fit}, "notices": kept(results.notices)}
    return results.model_copy(update=update | {"marks": None if mixed else results.marks})


def _without_the_pooled_model(results: Results) -> Results:
    found = results.population
    curves = {key: curve.model_copy(update={"model": None}) for key, curve in found.curves.items()}
    parts = {"chemotaxis": None, "split": None, "single_tracks": ()}
    return results.model_copy(
        update=parts | {"population": found.model_copy(update={"curves": curves})}
    )


def unfitted_group(
    name: str, samples: Sequence[Sample], unknown: Estimates, settings: Settings
) -> Group:
    """Where the tracks allow no fit, groups can still differ in their motile fraction."""
    levels = []
    for place, sample in enumerate(samples):
        level = Level(label=sample.name, centre=place, tracks=0, parameters=unknown)
        levels.append(_measured(level, replace(sample.only([]), tracked=sample.tracked), settings))
    return _described(name, levels, samples)


def _described(name: str, recordings: Sequence[Level], samples: Sequence[Sample]) -> Group:
    """The group of these recordings, with the days and the doses of their samples."""
    units = sorted({sample.dose_unit for sample in samples} - {""})
    usable, notices = len(units) < 2, []
    if not usable:
        message = f"its doses are not used: they are in {' and '.join(units)}. Give them one unit."
        notices.append(Notice(code="unclear_doses", message=message).about(name))
    elif 0 < len(lacking := [s.name for s in samples if s.dose is None]) < len(samples):
        message = "left out of the response to the dose, for want of one. A control has dose 0."
        notices.append(Notice(code="unclear_doses", message=message).about(*lacking))
    levels = [
        level.model_copy(update={"day": sample.day, "dose": sample.dose if usable else None})
        for level, sample in zip(recordings, samples, strict=True)
    ]
    unit = "".join(units) if usable else ""
    return group_of(name, levels).model_copy(update={"dose_unit": unit, "notices": tuple(notices)})


def group_of(name: str, recordings: Sequence[Level]) -> Group:
    held = {key for level in recordings for key in level.parameters}
    means = {key: mean_of(recordings, key) for key in QUANTITIES if key in held}
    return Group(
        name=name,
        tracks=sum(level.tracks for level in recordings),
        parameters={key: mean.estimate if mean else Estimate() for key, mean in means.items()},
        recordings=tuple(recordings),
        spread={key: _spread(recordings, key) for key in means},
        margins={key: mean.margin if mean else None for key, mean in means.items()},
    )


def day_means(group: Group) -> dict[tuple[str, float | None], Estimates]:
    """The values of each day and dose, with its fields pooled."""
    fields: dict[tuple[str, float | None], list[Level]] = {}
    for level in group.recordings:
        if level.day:
            fields.setdefault((level.day, level.dose), []).append(level)
    return {place: group_of("", own).parameters for place, own in fields.items()}


def _measured(level: Level, sample: Sample, settings: Settings) -> Level:
    estimates = level.parameters | population_estimates([without_flow(sample, settings)])
    if in_gradient([sample]):
        drift = own_drift([sample], settings)
        estimates["drift_velocity"] = Estimate.of(drift.value, drift.error)
    seconds = track_seconds(tracked_samples([sample]))
    return level.model_copy(update={"parameters": estimates, "tracked_s": seconds})


def _among_replicates(notice: Notice) -> Notice:
    return notice.at_most("note") if notice.kind.in_groups == "allowed_for" else notice


def _spread(recordings: Sequence[Level], key: str) -> float | None:
    values = [each.value for each in by_day(observations(recordings, key))]
    return float(np.std(values, ddof=1)) if len(values) > 1 else None
