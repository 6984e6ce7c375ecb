from dataclasses import replace

import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog

from rtgui.gui.views.results.page import as_text
from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import Estimate, Fit, Results
from rtgui.processing.report.content import VERMILION, Table
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.pages import result_pages
from rtgui.processing.swimming.parameters import Parameters
from tests.experiments import (
    AWKWARD_NAME,
    analysed,
    full_results,
    plain_experiment,
    plain_results,
    table_recording,
)
from tests.gui.review.workbench import where
from tests.samples import points_of, recording_of
from tests.walkers import steady_swimmers


def cells(card):
    grid = card.grid
    columns = range(grid.columnCount())
    return tuple(tuple(grid.item(r, c).text() for c in columns) for r in range(grid.rowCount()))


def headings(card):
    return [card.grid.horizontalHeaderItem(c).text() for c in range(card.grid.columnCount())]


def first_row(desk):
    return cells(desk.page().tables[0])[0]


def test_the_window_shows_what_the_report_says(desk):
    experiment = analysed(Experiment((table_recording(truth=Parameters()),)), full_results())
    desk.document.load(experiment)
    report, first = compose_report(experiment), desk.page("summary")
    assert [row.alert for row in first.cautions.rows] == report.alerts != []
    assert first.remark.text() == report.banner != ""
    assert first.headline.text() == report.pages[0].headline
    assert report.pages[0].verdict.answer in first.verdict.text()
    summary = result_pages(full_results(), experiment.true_values, report.alerts)[0]
    assert (summary.tables, summary.paragraphs) == (
        report.pages[0].tables,
        report.pages[0].paragraphs,
    )
    assert desk.view.tabs.count() == 10
    for number, expected in enumerate((summary, *report.pages[1:10])):
        page = desk.page(expected.key)
        assert desk.view.tabs.currentIndex() == number
        assert [label.text() for label in page.paragraphs] == list(expected.paragraphs)
        assert [cells(card) for card in page.tables] == [table.rows for table in expected.tables]
        assert [card.title.text() for card in page.plots] == [plot.title for plot in expected.plots]
        for card, plot in zip(page.plots, expected.plots, strict=True):
            if card.isHidden():  # a summary shows as many as it has room for
                continue
            assert len(where(card.chart, "white", 0)) < card.chart.width() * card.chart.height()
            if plot.series[-1].style != "bars" and not plot.as_image:
                assert len(where(card.chart, plot.series[-1].colour)) > 20, plot.key
    legend = desk.page("group_chemotaxis").plots[-1].legend.text()
    assert "&lt;b&gt;" in legend and "<b>" not in legend
    assert AWKWARD_NAME in headings(desk.page("groups").tables[0])


def test_warnings_name_no_command_line_flag(desk):
    notice = Notice(code="plane", message="It reads channel 1 of 2.", options=("channel",))
    results = full_results().model_copy(update={"notices": (notice,)})
    desk.document.load(analysed(Experiment((table_recording(),)), results))
    assert [row.alert.text for row in desk.page("summary").cautions.rows] == [
        "It reads channel 1 of 2."
    ]


def with_notices(*notices, recordings=None):
    results = plain_results().model_copy(update={"notices": notices})
    return analysed(Experiment(recordings or (table_recording(),)), results)


def test_problems_come_first_and_notes_fold_away(desk):
    long = "Word " * 200
    notices = (Notice(code=s, message=long, severity=s) for s in ("note", "caution", "problem"))
    desk.document.load(with_notices(*notices))
    page = desk.page("summary")
    (problem,), (caution, note) = page.problems.rows, page.cautions.rows
    assert page.verdict.y() < page.problems.y() < page.tables[0].y() < page.cautions.y()
    assert long in problem.label.text() and caution.label.text().endswith("…")
    assert not note.isVisible()
    page.cautions.notes.click()
    caution.fold.click()
    assert note.isVisible() and long in caution.label.text()
    assert "Do not quote" in page.verdict.text() and "Do not quote" in desk.page().verdict.text()


def test_a_warning_leads_to_its_recording_and_setting_or_to_the_curves(desk, qtbot):
    recordings = table_recording("a"), table_recording("b", seed=1)
    notices = (
        Notice(code="few_links", message="Few.").about("b"),
        Notice(code="poor_fit", message="Poor."),
    )
    desk.document.load(with_notices(*notices, recordings=recordings))
    links, poor = desk.page("summary").cautions.rows
    with qtbot.waitSignal(desk.view.dock_requested) as asked:
        links.link.click()
    assert (asked.args, desk.document.recording.name) == (["Tracking", "max_speed_um_s"], "b")
    poor.link.click()
    assert desk.view.tabs.currentWidget() is desk.view.pages["parameters"]


def test_a_warning_of_idle_cells_leads_to_the_idlest_track(desk, qtbot):
    paths = steady_swimmers(tracks=5, frames=200)
    paths[3, 100:] = paths[3, 100]
    recordings = table_recording("a"), recording_of(points_of(*paths), name="b")
    desk.document.load(with_notices(Notice(code="idle_cells", message="x"), recordings=recordings))
    desk.page("summary").cautions.rows[0].link.click()
    qtbot.waitUntil(lambda: desk.document.track is not None, timeout=60_000)
    assert (desk.document.recording.name, desk.document.track) == ("b", 3)


def test_only_current_results_are_called_quotable(desk):
    desk.document.load(with_notices())
    assert "can be quoted" in desk.page("summary").verdict.text()
    desk.document.set_setting("inference", "seed", 3)
    assert not desk.page("summary").verdict.isVisible()


def test_table_and_curves_follow_partial_results(desk):
    assert desk.view.placeholder.isVisible()
    desk.document.add_recording(table_recording())
    desk.document.partial_results.emit(Results(method="calibrated"))
    assert desk.page().plots == []
    assert "provisional" in desk.view.banner.text() and desk.view.banner.isVisible()

    heights, curve = [], plain_results().fit.curves["speed_autocorrelation"]
    for level in (0.3, 0.8):
        flat = curve.model_copy(update={"model": [level] * len(curve.x)})
        fit = Fit(
            parameters={"tumble_rate": Estimate.of(level)}, curves={"speed_autocorrelation": flat}
        )
        desk.document.partial_results.emit(Results(method="calibrated", fits={"calibrated": fit}))
        assert f"{level:.3f}" in first_row(desk)
        heights.append(where(desk.page().plots[0].chart, VERMILION)[:, 1].mean())
    assert heights[1] < heights[0] - 30
    desk.resize(700, 500)
    chart = desk.page().plots[0].chart.viewport()
    assert chart.visibleRegion().boundingRect() == chart.rect()

    desk.document.partial_results.emit(None)  # cancelled
    assert desk.view.placeholder.isVisible() and not desk.view.tabs.isVisible()


def test_a_new_run_keeps_the_open_tab_but_none_of_its_old_numbers(desk):
    desk.document.load(analysed(Experiment((table_recording(),)), full_results()))
    page = desk.page("groups")
    desk.document.partial_results.emit(plain_results())
    assert desk.view.tabs.currentWidget() is page
    assert page.tables == page.plots == []
    desk.document.partial_results.emit(None)
    assert desk.view.tabs.currentWidget() is page and page.tables


def test_stale_results_say_so_wherever_they_go(desk, qtbot):
    desk.document.load(plain_experiment())
    card = desk.page().tables[0]

    def marked():
        card.copy_button.click()
        copied = QGuiApplication.clipboard().text()
        assert "\t0.83 ± 0.04\n" in copied
        return [desk.view.banner.isVisible(), desk.panel.stale.isVisible(), "Stale" in copied]

    assert not any(marked())
    desk.panel.fields["seed"].setValue(7)
    assert all(marked())
    with qtbot.waitSignal(desk.document.analysis_requested):
        desk.view.update_button.click()
    desk.document.undo_stack.undo()
    assert not any(marked())


def test_old_results_do_not_stand_beside_the_truth_of_other_recordings(desk):
    old = table_recording(truth=Parameters(tumble_rate=0.777))
    desk.document.load(analysed(Experiment((old,))))
    desk.document.set_setting("inference", "seed", 1)
    assert "0.777" in first_row(desk)
    desk.document.remove_recording(old)
    desk.document.add_recording(table_recording(seed=1, truth=Parameters(tumble_rate=0.555)))
    assert not {"0.777", "0.555"} & set(first_row(desk))


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf"])
def test_a_plot_is_saved(desk, tmp_path, monkeypatch, suffix):
    path = tmp_path / f"plot{suffix}"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    desk.document.load(plain_experiment())
    desk.page().plots[1].save_button.click()
    desk.settle()
    if suffix == ".svg":
        assert VERMILION.lower() in path.read_text(encoding="utf-8")
    elif suffix == ".pdf":
        assert path.read_bytes().startswith(b"%PDF")
    else:
        with Image.open(path) as image:
            assert (213, 94, 0) in {colour for _, colour in image.convert("RGB").getcolors(10**6)}


def test_the_copy_key_copies_the_table(desk, qtbot):
    desk.document.load(plain_experiment())
    card = desk.page().tables[0]
    QGuiApplication.clipboard().clear()
    qtbot.keyClick(card.grid, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QGuiApplication.clipboard().text() == as_text(card.table)


def test_copied_names_stay_text_and_numbers_stay_numbers():
    table = Table("T", ("=SUM(A1)", "-1+A1", "a\tb\nc"), (("-0.5", "-0.25 ± 0.06", "@x"),))
    assert as_text(table) == "T\n'=SUM(A1)\t'-1+A1\ta b c\n-0.5\t-0.25 ± 0.06\t'@x\n"


def test_a_table_that_is_a_little_too_wide_is_set_in_smaller_type(desk):
    desk.document.load(analysed(Experiment((table_recording(),))))
    card = desk.page("other_methods").tables[0]
    size = card.grid.item(0, 1).font().pointSizeF()
    desk.resize(desk.width() - card.width() + round(0.86 * card.natural_width()), 640)
    desk.page("other_methods")
    assert card.grid.item(0, 1).font().pointSizeF() < size
    assert card.grid.horizontalHeader().length() <= card.grid.viewport().width()


def test_plots_that_went_out_of_date_unseen_are_never_shown_again(desk):
    desk.document.load(analysed(Experiment((table_recording(),))))
    page = desk.page()
    desk.view.hide()
    desk.document.load(analysed(Experiment((table_recording(seed=1),))))
    desk.settle()
    assert not page.plots
    desk.view.show()
    assert [card.plot for card in desk.page().plots] == list(page.page.plots) != []


def test_plots_move_beside_the_table_where_there_is_room(desk):
    recording = replace(table_recording(), truth=Parameters())
    desk.document.load(analysed(Experiment((recording,)), full_results()))
    for width, beside in ((1600, True), (700, False)):
        desk.resize(width, 640)
        page = desk.page("other_methods")
        table = page.tables[0]
        assert (page.plots[0].x() > table.geometry().right()) == beside
        assert page.widget().width() <= page.viewport().width()
        # What does not fit can be scrolled to: no row and no number is cut off.
        assert table.grid.horizontalScrollBar().isVisible() != beside
        assert table.grid.viewport().height() >= table.grid.verticalHeader().length()
        assert table.note.y() > table.grid.geometry().bottom()
        assert table.note.height() >= table.note.heightForWidth(table.note.width())


def test_a_large_screen_is_filled_by_the_summary_and_a_small_one_is_not_crowded(desk):
    population = full_results().population
    results = plain_results().model_copy(update={"population": population})
    desk.document.load(analysed(Experiment((table_recording(strain="<b>RP437"),)), results))
    for size, roomy in (((1560, 880), True), ((1100, 560), False)):
        desk.resize(*size)
        page = desk.page("summary")
        plots = [card for card in page.plots if card.isVisible()]
        assert len(plots) == (4 if roomy else 2)
        assert page.facts.isVisible() == page.cautions.rows[0].fold.isChecked() == roomy
        if roomy:
            assert 0.85 * page.height() < plots[-1].geometry().bottom() < page.height()
    assert "&lt;b&gt;RP437" in page.facts.text()
