"""Days as replicates, and doses."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress, sem, ttest_rel

import rtgui
from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.doses import dose_responses, in_common_units
from rtgui.processing.inference.conditions.groups import group_of, with_groups
from rtgui.processing.inference.measures.significance import is_established
from rtgui.processing.inference.results import Estimate, Level, Results
from rtgui.processing.report.design import answer, replication_doubts
from rtgui.processing.report.pages import result_pages
from rtgui.processing.settings import Settings
from tests.designs import RATE, USUAL, dose_series, experiment

WT, MUTANT = (0.6, 1.1, 0.8, 1.3), (0.83, 1.41, 1.1, 1.7)


def group(name, rates, days="abcd", doses=None, error=0.001, shared=0.0):
    levels = [
        Level(
            label=f"{name} {at}", centre=at, tracks=100, duration_s=1000, day=day.strip(),
            dose=doses[at] if doses else None, parameters={RATE: Estimate.of(rate, error, shared)},
        )
        for at, (rate, day) in enumerate(zip(rates, days, strict=False))
    ]  # fmt: skip
    return group_of(name, levels)


def results_of(*groups, outcome="none"):
    settings = Settings().changed("conditions", outcome=outcome)
    return with_groups(Results(method="calibrated"), groups, settings)


def test_shared_days_give_the_paired_test_of_logarithms():
    (found,) = compare([group("WT", WT), group("mutant", MUTANT[::-1], "dcba")])
    test, reference = found.differences[RATE], ttest_rel(np.log(MUTANT), np.log(WT))
    assert found.paired and found.more_days is None
    assert test.p_value == pytest.approx(reference.pvalue)
    differences = np.subtract(MUTANT, WT)
    assert (test.value, test.error) == pytest.approx((differences.mean(), sem(differences)))
    ratio = found.ratios[RATE]
    assert (ratio.low, ratio.high) == pytest.approx(np.exp(reference.confidence_interval()))


def test_days_that_only_one_group_has_stay_out_of_the_test():
    (found,) = compare([group("WT", (*WT, 3), "abcde"), group("mutant", (*MUTANT, 0.1), "abcdf")])
    assert found.differences[RATE].p_value == pytest.approx(ttest_rel(*np.log([WT, MUTANT])).pvalue)
    assert "left out of the tests: f, e." in " ".join(found.summary)


def test_many_fields_do_not_make_an_effect_of_one_day_in_two():
    days = "a" * 6 + "b" * 6
    groups = group("WT", [1] * 12, days), group("mutant", [1.5] * 6 + [1] * 6, days)
    assert compare(groups)[0].differences[RATE].p_value == pytest.approx(0.5)
    assert groups[0].replicates == 2


def test_one_day_allows_no_test():
    results = results_of(group("WT", (1, 1.1, 0.9), "aaa"), group("mutant", (2, 2.1, 1.9), "aaa"))
    assert results.comparisons[0].differences[RATE].p_value is None
    assert "100% higher than in WT, but there are too few replicates" in answer(results)[0]
    assert "One day" in next(replication_doubts(results))
    assert results.groups[0].parameters[RATE].error == pytest.approx(sem([1, 1.1, 0.9]))


def test_the_shared_error_is_in_a_groups_error_and_not_in_a_difference():
    groups = [group(name, [1] * 4, "    ", error=0.05, shared=0.04) for name in "ab"]
    assert groups[0].parameters[RATE].error == pytest.approx(np.hypot(0.03 / 2, 0.04))
    assert groups[0].margins[RATE] > 1.96 * 0.04
    assert compare(groups)[0].differences[RATE].error == pytest.approx(0.03 / np.sqrt(2))


def test_cells_that_never_tumble_differ_from_those_that_do():
    (found,) = compare([group("WT", WT), group("cheY", (1e-4, 0.02, 1e-4, 0.01), error=0.02)])
    assert found.differences[RATE].p_value < 0.005


def test_a_primary_outcome_is_not_corrected_and_without_one_the_rate_has_most_of_the_level():
    groups = experiment(np.random.default_rng(0), ("abcd",) * 2, 1.5, keys=USUAL)
    rate = compare(groups)[0].differences[RATE]
    assert rate.p_adjusted == pytest.approx(rate.p_value / 0.75)
    for key in (RATE, "turning_share"):
        named = compare(groups, key)[0].differences[key]
        assert named.p_adjusted == named.p_value


@pytest.mark.parametrize(
    ("design", "effect", "least", "most"),
    [
        ({"days": ("abcd",) * 2}, 4 / 3, 0.9, 1),
        ({"days": ("abc",) * 2, "fields": 4, "culture_spread": 0.15}, 1, 0, 0.075),
        ({"days": ("ab", "cdefgh"), "named": False}, 1, 0, 0.06),
    ],
)
def test_how_often_a_difference_is_found(design, effect, least, most):
    rng = np.random.default_rng(1)
    tests = (compare(experiment(rng, effect=effect, **design))[0] for _ in range(300))
    assert least <= np.mean([is_established(each.differences[RATE]) for each in tests]) <= most


def test_an_open_comparison_says_how_many_more_days_would_settle_it():
    # The logarithms differ by 0.2 ± 0.14, and a paired t-test needs 7 pairs for d = 1.43.
    results = results_of(
        group("WT", (1, 1, 1)), group("mutant", np.exp([0.06, 0.2, 0.34])), outcome=RATE
    )
    assert results.comparisons[0].more_days == 7 - 3
    assert answer(results)[0].startswith("No difference in the tumble rate λ is shown")
    assert "About 4 more days" in answer(results)[1]


def test_the_summary_joins_the_pairs():
    summary = result_pages(results_of(group("WT", WT), group("mutant", MUTANT)))[0]
    assert summary.headline.startswith("In mutant, the tumble rate λ is 34% higher than in WT")
    lines = [series.y for series in summary.plots[0].series if series.style == "line"]
    assert lines == list(zip(WT, MUTANT, strict=True))


def response(**design):
    return dose_responses([dose_series(np.random.default_rng(2), **design)])[0].quantities[RATE]


@pytest.mark.parametrize(("last", "hill"), [(0.4, 1), (2.5, 1.5)])
def test_a_hill_curve_is_found_on_days_that_differ(last, hill):
    curve = response(last=last, hill=hill, fields=3, days="abcde").curve
    assert curve.ec50.value == pytest.approx(20, rel=0.25)
    for found, true in (
        (curve.hill, hill),
        (curve.at_zero, 0.83),
        (curve.at_saturation, 0.83 * last),
    ):
        assert abs(found.value - true) < 2.5 * found.error < 0.6 * true


@pytest.mark.parametrize(
    "design",
    [
        {"ec50": 3000, "last": 5},
        {"ec50": 0.01},
        {"doses": (0, 20, 1000)},
        {"curve": {0: 1, 1: 1, 10: 0.3, 100: 0.3, 1000: 0.6}.get},
    ],
)
def test_no_ec50_is_given_that_the_doses_do_not_determine(design):
    found = response(**design)
    assert found.trend.p_value < 0.05 and found.curve is None


def test_a_trend_without_days_is_a_regression_on_ranks():
    rates, doses = (1, 1.2, 1.1, 1.5, 1.4, 1.9), (20, 20, 25, 25, 37, 37)
    levels = [
        group("", [rate], " ", [dose], rate / 1e3).recordings[0]
        for rate, dose in zip(rates, doses, strict=True)
    ]
    (found,) = dose_responses([group_of("a", levels)])
    expected = linregress([0, 0, 1, 1, 2, 2], np.log(rates)).pvalue
    assert found.quantities[RATE].trend.p_value == pytest.approx(expected)


def test_a_trend_of_one_day_in_two_is_not_shown():
    own = group("a", (1, 1.2, 1.44, 1.7, 2, *[1] * 5), "aaaaabbbbb", (0, 1, 2, 3, 4) * 2)
    assert dose_responses([own])[0].quantities[RATE].trend.p_value > 0.2


def test_groups_that_each_stand_for_a_dose_are_one_series_in_order():
    doses = 0, 1000, 100, 10, 1
    results = results_of(
        *(group(str(d), np.divide(WT, 1 + d / (d + 20)), doses=[d] * 4) for d in doses)
    )
    assert [each.name for each in results.groups] == ["0", "1", "10", "100", "1000"]
    assert results.dose_response[0].quantities[RATE].curve.ec50.value == pytest.approx(10, rel=0.1)
    plot = result_pages(results)[0].plots[0]
    assert plot.x_ticks == ((-1, "0"), (0, "1"), (1, "10"), (2, "100"), (3, "1000"))


def test_series_are_compared_only_at_the_doses_that_they_share():
    wt = group("WT", (1, 0.5, 0.1, 2, 1, 0.2), "aaabbb", (0, 1, 10) * 2)
    mutant = group("mutant", (1.2, 0.6, 2.4, 1.2), "aabb", (0, 1) * 2)
    assert compare([wt, mutant])[0].ratios[RATE].value == pytest.approx(1.2)


def test_doses_are_brought_to_the_commonest_unit():
    given = (0, ""), (100, "nM"), (1, "µM"), (10, "µM"), (0.1, "mM"), (30, "°C"), (None, "")
    found = in_common_units([SimpleNamespace(dose=dose, dose_unit=unit) for dose, unit in given])
    assert [dose for dose, _ in found] == [0, 0.1, 1, 10, 100, 30, None]
    assert [unit for _, unit in found] == ["", *["µM"] * 4, "°C", ""]


def test_a_sheet_of_days_and_doses_reaches_every_output(tmp_path):
    rows = []
    for day, usual in (("Mon", 0.9), ("Tue", 1.4)):
        for dose, factor in (("0", 1), ("100 µM", 0.6), ("1 mM", 0.3)):
            path = tmp_path / f"{len(rows)}.csv"
            points = rtgui.simulate(
                tumble_rate=usual * factor, tracks=150, mean_track_s=5, seed=len(rows)
            )
            points[["track", "frame", "x_um", "y_um"]].to_csv(path, index=False)
            rows.append((path, day.lower() if len(rows) == 1 else day, dose))
    sheet = pd.DataFrame(rows, columns=["file", "day", "dose"])
    found = rtgui.analyze(samples=sheet, fps=20, outcome=RATE)
    (series,), (whole,) = found.results["dose_response"], found.results["groups"]
    assert (series["doses"], series["dose_unit"]) == ([0, 100, 1000], "µM")
    trend = series[RATE]["trend"]
    assert trend["value"] < 0 and trend["p_adjusted"] == trend["p_value"] < 0.05
    assert "ec50" not in series[RATE]
    assert (whole["replicates"], len(whole["days"])) == (2, 6)
    assert set(found.groups["day"]) == {"", "Mon", "Tue"}


_RECORDINGS = st.lists(
    st.tuples(
        st.sampled_from(["", "a", "b", "c"]),
        st.sampled_from([None, -5, 0, 1, 10, 100, 1000]),
        st.none() | st.sampled_from([0, 1]) | st.floats(1e-4, 5),
        st.sampled_from([None, 0, 0.01, 0.3]),
    ),
    min_size=1,
    max_size=12,
)


@given(st.lists(_RECORDINGS, min_size=1, max_size=3), st.sampled_from(["none", RATE, "run_time"]))
def test_any_design_is_answered_with_finite_numbers(plan, outcome):
    groups = []
    for name, own in zip("xyz", plan, strict=False):
        levels = [
            Level(
                label=f"{name}{at}", centre=at, tracks=9, duration_s=40 * at, day=day, dose=dose,
                parameters={RATE: Estimate.of(value, error)},
            )
            for at, (day, dose, value, error) in enumerate(own)
        ]  # fmt: skip
        groups.append(group_of(name, levels))
    results = results_of(*groups, outcome=outcome)
    json.dumps(results.model_dump(), allow_nan=False)
    assert result_pages(results)[0].headline
