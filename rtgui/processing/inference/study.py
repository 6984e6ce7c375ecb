"""The whole inference: checks, both estimators, and what the experiment's design asks for."""

from collections.abc import Callable, Sequence
from functools import partial

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step, portion, relay, silent
from rtgui.processing.inference.checks.data import check, obstacles
from rtgui.processing.inference.checks.motion import beyond_the_paper, drift
from rtgui.processing.inference.conditions.chemotaxis import (
    chemotaxis,
    in_gradient,
    undetermined_chemotaxis,
)
from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.groups import (
    fit_group,
    grouped,
    unfitted_group,
    unpooled,
)
from rtgui.processing.inference.conditions.single_tracks import (
    MOST_TRACKS,
    fit_single_tracks,
    long_tracks,
)
from rtgui.processing.inference.conditions.splits import split
from rtgui.processing.inference.estimators.calibrated.estimator import Calibrated, calibrate
from rtgui.processing.inference.estimators.heuristic import heuristic_estimates
from rtgui.processing.inference.estimators.interface import (
    NAMES,
    Estimator,
    PartFitter,
    Published,
    undetermined,
)
from rtgui.processing.inference.estimators.published.estimator import fit_published
from rtgui.processing.inference.marking.turns import Marking, mark_turns
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.measures.population import (
    idle_population,
    population,
    with_model,
)
from rtgui.processing.inference.results import Chemotaxis, Fit, FittedChamber, Results
from rtgui.processing.inference.sample import Sample, track_count, track_seconds, with_tracks
from rtgui.processing.inference.setup.remeasuring import without_flow
from rtgui.processing.inference.setup.survey import about_chosen_chamber, survey
from rtgui.processing.settings import Method, Settings
from rtgui.processing.tumbles.marks import Marks

# About how many seconds each piece of work takes, to share out the progress.
_PUBLISHED, _CALIBRATED, _OVERLAY, _DIRECTIONS, _PART, _TRACK = 0.5, 5, 1, 20, 1.5, 0.3
_POPULATION = 0.5


def infer(
    samples: Sequence[Sample], settings: Settings, progress: Progress = silent
) -> tuple[Results, list[Marks]]:
    """The results, and for each sample the marks on its points.

    Partials are incomplete `Results`.
    """
    progress(Step("Checking the tracks", 0))
    checked = check(samples)
    results = Results(
        method=settings.inference.method,
        tracks=track_count(checked.samples),
        duration_s=track_seconds(checked.samples),
        heuristic=heuristic_estimates(checked.samples, settings),
        notices=checked.notices,
    )
    marks: dict[Sample, Marks] = {}
    surveyed = checked.samples
    if checked.blocked:
        results = _without_parameters(results, checked.samples, settings)
    else:
        surveyed, notices = survey(checked.samples)
        study = _Study(surveyed, notices, settings, results)
        study.run(progress)
        results, marks, surveyed = study.results, study.marks, study.samples
    return results, [
        marks.get(own) or Marks.none(len(given.points))
        for given, own in zip(samples, surveyed, strict=True)
    ]


def _without_parameters(results: Results, samples: Sequence[Sample], settings: Settings) -> Results:
    """The measured curves stay, since they help to see what is wrong."""
    curves, reasons = measured_curves(samples, settings), results.notices
    unknown = undetermined(NAMES[results.method])
    groups = tuple(unfitted_group(*group, unknown, settings) for group in grouped(samples).items())
    update: dict[str, object] = {
        "groups": groups,
        "comparisons": compare(groups),
        "heuristic": undetermined(results.heuristic),
        "fits": {
            method: Fit(parameters=undetermined(names), curves=curves, notices=reasons)
            for method, names in NAMES.items()
        },
        "population": idle_population(samples),
    }
    if directed := in_gradient(samples):
        update["chemotaxis"] = undetermined_chemotaxis(directed, settings, reasons)
    return results.model_copy(update=update)


def _fitted_chamber(sample: Sample) -> FittedChamber | None:
    setup = sample.setup
    return FittedChamber(kind=setup.chamber, sure=setup.sure) if len(sample.points) else None


def _about_chambers(found: Calibrated) -> list[Notice]:
    return list(filter(None, map(about_chosen_chamber, found.samples)))


class _Study:
    """Fills `results` stage by stage."""

    _calibrated: Calibrated
    _estimators: dict[Method, Estimator]
    _fitter: PartFitter
    _marking: Marking
    _apart = False  # each group has a model of its own
    _group_estimators: dict[Method, Estimator]  # of the group that was fitted last

    def __init__(
        self, samples: list[Sample], about_setup: list[Notice], settings: Settings, results: Results
    ) -> None:
        self.results = results
        self.marks: dict[Sample, Marks] = {}
        self.samples, self._surveyed = list(samples), samples
        self._about_setup, self._settings = about_setup, settings

    def run(self, progress: Progress) -> None:
        stages = self._stages()
        done, total = 0.0, sum(cost for cost, _ in stages)
        for cost, stage in stages:
            own = portion(progress, done / total, (done + cost) / total)
            stage(relay(own, Results, lambda results: results))
            done += cost
            progress(Step("Inferring the parameters", min(done / total, 1), self.results))

    def _stages(self) -> list[tuple[float, Callable[[Progress], None]]]:
        samples, conditions = self.samples, self._settings.conditions
        stages: list[tuple[float, Callable[[Progress], None]]] = [
            (_PUBLISHED, self._fit_published),
            (_CALIBRATED, self._fit_calibrated),
            (_OVERLAY, self._mark_turns),
            (_POPULATION, self._measure_population),
        ]
        if in_gradient(samples):
            stages.append((_DIRECTIONS, self._fit_directions))
        if conditions.split_by != "nothing":
            parts = len(samples) if conditions.split_by == "recording" else conditions.bins
            stages.append((_PART * parts, self._fit_split))
        if tracks := min(len(long_tracks(samples, conditions)), MOST_TRACKS):
            stages.append((_TRACK * tracks, self._fit_single_tracks))
        if (count := len(grouped(samples))) > 1 and self.results.method == "calibrated":
            stages.append((_PART * count / 2, self._check_patterns))
        for name, members in grouped(samples).items():
            cost = _PART * (len(members) + 1)
            stages.append((cost, partial(self._fit_group, name)))
            if directed := in_gradient(members):
                cost = 0 if directed == in_gradient(samples) else _DIRECTIONS
                stages.append((cost, self._fit_group_directions))
        return stages

    def _fit_published(self, progress: Progress) -> None:
        live = relay(progress, Fit, partial(self._with_fit, "published"))
        fit = fit_published(self.samples, self._settings, live)
        self._keep_fit("published", fit, beyond_the_paper(self.samples))

    def _fit_calibrated(self, progress: Progress) -> None:
        live = relay(progress, Fit, partial(self._with_fit, "calibrated"))
        self._calibrated = self._calibrate(self._surveyed, live)
        still = [without_flow(sample, self._settings) for sample in self.samples]
        more = *_about_chambers(self._calibrated), *filter(None, map(drift, still))
        self._keep_fit("calibrated", self._calibrated.fit, (*self._about_setup, *more))
        self._estimators = {"published": Published(self._settings), "calibrated": self._calibrated}
        chosen = self._estimators[self.results.method]
        self._fitter = PartFitter(chosen, self.samples, self.results.fit)

    def _mark_turns(self, progress: Progress) -> None:
        self._marking = mark_turns(self.samples, self._calibrated, self._settings, progress)
        self.marks |= self._marking.marks
        count, notices = self._marking.checked(self.samples)
        self._keep(notices, marks=count)

    def _measure_population(self, progress: Progress) -> None:
        progress(Step("Measuring the population", 0))
        still = self._marking.without_flow(self.samples, self._settings)
        found = population(list(still), still.__getitem__)
        progress(Step("Measuring the population", 0.5))
        simulated = [(twin.like, twin.points, marks) for twin, marks in self._marking.twins]
        self._keep((), population=with_model(found, simulated, self._settings))

    def _fit_directions(self, progress: Progress) -> None:
        live = relay(progress, Chemotaxis, lambda found: self._with(chemotaxis=found))
        found = chemotaxis(in_gradient(self.samples), self._estimators, self._settings, live)
        self._keep(self._direction_notices(found), chemotaxis=found)

    def _fit_split(self, progress: Progress) -> None:
        found, notices = split(self.samples, self._settings.conditions, self._fitter, progress)
        self._keep(notices, split=found)

    def _fit_single_tracks(self, progress: Progress) -> None:
        estimator = self._estimators[self.results.method]
        tracks = long_tracks(self.samples, self._settings.conditions)
        levels, notices = fit_single_tracks(tracks, estimator, progress)
        self._keep(notices, single_tracks=levels)

    def _check_patterns(self, progress: Progress) -> None:
        """One group that turns otherwise spoils the pooled model for all of them."""
        groups = [members for members in grouped(self.samples).values() if not obstacles(members)]
        for done, members in enumerate(groups if len(groups) > 1 else ()):
            own = portion(progress, done / len(groups), (done + 1) / len(groups))
            self._apart = self._apart or not self._calibrated.suits(with_tracks(members), own)

    def _calibrate(self, surveyed: Sequence[Sample], progress: Progress) -> Calibrated:
        """Puts the samples, with the chambers that they were fitted in, into their places."""
        given = with_tracks(surveyed)
        found = calibrate(given, self._settings, progress)
        for sample, fitted in zip(given, found.samples, strict=True):
            self.samples[self._surveyed.index(sample)] = fitted
        self._keep((), chambers=tuple(map(_fitted_chamber, self.samples)))
        return found

    def _fit_group(self, name: str, progress: Progress) -> None:
        members = grouped(self.samples)[name]
        fit, fitter, marking = self.results.fit, self._fitter, self._marking
        own, settings, count = self._calibrated, self._settings, len(grouped(self.samples))
        share = 1 / (len(members) + 1)
        if self._apart and not obstacles(members):
            fitting = portion(progress, 0, share / 2, f"{name}: ")
            own = self._calibrate(grouped(self._surveyed)[name], fitting)
            members = grouped(self.samples)[name]
            fit, fitter = own.fit, PartFitter(own, members, own.fit)
            marking = mark_turns(members, own, settings, portion(progress, share / 2, share))
            self.marks |= marking.marks
        self._group_estimators = self._estimators | {"calibrated": own}
        group = fit_group(
            name, members, fitter, fit, marking, settings, portion(progress, share, 1)
        )
        if own is not self._calibrated:
            checks = *_about_chambers(own), *fit.notices, *marking.checked(members)[1]
            own_notices = *checks, *group.notices
            update = {"notices": tuple(dict.fromkeys(own_notices)), "fitted_curves": fit.curves}
            group = group.model_copy(update=update)
        groups = (*self.results.groups, group)
        self.results = self._with(groups=groups)
        if len(groups) == count:
            self.results = unpooled(self._with(comparisons=compare(groups)), self._apart)

    def _fit_group_directions(self, progress: Progress) -> None:
        """Of the group that was fitted last."""
        *earlier, group = self.results.groups
        directed = in_gradient(grouped(self.samples)[group.name])

        def with_group(found: Chemotaxis | None, *notices: Notice) -> Results:
            update = {"chemotaxis": found, "notices": (*group.notices, *notices)}
            return self._with(groups=(*earlier, group.model_copy(update=update)))

        if directed == in_gradient(self.samples) and not self._apart:
            self.results = with_group(self.results.chemotaxis)
            return
        live = relay(portion(progress, 0, 1, f"{group.name}: "), Chemotaxis, with_group)
        found = chemotaxis(directed, self._group_estimators, self._settings, live)
        self.results = with_group(found, *self._direction_notices(found))

    def _direction_notices(self, found: Chemotaxis) -> list[Notice]:
        return [each.within("By direction") for each in found.fits[self.results.method].notices]

    def _with(self, **parts: object) -> Results:
        return self.results.model_copy(update=parts)

    def _with_fit(self, method: Method, fit: Fit) -> Results:
        return self._with(fits=self.results.fits | {method: fit})

    def _keep(self, notices: Sequence[Notice], **parts: object) -> None:
        self.results = self._with(notices=(*self.results.notices, *notices), **parts)

    def _keep_fit(self, method: Method, fit: Fit, earlier: Sequence[Notice]) -> None:
        fit = fit.model_copy(update={"notices": (*earlier, *fit.notices)})
        self.results = self._with_fit(method, fit)
        self._keep(fit.notices if method == self.results.method else ())
