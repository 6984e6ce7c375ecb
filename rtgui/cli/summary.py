"""The few lines that a command prints when it has finished."""

from collections.abc import Iterator, Sequence

from rtgui.processing.experiment.review import screen
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import ASPECTS, Quality
from rtgui.processing.report.alerts import alerts
from rtgui.processing.report.design import answer as design_answer
from rtgui.processing.report.facts import current_results
from rtgui.processing.report.findings import findings, verdict
from rtgui.processing.report.numbers import counted, format_quantity
from rtgui.processing.report.pages.chemotaxis import chemotaxis_sentences
from rtgui.processing.report.provenance import describe_calibration
from rtgui.processing.swimming.parameters import (
    CELL_FRACTIONS,
    PARAMETER_NAMES,
    QUANTITIES,
    STRATEGY,
)


def tracking_lines(experiment: Experiment) -> Iterator[str]:
    for recording in experiment.pool:
        _, tracks = screen(recording, experiment.settings)
        kept = (tracks["reason"] == "").sum()
        fps, pixel_size = describe_calibration(recording)
        yield f"{recording.name}: kept {kept:,} of {counted(len(tracks), 'track')}"
        yield f"  {fps}, {pixel_size}"


def verdict_lines(found: Sequence[Quality]) -> Iterator[str]:
    for quality in found:
        yield f"{quality.name}: {quality.headline}"
        for key, aspect in quality.aspects.items():
            yield f"  {ASPECTS[key]:12}{aspect.grade or '-':6}{aspect.told()}"


def result_lines(experiment: Experiment) -> Iterator[str]:
    results, truth = current_results(experiment), experiment.true_values
    warnings = alerts(experiment, results)
    lead = findings(results, warnings)[0]
    yield lead
    yield from (text for text in design_answer(results) if text != lead)
    simulated = any(recording.truth for recording in experiment.pool)
    pooled = ", all doses pooled" if results.dose_response else ""
    pooled = ", all groups pooled" if len(results.groups) > 1 else pooled
    label = ", on simulated data" if simulated else ""
    yield f"{results.method.capitalize()} estimator{pooled}{label}:"
    fitted = results.fit.parameters
    keys = [key for key in (*PARAMETER_NAMES, *STRATEGY) if key in fitted]
    values = {key: fitted[key] for key in keys}
    values |= {k: v for k, v in results.population.estimates.items() if k in CELL_FRACTIONS}
    for key, estimate in values.items():
        unit = "" if estimate.value is None else QUANTITIES[key].unit
        value = f"{format_quantity(key, estimate)} {unit}"
        true = truth.get(key)
        yield f"  {key:20}{value:24}{'' if true is None else f'true: {true:.3g}'}".rstrip()
    yield from chemotaxis_sentences(results)
    for comparison in results.comparisons:
        yield from comparison.summary
    answer = verdict(results, warnings)
    yield f"{answer.answer} {answer.reason}".strip()
