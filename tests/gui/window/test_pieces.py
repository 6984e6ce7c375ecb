"""Movies that come in pieces: frame by frame, in parts, or with pauses."""

import shutil

import numpy as np
import pytest
import tifffile

from rtgui.gui.services import saving, watching
from rtgui.processing.experiment import watch
from rtgui.processing.tracks.edits import Exclude
from tests.gui.lookout import click
from tests.gui.review.recordings import FRAMES, movie_frame
from tests.gui.window.test_day import start_watching
from tests.gui.window.user import wait_until
from tests.processing.movies.micro_manager import write_separate
from tests.processing.movies.samples import swimmers, write_pictures


@pytest.fixture
def camera(tmp_path, monkeypatch, quick_analysis):
    monkeypatch.setattr(watch, "SETTLING_S", 0.05)
    monkeypatch.setattr(watching, "POLL_EVERY_MS", 20)
    (tmp_path / "camera").mkdir()
    return tmp_path / "camera"


def append_pages(folder, numbers):
    for number in numbers:
        tifffile.imwrite(folder / "run.tif", movie_frame(number), append=True, metadata=None)


def add_files(folder, numbers, name="img"):
    (folder / "run").mkdir(exist_ok=True)
    for number in numbers:
        tifffile.imwrite(folder / "run" / f"{name}_{number}.tif", movie_frame(number))


def analysed_frames(user):
    """For each recording, once all is analysed."""
    analysed = user.experiment.is_analysed and not user.window.busy
    return analysed and [r.tracking.points["frame"].max() + 1 for r in user.experiment.pool]


@pytest.mark.parametrize("write", [append_pages, add_files])
def test_a_recording_with_a_pause_ends_up_analysed_whole_and_once(user, camera, write):
    said = []
    user.services.watcher.changed.connect(
        lambda *_: said.append(user.window.status.watching.text())
    )
    start_watching(user, camera)
    write(camera, range(FRAMES // 2))
    wait_until(lambda: analysed_frames(user) == [FRAMES // 2])
    first = user.document.recording
    user.document.change_recording(first.id, "Exclude", edits=(Exclude(track=0),))

    write(camera, range(FRAMES // 2, FRAMES))
    wait_until(lambda: analysed_frames(user) == [FRAMES])
    assert any("run" in text and "is arriving" in text for text in said)
    user.drop(first.source.path)
    (now,) = user.experiment.recordings
    assert (now.id, len(now.edits), user.states) == (first.id, 1, ["Analysed"])
    assert "not added again" in user.problems and not user.document.missing


@pytest.mark.parametrize("names", [("before", "after"), ("run1", "run2")])
def test_each_series_that_the_camera_writes_into_one_folder_is_a_recording(user, camera, names):
    def frames():
        return [recording.source.frames for recording in user.experiment.recordings]

    (camera / "run").mkdir()
    start_watching(user, camera, fps="")
    for seed, (name, expected) in enumerate(zip(names, ([8], [8, 8]), strict=True)):
        for number, frame in enumerate(swimmers(range(8), seed)):
            tifffile.imwrite(camera / "run" / f"{name}_{number}.tif", frame)
        wait_until(lambda expected=expected: frames() == expected)
    wait_until(lambda: not user.document.missing)
    assert [r.plane.series for r in user.experiment.recordings] == [f"{n}_0.tif" for n in names]


def test_a_video_that_cannot_be_read_until_it_is_closed_leaves_no_complaint(user, camera):
    write_pictures(camera.parent / "run.mp4", swimmers(range(8)), "mpeg4", "yuv420p")
    whole = (camera.parent / "run.mp4").read_bytes()
    (camera / "run.mp4").write_bytes(whole[: len(whole) // 2])
    start_watching(user, camera, fps="")
    wait_until(lambda: "truncated" in user.problems)
    (camera / "run.mp4").write_bytes(whole)
    wait_until(lambda: user.experiment.recordings)
    assert "truncated" not in user.problems


def test_all_files_of_micro_manager_s_folder_open_as_one_movie_named_after_its_run(user, camera):
    (folder := camera / "Default").mkdir()
    write_separate(folder, 2, [(0, time, 50 * time, movie_frame(time)) for time in range(6)])
    user.will_answer("Open Sequence")
    user.drop(*folder.iterdir())
    (recording,) = user.experiment.recordings
    assert (recording.name, recording.source.frames, user.problems) == ("camera/Default", 6, "")


def test_growth_is_followed_without_watching(user, camera):
    append_pages(camera, range(FRAMES // 2))
    user.drop(camera / "run.tif")
    user.calibrate()
    user.run_all()
    append_pages(camera, range(FRAMES // 2, FRAMES))
    user.services.locator.check()
    wait_until(lambda: user.document.recording.source.frames == FRAMES)
    assert not user.experiment.is_analysed and not user.problems and not user.document.missing


def test_recovered_work_says_that_watching_has_stopped(user, camera, user_home, monkeypatch):
    monkeypatch.setattr(saving, "AUTOSAVE_AFTER_MS", 20)
    user.start()
    append_pages(camera, range(8))
    start_watching(user, camera, fps="")
    wait_until(lambda: list(user_home.rglob("[!.]*.rtexp")))
    for file in list(user_home.rglob("autosave/[!.]*")):  # as a crash leaves them
        if file.suffix != ".lock":
            shutil.copy(file, file.with_stem("crashed"))
    user.start()
    user.will_answer("Recover")
    user.services.opener.begin([], None)
    user.settle()
    assert "Watching has stopped" in user.problems and str(camera) in user.problems


@pytest.mark.parametrize("chosen", [[3], range(8)])
def test_one_frame_or_all_of_them_offer_the_sequence(user, camera, chosen):
    add_files(camera, range(8))
    user.will_answer("Open Sequence")
    user.drop(*(camera / "run" / f"img_{number}.tif" for number in chosen))
    assert [(r.name, r.source.frames) for r in user.experiment.recordings] == [("run", 8)]
    assert len(user.questions) == 1 and "img_0.tif to img_7.tif" in user.questions[0]
    assert not user.problems


def test_a_frame_opens_its_own_sequence_among_others(user, camera):
    add_files(camera, range(8), "before")
    add_files(camera, range(8, 14), "after")
    user.will_answer("Open Sequence")
    user.drop(camera / "run" / "after_9.tif")
    assert [(r.name, r.source.frames) for r in user.experiment.recordings] == [("after", 6)]


@pytest.mark.parametrize("chosen", [[0], [1], [0, 1]])
def test_the_parts_of_a_split_tiff_open_as_one(user, camera, chosen):
    paths = camera / "run.tif", camera / "run_X2.tif"
    for path, block in zip(paths, np.split(swimmers(range(20)), [12]), strict=True):
        tifffile.imwrite(path, block)
    user.drop(*(paths[index] for index in chosen))
    assert [recording.source.frames for recording in user.experiment.recordings] == [20]
    assert not user.problems


def test_an_excerpt_beside_its_movie_counts_once(user, camera):
    tifffile.imwrite(camera / "whole.tif", swimmers(range(60)))
    tifffile.imwrite(camera / "excerpt.tif", swimmers(range(20, 50)))
    user.drop(camera / "excerpt.tif", camera / "whole.tif")
    user.calibrate()
    click(user.recordings.calibration.share)
    user.run_all()
    assert user.states == ["Repeats another", "Analysed"]
