"""The whole inference: checks, both estimators, and what the experiment's design asks for."""

from collections.abc import Mapping, Sequence
from functools import partial

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step, portion, relay, silent
from rtgui.processing.core.threads import ahead
from rtgui.processing.inference.calibrated.estimator import Measured, calibrate, find_chambers
from rtgui.processing.inference.calibrated.reading import Reading
from rtgui.processing.inference.checks import beyond_the_paper, check, drift, obstacles
from rtgui.processing.inference.conditions.chemotaxis import (
    chemotaxis,
    in_gradient,
    undetermined_chemotaxis,
)
from rtgui.processing.inference.conditions.groups import (
    fit_group,
    grouped,
    unfitted_group,
    unpooled,
    with_groups,
)
from rtgui.processing.inference.conditions.splits import single_tracks, split
from rtgui.processing.inference.conditions.time_course import (
    changes_in_time,
    courses_apart,
    time_course,
)
from rtgui.processing.inference.estimators import NAMES, Estimator, Published, undetermined
from rtgui.processing.inference.heuristic import heuristic_estimates
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.measures.population import idle_population
from rtgui.processing.inference.published.estimator import fit_published
from rtgui.processing.inference.results import Chemotaxis, Fit, Group, Results
from rtgui.processing.inference.sample import Sample, track_count, track_seconds
from rtgui.processing.inference.setup import survey, without_flow
from rtgui.processing.settings import Method, Settings
from rtgui.processing.tracks.marks import Marks

_STAGE = "Inferring the parameters"
_TOO_SHORT = Notice(
    code="too_little_data",
    severity="problem",
    message="No track has enough frames in a row to fit the model to. Record longer tracks, or "
    "check the frame rate.",
)


def infer(
    samples: Sequence[Sample], settings: Settings, progress: Progress = silent
) -> tuple[Results, list[Marks]]:
    """The results, and for each sample the marks on its points.

    The samples must be `alike_in_spelling`. Partials are incomplete `Results`.
    """
    progress(Step("Checking the tracks", 0))
    checked = check(samples)
    progress(Step("Checking the tracks", 0.02))
    results = Results(
        method=settings.inference.method,
        tracks=track_count(checked.samples),
        duration_s=track_seconds(checked.samples),
        heuristic=heuristic_estimates(checked.samples, settings),
        notices=checked.notices,
    )
    surveyed, about_setup = ([], []) if checked.blocked else survey(checked.samples)
    measured = {}
    for done, sample in enumerate(surveyed):
        progress(Step("Measuring the tracks", 0.05 + 0.1 * done / len(surveyed)))
        if own := Measured.of(sample):
            measured[sample] = own
    if not measured:
        results = results if checked.blocked else _with(results, [_TOO_SHORT])
        unmarked = [Marks.none(len(sample.points)) for sample in samples]
        return _without_parameters(results, checked.samples, settings), unmarked

    with ahead(partial(fit_published, surveyed, settings)) as published_fit:
        results, reading, of_groups = _calibrated(
            results, surveyed, measured, about_setup, settings, portion(progress, 0.15, 0.45)
        )
        progress(Step(_STAGE, 0.45, results))
        live = relay(portion(progress, 0.45, 0.6), Fit, partial(_with_fit, results, "published"))
        published = published_fit(live)
    results = _with_fit(results, "published", published, beyond_the_paper(surveyed))
    count, about_marks = reading.mark_count()
    progress(Step(_STAGE, 0.6))
    results = _with(results, about_marks, marks=count, population=reading.population(surveyed))
    progress(Step(_STAGE, 0.65, results))
    progress = relay(progress, Results, lambda found: found)  # the fits of parts are not shown
    results = _with_parts(results, surveyed, reading, settings, portion(progress, 0.65, 0.8))
    results = _with_groups(results, surveyed, of_groups, settings, portion(progress, 0.8, 1))
    results = _with_time(results, surveyed, reading)
    return results, [
        reading.marks.get(own) or Marks.none(len(given.points))
        for given, own in zip(samples, surveyed, strict=True)
    ]


def _with(results: Results, notices: Sequence[Notice] = (), **parts: object) -> Results:
    return results.model_copy(update=parts | {"notices": (*results.notices, *notices)})


def _with_fit(
    results: Results, method: Method, fit: Fit, earlier: Sequence[Notice] = ()
) -> Results:
    fit = fit.model_copy(update={"notices": (*earlier, *fit.notices)})
    notices = fit.notices if method == results.method else ()
    return _with(results, notices, fits=results.fits | {method: fit})


def _without_parameters(results: Results, samples: Sequence[Sample], settings: Settings) -> Results:
    """The measured curves stay, since they help to see what is wrong."""
    curves, reasons = measured_curves(samples, settings), results.notices
    unknown = undetermined(NAMES[results.method])
    groups = tuple(unfitted_group(*group, unknown, settings) for group in grouped(samples).items())
    directed = in_gradient(samples)
    return _with(
        with_groups(results, groups, settings),
        heuristic=undetermined(results.heuristic),
        fits={
            method: Fit(parameters=undetermined(names), curves=curves, notices=reasons)
            for method, names in NAMES.items()
        },
        population=idle_population(samples),
        chemotaxis=undetermined_chemotaxis(directed, settings, reasons) if directed else None,
    )


def _calibrated(
    results: Results,
    samples: Sequence[Sample],
    measured: Mapping[Sample, Measured],
    about_setup: Sequence[Notice],
    settings: Settings,
    progress: Progress,
) -> tuple[Results, Reading, dict[str, Reading]]:
    """With the reading of all samples, and that of each group which has something to read."""
    pattern = settings.inference.pattern
    chambers, about_chambers = find_chambers(
        list(measured.values()), None if pattern == "auto" else pattern
    )
    progress(Step(_STAGE, 0))
    pooled, groups, of_groups = calibrate(chambers, pattern), grouped(samples), {}
    progress(Step(_STAGE, 0, _with_fit(results, "calibrated", pooled.fit)))
    for done, (name, members) in enumerate((groups or {"": list(samples)}).items()):
        if own := {measured[s]: chambers[measured[s]] for s in members if s in measured}:
            found = pooled if own == chambers else calibrate(own, pattern, pooled)
            part = portion(progress, done / max(len(groups), 1), (done + 1) / max(len(groups), 1))
            of_groups[name] = Reading.of(found, own, settings, part)
    progress(Step(_STAGE, 1))
    reading = Reading.joined(pooled, list(of_groups.values()))
    drifts = filter(None, (drift(without_flow(sample, settings)) for sample in samples))
    notices = *about_setup, *about_chambers, *drifts
    results = _with_fit(results, "calibrated", reading.illustrated_fit(), notices)
    fitted = tuple(chambers[measured[s]] if s in measured else None for s in samples)
    return _with(results, chambers=fitted), reading, of_groups


def _estimators(reading: Reading | None, settings: Settings) -> dict[Method, Estimator]:
    return {"published": Published(settings), "calibrated": reading or Published(settings)}


def _with_parts(
    results: Results,
    samples: Sequence[Sample],
    reading: Reading,
    settings: Settings,
    progress: Progress,
) -> Results:
    estimators = _estimators(reading, settings)
    chosen = estimators[results.method]
    if directed := in_gradient(samples):
        pattern = reading.calibrated.fit.model.pattern
        found = chemotaxis(directed, estimators, settings, pattern, portion(progress, 0, 0.6))
        results = _with(results, _about_directions(found, results.method), chemotaxis=found)
        progress(Step(_STAGE, 0.6, results))
    if settings.conditions.split_by != "nothing" or any(sample.regions for sample in samples):
        parts, notices = split(samples, chosen, settings, portion(progress, 0.6, 0.8))
        results = _with(results, notices, split=parts)
    levels, notices = single_tracks(samples, chosen, settings, portion(progress, 0.8, 1))
    return _with(results, notices, single_tracks=levels)


def _with_groups(
    results: Results,
    samples: Sequence[Sample],
    readings: Mapping[str, Reading],
    settings: Settings,
    progress: Progress,
) -> Results:
    by_name = grouped(samples)
    groups: list[Group] = []
    for done, (name, members) in enumerate(by_name.items()):
        own = portion(progress, done / len(by_name), (done + 1) / len(by_name), f"{name}: ")
        reading = None if obstacles(members) else readings.get(name)
        estimators = _estimators(reading, settings)
        chosen, whole = estimators[results.method], results if len(by_name) == 1 else None
        group = fit_group(name, members, chosen, reading, settings, portion(own, 0, 0.5), whole)
        if directed := in_gradient(members):
            found = results.chemotaxis
            alike = group.model.pattern == results.fits["calibrated"].model.pattern
            if not (found and alike and directed == in_gradient(samples)):
                pattern = group.model.pattern
                found = chemotaxis(directed, estimators, settings, pattern, portion(own, 0.5, 1))
            notices = *group.notices, *_about_directions(found, results.method)
            group = group.model_copy(update={"chemotaxis": found, "notices": notices})
        groups.append(group)
        own(Step(_STAGE, 1, _with(results, groups=tuple(groups))))
    return unpooled(with_groups(results, groups, settings))


def _with_time(results: Results, samples: Sequence[Sample], reading: Reading) -> Results:
    if not results.has_values:
        return results
    pooled, notices = time_course(samples, reading)
    groups = grouped(samples)
    apart = tuple(courses_apart(groups if len(groups) > 1 else {"": samples}, reading))
    return _with(
        results,
        [*notices, *changes_in_time(samples, reading)],
        time_course=pooled if len(results.patterns) == 1 else None,
        courses_apart=apart,
    )


def _about_directions(found: Chemotaxis, method: Method) -> list[Notice]:
    return [notice.within("By direction") for notice in found.fits[method].notices]
