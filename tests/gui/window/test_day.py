"""The day at the microscope: recordings arrive one by one, are checked, and end in a report."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from rtgui.gui.services import watching
from rtgui.processing.experiment import watch
from rtgui.processing.tracks.edits import Exclude
from tests.gui.review.recordings import FRAMES, movie_frame
from tests.gui.window.user import fill, start_watching, wait_until


@pytest.fixture
def camera(tmp_path, monkeypatch, quick_analysis):
    monkeypatch.setattr(watch, "SETTLING_S", 0.02)
    (tmp_path / "camera").mkdir()
    return tmp_path / "camera"


@pytest.fixture(autouse=True)
def brisk_polling(monkeypatch):
    monkeypatch.setattr(watching, "POLL_EVERY_MS", 20)


def record(path, start, **metadata):
    frames = np.array([np.roll(movie_frame(frame), start, axis=0) for frame in range(FRAMES)])
    draft = path.with_suffix(".part")
    tifffile.imwrite(draft, frames, imagej=True, metadata={"axes": "TYX", **metadata})
    draft.rename(path)


def test_the_day(user, camera, tmp_path):
    start_watching(user, camera, group="wild type")
    assert "camera" in user.window.status.watching.text()
    record(camera / "1.tif", 0)
    wait_until(lambda: user.states == ["Analysed"])

    user.window.docks.turn_to("Tracks")
    user.settle()
    user.focus()
    for key in (Qt.Key.Key_N, Qt.Key.Key_X):
        QTest.keyClick(user.window.workspace.movie.canvas, key)
        user.settle()
    edit = Exclude(track=user.document.track)
    assert user.document.recording.edits == (edit,)
    assert not user.services.exporter.report.isEnabled()

    (camera / "2.tif").write_bytes(b"II*\0 the camera crashed")
    for number in (3, 4, 5):
        record(camera / f"{number}.tif", number)
    stamps = {path: path.stat().st_mtime_ns for path in camera.iterdir()}
    wait_until(lambda: user.states == ["Analysed"] * 4 and "2.tif" in user.problems)
    assert user.document.recording.name == "1", "new recordings must not take the view away"
    assert user.commands.undo.text().endswith(edit.describe())
    assert {item.group for item in user.experiment.pool} == {"wild type"}

    user.choose(user.services.watcher.switch)
    assert not user.window.status.watching.text()
    user.will_choose(tmp_path / "report.html")
    user.keys("Ctrl+E")
    assert edit.describe() in (tmp_path / "report.html").read_text(encoding="utf-8")
    user.will_choose(tmp_path / "day")
    user.keys("Ctrl+S")
    assert user.window.close()
    assert stamps == {path: path.stat().st_mtime_ns for path in camera.iterdir()}

    user.start()
    user.drop(tmp_path / "day.rtexp")
    assert user.states == ["Analysed"] * 4
    assert user.experiment.recordings[0].edits == (edit,)
    assert user.window.workspace.results.isVisible() and not user.window.isWindowModified()


def test_watching_leaves_the_demo_behind(user, camera):
    user.services.opener.open_demo("small")
    user.settle()
    record(camera / "real.tif", 0)
    start_watching(user, camera)
    wait_until(lambda: user.states == ["Analysed"] and not user.document.recording.truth)
    assert user.document.recording.name == "real" and user.services.watcher.switch.isChecked()


def test_the_watch_dialog_is_filled_in_from_the_keyboard(user, camera):
    def answer(dialog):
        QTest.qWaitForWindowActive(dialog)
        for text, key in (("20", Qt.Key.Key_Tab), ("0,5", Qt.Key.Key_Return)):
            QTest.keyClicks(dialog.focusWidget(), text)
            QTest.keyClick(dialog.focusWidget(), key)
        assert not dialog.isVisible()

    record(camera / "first.tif", 0)
    user.will_answer(answer)
    user.choose(user.services.watcher.switch, camera)
    assert user.services.watcher.switch.isChecked()
    wait_until(lambda: user.states == ["Analysed"])
    assert user.document.recording.scale() == (20, 0.5)


def test_a_watched_file_that_states_another_rate_waits_for_a_person(user, camera):
    record(camera / "fast.tif", 0, finterval=0.02)
    start_watching(user, camera)
    wait_until(lambda: user.states == ["Needs calibration"])
    assert "fast has arrived" in user.problems
    assert user.recordings.calibration.fields["fps"].value() == 50

    user.focus()
    fill(user.recordings.calibration.fields["fps"], "20")
    wait_until(lambda: user.states == ["Analysed"])
    assert not user.problems
    record(camera / "next.tif", 3, finterval=0.02)  # the same claim, which was just overruled
    wait_until(lambda: user.states == ["Analysed"] * 2)
    assert [item.scale() for item in user.experiment.recordings] == [(20, 0.5)] * 2
