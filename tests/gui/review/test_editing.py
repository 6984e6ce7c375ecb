from pathlib import Path

import pytest
from PySide6.QtCore import QPointF, Qt

from rtgui.processing.tracks.edits import Cut, Exclude, Join, Limits, Restore
from tests.gui.review.recordings import SEQUEL, SHORT, STRAIGHT, STUCK, TURNING


def reason(bench, track):
    bench.settle()
    return bench.state.tracks.reason(track)


def test_exclude_restore_undo_and_redo(table, qtbot):
    document = table.document
    document.select_track(STRAIGHT)
    qtbot.keyClicks(table.canvas, "xx")
    assert reason(table, STRAIGHT) == "excluded"
    table.tracks.listing.buttons[1].click()
    assert reason(table, STRAIGHT) == ""
    assert document.recording.edits == (Exclude(track=STRAIGHT), Restore(track=STRAIGHT))
    document.undo_stack.undo()
    assert reason(table, STRAIGHT) == "excluded"
    document.undo_stack.redo()
    assert reason(table, STRAIGHT) == ""
    document.select_track(STUCK)
    table.press("r")
    assert reason(table, STUCK) == ""


def test_stepping_carries_on_from_a_track_that_left_the_list(table, qtbot):
    qtbot.keyClick(table.tracks.listing.status, Qt.Key.Key_Down)
    assert table.tracks.listing.status.currentText() == "Kept (3)"
    for key in "nnxn":
        table.press(key)
    assert table.document.track == SEQUEL


def test_keys_do_nothing_while_neither_movie_nor_list_is_in_sight(table, qtbot):
    document = table.document
    document.select_track(TURNING)
    frame = document.frame
    table.turn_to(table.tracking)
    table.movie.hide()
    qtbot.keyClicks(table.tracking, "xgbn[ ")
    recording = document.recording
    assert (recording.edits, recording.gradient_deg, recording.limits) == ((), None, Limits())
    assert (document.track, document.frame, table.state.playback.playing) == (TURNING, frame, False)
    table.movie.show()
    qtbot.keyClicks(table.tracking, "x")
    assert document.recording.edits == (Exclude(track=TURNING),)


def test_cut_at_the_cursor_even_if_pressed_twice(table, qtbot):
    document = table.document
    document.select_track(TURNING)
    document.set_frame(30)
    qtbot.keyClicks(table.canvas, "cc")
    table.settle()
    table.press("c")
    assert document.recording.edits == (Cut(track=TURNING, frame=30),)
    assert "not inside" in table.tracks.listing.refusal.text()
    table.click(90, 60)
    assert document.track == STUCK + 1
    document.undo_stack.undo()
    table.settle()
    assert document.track is None


def test_join_by_picking_the_other_track(table):
    table.document.select_track(STRAIGHT)
    table.press("j")
    assert "Pick the track" in table.canvas.captions.warnings[0]
    table.click(150, 120)
    assert table.document.recording.edits == (Join(track=STRAIGHT, other=SEQUEL),)
    assert table.document.track == STRAIGHT
    assert len(table.state.tracks.paths.rows_of(STRAIGHT)) == 140


def test_join_offers_the_likely_partner_and_questions_a_leap(table, lookout, qtbot):
    document, listing = table.document, table.tracks.listing
    document.select_track(SHORT)
    for answer, edits in (("Cancel", ()), ("Join anyway", (Join(track=SHORT, other=SEQUEL),))):
        listing.buttons[3].click()
        assert not listing.partners
        lookout.answers.append(answer)
        listing.table.selectRow(3)
        qtbot.waitUntil(lambda: not (lookout.answers or lookout.answering), timeout=20_000)
        assert document.recording.edits == edits and "62 µm away" in lookout.questions[-1]
    document.undo_stack.undo()
    document.select_track(STRAIGHT)
    table.settle()
    listing.buttons[3].click()
    (offer,) = listing.partners
    assert offer.text() == f"Track {SEQUEL}: 0.15 s later, 3.0 µm away"
    offer.click()
    assert document.recording.edits == (Join(track=STRAIGHT, other=SEQUEL),)


def test_two_cells_are_not_joined_and_the_reason_is_given(table, qtbot):
    table.document.select_track(STRAIGHT)
    table.press("j")
    with qtbot.waitSignal(table.document.message) as message:
        table.tracks.listing.table.selectRow(2)
    assert f"Tracks {STRAIGHT} and {SHORT} are seen in the same frame" in message.args[0]
    assert table.tracks.listing.refusal.text() == message.args[0]
    assert table.document.recording.edits == ()
    assert table.tracks.listing.table.currentIndex().row() == 1


def test_escape_cancels_a_join_before_it_deselects(table):
    table.document.select_track(STRAIGHT)
    table.press("j")
    table.press(Qt.Key.Key_Escape)
    assert (table.state.joining, table.document.track) == (None, STRAIGHT)
    table.press(Qt.Key.Key_Escape)
    assert table.document.track is None


def test_the_region_is_dragged_and_undone(table):
    canvas, document = table.canvas, table.document
    table.press("b")
    first = document.recording.limits.region
    assert reason(table, STRAIGHT) == "outside"
    table.drag(canvas, canvas.to_widget(first.left, first.bottom), canvas.to_widget(20, 135))
    region = document.recording.limits.region
    assert (region.left, region.bottom, region.top) == pytest.approx((20, 135, first.top), abs=1)
    assert reason(table, STRAIGHT) == ""
    table.drag(canvas, canvas.to_widget(150, 60), canvas.to_widget(170, 60))
    assert document.recording.limits.region.left == pytest.approx(40, abs=2)
    document.undo_stack.undo()
    document.undo_stack.undo()
    assert document.recording.limits.region == first
    assert canvas.region.box.pos().x() == pytest.approx(first.left)
    table.tracks.limits.region.click()
    assert document.recording.limits.region is None


def test_the_frame_range_by_keys_and_fields(table):
    document = table.document
    for frame, key in ((5, "["), (60, "]")):
        document.set_frame(frame)
        table.press(key)
    assert document.recording.limits.frames == (5, 60)
    assert reason(table, SEQUEL) == "outside"
    table.tracks.limits.last.setValue(141)
    assert document.recording.limits.frames == (5, 141)
    table.tracks.limits.first.setValue(0)
    assert document.recording.limits.frames is None


def test_the_gradient_arrow_dragged_down_is_ninety_degrees(table):
    canvas, document = table.canvas, table.document
    table.press("g")
    assert document.recording.gradient_deg == 0
    middle = canvas.to_widget(*canvas.camera.home.center().toTuple())
    tip = canvas.to_widget(*canvas.gradient.tip.pos())
    table.drag(canvas, tip, middle + QPointF(0, tip.x() - middle.x()))
    assert document.recording.gradient_deg == pytest.approx(90, abs=1)
    document.undo_stack.undo()
    assert canvas.to_widget(*canvas.gradient.tip.pos()).toPoint() == tip.toPoint()
    table.press("g")
    assert document.recording.gradient_deg is None


def test_the_manual_lists_every_key_and_no_other(bench):
    manual = (Path(__file__).parents[3] / "docs/reference/window.md").read_text(encoding="utf-8")
    rows = manual.partition("## Keys")[2].partition("|---|---|\n")[2].splitlines()
    listed = {key for row in rows for key in row.split("|")[1].strip().split(", ")}
    keys = {action.shortcut().toString() for action in bench.actions()}
    assert keys - {"", "Shift+Left", "Shift+Right"} == listed
