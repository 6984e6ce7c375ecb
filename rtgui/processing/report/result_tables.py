"""Results as data: results.json, parameters.csv, groups.csv and the workbook.

Other programs rely on these keys, so each is spelled out here rather than taken from a class.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtgui.processing.core.calibration import Measure
from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.experiment.scoring import TOLERANCE_S, Agreement, Share, agreement
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.spreadsheets import Worksheet, write_xlsx
from rtgui.processing.inference.conditions.groups import day_means
from rtgui.processing.inference.results import (
    Chemotaxis,
    Comparison,
    Contrast,
    Curve,
    DirectionFit,
    DoseResponse,
    Estimate,
    Estimates,
    Fit,
    FittedModel,
    Group,
    Interval,
    Level,
    MarkCount,
    Response,
    Results,
    Sector,
    TimeCourse,
    finite,
)
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.facts import all_notices, current_results, track_counts, versions
from rtgui.processing.report.numbers import dose_text
from rtgui.processing.report.responses import course_name
from rtgui.processing.report.track_tables import (
    CELL_COLUMNS,
    TUMBLE_COLUMNS,
    cell_table,
    track_columns,
    track_table,
    tumble_table,
)
from rtgui.processing.settings import Method, Settings
from rtgui.processing.swimming.parameters import (
    ANGLE_SIDE,
    CELL_FRACTIONS,
    DERIVED,
    PARAMETER_NAMES,
    POPULATION,
    QUANTITIES,
    SETUP_TERMS,
    STRATEGY,
)
from rtgui.processing.swimming.patterns import quantity

RESULTS_FORMAT = 1
PARAMETER_COLUMNS = ("parameter", "value", "error", "unit", "method", "label", "group")
POOLED = "all groups pooled"
_ALWAYS_DERIVED = "reversal_share", "speed_ratio", "circling_rate"  # null where not fitted
_OTHER_UNITS = {"density": "1/mm²", "half_recovery_time": "s"}

_UNITLESS = "down_over_up", "ratio", "hill"  # scopes

Json = dict[str, Any]

ESTIMATE_COLUMNS = (
    "scope", "group", "part", "method", "parameter", "value", "error", "unit", "p_value",
    "p_adjusted",
)  # fmt: skip
GROUP_COLUMNS = (
    "group", "recording", "parameter", "value", "error", "unit", "low_95", "high_95", "recordings",
    "pattern", "day", "dose", "dose_unit",
)  # fmt: skip

# The scope, the group, the part and the method, and their estimates.
_Block = tuple[str, str, str, str, Mapping[str, Estimate]]


def results_summary(experiment: Experiment) -> Json:
    """Plain dictionaries, lists, text and finite numbers; None stands for undetermined."""
    results, settings, pool = current_results(experiment), experiment.settings, experiment.pool
    method = results.method
    recordings = [_recording(recording, experiment) for recording in pool]
    counts = [recording["tracks"] for recording in recordings]
    summary: Json = {
        "format": RESULTS_FORMAT,
        "method": method,
        "model": _model(results.fit.model),
        **_with_fixed_keys(results.fit.parameters, method),
        "population": _population(results.population.estimates),
        "warnings": _warnings(all_notices(experiment)),
        "curves": _curves(results.population.curves),
        "marks": _marks(results.marks),
    }
    if any(r.gradient_deg is not None or r.point_source for r in pool):
        summary["chemotaxis"] = _chemotaxis(results.chemotaxis, method, settings)
    if any(recording.stimulus_s is not None for recording in pool):
        summary["time_course"] = _time_course(results.time_course) | {
            "parts": [
                {"group": own.group, "dose": own.dose} | _time_course(own)
                for own in results.courses_apart
            ]
        }
    if split := results.split:
        summary["split"] = {
            "by": split.by or settings.conditions.split_by,
            "axis": split.axis,
            "levels": [_level(level, method) for level in split.levels],
        }
        levels = summary["split"]["levels"]
        for entry, density in zip(levels, split.densities, strict=False):
            entry["density"] = _along("density", [density])[0]
        for entry, differences in zip(levels[1:], split.differences, strict=False):
            entry["differences"] = {key: _contrast(own) for key, own in differences.items()}
    if results.groups:
        summary["groups"] = [_group(group, method, settings) for group in results.groups]
        summary["comparisons"] = [_comparison(item, method) for item in results.comparisons]
    if results.dose_response:
        summary["dose_response"] = [_dose_response(each) for each in results.dose_response]
    if scored := agreement(experiment):
        summary["blind_scoring"] = _agreement(scored)
    if results.single_tracks:
        summary["single_tracks"] = [_level(level, method) for level in results.single_tracks]
    return summary | {
        "methods": {name: _fit(fit, name) for name, fit in results.fits.items()},
        "heuristic": _estimates(results.heuristic, results.heuristic),
        "tracks": {key: sum(own[key] for own in counts) for key in counts[0]},
        "duration_s": finite(results.duration_s),
        "simulated": any(recording.truth for recording in pool),
        "recordings": recordings,
        "settings": settings.model_dump(),
        "seed": settings.inference.seed,
        "versions": versions(),
    }


def parameter_table(experiment: Experiment) -> pd.DataFrame:
    """The chosen estimator's values: the parameters first, then what derives from them."""
    results = current_results(experiment)
    names, pattern = [group.name for group in results.groups], results.fit.model.pattern
    shared = {"method": results.method, "group": POOLED if len(names) > 1 else "".join(names)}
    rows = [
        {"parameter": key, **entry, **shared, "label": quantity(key, pattern).label}
        for part in _sorted_estimates(results.fit.parameters, results.method).values()
        for key, entry in part.items()
    ]
    # Programs may read the rows of the first release by their place.
    rows.sort(key=lambda row: row["parameter"] in (*STRATEGY, *SETUP_TERMS))
    table = pd.DataFrame(rows, columns=list(PARAMETER_COLUMNS))
    return table.astype({"value": float, "error": float})


def _parameter_names(method: Method) -> tuple[str, ...]:
    extra = ("tumble_rate_angle", "relaxation_rate_angle") if method == "published" else ()
    return (*PARAMETER_NAMES, *extra)


def _sorted_estimates(estimates: Estimates, method: Method) -> Json:
    parameters = _parameter_names(method)
    derived = [
        key
        for key in (*DERIVED, *STRATEGY, *ANGLE_SIDE)
        if key in estimates and key not in parameters
    ]
    others = [key for key in estimates if key not in (*parameters, *derived, *POPULATION)]
    return {
        "parameters": _estimates(estimates, parameters),
        "derived": _estimates(estimates, derived),
        "measurement": _estimates(estimates, others),
    }


def _with_fixed_keys(estimates: Estimates, method: Method) -> Json:
    fixed = dict.fromkeys(_ALWAYS_DERIVED if method == "calibrated" else (), Estimate())
    return _sorted_estimates(fixed | estimates, method)


def _model(model: FittedModel) -> Json:
    return {"pattern": model.pattern, "chamber": model.chamber}


def _marks(count: MarkCount | None) -> Json | None:
    if count is None:
        return None
    return {"marked": count.marked, "expected": count.expected, "unseen": count.unseen}


def _agreement(found: Agreement) -> Json:
    def turns(count: int) -> Json:
        value, error = found.rate(count)
        return {"turns": count, "rate": {"value": value, "error": error, "unit": "1/s"}}

    def share(own: Share) -> Json:
        low, high = own.interval or (None, None)
        return {"value": own.value, "low_95": low, "high_95": high}

    def recogniser(name: str) -> Json:
        shares = {"precision": share(found.precision(name)), "recall": share(found.recall(name))}
        matches = {"matched": found.matched[name], "matched_by_chance": found.by_chance[name]}
        return turns(found.marked[name]) | matches | shares

    return {
        "tracks": found.tracks,
        "duration_s": found.seconds,
        "tolerance_s": TOLERANCE_S,
        "observer": turns(found.turns),
        "model": recogniser("model") if "model" in found.marked else None,
        "heuristic": recogniser("heuristic"),
        "summary": found.sentence(),
    }


def _curves(curves: dict[str, Curve]) -> Json:
    return {key: {"x": c.x, "data": c.data, "model": c.model} for key, c in curves.items()}


def _population(estimates: Estimates) -> Json:
    held = [key for key in POPULATION if key in estimates or key in CELL_FRACTIONS]
    return _estimates(estimates, held)


def _estimates(estimates: Estimates, keys: Iterable[str]) -> Json:
    return {
        key: _value(estimates.get(key, Estimate())) | {"unit": QUANTITIES[key].unit}
        for key in keys
        if key in QUANTITIES
    }


def _value(estimate: Estimate) -> Json:
    value = finite(estimate.value)
    return {"value": value, "error": None if value is None else finite(estimate.error)}


def _contrast(contrast: Contrast) -> Json:
    tests = {"p_value": finite(contrast.p_value), "p_adjusted": finite(contrast.p_adjusted)}
    return _value(contrast) | tests


def _contrasts(contrasts: dict[str, Contrast], method: Method) -> Json:
    keys = dict.fromkeys((*_parameter_names(method), *contrasts))
    return {key: _contrast(contrasts.get(key, Contrast())) for key in keys}


def _warnings(notices: Iterable[Notice]) -> list[Json]:
    return [{"code": n.code, "message": n.message, "severity": n.severity} for n in notices]


def _fit(fit: Fit, method: Method) -> Json:
    return {
        "model": _model(fit.model),
        **_with_fixed_keys(fit.parameters, method),
        "warnings": _warnings(fit.notices),
    }


def _chemotaxis(found: Chemotaxis | None, method: Method, settings: Settings) -> Json:
    found = found or Chemotaxis(drift_velocity=Contrast(), heading_shares=())
    return {
        **_direction_fit(found.fits.get(method, DirectionFit()), method, settings),
        "drift_velocity": _contrast(found.drift_velocity) | {"unit": "µm/s"},
        "heading_shares": [finite(share) for share in found.heading_shares],
        "summary": list(found.summary),
        "profiles": [
            {"axis": own.axis, "centres": list(own.centres)}
            | {key: _along(key, curve) for key, curve in own.curves.items()}
            for own in found.profiles
        ],
        "methods": {name: _direction_fit(fit, name, settings) for name, fit in found.fits.items()},
    }


def _time_course(found: TimeCourse | None) -> Json:
    found = found or TimeCourse(times=(), bin_s=0, curves={}, recordings=0)
    keys = "tumble_rate", "turning_share", "swimming_speed"
    return {
        "times": list(found.times),
        **{key: _along(key, found.curves.get(key, ())) for key in keys},
        **{key: _along(key, [estimate])[0] for key, estimate in found.measures.items()},
        "responds": found.responds,
        "recordings": found.recordings,
    }


def _along(key: str, estimates: Iterable[Estimate]) -> list[Json]:
    return [_value(estimate) | {"unit": _unit("", key)} for estimate in estimates]


def _direction_fit(fit: DirectionFit, method: Method, settings: Settings) -> Json:
    count = settings.conditions.sectors
    sectors = fit.sectors or [
        Sector(angle_deg=360 * i / count, parameters={}) for i in range(count)
    ]
    return {
        "sectors": [
            {"angle_deg": sector.angle_deg, **_sorted_estimates(sector.parameters, method)}
            for sector in sectors
        ],
        "down_over_up": _contrasts(fit.down_over_up, method),
    }


def _level(level: Level, method: Method) -> Json:
    place = {"label": level.label, "centre": finite(level.centre), "tracks": level.tracks}
    return place | _sorted_estimates(level.parameters, method)


def _group(group: Group, method: Method, settings: Settings) -> Json:
    summary = {
        "name": group.name,
        "tracks": group.tracks,
        "model": _model(group.model),
        **_with_fixed_keys(group.parameters, method),
        "population": _population(group.parameters),
        "warnings": _warnings(group.notices),
        "curves": _curves(group.population.curves),
        "marks": _marks(group.marks),
        "recordings": [
            _level(level, method)
            | {"population": _population(level.parameters)}
            | {"day": level.day, "dose": level.dose}
            for level in group.recordings
        ],
        "days": [
            {
                "day": day,
                "dose": dose,
                **_sorted_estimates(own, method),
                "population": _population(own),
            }
            for (day, dose), own in day_means(group).items()
        ],
        "replicates": group.replicates,
        "margin_95": {key: finite(value) for key, value in group.margins.items()},
        "spread": {key: finite(value) for key, value in group.spread.items()},
    }
    if group.chemotaxis:
        summary["chemotaxis"] = _chemotaxis(group.chemotaxis, method, settings)
    return summary


def _comparison(comparison: Comparison, method: Method) -> Json:
    return {
        "group": comparison.group,
        "reference": comparison.reference,
        "differences": _contrasts(comparison.differences, method),
        "summary": list(comparison.summary),
        "paired": comparison.paired,
        "shared_days": list(comparison.shared_days),
        "ratios": {key: _interval(ratio) for key, ratio in comparison.ratios.items()},
        "more_days": comparison.more_days,
    }


def _interval(found: Interval) -> Json:
    return _value(found) | {"low_95": finite(found.low), "high_95": finite(found.high)}


def _dose_response(found: DoseResponse) -> Json:
    summary: Json = {"group": found.group, "doses": list(found.doses), "dose_unit": found.unit}
    for key, response in found.quantities.items():
        unit = QUANTITIES[key].unit
        summary[key] = {
            "trend": _contrast(response.trend) | {"unit": unit},
            "means": [_value(mean) | {"unit": unit} for mean in response.means],
        }
        for name, own in _of_curve(response).items():
            numbers = _interval(own) if isinstance(own, Interval) else _value(own)
            summary[key][name] = numbers | {
                "unit": {"ec50": found.unit, "hill": ""}.get(name, unit)
            }
    return summary


def _of_curve(response: Response) -> dict[str, Estimate]:
    """What the data determine of its Hill curve."""
    if (curve := response.curve) is None:
        return {}
    slope = curve.hill if curve.hill_is_determined else Estimate()
    plateaus = {"at_zero": curve.at_zero, "at_saturation": curve.at_saturation}
    return {"ec50": curve.ec50, "hill": slope, **plateaus}


def _recording(recording: Recording, experiment: Experiment) -> Json:
    calibration, fitted = recording.calibration, experiment.fitted_chamber(recording)
    return {
        "name": recording.name,
        "path": str(recording.source.path),
        "group": recording.group,
        "day": recording.day,
        "dose": recording.dose,
        "dose_unit": recording.dose_unit,
        **recording.remarks,
        "gradient_deg": recording.gradient_deg,
        "stimulus_s": recording.stimulus_s,
        "source_um": _source(recording),
        "regions": [region.model_dump(mode="json") for region in recording.regions],
        "chamber": recording.chamber,
        "fitted_chamber": fitted.kind if fitted else None,
        "calibration": {
            "fps": _measure(calibration.fps),
            "pixel_size": _measure(calibration.pixel_size),
        },
        "tracks": track_counts(recording, experiment.settings),
        "limits": recording.limits.model_dump(mode="json"),
        "edits": [edit.model_dump(mode="json") for edit in recording.edits],
        "truth": recording.truth.model_dump() if recording.truth else None,
        "true_values": {key: finite(value) for key, value in recording.true_values.items()} or None,
    }


def _source(recording: Recording) -> list[float] | None:
    if recording.point_source is None:
        return None
    place = recording.point_source.in_um(recording.scale()[1])
    return [place.real, place.imag]


def _measure(measure: Measure | None) -> Json | None:
    if measure is None:
        return None
    return {"value": measure.value, "source": measure.source, "confirmed": measure.confirmed}


def estimate_table(results: Results) -> pd.DataFrame:
    rows: list[dict[str, Any]] = [
        dict(zip(ESTIMATE_COLUMNS, place, strict=False))
        | {"parameter": key, "unit": _unit(place[0], key), **estimate.model_dump()}
        for *place, estimates in _blocks(results)
        for key, estimate in estimates.items()
    ]
    units = {each.group: each.unit for each in results.dose_response}
    for row in rows:
        row["unit"] = units[row["group"]] if row["scope"] == "ec50" else row["unit"]
    numbers = dict.fromkeys(("value", "error", "p_value", "p_adjusted"), float)
    return pd.DataFrame(rows, columns=list(ESTIMATE_COLUMNS)).astype(numbers)


def group_table(results: Results) -> pd.DataFrame:
    """A row for each group, recording and quantity. The group's own mean names no recording."""
    rows = []
    for group in results.groups:
        for key, mean in group.parameters.items():
            margin = np.array([-1, 1]) * (group.margins.get(key) or np.nan)
            ends = margin + (np.nan if mean.value is None else mean.value)
            count = sum(level.value(key) is not None for level in group.recordings)
            rows.append(
                (
                    *_group_row(group, "", key, mean),
                    *ends,
                    count,
                    group.model.pattern,
                    "",
                    np.nan,
                    "",
                )
            )
        rows += [
            (
                *_group_row(group, level.label, key, own),
                *[np.nan] * 3,
                group.model.pattern,
                level.day,
                level.dose,
                "" if level.dose is None else group.dose_unit,
            )
            for level in group.recordings
            for key, own in level.parameters.items()
        ]
    types = {"value": float, "error": float, "recordings": "Int64", "dose": float}
    return pd.DataFrame(rows, columns=list(GROUP_COLUMNS)).astype(types)


def _group_row(group: Group, recording: str, key: str, estimate: Estimate) -> tuple[Any, ...]:
    return group.name, recording, key, estimate.value, estimate.error, QUANTITIES[key].unit


def _blocks(results: Results) -> Iterator[_Block]:
    method = results.method
    for name, fit in results.fits.items():
        yield "all", "", "", name, fit.parameters
    yield "all", "", "", "heuristic", results.heuristic
    yield "population", "", "", "", results.population.estimates
    yield from _directions("", results.chemotaxis)
    if split := results.split:
        for level in split.levels:
            yield "split", "", f"{split.axis}: {level.label}", method, level.parameters
        for level, density in zip(split.levels, split.densities, strict=False):
            yield "split", "", f"{split.axis}: {level.label}", "", {"density": density}
        for level, tests in zip(split.levels[1:], split.differences, strict=False):
            yield (
                "split_difference",
                "",
                f"{level.label} minus {split.levels[0].label}",
                method,
                tests,
            )
    for course in filter(None, [results.time_course, *results.courses_apart]):
        yield "response", course_name(course), "", "calibrated", course.measures
        for time, values in _rows(course.times, course.curves):
            yield "time", course_name(course), time, "calibrated", values
    for level in results.single_tracks:
        yield "single_track", "", level.label, method, level.parameters
    for group in results.groups:
        yield "group", group.name, "", method, group.parameters
        for level in group.recordings:
            yield "recording", group.name, level.label, method, level.parameters
        for (day, dose), own in day_means(group).items():
            at = "" if dose is None else f", {dose_text(dose, group.dose_unit)}"
            yield "day", group.name, day + at, method, own
        yield from _directions(group.name, group.chemotaxis)
    for item in results.comparisons:
        yield "difference", item.group, f"minus {item.reference}", method, item.differences
        yield "ratio", item.group, f"over {item.reference}", method, item.ratios
    for each in results.dose_response:
        for place, dose in enumerate(each.doses):
            means = {key: response.means[place] for key, response in each.quantities.items()}
            yield "dose", each.group, dose_text(dose, each.unit), method, means
        for key, response in each.quantities.items():
            for scope, value in {"trend": response.trend, **_of_curve(response)}.items():
                yield scope, each.group, "", method, {key: value}


def _directions(group: str, found: Chemotaxis | None) -> Iterator[_Block]:
    if found is None:
        return
    yield "drift", group, "", "", {"drift_velocity": found.drift_velocity}
    for method, fit in found.fits.items():
        for sector in fit.sectors:
            yield "sector", group, f"{sector.angle_deg:g}", method, sector.parameters
        yield "down_over_up", group, "", method, fit.down_over_up
    for profile in found.profiles:
        for place, values in _rows(profile.centres, profile.curves):
            yield profile.axis, group, place, "", values


def _rows(
    places: Sequence[float], curves: Mapping[str, Sequence[Estimate]]
) -> Iterator[tuple[str, Estimates]]:
    for index, place in enumerate(places):
        yield f"{place:g}", {key: curve[index] for key, curve in curves.items()}


def _unit(scope: str, key: str) -> str:
    unit = QUANTITIES[key].unit if key in QUANTITIES else _OTHER_UNITS.get(key, "")
    return "" if scope in _UNITLESS else unit


def save_workbook(experiment: Experiment, path: Path, progress: Progress) -> None:
    def of_each(table: Callable[[Experiment, Recording], pd.DataFrame]) -> list[pd.DataFrame]:
        tables = []
        for recording in experiment.pool:
            progress(Step("Writing the workbook", 0))
            tables.append(table(experiment, recording))
        return tables

    tracks = of_each(partial(track_table, analysed=True))
    report, results = compose_report(experiment), current_results(experiment)
    warnings = [[report.banner, "note"]] if report.banner else []
    warnings += [[text, a.severity] for a in report.alerts for text in a.details or [a.text]]
    tables = (table for page in report.pages for table in page.tables)
    rows = [dict(enumerate(row)) for t in tables for row in ([], [t.title], t.header, *t.rows)]
    sheets = [
        Worksheet("Parameters", PARAMETER_COLUMNS, [parameter_table(experiment)], 24),
        Worksheet("Warnings", ["warning", "severity"], [pd.DataFrame(warnings)], 150),
        Worksheet("All estimates", ESTIMATE_COLUMNS, [estimate_table(results)], 20),
        Worksheet("Report", [report.title], [pd.DataFrame(rows)], 32),
        Worksheet("Tumbles", TUMBLE_COLUMNS, of_each(tumble_table), 14),
        Worksheet("Tracks", track_columns(experiment, True), tracks, 18),
        Worksheet("Cells", CELL_COLUMNS, of_each(partial(cell_table, progress=progress)), 18),
    ]
    if len(groups := group_table(results)):
        sheets.append(Worksheet("Groups", GROUP_COLUMNS, [groups], 20))
    write_xlsx(path, sheets, progress)
