"""A movie that is followed while a camera writes it."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.progress import silent
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.experiment.watch import Arrival, FolderWatcher
from rtgui.processing.inference.calibrated.estimator import Measured, fitted_alone
from rtgui.processing.jobs.live import Live
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.settings import Settings
from rtgui.processing.tracking.following import Follower
from tests.cameras import write_frames
from tests.processing.tracking.rendered import render

SETTINGS, FRAMES, AT_ONCE = Settings(), 400, 40
SHOWN = "tumble_rate", "swimming_speed", "mean_tumble_angle"


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "cells.tif"
    render(path, width=320, height=240, frames=FRAMES, cells=30, stuck_cells=3)
    return tifffile.imread(path)


def calibrated(recording):
    return replace(recording, calibration=Calibration().overridden(20, 0.5, "a test"))


def watched(target, frames):
    """The camera writes two seconds between looks."""
    clock, live, updates = [0.0], Live(), []
    watcher = FolderWatcher(target.parent, clock=lambda: clock[0])
    watcher.poll()
    for first in range(0, len(frames), AT_ONCE):
        write_frames(target, frames, range(first, first + AT_ONCE))
        clock[0] += 2
        watcher.poll()
        updates.append(live.update(watcher.growing, calibrated, SETTINGS, silent))
    return updates


def finished(target):
    recording = calibrated(open_recordings(target)[0])
    return replace(recording, tracking=track_recording(recording, SETTINGS))


def values(recording):
    return fitted_alone([Measured.of(sample(recording, SETTINGS))], "auto").values


@pytest.mark.parametrize("name", ["cells.tif", "cells"])
def test_each_frame_is_followed_once_and_the_values_near_those_of_the_finished_file(
    tmp_path, frames, name, monkeypatch
):
    linked, add = Counter(), Follower.add

    def counted(self, frame, *rest):
        linked[frame] += 1
        add(self, frame, *rest)

    monkeypatch.setattr(Follower, "add", counted)
    updates = watched(tmp_path / name, frames)
    assert linked == Counter(range(FRAMES - 1))
    assert [round(each.seconds) for each in updates] == list(range(2, 21, 2))
    assert updates[0].quality.headline == "Usable, limited by amount of track"
    early, late = (updates[at].fit.parameters["swimming_speed"] for at in (1, -1))
    assert late.error < early.error
    assert updates[-1].joined.sum() > 500
    theirs = values(finished(tmp_path / name))
    for key in SHOWN:
        last = updates[-1].fit.parameters[key]
        assert last.value == pytest.approx(theirs[key].value, abs=1.5 * last.error)
        assert last.error > 0.7 * theirs[key].error


def test_files_that_were_there_before_are_not_live(tmp_path, frames):
    write_frames(tmp_path / "old.tif", frames, range(AT_ONCE))
    watcher = FolderWatcher(tmp_path)
    for _ in range(2):
        watcher.poll()
        assert watcher.arriving and not watcher.growing


def test_a_movie_that_is_overwritten_is_followed_from_its_start(tmp_path, frames):
    target, live, seen = tmp_path / "cells.tif", Live(), []
    for own in (frames[:80], frames[200:300]):
        target.unlink(missing_ok=True)
        write_frames(target, own, range(len(own)))
        seen.append(live.update([Arrival(target)], calibrated, SETTINGS, silent))
    assert seen[-1].fit == Live().update([Arrival(target)], calibrated, SETTINGS, silent).fit


def test_an_overexposed_movie_is_told_of_while_it_is_written(tmp_path, frames):
    updates = watched(tmp_path / "cells.tif", np.minimum(3.0 * frames[:80], 255).astype("u1"))
    assert [each.quality.headline for each in updates] == ["Record again: exposure"] * 2


def test_cells_that_come_into_view_late_are_followed(tmp_path, frames):
    empty = np.random.default_rng(0).normal(frames.mean(axis=0), 2, (40, 240, 320))
    movie = np.concatenate([empty.round().astype("u1"), frames[:120]])
    updates = watched(tmp_path / "cells.tif", movie)
    assert len(updates[0].trails) == 0
    assert updates[-1].fit.parameters["swimming_speed"].value == pytest.approx(20.8, rel=0.15)
