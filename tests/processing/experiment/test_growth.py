import shutil
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from rtgui.processing.experiment.identity import followed, known_as, supersedes
from rtgui.processing.experiment.intake import open_arrival, open_recordings
from rtgui.processing.experiment.relocate import changed_movies, missing_movies, relocated
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import Settings
from tests.experiments import write_table
from tests.processing.movies.micro_manager import write_stack
from tests.processing.movies.samples import swimmers, write_pictures

FRAMES = swimmers(range(24), shape=(48, 64))


def pages(folder, count):
    tifffile.imwrite(folder / "a.tif", FRAMES[:count], photometric="minisblack", metadata=None)
    return folder / "a.tif"


def images(folder, count):
    for number in range(count):
        tifffile.imwrite(folder / f"{number}.tif", FRAMES[number])
    return folder


def video(folder, count):
    write_pictures(folder / "a.avi", FRAMES[:count], "rawvideo", "gray")
    return folder / "a.avi"


def stack_set(folder, count):
    """Its first file stays as it is while the second one grows."""
    planes = [(0, time, 0, 50 * time, image) for time, image in enumerate(FRAMES[:count])]
    write_stack(folder / "a_MMStack.ome.tif", planes[:2], Frames=24)
    if planes[2:]:
        write_stack(folder / "a_MMStack_1.ome.tif", planes[2:], Frames=24)
    return folder / "a_MMStack.ome.tif"


@pytest.mark.parametrize("write", [pages, images, video, stack_set])
def test_a_movie_that_grows_is_the_same_recording_with_stale_tracks(tmp_path, write):
    (first,) = open_recordings(write(tmp_path, 2))
    old = replace(first, group="mutant", calibration=first.calibration.overridden(30, 0.5, "typed"))
    for count in (5, 17, 24):
        (opened,) = open_arrival(write(tmp_path, count), [old])
        assert known_as(opened, [old]) is old and not missing_movies(Experiment((old,)))
        assert supersedes(opened, old) and not supersedes(old, opened)
        new = followed(old, opened)
        assert (new.id, new.group, new.scale()) == (first.id, "mutant", (30, 0.5))
        assert new.source.frames == count
        assert new.tracking_key(Settings()) != old.tracking_key(Settings())
        old = new


def test_growth_is_noticed_in_a_saved_experiment_but_shrinking_is_a_loss(tmp_path):
    save_experiment(Experiment(tuple(open_recordings(pages(tmp_path, 9)))), tmp_path / "a.rtexp")
    for count, frames in ((20, 20), (6, None)):
        pages(tmp_path, count)
        ((_, now),) = changed_movies(load_experiment(tmp_path / "a.rtexp"))
        assert (now and now.source.frames) == frames


def test_movies_that_only_begin_alike_are_not_one(tmp_path):
    recordings = []
    for seed, lead in enumerate([FRAMES[:2], FRAMES[:2], FRAMES[:17] * 0, FRAMES[:17] * 0]):
        frames = np.concatenate([lead, swimmers(range(5 + seed), seed + 1, shape=(48, 64))])
        tifffile.imwrite(tmp_path / f"{'abcd'[seed]}.tif", frames)
        (opened,) = open_recordings(tmp_path / f"{'abcd'[seed]}.tif")
        assert known_as(opened, recordings) is None
        recordings.append(opened)


def test_a_copy_is_a_repeat_and_a_renamed_file_is_followed(tmp_path):
    (old,) = open_recordings(pages(tmp_path, 9))
    (copy,) = open_recordings(shutil.copy(old.source.path, tmp_path / "b.tif"))
    assert known_as(copy, [old]) is old and not supersedes(copy, old)
    old.source.path.unlink()
    assert supersedes(copy, old)


def test_an_arrival_opens_at_the_channel_that_was_chosen(tmp_path):
    path, data = tmp_path / "a.tif", np.stack([FRAMES, 255 - FRAMES], axis=1)
    tifffile.imwrite(path, data[:9], imagej=True, metadata={"axes": "TCYX"})
    known = open_recordings(path, plane=Plane(channel=1))
    tifffile.imwrite(path, data, imagej=True, metadata={"axes": "TCYX"})
    assert [(r.plane.channel, r.source.frames) for r in open_arrival(path, known)] == [(1, 24)]


def test_a_further_part_is_growth(tmp_path):
    paths = [tmp_path / "a.tif", tmp_path / "a_X2.tif"]
    tifffile.imwrite(paths[0], FRAMES[:14])
    known = open_arrival(paths[0], [])
    tifffile.imwrite(paths[1], FRAMES[14:])
    (whole,) = open_arrival(paths[1], known)
    assert (known_as(whole, known), whole.source.frames) == (known[0], 24)


def test_a_table_that_grows_is_the_same_and_one_that_is_replaced_is_not(tmp_path):
    path = write_table(tmp_path / "a.csv")
    rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join(rows[:300]))
    known = open_recordings(path)
    assert open_arrival(path, known) == []
    path.write_text("".join(rows))
    (longer,) = open_arrival(path, known)
    assert known_as(longer, known) and supersedes(longer, known[0])
    assert known_as(open_arrival(write_table(path, seed=1), known)[0], known) is None


def add_frames(folder, numbers, name="f", frames=FRAMES):
    folder.mkdir(exist_ok=True)
    for number in numbers:
        tifffile.imwrite(folder / f"{name}{number}.tif", frames[number])
    return folder


@pytest.mark.parametrize("order", [sorted(range(20), key=str), range(19, -1, -1)])
def test_frames_that_are_copied_out_of_order_are_one_recording(tmp_path, order):
    (old,) = open_recordings(add_frames(tmp_path, order[:8]))
    (opened,) = open_arrival(add_frames(tmp_path, order[8:]), [old])
    assert known_as(opened, [old]) is old and supersedes(opened, old)


def test_another_series_in_its_folder_neither_loses_a_recording_nor_outdates_it(tmp_path):
    (old,) = open_recordings(add_frames(tmp_path / "day", range(8)))
    add_frames(tmp_path / "day", range(9), "g", FRAMES[::-1])
    ((_, opened),) = changed_movies(Experiment((old,)))
    now = followed(old, opened)
    assert supersedes(opened, old) and now.plane.series == "f0.tif"
    assert now.tracking_key(Settings()) == old.tracking_key(Settings())
    add_frames(tmp_path / "day", [9], "g", FRAMES[::-1])
    assert changed_movies(Experiment((now,))) == []
    moved = (tmp_path / "day").rename(tmp_path / "moved")
    assert relocated(now, moved / "f3.tif").source.path == moved


def test_frames_that_are_moved_out_of_the_camera_s_folder_are_followed(tmp_path):
    (old,) = open_recordings(add_frames(tmp_path, range(8)))
    (tmp_path / "wt").mkdir()
    for file in list(tmp_path.glob("*.tif")):
        file.rename(tmp_path / "wt" / file.name)
    (opened,) = open_arrival(tmp_path / "wt", [old])
    assert known_as(opened, [old]) is old and supersedes(opened, old)
