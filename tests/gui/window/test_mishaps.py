"""Whatever goes wrong, nothing is lost. A fixture checks that no thread is left either."""

import errno
import os
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QApplication

from rtgui.gui.dialogs.prompts import UnexpectedErrorDialog
from rtgui.gui.user_files import log_path
from rtgui.gui.widgets.controls import NumberField
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from tests.experiments import write_noise_movie
from tests.gui.lookout import click
from tests.gui.window.user import fill, wait_until

pytestmark = pytest.mark.usefixtures("quick_analysis")


def autosaves(home):
    return list(home.glob("autosave/[!.]*.rtexp"))


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize(
    ("call", "code", "cause"),
    [("os.fsync", errno.ENOSPC, "disk is full"), ("pathlib.Path.touch", errno.EROFS, "read-only")],
)
def test_a_save_that_fails_keeps_the_old_file_and_the_window(
    user, table, tmp_path, monkeypatch, call, code, cause
):
    path = tmp_path / "day.rtexp"
    user.drop(table)
    user.calibrate()
    user.run_all()
    user.choose(user.commands.save, path)
    with monkeypatch.context() as disk:
        disk.setattr(call, failing(code))
        user.choose(user.services.exporter.files["parameters"], tmp_path / "parameters.csv")
        assert "Not exported" in user.problems and cause in user.problems
        fill(user.recordings.details.group_text, "mutant")
        wait_until(lambda: "Autosave failed" in user.problems)
        user.will_answer("Save")
        assert not user.window.close()
        assert "Not saved" in user.problems and user.window.isWindowModified()
    assert sorted(tmp_path.iterdir()) == [path, table]
    assert load_experiment(path).recordings[0].group == ""

    user.keys("Ctrl+S")
    assert load_experiment(path).recordings[0].group == "mutant"
    assert "Not saved" not in user.problems and "Not exported" in user.problems


def test_a_second_window_asks_before_it_saves_over_the_first_one_s_changes(user, table, tmp_path):
    path, copy = tmp_path / "day.rtexp", tmp_path / "copy.rtexp"
    user.drop(table)
    user.choose(user.commands.save, path)
    first, first_saver = user.document, user.services.saver
    user.start()
    user.drop(path)
    for document, group in ((first, "first"), (user.document, "second")):
        document.change_recording(document.recording.id, "Group", group=group)
    assert first_saver.save() and not user.questions

    user.will_answer("Cancel")
    user.choose(user.commands.save)
    assert user.window.isWindowModified()
    user.will_answer("Save As…")
    user.choose(user.commands.save, copy)
    assert [load_experiment(p).recordings[0].group for p in (path, copy)] == ["first", "second"]


def test_results_of_an_earlier_method_are_stale_until_run_all(user, movie, tmp_path):
    user.drop(movie)
    user.calibrate()
    user.run_all()
    now = user.experiment
    recording = replace(now.pool[0], tracking=replace(now.pool[0].tracking, method_version=1))
    old = Experiment((recording,), analysis=replace(now.analysis, method_version=1))
    save_experiment(old, tmp_path / "old.rtexp")
    user.start()
    user.drop(tmp_path / "old.rtexp")
    assert user.states == ["Tracks are stale"] and not user.services.exporter.report.isEnabled()
    user.run_all()
    assert user.states == ["Analysed"]


def test_a_movie_removed_in_mid_run_stops_no_other_and_can_be_located(user, movie, tmp_path, hold):
    gone = write_noise_movie(tmp_path / "gone.tif")
    user.drop(gone, movie)
    user.calibrate()
    click(user.recordings.calibration.share)
    hold.at("Tracking gone")
    user.run_all(wait=False)
    hold.wait()
    assert user.states == ["Being tracked", "In the queue"]
    content = gone.read_bytes()
    gone.write_bytes(b"")  # Windows lets nobody delete a file that is open
    hold.release()
    user.settle()
    assert user.states == ["Movie missing", "Analysed"]
    assert "gone was not tracked" in user.problems

    user.select(0)
    user.will_choose(movie)
    click(user.recordings.locate)
    user.settle()
    assert "this is not the movie of gone" in user.problems
    (tmp_path / "found.tif").write_bytes(content)
    user.will_choose(tmp_path / "found.tif")
    click(user.recordings.locate)
    user.settle()
    assert user.states[0] == "Not tracked yet" and "has been moved" not in user.problems
    assert not isinstance(QApplication.focusWidget(), NumberField)  # a key would replace its value


def test_an_experiment_opens_without_its_movie(user, movie, tmp_path):
    # A level down, since the search would find the like movies of other tests beside tmp_path.
    path = tmp_path / "experiments" / "day.rtexp"
    path.parent.mkdir()
    movie = movie.rename(path.with_name(movie.name))
    user.drop(movie)
    user.calibrate()
    user.run_all()
    user.choose(user.commands.save, path)
    assert user.window.close()
    movie.unlink()
    user.start()
    user.drop(path)
    assert user.states == ["Movie missing"] and "Locate" in user.problems
    assert user.services.exporter.report.isEnabled()
    assert not user.services.exporter.clip.isEnabled()


def test_cancelling_at_each_stage_keeps_what_was_finished(user, movie, tmp_path, hold):
    def cancel_during(title, action):
        before = user.experiment
        hold.at(title)
        action.trigger()
        hold.wait()
        click(user.window.status.cancel_button)
        user.settle()
        assert user.window.status.text.text() == "Cancelled." and not user.problems
        hold.release()
        return before

    user.will_choose(movie)
    assert cancel_during("Opening", user.commands.open) is user.experiment
    user.drop(movie)
    user.calibrate()
    assert cancel_during("Tracking", user.commands.run_all) is user.experiment
    cancel_during("Analysing", user.commands.run_all)
    assert user.states == ["Tracks ready"] and user.experiment.analysis is None
    user.run_all()
    user.will_choose(tmp_path / "report.pdf")
    assert cancel_during("Exporting", user.services.exporter.report) is user.experiment
    assert list(tmp_path.iterdir()) == [movie]


def test_closing_during_a_job_saves_what_has_finished(user, movie, tmp_path, hold, user_home):
    user.drop(movie)
    user.calibrate()
    hold.at("Analysing")
    user.run_all(wait=False)
    hold.wait()
    user.will_answer("Cancel")
    assert not user.window.close() and user.document.jobs.busy

    user.will_answer("Save")
    user.will_choose(tmp_path / "day.rtexp")
    assert user.window.close()
    saved = load_experiment(tmp_path / "day.rtexp")
    assert saved.recordings[0].is_tracked(saved.settings)
    assert not autosaves(user_home)


_KILLED_WHILE_SAVING = """
import os, sys
from dataclasses import replace
from pathlib import Path
from rtgui.gui.services.saving import AutosaveSlot
from rtgui.processing.experiment.storage import load_experiment, save_experiment

path = Path(sys.argv[1])
saved = load_experiment(path)
changed = saved.with_recording(replace(saved.recordings[0], group="unsaved"))
slot = AutosaveSlot()
slot.write(changed, path)
os.fsync = lambda _: os._exit(9)
save_experiment(changed, path)
"""


def test_work_is_recovered_after_a_kill_during_saving(user, table, tmp_path, user_home):
    path = tmp_path / "day.rtexp"
    user.drop(table)
    user.choose(user.commands.save, path)
    user.choose(user.commands.new)
    assert subprocess.run([sys.executable, "-c", _KILLED_WHILE_SAVING, path]).returncode == 9
    assert load_experiment(path).recordings[0].group == ""

    for answer, groups in (("Later", []), ("Recover", ["unsaved"])):
        user.will_answer(answer)
        user.services.opener.begin([], None)
        user.settle()
        assert "day.rtexp" in user.questions[-1]
        assert [item.group for item in user.experiment.recordings] == groups
    assert user.window.isWindowModified() and autosaves(user_home)
    user.keys("Ctrl+S")
    assert load_experiment(path).recordings[0].group == "unsaved"
    assert not autosaves(user_home)


def test_the_autosave_follows_the_work_and_is_not_offered_to_a_second_window(
    user, table, user_home
):
    user.drop(table)
    user.calibrate()
    wait_until(lambda: any(load_experiment(path).pool for path in autosaves(user_home)))
    first = user.window
    user.start()
    user.services.opener.begin([], None)
    assert not user.questions
    user.will_answer("Don't Save")
    assert first.close()
    assert not autosaves(user_home)


def test_an_unexpected_error_is_shown_and_logged_and_the_work_stays(user, movie, monkeypatch):
    monkeypatch.setattr("rtgui.processing.jobs.tracking.track_recording", lambda *_: 1 / 0)
    user.drop(movie)
    user.calibrate()
    user.run_all()
    click(user.window.findChild(UnexpectedErrorDialog).copy_button)
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    assert user.states == ["Failed"] and user.commands.save.isEnabled()

    with user.services.errors.catching_everything():
        elsewhere = threading.Thread(target=lambda: {}["missing"])
        elsewhere.start()
        elsewhere.join()
    user.settle()
    log = log_path().read_text(encoding="utf-8")
    assert "ZeroDivisionError" in log and "KeyError" in log
    assert len(user.surprises) == 2
    user.surprises.clear()
