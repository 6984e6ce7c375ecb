"""Scoring blind and calibrating by a slide, from the window's buttons."""

import gc
import weakref

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from rtgui.gui.docks.tracks import ListTab
from rtgui.processing.report.overlay.symbols import HAND, HEURISTIC
from rtgui.processing.tracks.edits import Score
from tests.gui.lookout import click, press
from tests.gui.review import recordings
from tests.gui.review.test_by_hand import draw
from tests.gui.review.workbench import where
from tests.gui.window.user import fill, wait_until


def ready(dialog):
    dialog.activateWindow()
    QTest.qWaitForWindowActive(dialog)
    wait_until(lambda: not dialog.busy)


def score(user, answer):
    user.will_answer(answer)
    user.window.docks.turn_to("Tracks")
    press(user.window.findChild(ListTab), "Score blind…")
    user.settle()


def test_a_sample_is_scored_with_the_keys_and_without_sight_of_any_mark(user):
    user.document.add_recording(recordings.table())
    user.settle()
    key = user.experiment.analysis_key

    def keys(dialog, *sequence):
        for each in sequence:
            QTest.keyClick(dialog.sheet.canvas, each)
            ready(dialog)

    def by_eye(dialog):
        ready(dialog)
        sheet = dialog.sheet
        for _ in range(3):
            if sheet.document.track == recordings.TURNING:
                assert sheet.state.tracks.heuristic.any()
                assert not len(where(dialog, HEURISTIC.colour, 10))
                keys(dialog, *[Qt.Key.Key_Right] * (recordings.TURN_FRAME - sheet.document.frame))
                keys(dialog, "a")
                assert len(where(sheet.series, HAND.colour, 10))
            keys(dialog, Qt.Key.Key_Return)
        assert dialog.outcome.isVisible() and not dialog.outcome.more.isEnabled()
        press(dialog, "Copy the sentence")
        press(dialog, "Close")

    score(user, by_eye)
    assert not user.surprises
    edits = user.document.recording.edits
    assert {edit.track: edit.turns for edit in edits} == {1: ((41, 43),), 2: (), 4: ()}
    said = QGuiApplication.clipboard().text()
    assert "In 3 randomly drawn tracks" in said and "a recall of 100%" in said
    assert user.experiment.analysis_key == key

    def delete(dialog):
        ready(dialog)
        assert dialog.outcome.sentence.text() == said
        user.will_answer("Delete")
        press(dialog, "Delete the scores")
        ready(dialog)
        press(dialog, "Close")

    score(user, delete)
    assert user.document.recording.edits == ()


def test_going_back_shows_ones_marks_and_an_unfinished_track_does_not_count(user):
    user.document.add_recording(recordings.table())
    user.settle()

    def hesitate(dialog):
        for text in ("Mark turn (A)", "Next track (Enter)", "Mark turn (A)", "Back"):
            ready(dialog)
            dialog.sheet.turns.mark.trigger()  # on the grey end, which does not count
            dialog.sheet.state.playback.step(20)
            ready(dialog)
            press(dialog, text)
        ready(dialog)
        assert len(dialog.sheet.state.tracks.hand.first) == 1
        dialog.reject()

    score(user, hesitate)
    (only,) = user.document.recording.edits
    assert isinstance(only, Score) and len(only.turns) == 1


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_the_pixel_size_from_an_image_of_a_slide(user, movie, tmp_path, suffix):
    slide = np.full((300, 500, 3), 200, np.uint8)
    slide[100:200, 50:451:40] = 20
    Image.fromarray(slide).save(tmp_path / f"slide{suffix}")
    (tmp_path / f"broken{suffix}").write_bytes(b"no image")
    user.drop(movie)

    def measure(dialog):
        for name, said in (("broken", "broken"), ("slide", "The movie has 200 × 96 pixels")):
            user.will_choose(tmp_path / f"{name}{suffix}")
            click(dialog.browse)
            ready(dialog)
            assert said in dialog.warning.text() and not dialog.go.isEnabled()
        dialog.canvas.to_widget = lambda x, y: dialog.view.mapViewToScene(QPointF(x, y))
        draw(dialog.canvas, [(50, 150), (450, 150)])
        fill(dialog.known, "100")

    user.will_answer(measure)
    user.choose(user.recordings.calibration.from_slide)
    size = user.document.recording.calibration.pixel_size
    assert size.value == pytest.approx(0.25, rel=0.005) and size.confirmed
    assert f"slide{suffix}" in size.source


def test_the_pixel_size_from_the_ruler_on_the_movie(user, movie):
    user.drop(movie)
    canvas = user.window.workspace.movie.canvas
    canvas.setFocus()
    user.keys("U")
    draw(canvas, [(20, 50), (180, 50)])
    user.will_answer(lambda dialog: (ready(dialog), fill(dialog.known, "80")))
    click(canvas.tools.calibrate)
    user.settle()
    assert user.document.recording.calibration.pixel_size.value == pytest.approx(0.5, rel=0.005)
    assert canvas.tools.ruler.label.toPlainText().startswith("80.0 µm")


def test_no_edit_is_held_in_memory_and_a_new_experiment_frees_the_tracks(user):
    user.document.add_recording(recordings.crowd(30))
    user.window.docks.turn_to("Tracks")
    user.settle()
    viewer, shown = user.window.viewer, []
    points = weakref.ref(user.document.recording.tracking)
    for track in range(3):
        shown += [weakref.ref(viewer.tracks), weakref.ref(viewer.tracks.review)]
        user.document.select_track(track)
        user.keys("X")
    assert len(user.document.recording.edits) == 3 and not any(each() for each in shown)
    user.will_answer("Don't Save")
    user.choose(user.commands.new)
    gc.collect()
    assert points() is None
