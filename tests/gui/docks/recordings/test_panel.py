"""The Recordings dock: calibration, planes, columns, names and groups."""

import re
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from rtgui.processing.core.problems import Notice
from rtgui.processing.movies.source import Plane
from tests.experiments import AWKWARD_NAME, write_noise_movie, write_table
from tests.gui.lookout import click, press
from tests.gui.window.user import fill

pytestmark = pytest.mark.usefixtures("quick_analysis")


def claiming(path, seed=0, interval=0.05):
    metadata = {"axes": "TYX", "finterval": interval, "unit": "um"}
    return write_noise_movie(path, seed, imagej=True, resolution=(4, 4), metadata=metadata)


def test_a_calibration_from_the_file_is_not_used_until_it_is_confirmed(user, tmp_path):
    form = user.recordings.calibration
    user.drop(claiming(tmp_path / "a.tif"))
    assert [field.value() for field in form.fields.values()] == [20, 0.25]
    assert "ImageJ" in form.origins["fps"].text()
    user.run_all()
    assert "Confirm the frame rate" in user.problems and user.document.recording.tracking is None

    click(form.confirm)
    assert user.states == ["Not tracked yet"] and not user.problems
    fill(form.fields["fps"], "12,5")
    assert user.document.recording.scale() == (12.5, 0.25)
    assert "entered by you. The file says 20 fps" in form.origins["fps"].text()
    fill(form.fields["fps"], "")
    assert form.fields["fps"].value() == 20 and user.states == ["Needs calibration"]
    fill(form.fields["fps"], "20")
    assert user.states == ["Not tracked yet"]


def test_a_value_that_is_still_being_typed_counts_for_run_all(user, movie):
    user.drop(movie)
    user.calibrate("10")
    fill(user.recordings.calibration.fields["fps"], "20", enter=False)
    user.run_all()
    assert user.document.recording.scale() == (20, 0.5) and user.states == ["Analysed"]


def test_enter_moves_on_and_leaves_no_value_for_the_next_key_to_replace(user, movie):
    user.drop(movie)
    user.focus()
    for typed in ("20", "0,5", "7"):
        QTest.keyClicks(QApplication.focusWidget(), typed)
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)
    assert user.document.recording.scale() == (20, 0.5)


def test_sharing_a_calibration_leaves_files_that_contradict_it_and_tables(user, tmp_path, table):
    silent = [write_noise_movie(tmp_path / f"{seed}.tif", seed) for seed in (1, 2)]
    user.drop(table, claiming(tmp_path / "other.tif", interval=0.1), *silent)
    user.calibrate("20", "0.25")
    click(user.recordings.calibration.share)
    assert user.states == ["Needs calibration"] * 2 + ["Not tracked yet"] * 2
    assert user.experiment.recordings[1].scale() == (10, 0.25)
    user.choose(user.commands.undo)
    assert user.states == ["Needs calibration"] * 3 + ["Not tracked yet"]


def test_the_microscope_and_the_last_calibration_are_remembered(user, movie):
    def describe(dialog):
        fill(dialog.name.lineEdit(), "Nikon", enter=False)
        fill(dialog.camera_pixel, "6,5", enter=False)
        fill(dialog.magnification, "20", enter=False)
        click(dialog.go)

    user.drop(movie)
    fill(user.recordings.calibration.fields["fps"], "25")
    user.will_answer(describe)
    user.choose(user.recordings.calibration.from_microscope)
    assert user.document.recording.scale() == (25, 0.325)

    user.start()
    user.drop(movie)
    form = user.recordings.calibration
    assert user.states == ["Needs calibration"]
    user.will_answer("Use")
    user.choose(form.from_microscope)
    assert "Nikon, 6.5 µm / 20×" in form.origins["pixel_size"].text()
    assert form.reuse.text() == "As before: 25 fps"
    click(form.reuse)
    assert user.document.recording.scale() == (25, 0.325)


def test_a_changed_setting_marks_later_results_as_stale(user, movie):
    user.drop(movie)
    user.calibrate()
    user.run_all()
    tabs = user.window.workspace.tabs
    assert "up to date" in user.window.status.text.text()
    user.document.set_setting("filters", "trim_s", 0.1)
    assert "up to date" not in user.window.status.text.text()
    assert user.states == ["Tracks ready"] and tabs.tabText(1) == "Results (stale)"
    user.document.set_setting("tracking", "max_gap_frames", 0)
    assert user.states == ["Tracks are stale"]
    for _ in range(2):
        user.choose(user.commands.undo)
    assert user.states == ["Analysed"] and tabs.tabText(1) == "Results"


def test_channel_and_z_are_chosen_in_the_dock(user, tmp_path):
    stack = np.random.default_rng(0).integers(1, 255, (6, 3, 2, 24, 32), np.uint8)
    tifffile.imwrite(tmp_path / "many.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    user.drop(tmp_path / "many.tif")
    user.calibrate()
    choices = user.recordings.plane.choices
    assert [choice.isVisible() for choice in choices.values()] == [True, False, True]
    for axis in ("channel", "z", "z"):
        QTest.keyClick(choices[axis], Qt.Key.Key_Down)
        user.settle()
    assert user.document.recording.plane == Plane(channel=1, z=2)
    assert user.document.recording.scale() == (20, 0.5)
    said = user.recordings.warnings.text() + user.recordings.notes.text()
    assert "channel 2 of 2" in said and "--" not in said


def mapping(**columns):
    def answer(dialog):
        for role, number in columns.items():
            dialog.choices[role].setCurrentIndex(number)
        click(dialog.go)

    return answer


def test_unnamed_columns_are_mapped_in_a_preview_and_can_be_mapped_anew(user, tmp_path):
    path = tmp_path / "bare.txt"
    path.write_text("".join(f"{t} {f} {10.5 + f} {50.25 * t}\n" for t in (1, 2) for f in range(30)))

    def decline(dialog):
        assert dialog.preview.item(0, 2).text() == "10.5" and not dialog.go.isEnabled()
        press(dialog, "Cancel")

    user.will_answer(decline)
    user.drop(path)
    assert not user.experiment.recordings
    user.will_answer(mapping(track=1, frame=2, x=3, y=4))
    user.drop(path)
    assert user.document.recording.tracking.points["x_um"][0] == 10.5
    user.calibrate()
    described = {"name": "first", "group": "WT", "chamber": "deep"}
    user.document.change_recording(user.document.recording.id, "Describe", **described)
    user.will_answer(mapping(track=1, frame=2, x=4, y=3))
    click(user.recordings.columns)
    user.settle()
    (recording,) = user.experiment.recordings
    assert recording.tracking.points["x_um"][0] == 50.25
    assert {name: getattr(recording, name) for name in described} == described
    assert recording.scale() == (20, 0.5) and recording.calibration.fps.confirmed


def test_bad_and_repeated_files_are_explained_and_stop_no_other(user, table, tmp_path):
    (tmp_path / "camera.dcimg").write_bytes(b"DCIMG")
    (tmp_path / "bad.rtexp").write_bytes(b"nonsense")
    (tmp_path / "copy.csv").write_bytes(table.read_bytes())
    user.drop(tmp_path / "camera.dcimg", table, tmp_path / "copy.csv")
    assert [item.name for item in user.experiment.recordings] == ["tracks"]
    assert "Hamamatsu" in user.problems and "same content as tracks" in user.problems
    user.will_answer("Don't Save")
    user.drop(tmp_path / "bad.rtexp")
    assert "bad.rtexp" in user.problems and len(user.experiment.recordings) == 1
    click(user.window.workspace.banner.dismiss_button)
    assert not user.problems


def test_name_group_and_gradient_are_set_and_removal_is_undone(user, table):
    user.drop(table)
    details = user.recordings.details
    details.name.setText(AWKWARD_NAME)
    QTest.keyClick(details.name, Qt.Key.Key_Return)
    fill(details.group_text, "mutant")
    click(details.has_gradient)
    fill(details.gradient, "-22,5")
    click(user.recordings.remove)
    assert user.window.workspace.welcome.isVisible()
    user.keys("Ctrl+Z")
    recording = user.document.recording
    assert (recording.name, recording.group, recording.gradient_deg) == (
        AWKWARD_NAME,
        "mutant",
        337.5,
    )
    assert "&lt;b&gt;" in user.recordings.listing.item(0).toolTip()


def test_a_group_is_not_split_by_how_it_is_spelt(user, table, movie):
    user.drop(table, movie)
    for row, typed in ((0, "wild type"), (0, "Wild type"), (1, " wild  TYPE")):
        user.select(row)
        fill(user.recordings.details.group_text, typed)
    assert [item.group for item in user.experiment.recordings] == ["Wild type"] * 2


def click_row(user, row, modifier):
    listing = user.recordings.listing
    middle = listing.visualItemRect(listing.item(row)).center()
    QTest.mouseClick(listing.viewport(), Qt.MouseButton.LeftButton, modifier, middle)


def test_several_recordings_are_described_at_once_and_undone_as_one(user, tmp_path):
    user.drop(*(write_table(tmp_path / f"{seed}.csv", seed, tracks=2) for seed in range(4)))
    details, fps = user.recordings.details, user.recordings.calibration.fields["fps"]
    user.select(1)
    user.calibrate("10", "1")
    click_row(user, 3, Qt.KeyboardModifier.ShiftModifier)
    click_row(user, 2, Qt.KeyboardModifier.ControlModifier)
    assert (fps.text(), fps.lineEdit().placeholderText()) == ("", "differs")
    fill(fps, "")
    assert user.experiment.recordings[1].scale() == (10, 1)
    user.calibrate("20", "0.5")
    fill(details.group_text, "mutant")
    QTest.keyClick(details.chamber, "d")
    described = [(r.group, r.chamber, r.calibration.confirmed) for r in user.experiment.recordings]
    assert described == [("", "auto", False), ("mutant", "deep", True)] * 2
    user.choose(user.commands.undo)
    assert {item.chamber for item in user.experiment.recordings} == {"auto"}
    assert user.window.status.text.text() == "Undone: Set the chamber to deep (2 recordings)"
    click(user.recordings.remove)
    assert [item.name for item in user.experiment.recordings] == ["0", "2"]


def test_fields_stay_in_place_from_one_recording_to_the_next(user, table, tmp_path):
    user.drop(table, claiming(tmp_path / "a.tif"))
    panel = user.recordings
    fields = panel.details.group, panel.details.chamber, *panel.calibration.fields.values()
    places = set()
    for step in (lambda: user.select(0), user.calibrate, lambda: user.select(1), user.run_all):
        step()
        user.settle()
        places.add(tuple(field.mapTo(panel, QPoint()).toTuple() for field in fields))
    assert len(places) == 1
    panel.listing.selectAll()
    assert not panel.calibration.fields["pixel_size"].isEnabled(), "a table's unit is no pixel"


def test_a_sample_sheet_describes_open_recordings_and_opens_the_others(user, table, movie):
    sheet = table.with_name("samples.csv")
    sheet.write_text("file,name,group,fps,pixel_size\ntracks.csv,A,wt,20,1\ncells.tif,B,WT,25,0.5")
    user.drop(table)
    user.choose(user.commands.samples, sheet)
    wanted = [("A", "wt", (20, 1)), ("B", "wt", (25, 0.5))]
    assert [(r.name, r.group, r.scale()) for r in user.experiment.recordings] == wanted
    assert user.states == ["Tracks ready", "Not tracked yet"] and not user.problems

    sheet.write_text("file,name\ntracks.csv,B\ncells.tif,A")
    user.drop(sheet)
    assert [item.name for item in user.experiment.recordings] == ["B", "A"]
    assert user.window.status.text.text() == "samples.csv describes 2 recordings."
    sheet.write_text("file,fps\ntracks.csv,fast")
    user.drop(sheet)
    assert "samples.csv, row 2" in user.problems


def test_undo_works_with_the_cursor_in_a_field_and_says_what_it_undid(user, table):
    user.drop(table)
    user.calibrate()
    tracks, default = user.window.docks.tracks, user.document.settings
    tracks.tabs.setCurrentWidget(tracks.filters)
    field = tracks.filters.form.fields["trim_s"]
    for entered in (True, False):
        fill(field, "0,2", enter=entered)
        QTest.keyClick(field, "z", Qt.KeyboardModifier.ControlModifier)
        assert user.document.settings == default and field.value() == default.filters.trim_s
        assert re.fullmatch("Undone: Set “.+” to 0.2 s", user.window.status.text.text())
    fill(field, "-", enter=False)
    QTest.keyClick(field, "z", Qt.KeyboardModifier.ControlModifier)
    assert user.document.recording.calibration.confirmed, "only the typing is taken back"
    QTest.keyClick(field, "y", Qt.KeyboardModifier.ControlModifier)
    assert user.document.settings.filters.trim_s == 0.2


def test_a_table_in_micrometres_is_scaled_only_if_they_are_said_to_be_pixels(user, tmp_path):
    rows = "".join(f"1,{frame},{frame}.25,3.5\n" for frame in range(30))
    (tmp_path / "cells.csv").write_text("track,frame,x (um),y (um)\n" + rows)
    user.drop(tmp_path / "cells.csv")
    form = user.recordings.calibration
    user.calibrate("20", "0.5")
    assert user.document.recording.scale() == (20, 1) and form.fields["pixel_size"].value() == 1
    assert "in µm already" in user.recordings.warnings.text()
    click(form.in_pixels)
    fill(form.fields["fps"], "25")
    assert user.document.recording.scale() == (25, 0.5) and not form.in_pixels.isVisible()


def test_a_warning_from_tracking_ends_when_the_frame_rate_is_corrected(user, movie, quick_analysis):
    user.drop(movie)
    user.calibrate()
    user.run_all()
    recording = user.document.recording
    slow = Notice(code="too_crowded", message="Record at a higher frame rate.")
    tracking = replace(recording.tracking, notices=(slow,))
    user.document.change_recording(recording.id, "Warn", tracking=tracking)
    assert "higher frame rate" in user.recordings.warnings.text()
    corrected = recording.calibration.overridden(50, None, "entered by you")
    user.document.change_recording(recording.id, "Correct", calibration=corrected)
    assert "higher frame rate" not in user.recordings.warnings.text()
