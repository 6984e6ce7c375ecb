from dataclasses import replace

import pytest
from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from rtgui.processing.experiment.sheet_columns import COLUMNS
from rtgui.processing.experiment.state import Experiment
from tests import experiments
from tests.gui.lookout import click
from tests.gui.window.user import pause, wait_until

KEYS = list(COLUMNS)


@pytest.fixture
def sheet(user):
    made = (experiments.table_recording(name, seed) for seed, name in enumerate("abc"))
    user.services.saver.adopt(Experiment(tuple(made)))
    user.keys("Ctrl+3")
    return user.window.workspace.sheet


def select(sheet, key, first, last=None):
    top, bottom = (sheet.model.index(row, KEYS.index(key)) for row in (first, last or first))
    sheet.table.setCurrentIndex(top)
    flag = QItemSelectionModel.SelectionFlag.ClearAndSelect
    sheet.table.selectionModel().select(QItemSelection(top, bottom), flag)


def type_in(text):
    for letter in text:
        QTest.keyClicks(QApplication.focusWidget(), letter)
    QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)
    pause(1)


def paste(user, text):
    QGuiApplication.clipboard().setText(text)
    user.keys("Ctrl+V")


def column(user, field):
    return [getattr(recording, field) for recording in user.experiment.recordings]


def test_what_is_typed_fills_the_selection_and_undoes_as_one(user, sheet):
    select(sheet, "dose", 0, 1)
    type_in("2,5 mM")
    assert column(user, "dose") == [2.5, 2.5, None]
    assert column(user, "dose_unit") == ["mM", "mM", ""]
    user.keys("Ctrl+Z")
    assert column(user, "dose") == [None] * 3


@pytest.mark.parametrize("text", ["Tue", "control", "x", "N2", "LB", "day 1"])
def test_the_keys_that_edit_tracks_are_letters_in_the_sheet(user, sheet, text):
    wait_until(lambda: user.window.viewer.tracks)
    user.document.select_track(int(user.window.viewer.tracks.paths.ids[0]))
    select(sheet, "day", 0)
    first = Qt.KeyboardModifier.ShiftModifier if text[0].isupper() else Qt.KeyboardModifier(0)
    QTest.keyClick(sheet.table, text[0], first)
    type_in(text[1:])
    assert column(user, "day") == [text, "", ""]
    assert not user.document.recording.edits


def test_arrows_move_between_cells_and_not_frames(user, sheet):
    wait_until(lambda: user.window.viewer.tracks)
    select(sheet, "group", 0)
    frame = user.document.frame
    QTest.keyClick(sheet.table, Qt.Key.Key_Right)
    assert (KEYS[sheet.table.currentIndex().column()], user.document.frame) == ("day", frame)


def test_fill_down_copy_and_clear(user, sheet):
    select(sheet, "strain", 0)
    type_in("RP437")
    assert sheet.table.currentIndex().row() == 1
    select(sheet, "strain", 0, 2)
    user.keys("Ctrl+D")
    user.keys("Ctrl+C")
    assert QGuiApplication.clipboard().text() == "RP437\n" * 3
    select(sheet, "strain", 1)
    user.keys("Del")
    assert column(user, "strain") == ["RP437", "", "RP437"]


def test_a_paste_finds_its_rows_and_a_bad_cell_waits_to_be_mended(user, sheet):
    paste(user, "Name\tDose (µM)\tNotes\r\nc\t0,1\t<b>old\r\na\tl0\t\r\nb\t1\t\r\n")
    assert column(user, "dose") == [None, 1, 0.1]
    assert column(user, "notes") == ["", "", "<b>old"]
    assert 'a, Dose: the dose is "l0"' in sheet.trouble.text()
    assert sheet.model.index(0, KEYS.index("dose")).data() == "l0"
    assert user.document.undo_stack.count() == 1
    select(sheet, "dose", 0)
    type_in("10")
    assert column(user, "dose") == [10, 1, 0.1] and not sheet.trouble.isVisible()


def test_the_sheet_is_reached_from_the_results(user, sheet):
    user.keys("Ctrl+2")
    user.keys("Ctrl+3")
    assert sheet.isVisible()


def test_cells_that_belong_together_wait_for_each_other(user, sheet):
    for key, text in (("source_x", "3"), ("source_y", "4"), ("dose", "1 mM")):
        select(sheet, key, 0)
        type_in(text)
    assert column(user, "point_source")[0].in_um(1) == 3 + 4j
    paste(user, "Name\tDose (nM)\na\tl0\n")
    assert (column(user, "dose")[0], column(user, "dose_unit")[0]) == (1, "mM")
    select(sheet, "dose", 0)
    type_in("10")
    assert (column(user, "dose")[0], column(user, "dose_unit")[0]) == (10, "nM")


def test_too_many_rows_change_nothing(user, sheet):
    select(sheet, "day", 1)
    paste(user, "1\n2\n3\n")
    assert column(user, "day") == [""] * 3
    assert sheet.trouble.text().startswith("Nothing was pasted")


def test_typing_survives_a_change_from_elsewhere(user, sheet):
    select(sheet, "notes", 0)
    QTest.keyClicks(sheet.table, "o")
    user.document.store_recording(replace(user.experiment.recordings[1], day="2"))
    type_in("ld")
    assert column(user, "notes") == ["old", "", ""]


def test_an_unticked_recording_stays_but_is_neither_tracked_nor_waited_for(
    user, sheet, movie, quick_analysis
):
    user.drop(movie)
    user.keys("Ctrl+3")
    select(sheet, "name", 3)
    QTest.keyClick(sheet.table, Qt.Key.Key_Space)
    user.run_all()
    assert user.states == [*["Analysed"] * 3, "Unticked"] and not user.problems


def test_names_in_a_folder_are_offered_and_never_taken_unasked(user, tmp_path):
    for seed, (day, dose) in enumerate([(1, 0), (1, 10), (2, 0), (2, 10)]):
        (tmp_path / f"day{day}").mkdir(exist_ok=True)
        experiments.write_table(tmp_path / f"day{day}" / f"WT_{dose}uM.csv", seed)
    user.drop(tmp_path)
    sheet = user.window.workspace.sheet
    assert sheet.offer.isVisible() and column(user, "dose") == [None] * 4
    click(sheet.accept)
    assert column(user, "dose") == [0, 10, 0, 10] and not sheet.offer.isVisible()
    assert column(user, "name")[2:] == ["day2/WT_0uM", "day2/WT_10uM"]
    user.keys("Ctrl+Z")
    click(sheet.decline)
    assert column(user, "day") == [""] * 4 and not sheet.offer.isVisible()


def test_several_recordings_go_and_return_in_one_change(user, sheet):
    first, _, last = user.experiment.recordings
    changes = []
    user.document.changed.connect(lambda: changes.append(column(user, "name")))
    user.document.remove_recording(last, first)
    user.document.undo_stack.undo()
    assert changes == [["b"], ["a", "b", "c"]]


def test_a_figure_is_chosen_seen_and_saved(user, tmp_path):
    plain = experiments.plain_experiment()
    user.services.saver.adopt(experiments.analysed(plain, experiments.full_results()))
    seen = []

    def choose(dialog):
        for key in dialog.choice().panels[1:]:
            dialog.items[key].setCheckState(0, Qt.CheckState.Unchecked)
        dialog.items["msd"].setCheckState(0, Qt.CheckState.Checked)
        dialog.widths.setCurrentIndex(0)
        wait_until(lambda: not dialog.jobs.busy)
        dialog.copy_menu.actions()[1].trigger()
        seen.extend([dialog.items["msd"].text(0)[0], dialog.picture.pixmap().isNull()])
        click(dialog.go)

    user.will_answer(choose)
    user.choose(user.services.exporter.figure, tmp_path / "bias.pdf")
    assert seen == ["B", False] and QGuiApplication.clipboard().text().startswith("Lag")
    assert (tmp_path / "bias.pdf").read_bytes().startswith(b"%PDF")
