"""Which actions are enabled when, and what the menus do."""

from collections import Counter

import pytest
from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu, QScrollArea, QTabBar, QToolBar

from rtgui.gui.dialogs.help import ManualDialog
from rtgui.gui.dialogs.simulate import SimulateDialog
from rtgui.gui.widgets.theme import apply_theme
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.settings import Settings
from rtgui.processing.settings.presets import load_preset
from rtgui.processing.tracks.edits import Exclude
from tests.gui.lookout import click
from tests.gui.review.workbench import pixels
from tests.gui.window.user import fill, pause

pytestmark = pytest.mark.usefixtures("quick_analysis")

_ALWAYS = {
    "new",
    "open",
    "open_folder",
    "samples",
    "demo",
    "gradient_demo",
    "experiment_demo",
    "quit",
    "manual",
    "about",
}
_RECORDING = {"save", "save_as", "run_all", "track", "undo"}
_TRACKS = {"tracks", "trackmate", "napari", "trackpy", "matlab", "clip", "still"}
_RESULTS = {"report", "figure", "everything", "workbook", "parameters", "tumbles", "cells"}


def enabled(user):
    named = vars(user.commands) | vars(user.services.exporter) | user.services.exporter.files
    return {
        n for n, item in named.items() if isinstance(item, QAction) and item.isEnabled()
    } - _ALWAYS


def menu(user, title):
    return next(item for item in user.window.findChildren(QMenu) if item.title() == title)


def entry(user, title, text):
    return next(action for action in menu(user, title).actions() if action.text() == text)


def test_which_actions_are_enabled(user, movie, hold):
    assert enabled(user) == set()
    user.drop(movie)
    assert enabled(user) == _RECORDING
    user.calibrate()
    hold.at("Analysing")
    user.run_all(wait=False)
    hold.wait()
    assert enabled(user) == (_RECORDING | _TRACKS | {"cancel"}) - {"run_all"}
    hold.release()
    user.settle()
    assert enabled(user) == _RECORDING | _TRACKS | _RESULTS
    user.document.set_setting("inference", "seed", 1)
    assert enabled(user) == _RECORDING | _TRACKS
    user.document.set_setting("segmentation", "cell_width_um", 2)
    assert enabled(user) == _RECORDING


def test_no_two_actions_share_a_key(user):
    actions = {action for item in user.window.findChildren(QMenu) for action in item.actions()}
    keys = Counter(key.toString() for action in actions for key in action.shortcuts())
    assert len(keys) > 30 and [key for key, count in keys.items() if count > 1] == []


def test_tracking_again_keeps_edits_and_asks_only_if_it_cannot(user, movie):
    user.drop(movie)
    user.calibrate()
    user.keys("Ctrl+T")
    recording = user.document.recording
    edit = Exclude(track=int(recording.tracking.points["track"][0]))
    user.document.change_recording(recording.id, "Exclude", edits=(edit,))
    user.calibrate("25", "0.45")
    user.run_all()
    assert user.document.recording.edits == (edit,) and user.states == ["Analysed"]

    user.document.set_setting("segmentation", "cell_width_um", 14)
    user.will_answer("Keep the old tracks")
    user.run_all()
    assert user.document.recording.edits and user.states == ["Tracks are stale"]
    user.will_answer("Use the new tracks")
    user.run_all()
    assert not user.document.recording.edits and user.states == ["Analysed"]


def test_every_export_writes_its_file_and_spares_the_recording(user, movie, tmp_path):
    export, original = user.services.exporter, movie.read_bytes()
    user.drop(movie)
    user.calibrate()
    user.run_all()
    for action, name, start in (
        (export.report, "report.pdf", b"%PDF"),
        (export.files["workbook"], "tables.xlsx", b"PK"),
        (export.files["parameters"], "parameters.csv", b"\xef\xbb\xbf"),
        (export.files["tumbles"], "tumbles.csv", b"recording"),
        (export.files["cells"], "cells.csv", b"recording,group,track"),
        (export.still, "still.png", b"\x89PNG"),
        (export.files["napari"], "napari.csv", b"track_id,axis-0"),
        (export.files["trackpy"], "trackpy.csv", b"particle"),
        (export.files["matlab"], "matlab.xml", b"<?xml"),
    ):
        user.choose(action, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    for action, name in (
        (export.files["tracks"], "tracks.csv"),
        (export.files["trackmate"], "tracks.xml"),
    ):
        user.choose(action, tmp_path / name)
        (again,) = open_recordings(tmp_path / name)
        assert len(again.tracking.points) == len(user.document.recording.tracking.points)

    user.will_answer(lambda dialog: (fill(dialog.last, "9", enter=False), click(dialog.go)))
    user.choose(export.clip, tmp_path / "clip.mp4")
    with open_movie(tmp_path / "clip.mp4") as clip:
        assert len(clip) == 10
    user.will_answer("Cancel")
    user.choose(export.everything, tmp_path)
    assert "already holds" in user.questions[-1] and not (tmp_path / "results.json").exists()
    assert not user.problems and movie.read_bytes() == original


def test_an_export_never_replaces_a_recording(user, table):
    original = table.read_bytes()
    user.drop(table)
    user.calibrate()
    user.choose(user.services.exporter.files["napari"], table)
    assert "one of your recordings" in user.problems and table.read_bytes() == original


def test_presets(user, tmp_path):
    presets, path = user.services.presets, tmp_path / "mine.toml"
    fill(user.window.docks.segmentation.form.fields["cell_width_um"], "0,65", enter=False)
    user.choose(presets.save, path)
    assert load_preset(path).segmentation.cell_width_um == 0.65
    user.choose(presets.reset)
    assert user.document.settings == Settings()
    user.choose(presets.load, path)
    assert user.document.settings == load_preset(path)
    path.write_text("[tracking]\nmax_speed = 5\n")
    user.choose(presets.load, path)
    assert "max_speed_um_s" in user.problems
    assert user.document.settings.segmentation.cell_width_um == 0.65


def test_a_simulation_is_labelled_and_never_pooled_with_real_cells(user, table, tmp_path):
    def choose(dialog):
        dialog.tracks.fields["tracks"].setValue(15)
        dialog.cells.fields["tumble_rate"].setValue(2)
        click(dialog.go)

    user.drop(table)
    assert not user.window.workspace.simulated.isVisible()
    user.will_answer(choose, "Don't Save")
    user.choose(user.services.simulator.start, tmp_path / "trial.csv")
    assert user.states == ["Analysed"] and user.experiment.truth.tumble_rate == 2
    assert user.window.workspace.simulated.isVisible()
    assert not user.window.isWindowModified()
    fill(user.recordings.details.group_text, "mine")
    assert user.window.isWindowModified()

    user.will_answer("Cancel")
    user.drop(table)
    assert [item.group for item in user.experiment.recordings] == ["mine"]
    user.will_answer("Don't Save")
    user.drop(table)
    assert [item.source.path for item in user.experiment.recordings] == [table]


def test_layout_theme_and_recent_files_are_remembered(user, table):
    user.drop(table)
    user.window.docks.docks["Tracking"].close()
    user.choose(user.window.docks.hide_all)
    assert user.window.workspace.width() == user.window.width()
    user.choose(entry(user, "&Theme", "Dark"))
    assert pixels(user.window).mean() < 80
    user.will_answer("Don't Save")
    assert user.window.close()

    user.start(as_remembered=True)
    docks = user.window.docks.docks
    assert entry(user, "&Theme", "Dark").isChecked()
    apply_theme("light")
    assert [title for title, dock in docks.items() if dock.isHidden()] == ["Tracking"]
    user.choose(entry(user, "&Window", "Reset &Layout"))
    assert not any(dock.isHidden() for dock in docks.values())
    menu(user, "Open &Recent").aboutToShow.emit()
    user.choose(entry(user, "Open &Recent", str(table)))
    assert user.document.recording.source.path == table


def test_a_window_that_was_closed_maximised_comes_back_whole(user):
    user.window.showMaximized()
    user.settle()
    assert user.window.close()

    user.start(as_remembered=True)
    window = user.window
    window.resize(window.size() + QSize(600, 100))  # as a window manager does, after the show
    user.settle()
    recordings, toolbar = window.docks.docks["Recordings"], window.findChild(QToolBar)
    assert toolbar.width() == window.width()
    assert recordings.isVisible()
    assert not window.workspace.geometry().intersects(recordings.geometry())
    assert window.workspace.width() > window.width() / 2
    assert window.workspace.y() > toolbar.geometry().bottom()


@pytest.mark.parametrize("from_a_field", [True, False])
def test_keys_change_no_setting_after_turning_to_another_dock(user, movie, from_a_field):
    user.drop(movie)
    user.calibrate()
    user.settle()
    panel = user.window.docks.segmentation
    if from_a_field:
        fill(panel.form.fields["cell_width_um"], "1.5", enter=False)
    else:
        panel.layers["mask"].setFocus()
    bars = user.window.findChildren(QTabBar)
    bar = next(b for b in bars if b.isVisible() and b.tabText(1) == "Tracking")
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(1).center())
    user.settle()
    settings = user.document.settings
    assert settings.segmentation.cell_width_um == (1.5 if from_a_field else 0)
    for key in (Qt.Key.Key_End, Qt.Key.Key_5, Qt.Key.Key_Return):
        QTest.keyClick(user.window.focusWidget(), key)
    assert user.document.settings == settings and user.document.frame > 0


def test_the_window_fits_a_small_screen(user, movie):
    user.drop(movie)
    user.calibrate()
    user.run_all()
    for title in user.window.docks.docks:
        user.window.docks.turn_to(title)
        user.settle()
        needed = user.window.minimumSizeHint()
        assert needed.width() <= 1366 and needed.height() <= 690, title


def test_the_simulate_dialog_needs_no_sideways_scrolling(user):
    dialog = SimulateDialog(user.window)
    dialog.kind.setCurrentText("A movie")
    dialog.show()
    pause(1)
    assert dialog.findChild(QScrollArea).horizontalScrollBar().maximum() == 0
    dialog.close()


def test_the_manual_lists_follows_and_searches_pages(user, tmp_path):
    (tmp_path / "architecture.md").write_text("# For developers")
    (tmp_path / "first-analysis.md").write_text("# Start\n\n[more](a.md#the-end)")
    filler = "line\n\n" * 200
    (tmp_path / "a.md").write_text(f"# Über\n\n{filler}## The end\n\nneedle", encoding="utf-8")
    manual = ManualDialog(user.window, tmp_path)
    manual.show()
    assert [manual.contents.item(row).text() for row in range(2)] == ["Start", "Über"]
    assert manual.contents.count() == 2
    manual.page.anchorClicked.emit(QUrl("a.md#the-end"))
    assert manual.contents.currentRow() == 1 and manual.page.verticalScrollBar().value() > 0
    manual.contents.setCurrentRow(0)
    manual.search.setText("NEEDLE")
    QTest.keyClick(manual.search, Qt.Key.Key_Return)
    assert manual.page.textCursor().selectedText() == "needle"
    manual.close()

    user.choose(user.commands.manual)
    user.will_answer(lambda box: box.accept())
    user.choose(user.commands.about)
    assert "Seyrich" in user.questions[-1]
