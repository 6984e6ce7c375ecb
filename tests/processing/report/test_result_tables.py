"""The first page, its warnings, and the pages in each pattern's own words."""

from dataclasses import replace

import pytest

from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.conditions.groups import group_of, unpooled
from rtgui.processing.inference.results import Estimate, Fit, FittedChamber, FittedModel, TurnAngles
from rtgui.processing.report.alerts import alerts
from rtgui.processing.report.content import Alert
from rtgui.processing.report.methods import methods_page
from rtgui.processing.report.pages import result_pages
from rtgui.processing.report.result_tables import parameter_table, results_summary
from tests.experiments import (
    analysed,
    chemotaxis,
    grouped_results,
    plain_experiment,
    plain_results,
    population,
    replicated_group,
    table_recording,
)


def pages(results, *severities):
    shown = [Alert(severity, "code", "Text.") for severity in severities]
    return {page.key: page for page in result_pages(results, None, shown)}


def flicking():
    values = {
        "tumble_rate": 2.0, "swimming_speed": 45.0, "forward_run_time": 0.6,
        "backward_run_time": 0.4, "flick_angle": 88.0, "tumble_time": 0.04,
    }  # fmt: skip
    fit = Fit(
        parameters={key: Estimate.of(value, value / 20) for key, value in values.items()},
        model=FittedModel(pattern="flick", chamber="deep", description=("Turns alternate.",)),
        turn_angles=TurnAngles(
            angle_deg=[45, 135], data=[1, 2], candidates={"tumble": [2, 1], "flick": [1, 2]}
        ),
    )
    results = plain_results()
    return results.model_copy(
        update={"fits": results.fits | {"calibrated": fit}, "population": population()}
    )


@pytest.mark.parametrize(
    ("severities", "answer"),
    [
        (["note"], "These values can be quoted."),
        (["note", "caution"], "Quote with care."),
        (["caution", "problem"], "Do not quote these values."),
    ],
)
def test_the_gravest_warning_decides_whether_to_quote(severities, answer):
    summary = pages(plain_results(), *severities)["summary"]
    assert summary.verdict.answer == answer
    assert ("face value" in summary.headline) == ("problem" in severities)


def test_without_values_nothing_is_claimed():
    blank = Fit(parameters={"tumble_rate": Estimate()})
    notices = (Notice(code="nothing_swimming", message=""),)
    results = plain_results().model_copy(update={"fits": {"calibrated": blank}, "notices": notices})
    summary = pages(results, "problem")["summary"]
    assert summary.headline == "Nothing seems to swim."
    assert summary.verdict.answer == "There are no parameters to quote."


def test_repeated_warnings_merge_and_the_gravest_come_first():
    experiment = Experiment(tuple(table_recording(n, i) for i, n in enumerate(("a", "a, b", "c"))))
    said = {
        "note": [("it has gaps.", "a"), ("it has gaps.", "a, b")],
        "caution": [("drift of 2.5 µm/s.", "a"), ("drift of 11 µm/s.", "c"), ("it is 3D.", "a")],
        "problem": [("too fast.", "a", "c"), ("too fast.",)],
    }
    notices = [Notice(code="x", message=m, severity=s).about(*n) for s in said for m, *n in said[s]]
    found = alerts(experiment, plain_results().model_copy(update={"notices": tuple(notices)}))
    assert [(alert.text, alert.recordings) for alert in found] == [
        ("too fast.", ()),
        ("a: drift of 2.5 µm/s. Likewise: c.", ("a", "c")),
        ("a: it is 3D.", ("a",)),
        ("a, a, b: it has gaps.", ("a", "a, b")),
    ]
    assert found[1].details == ("a: drift of 2.5 µm/s.", "c: drift of 11 µm/s.")


def test_with_two_groups_the_comparison_is_the_summary():
    groups = replicated_group("cheZ", 2, 2.02, 1.98), replicated_group("WT", 1, 1.02, 0.98)
    summary = pages(grouped_results(*groups))["summary"]
    assert summary.headline == "cheZ differs from WT."
    assert summary.verdict.answer == "These values can be quoted."
    assert summary.paragraphs[0].startswith("In cheZ, the tumble rate λ is 100% higher, the swim")
    (table,) = summary.tables
    assert table.header == ("Quantity", "WT (n = 3)", "cheZ (n = 3)", "Difference", "p")
    assert table.rows[0][1:] == ("0.830 ± 0.024", "1.660 ± 0.024", "0.83 ± 0.03", "< 0.001")
    plot = summary.plots[0]
    assert plot.series[-1].names[0] == "cheZ day1"
    assert plot.series[1].error == (groups[1].margins["tumble_rate"],)
    assert {text for *_, text in plot.labels} >= {"WT day1", "cheZ day3"}


@pytest.mark.parametrize(("scales", "reason"), [((1,), "Without replicates"), ((1, 1.1), "only 2")])
def test_few_replicates_call_for_care(scales, reason):
    results = grouped_results(*(replicated_group(name, *scales) for name in "ab"))
    summary = pages(results)["summary"]
    assert summary.headline == "No difference is shown between b and a."
    assert summary.verdict.severity == "caution" and reason in summary.verdict.reason


def test_any_number_of_groups_has_a_row_and_a_curve_each():
    groups = [replicated_group(f"g{i}", *(s + (i == 4) for s in (1, 1.01, 0.99))) for i in range(9)]
    found = pages(grouped_results(*groups))
    assert found["summary"].headline.startswith("g4 differs from g0. No difference is shown for g1")
    assert [row[1].endswith("*") for row in found["summary"].tables[0].rows] == [
        i == 4 for i in range(9)
    ]
    assert [s.label for s in found["motility"].plots[0].series] == [g.name for g in groups]


def test_groups_that_swim_differently_show_only_differences_in_what_they_share():
    groups = replicated_group("a", 1, 1.1), replicated_group("b", 1, 1.1, pattern="reverse")
    found = pages(grouped_results(*groups))
    assert "The cells of b run and reverse." in found["summary"].paragraphs[-1]
    labels = [row[0] for row in found["groups"].tables[1].rows]
    assert labels[0] == "Turn rate (1/s)"
    assert not any("umble" in label for label in labels)


def test_with_a_gradient_the_response_is_the_summary():
    summary = pages(plain_results().model_copy(update={"chemotaxis": chemotaxis()}))["summary"]
    assert summary.headline.startswith("These cells drift up the gradient at 2.1 ± 0.4 µm/s.")
    assert "tumble rate λ is 1.86 times" in summary.headline
    assert summary.tables[0].rows[0][2:] == ("1.86 ± 0.20", "0.012")


def test_a_group_in_a_gradient_has_its_response_in_the_summary():
    directed = replicated_group("b", 1).model_copy(update={"chemotaxis": chemotaxis()})
    summary = pages(grouped_results(replicated_group("a", 1), directed))["summary"]
    assert summary.headline.startswith("b: These cells drift up the gradient")
    assert summary.paragraphs[0] == "No difference is shown between b and a."


def test_cells_that_flick_are_described_in_their_own_words():
    found = pages(flicking())
    assert found["summary"].headline == (
        "These cells run, reverse and flick at 45 µm/s, with forward runs of 0.60 s, backward runs "
        "of 0.40 s and flicks of 88°."
    )
    said = [cell for page in found.values() for t in page.tables for row in t.rows for cell in row]
    said += [plot.title for page in found.values() for plot in page.plots]
    assert "Reversal and flick rate (1/s)" in said
    assert not [text for text in said if "umble" in text]
    labels = [series.label for series in found["summary"].plots[1].series]
    assert labels == ["Data", "Tumble", "Flick (fitted)"]


def test_the_files_of_cells_that_flick_keep_the_released_keys():
    experiment = analysed(plain_experiment(), flicking())
    results = results_summary(experiment)
    assert results["model"] == {"pattern": "flick", "chamber": "deep"}
    assert results["parameters"]["tumble_diffusivity"]["value"] is None
    assert results["derived"]["flick_angle"] == {"value": 88, "error": 4.4, "unit": "°"}
    assert parameter_table(experiment)["label"][0] == "Reversal and flick rate"
    noisy = analysed(experiment, with_fit(flicking(), position_noise=(0.05, 0.01)))
    keys = list(parameter_table(noisy)["parameter"])
    assert keys.index("position_noise") < keys.index("forward_run_time")
    assert "Turns alternate." in methods_page(experiment).paragraphs[1]
    assert "heuristic" not in methods_page(experiment).paragraphs[1]
    assert results["derived"]["circling_rate"] == {"value": None, "error": None, "unit": "rad/s"}


def with_fit(results, **values):
    estimates = {key: Estimate.of(*numbers) for key, numbers in values.items()}
    fit = results.fit.model_copy(update={"parameters": results.fit.parameters | estimates})
    return results.model_copy(update={"fits": results.fits | {"calibrated": fit}})


@pytest.mark.parametrize(("ratio", "shown"), [(1.01, False), (1.5, True)])
def test_two_speeds_are_listed_only_if_they_differ(ratio, shown):
    values = {"speed_ratio": (ratio, 0.02), "fast_speed": (46, 1), "reversal_share": (0.5, 0)}
    table = pages(with_fit(flicking(), **values))["parameters"].tables[0]
    labels = {row[0] for row in table.rows}
    assert ("Fast run speed (µm/s)" in labels) == shown
    assert "Speed ratio" in labels and "Share of reversals" not in labels


@pytest.mark.parametrize(("rate", "told"), [(-0.7, True), (0.08, False)])
def test_circling_is_in_the_summary_if_it_can_be_seen(rate, told):
    summary = pages(with_fit(plain_results(), circling_rate=(rate, 0.02)))["summary"]
    assert summary.headline.endswith("circling at 0.70 rad/s.") == told
    assert (summary.tables[0].rows[-1][0] == "Circling rate (rad/s)") == told


def test_the_methods_claim_no_fit_where_there_was_none():
    blank = Fit(parameters=dict.fromkeys(plain_results().fit.parameters, Estimate()))
    results = plain_results().model_copy(update={"fits": {"calibrated": blank}})
    page = methods_page(analysed(plain_experiment(), results))
    assert page.paragraphs[1] == "No model of swimming could be fitted to them."


def test_each_recording_has_its_own_chamber_in_the_files_and_the_notes():
    recordings = table_recording("a"), table_recording("b", 1), table_recording("c", 2)
    chambers = FittedChamber(kind="deep"), FittedChamber(kind="thin", sure=False), None
    notices = [
        Notice(code="chamber_chosen", message=m, severity="note").about(n) for n, m in ("ax", "by")
    ]
    results = flicking().model_copy(update={"chambers": chambers, "notices": tuple(notices)})
    experiment = analysed(Experiment(recordings), results)
    listed = results_summary(experiment)["recordings"]
    assert [recording["fitted_chamber"] for recording in listed] == ["deep", "thin", None]
    assert "for 1 recording they did not tell" in methods_page(experiment).paragraphs[1]
    assert [alert.text for alert in alerts(experiment, results)] == ["a: x", "b: y"]
    assert replace(experiment, recordings=recordings[::-1]).fitted_chamber(recordings[0]) is None


@pytest.mark.parametrize("pattern", ["tumble", "reverse"])
def test_a_pooled_fit_that_misses_unlike_groups_does_not_spoil_their_comparison(pattern):
    groups = replicated_group("a", 1, 1.1, 0.9), replicated_group("b", 2, 2, 2.1, pattern=pattern)
    missed = (Notice(code="no_pattern", message="It misses.", severity="problem"),)
    results = unpooled(grouped_results(*groups).model_copy(update={"notices": missed}))
    experiment = analysed(plain_experiment(), results)
    summary, *_ = result_pages(results, None, alerts(experiment, results))
    assert summary.verdict.answer == "These values can be quoted."
    assert (results.fit.parameters["tumble_rate"].value is None) == (pattern == "reverse")
    assert [alert.code for alert in summary.alerts] == [
        "no_pattern" if pattern == "tumble" else "mixed_patterns"
    ]


def test_the_summary_says_if_the_rate_had_no_test():
    known, vague = replicated_group("b", 1, 1.1).recordings
    vague = vague.model_copy(update={"parameters": vague.parameters | {"tumble_rate": Estimate()}})
    results = grouped_results(replicated_group("a", 1, 1.1), group_of("b", [known, vague]))
    assert "determine the tumble rate λ for a test" in pages(results)["summary"].paragraphs[0]
