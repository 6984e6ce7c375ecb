import math
from dataclasses import replace
from itertools import product
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.text import Text

import rtgui
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import silent
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import analysis_exports
from rtgui.processing.report.content import BLUE, GREY, ORANGE, Numbers, Page, Plot, Series
from rtgui.processing.report.figures import drawing
from rtgui.processing.report.panels import (
    WIDTHS_MM,
    FigureChoice,
    figure_pages,
    numbers_of,
    numbers_text,
    usual_panels,
)
from rtgui.processing.report.paper_figure import composed
from tests import experiments

WT = Series("=wt $x$", "points", BLUE, (1, 2), (0.5, math.nan), (0.1, 0.1))
PLOT = Plot("p", "Rate", "Time (s)", "Rate (1/s)", (WT,))


@pytest.fixture(scope="module")
def experiment():
    return experiments.analysed(experiments.plain_experiment(), experiments.full_results())


def test_the_files_have_the_width_the_text_and_the_numbers(experiment, tmp_path):
    choice = FigureChoice(("groups_swimming_speed", "msd"), "single")
    exports = [each for each in analysis_exports(figure=choice) if each.flag == "figure"]
    (tmp_path / "figure.pdf").write_bytes(b"%PDF of the user's own")
    Destination(tmp_path, exports).write(experiment, silent)
    svg = ElementTree.parse(tmp_path / "figure.svg").getroot()
    assert float(svg.get("width").removesuffix("pt")) == pytest.approx(85 / 25.4 * 72, abs=0.5)
    assert {"A", "B"} <= set(svg.itertext())
    assert b"/FontFile2" in (tmp_path / "rtgui-figure.pdf").read_bytes()  # TrueType, so editable
    plot = choice.plots(figure_pages(experiment))["B"]
    table = pd.read_excel(tmp_path / "figure.xlsx", "Panel B")
    assert table.iloc[:, 1].dropna().tolist() == pytest.approx(plot.series[0].y)
    assert len(Destination(tmp_path, exports).earlier(experiment)) == 3


@pytest.mark.parametrize("width", WIDTHS_MM)
def test_all_letters_are_legible_and_on_the_page(experiment, width):
    plots = [plot for page in figure_pages(experiment) for plot in page.plots]
    rose = next(plot for plot in plots if plot.rose)
    long = replace(PLOT, y_label="Rotational diffusion coefficient (rad²/s)")
    with drawing():
        figure = composed(dict(zip("ABCD", (plots[0], rose, long, plots[-1]), strict=True)), width)
        box = figure.get_tightbbox()
        assert min(text.get_fontsize() for text in figure.findobj(Text)) >= 6
    assert min(box.x0, box.y0) >= 0 and all(box.p1 <= figure.get_size_inches())


def test_ticks_that_would_collide_are_slanted():
    doses = replace(PLOT, x_ticks=tuple(enumerate(["0", "1", "10", "100", "1000"])))
    with drawing():
        narrow, wide = (composed(dict.fromkeys("ABCD", doses), w) for w in ("single", "double"))
    assert [f.axes[0].get_xticklabels()[-1].get_rotation() > 0 for f in (narrow, wide)] == [1, 0]


def test_series_share_one_column_of_true_x():
    moved = Series("mut", "points", ORANGE, (1.1, 2.1), (3, 4), shift=0.1)
    curve, mark = (
        Series("", "line", ORANGE, (0, 1), (5, 6)),
        Series("", "line", GREY, (0, 0), (0, 9)),
    )
    text = numbers_text(numbers_of(replace(PLOT, series=(WT, curve, moved, mark))), ",")
    assert [line.split("\t") for line in text.splitlines()] == [
        ["Time (s)", "'=wt $x$: Rate (1/s)", "'=wt $x$: Rate (1/s), SE", "mut: Rate (1/s)",
         "mut curve: Rate (1/s)"],
        ["1", "0,5", "0,1", "3", "6"], ["2", "", "", "4", ""], ["0", "", "", "", "5"],
    ]  # fmt: skip


def test_an_unknown_panel_is_answered_with_those_there_are(experiment):
    with pytest.raises(InputError, match=r"no panel 'rate'.*groups_swimming_speed"):
        FigureChoice(("rate",)).plots(figure_pages(experiment))


def test_every_plot_passes_the_early_check_of_names(experiment):
    for page in figure_pages(experiment):
        for plot in page.plots:
            FigureChoice((plot.key,)).check_names()


def test_a_plot_that_lacks_a_group_is_no_usual_panel():
    whole, half = (Numbers(("Day", "wt", "mut"), (("Mon", wt, 2.0),)) for wt in (1.0, math.nan))
    plots = [replace(PLOT, key=key, numbers=half if key == "a" else whole) for key in "abcd"]
    assert usual_panels([Page("groups", "Groups", plots=tuple(plots))]) == ["b", "c", "d"]


def test_a_dose_series_gives_true_doses_and_the_days_side_by_side(tmp_path):
    rows = []
    for seed, (group, day, dose) in enumerate(product(("wt", "mut"), "ab", (0, 1, 100))):
        experiments.write_table(tmp_path / f"{seed}.csv", seed, tracks=60)
        rows.append((tmp_path / f"{seed}.csv", group, day, dose))
    sheet = pd.DataFrame(rows[:-1], columns=["file", "group", "day", "dose"])
    outcome = rtgui.analyze(samples=sheet, fps=20, pixel_size=1)
    for key in outcome.panels:
        FigureChoice((key,)).check_names()
    table = outcome.panels["doses_swimming_speed"]
    assert list(table) == ["Dose", "wt, a", "wt, b", "mut, a", "mut, b"]
    assert table["Dose"].tolist() == [0, 1, 100] and math.isnan(table["mut, b"][2])
    own = outcome.groups.query("recording == '4' and parameter == 'swimming_speed'")
    assert table["wt, b"][1] == pytest.approx(own["value"].item())
    outcome.figure(tmp_path / "doses.svg", width="onehalf")
    assert "Dose" in ElementTree.parse(tmp_path / "doses.svg").getroot().itertext()


def test_groups_give_a_column_of_replicates_each(experiment):
    (plot,) = FigureChoice(("groups_tumble_rate",)).plots(figure_pages(experiment)).values()
    numbers, groups = numbers_of(plot), experiment.analysis.results.groups
    assert numbers.header[1:] == tuple(group.name for group in groups)
    for place, group in enumerate(groups, 1):
        values = [row[place] for row in numbers.rows if not math.isnan(row[place])]
        assert values == pytest.approx([level.value("tumble_rate") for level in group.recordings])
