"""The verdict on a recording that is opened, and a movie that is followed while it is written."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

from rtgui.gui.docks.recordings.panel import VERDICT
from rtgui.gui.services import checking, watching
from rtgui.processing.core.calibration import Calibration
from rtgui.processing.experiment import watch
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.jobs.tracking import track_recording
from tests.cameras import write_frames
from tests.experiments import table_recording
from tests.gui.window.user import fill, start_watching, wait_until
from tests.processing.tracking.rendered import render


@pytest.fixture(scope="module")
def movie(tmp_path_factory):
    path = tmp_path_factory.mktemp("microscope") / "cells.tif"
    render(path, width=288, height=224, frames=100, cells=30)
    return path


def test_the_verdict_comes_unasked_and_follows_the_calibration(user, movie):
    user.drop(movie)
    card, item = user.recordings.verdict, user.recordings.listing.item(0)
    wait_until(lambda: item.data(VERDICT) == "usable")
    assert card.headline.text() == "Usable, limited by amount of track"
    assert "s longer" in card.advice.text()
    assert user.document.recording.tracking is None

    user.focus()
    fill(user.recordings.calibration.fields["fps"], "4")
    wait_until(lambda: item.data(VERDICT) == "record_again")
    assert card.headline.text() == "Record again: frame rate"


def test_nothing_is_called_good_before_it_is_judged(user, monkeypatch):
    user.services.saver.adopt(Experiment((replace(table_recording(), calibration=Calibration()),)))
    card, item = user.recordings.verdict, user.recordings.listing.item(0)
    wait_until(card.isVisible)
    assert (card.headline.text(), item.data(VERDICT)) == ("No verdict yet", "")
    rows = [text.text().partition(":")[0] for _, text in card.rows.values() if text.isVisible()]
    assert rows == ["Focus, exposure, density", "Frame rate, steadiness, amount"]

    monkeypatch.setattr(checking.Checker, "_check", lambda *_: None)
    user.calibrate()
    assert not card.isVisible() and item.data(VERDICT) == ""


def test_a_growing_movie_is_live_and_ends_as_the_finished_file(
    user, movie, tmp_path, monkeypatch, quick_analysis
):
    clock = [0.0]
    monkeypatch.setattr(watching, "POLL_EVERY_MS", 20)
    monkeypatch.setattr(watch.FolderWatcher.__init__, "__defaults__", (5, lambda: clock[0], None))
    frames, target = tifffile.imread(movie), tmp_path / "camera" / "run.tif"
    target.parent.mkdir()
    start_watching(user, target.parent)
    wait_until(lambda: not user.services.watcher._jobs.busy)
    live = user.window.workspace.live
    for numbers in np.split(np.arange(len(frames)), 2):
        write_frames(target, frames, numbers)
        wait_until(lambda: live.latest and live.latest.seconds == numbers[-1] / 20)  # noqa: B023
        assert live.isVisible() and live.banner.text().startswith("Live: run")
    assert "±" in live.values["swimming_speed"][1].text()
    assert not live.picture.trails.isEmpty()
    assert not user.experiment.recordings, "nothing live may be saved or pooled"

    clock[0] += 6
    wait_until(lambda: user.states == ["Analysed"] and "come to rest" in live.banner.text())
    recording = user.document.recording
    assert recording.source.frames == open_recordings(target)[0].source.frames
    assert recording.tracking.digest == track_recording(recording, user.document.settings).digest
    user.choose(user.services.watcher.switch)
    assert not live.isVisible()
