import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import sem, t, ttest_ind

from rtgui.processing.inference.conditions.chemotaxis import summarise
from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.groups import group_of, with_vague
from rtgui.processing.inference.measures.significance import holm
from rtgui.processing.inference.results import Contrast, Estimate, FittedModel, Level

RATE = "tumble_rate"


def group(name, *rates, error=0.01, seconds=None, key=RATE, pattern="tumble"):
    levels = [
        Level(
            label=str(i),
            centre=i,
            tracks=100,
            duration_s=seconds[i] if seconds else 1000,
            parameters=dict.fromkeys((RATE, key), Estimate.of(rate, error)),
        )
        for i, rate in enumerate(rates)
    ]
    return group_of(name, levels).model_copy(update={"model": FittedModel(pattern=pattern)})


@pytest.mark.parametrize(
    ("other", "error", "counted"), [(1.0, 1.5, True), (1.0, 40, False), (None, 1.5, False)]
)
def test_a_vague_value_counts_only_beside_one_that_is_determined(other, error, counted):
    levels = with_vague(group("a", other, None).recordings, [{}, {RATE: Estimate.of(2, error)}])
    (found,) = compare([group_of("a", levels), group("b", 1.0, 1.2)])
    assert (levels[1].value(RATE) == 2) == counted
    assert (found.differences[RATE].p_value is not None) == counted


@pytest.mark.parametrize(("chamber", "tested"), [("tracked_3d", True), ("thin", False)])
def test_an_angle_in_a_plane_is_not_compared_with_one_in_space(chamber, tested):
    groups = [
        group(own, *angles, key="mean_tumble_angle").model_copy(
            update={"model": FittedModel(chamber=own)}
        )
        for own, angles in (("deep", (54, 55)), (chamber, (40, 41)))
    ]
    (found,) = compare(groups)
    assert (found.differences["mean_tumble_angle"].p_value is not None) == tested
    assert ("not compared" in " ".join(found.summary)) != tested
    assert found.differences[RATE].p_value is not None


def test_holms_rule():
    raw = {"a": 0.01, "b": 0.04, "c": 0.03, "d": 0.005, "untested": None}
    adjusted = holm({key: Contrast(p_value=p) for key, p in raw.items()})
    assert [item.p_adjusted for item in adjusted.values()] == pytest.approx(
        [0.03, 0.06, 0.06, 0.02, None]
    )


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_holm_lies_between_no_adjustment_and_bonferronis(values):
    for item in holm({i: Contrast(p_value=p) for i, p in enumerate(values)}).values():
        assert item.p_value <= item.p_adjusted <= min(len(values) * item.p_value, 1)


def test_replicates_are_compared_as_by_welchs_test():
    first, second = (0.8, 1.0, 0.9), (1.2, 0.9, 1.5, 1.1)
    (found,) = compare([group("a", *first), group("b", *second)])
    assert found.differences[RATE].value == pytest.approx(0.275)
    welch = ttest_ind(first, second, equal_var=False).statistic
    assert found.differences[RATE].error == pytest.approx(0.275 / abs(welch))
    a, b = sem(first) ** 2, sem(second) ** 2
    a = max(a, b * 4 / 3)  # the fewer are taken to vary at least as much
    freedom = (a + b) ** 2 / (a**2 / 2 + b**2 / 3)
    assert found.differences[RATE].p_value == pytest.approx(2 * t.sf(abs(welch), freedom))
    assert "no difference is shown" in found.summary[0]


def test_equal_numbers_of_replicates_have_the_freedom_of_welchs_own_rule():
    first, second = (0.8, 1.0, 0.9), (1.2, 0.9, 1.5)
    (found,) = compare([group("a", *first), group("b", *second)])
    a, b = sem(first) ** 2, sem(second) ** 2
    freedom = (a + b) ** 2 / (a**2 / 4 + b**2 / 4) - 2
    assert found.differences[RATE].p_value == pytest.approx(2 * t.sf(0.3 / np.sqrt(a + b), freedom))


def test_replicates_that_agree_by_luck_keep_the_error_of_their_tracks():
    (found,) = compare([group("a", 1, 1, error=0.1), group("b", 1.1, 1.1, error=0.1)])
    assert found.differences[RATE].error == pytest.approx(0.1)


def test_a_group_is_the_mean_of_its_recordings_with_students_interval():
    rates = 0.8, 1.1, 0.9, 1.3
    found = group("a", *rates, seconds=(400, 3000, 900, 500))
    assert found.parameters[RATE].value == pytest.approx(np.mean(rates))
    assert found.parameters[RATE].error == pytest.approx(sem(rates))
    assert found.margins[RATE] == pytest.approx(t.ppf(0.975, 3) * sem(rates))
    assert group("lone", 1.0).margins[RATE] is None


def test_a_very_short_recording_hardly_moves_its_group():
    found = group("a", 1.0, 0.2, seconds=(600, 30))
    assert found.parameters[RATE].value == pytest.approx(1 - 0.8 / 11)


@given(st.lists(st.floats(0.1, 3), min_size=4, max_size=8), st.floats(0.001, 1))
def test_the_error_of_a_difference_follows_from_those_of_the_groups(rates, error):
    groups = group("a", *rates[:2], error=error), group("b", *rates[2:], error=error)
    found = compare(groups)[0].differences[RATE]
    assert found.error == pytest.approx(np.hypot(*(g.parameters[RATE].error for g in groups)))
    assert found.p_value >= 2 * t.sf(abs(found.value) / found.error, 1e6) * (1 - 1e-6)


def test_a_quantity_without_a_spread_is_not_tested():
    (found,) = compare([group("a", 0.8, 1.0, 0.9), group("b", 2.0, None, None)])
    assert found.differences[RATE] == Contrast(value=found.differences[RATE].value)
    assert found.differences[RATE].value == pytest.approx(1.1)


def test_groups_that_swim_differently_are_compared_in_what_they_share():
    key = "tumble_diffusivity"
    (found,) = compare(
        [group("a", 1, 1.1, key=key), group("b", 3, 3.1, key=key, pattern="reverse")]
    )
    assert found.differences[key] == Contrast()
    assert "turn rate is 190% higher" in found.summary[0]
    assert "b run and reverse, and those of a run and tumble" in found.summary[1]


def test_a_lone_recording_borrows_the_other_groups_spread():
    (found,) = compare([group("a", 0.8, 1.0, 1.2), group("b", 1.3)])
    assert found.differences[RATE].error == pytest.approx(0.2 * np.sqrt(1 + 1 / 3))
    assert "b has no replicates" in found.summary[-1]


@pytest.mark.parametrize("control", ["WT", "wild type (control)", "WT buffer"])
def test_the_plainest_control_is_the_reference(control):
    groups = [group(name, 1) for name in ("cheR", "WT + serine", control)]
    assert {item.reference for item in compare(groups)} == {control}


def test_the_control_is_the_reference_and_all_tests_are_adjusted_together():
    found = compare([group("growth", 1.5), group("WT 2", 1.0), group("cheZ", 1.02)])
    assert [(item.group, item.reference) for item in found] == [
        ("growth", "WT 2"),
        ("cheZ", "WT 2"),
    ]
    clear = found[0].differences[RATE]
    assert clear.p_adjusted / clear.p_value == pytest.approx(2)
    assert "tumble rate λ is 50% higher" in found[0].summary[0]
    assert "Neither group has replicates" in found[0].summary[-1]
    assert found[0].differences["jump_height"] == Contrast()


def test_a_rate_that_is_near_zero_one_way_is_a_bias_without_a_ratio():
    ratios = {RATE: Contrast(p_value=1e-9, p_adjusted=1e-8)}
    rate = summarise(Contrast(), ratios, "calibrated", "tumble")[0]
    assert rate.startswith("Tumble-rate bias: found.")
    assert "undetermined multiple" in rate


def test_the_chemotaxis_summary_goes_by_adjusted_p_values():
    ratios = {
        RATE: Contrast(value=2, error=0.1, p_value=1e-9, p_adjusted=1e-8),
        "mean_tumble_angle": Contrast(value=1.1, error=0.05, p_value=0.03, p_adjusted=0.2),
        "swimming_speed": Contrast(value=1, error=0.004, p_value=0.9, p_adjusted=1),
    }
    rate, angle, speed, fluctuation, drift = summarise(
        Contrast(value=-3, error=0.3, p_value=1e-6), ratios, "calibrated", "tumble"
    )
    assert rate.startswith("Tumble-rate bias: found.")
    assert "2.00 ± 0.10" in rate
    assert angle.startswith("Angle bias: not shown.")
    assert speed.startswith("Chemokinesis: not shown.")
    assert "do not allow a test" in fluctuation
    assert "drift down the gradient" in drift
    for pattern, opening in (("stop", "Stop-rate bias"), ("reverse", "Turn-rate bias")):
        told = " ".join(summarise(Contrast(), ratios, "calibrated", pattern))
        assert told.startswith(opening) and "tumble" not in told.lower()
