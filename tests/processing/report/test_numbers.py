import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.inference.results import Estimate
from rtgui.processing.report.numbers import format_estimate, format_p, format_quantity


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.8312, 0.0412, "0.83 ± 0.04"),
        (4.413, 0.217, "4.41 ± 0.22"),
        (0.531, 0.098, "0.53 ± 0.10"),
        (1.54, 0.96, "1.5 ± 1.0"),
        (1.54, 0.94, "1.5 ± 0.9"),
        (1234.5, 67, "1230 ± 70"),
        (-0.001, 0.4, "0.0 ± 0.4"),
        (20.84, None, "20.8"),
        (None, None, "undetermined"),
    ],
)
def test_a_value_has_the_digits_that_its_error_allows(value, error, text):
    assert format_estimate(Estimate(value=value, error=error)) == text


@given(st.floats(-1e9, 1e9), st.floats(1e-9, 1e9))
def test_rounding_moves_a_value_by_less_than_its_error(value, error):
    shown, shown_error = map(float, format_estimate(Estimate.of(value, error)).split(" ± "))
    assert abs(shown - value) <= 0.6 * error + 1e-9 * abs(value)
    assert shown_error == pytest.approx(error, rel=0.2)


def test_a_small_p_value_is_never_shown_as_zero():
    assert [format_p(p) for p in (1e-9, 0.0496, 0.51)] == ["< 0.001", "0.050", "0.51"]


@pytest.mark.parametrize(
    ("key", "value", "error", "text"),
    [
        ("run_diffusivity", 0.012, 0.03, "< 0.072"),
        ("run_diffusivity", 0.0, 0.0601, "< 0.13"),
        ("run_diffusivity", 0.04, 0.03, "0.04 ± 0.03"),
        ("flow_x", 0.012, 0.03, "0.01 ± 0.03"),
    ],
)
def test_a_size_that_is_smaller_than_its_error_is_an_upper_limit(key, value, error, text):
    assert format_quantity(key, Estimate(value=value, error=error)) == text


@pytest.mark.parametrize("error", [None, 1e-10, 3e-9])
def test_what_rounding_leaves_of_a_zero_is_zero(error):
    assert format_quantity("speed_spread", Estimate(value=1.85e-9, error=error)) == "0"
