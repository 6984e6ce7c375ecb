import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QWidget

from rtgui.gui.views.results.chart import Chart, decade_ticks, round_ticks
from rtgui.processing.report.content import GREEN, SKY, VERMILION, Plot, Series
from tests.gui.review.workbench import where


@pytest.fixture
def draw(qtbot):
    window, chart = QWidget(), Chart()
    qtbot.addWidget(window)
    chart.setParent(window)
    chart.resize(400, 300)
    window.show()

    def show(*series, **options):
        chart.show_plot(Plot("key", "Title", "x", "y", series, **options))
        qtbot.wait(1)
        return chart

    yield show


def drawn(chart, colour, tolerance=30):
    """The pixels of a colour, in the plot's own coordinates."""
    view, points = chart.area.getViewBox(), where(chart, colour, tolerance)
    return np.array([view.mapSceneToView(QPointF(*point)).toTuple() for point in points])


def test_a_line_passes_through_its_values_and_leaves_its_gaps_open(draw):
    chart = draw(Series("", "line", VERMILION, (0, 1, 2, 3, 4), (1, 3, math.nan, 7, 9)))
    x, y = drawn(chart, VERMILION).T
    assert y == pytest.approx(1 + 2 * x, abs=0.1)
    assert (x < 1).sum() > 30 and (x > 3).sum() > 30 and not (abs(x - 2) < 0.9).any()


def test_error_bars_span_one_error_to_either_side(draw):
    chart = draw(Series("", "points", GREEN, (0, 1, 2), (5, math.nan, 6), (2, 1, math.nan)))
    x, y = drawn(chart, GREEN, 70).T
    assert (y[x < 0.5].min(), y[x < 0.5].max()) == pytest.approx((3, 7), abs=0.1)
    assert np.ptp(y[x > 1.5]) < 0.2 and not (abs(x - 1) < 0.5).any()


def test_a_logarithmic_axis_is_labelled_with_the_values_themselves(draw):
    chart = draw(Series("", "points", GREEN, (0, 1, 2), (10, 0, 0.01)), log_y=True)
    x, y = drawn(chart, GREEN).T
    assert [y[x < 0.5].mean(), y[x > 0.5].mean()] == pytest.approx([1, -2], abs=0.03)
    assert decade_ticks(-3.2, 1.2) == [(-3, "10⁻³"), (-2, "0.01"), (-1, "0.1"), (0, "1"), (1, "10")]
    assert (math.log10(4), "4") in decade_ticks(0, 1)


def test_the_rose_points_down_at_ninety_degrees_as_the_movie_does(draw):
    chart = draw(Series("", "bars", SKY, (0, 90, 180, 270), (0, 1, 0, 0)), rose=True)
    x, y = where(chart, SKY).mean(axis=0)
    assert x == pytest.approx(200, abs=8) and y > 190


def test_constant_and_undefined_values_can_be_drawn(draw):
    assert len(where(draw(Series("", "points", GREEN, (1,), (0,))), GREEN)) > 5
    assert len(where(draw(Series("", "points", GREEN, (1,), (0,)), log_y=True), GREEN)) == 0


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e6))
def test_an_axis_has_a_few_ticks_that_say_where_they_are(low, length):
    ticks = round_ticks(low, low + length)
    assert 2 <= len(ticks) <= 7
    for place, text in ticks:
        assert float(text) == pytest.approx(place, abs=1e-3 * length)
