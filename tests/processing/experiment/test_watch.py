import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import tifffile

from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.experiment.watch import SETTLING_S, Arrival, FolderWatcher
from rtgui.processing.jobs.exports import EXPORTS, is_own_output
from tests.experiments import plain_experiment, write_noise_movie
from tests.mishaps import cancel_at, contents


class Watch:
    """A watcher whose clock the test moves."""

    def __init__(self, folder):
        self.now = 0.0
        self.watcher = FolderWatcher(folder, clock=lambda: self.now, passed_over=is_own_output)

    def wait(self, seconds=2 * SETTLING_S + 2):
        """The names reported while polling once a second."""
        found = []
        for _ in range(int(seconds)):
            found += self.watcher.poll()
            self.now += 1
        return [path.name for path in found]


def write_frames(folder, numbers):
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        frame = np.random.default_rng(number).integers(1, 255, (24, 32), np.uint8)
        tifffile.imwrite(folder / f"img_{number}.tif", frame)


def test_a_movie_is_reported_once_and_only_when_it_stands_still(tmp_path):
    watch = Watch(tmp_path)
    for frames in range(2, 8):
        write_noise_movie(tmp_path / "a.tif", frames=frames)
        assert watch.wait(SETTLING_S - 1) == []
    assert watch.wait() == ["a.tif"]
    assert watch.wait() == []


def test_a_copy_that_stalls_half_way_is_awaited(tmp_path):
    path = write_noise_movie(tmp_path / "a.tif", frames=20, imagej=True)
    whole, watch = path.read_bytes(), Watch(tmp_path)
    path.write_bytes(whole[: len(whole) // 2])
    assert watch.wait(30) == []
    path.write_bytes(whole)
    assert watch.wait() == ["a.tif"]


def test_an_aborted_movie_is_reported_in_the_end(tmp_path):
    path = write_noise_movie(tmp_path / "a.tif", frames=20, imagej=True)
    path.write_bytes(path.read_bytes()[:8000])
    assert Watch(tmp_path).wait(70) == ["a.tif"]


def test_a_file_that_the_camera_reserved_is_awaited_while_its_end_is_blank(tmp_path):
    stack = np.random.default_rng(0).integers(1, 255, (20, 24, 32), np.uint8)
    stack[10:] = 0
    tifffile.imwrite(tmp_path / "a.tif", stack)
    assert Watch(tmp_path).wait(30) == []


def test_a_folder_of_frames_is_one_recording(tmp_path):
    watch = Watch(tmp_path)
    for number in range(8):
        write_frames(tmp_path / "run 1" / "Pos0", [number])
        assert watch.wait(2) == []
    assert watch.wait(20) == ["Pos0"]
    assert watch.watcher.problems == {}


def test_frames_that_have_just_begun_to_arrive_are_shown_as_their_folder(tmp_path):
    write_frames(tmp_path / "run", range(8))
    watch = Watch(tmp_path)
    assert (watch.wait(1), watch.watcher.arriving) == ([], [Arrival(tmp_path / "run")])


def test_numbered_movies_are_a_recording_each(tmp_path):
    for number in range(6):
        write_noise_movie(tmp_path / f"run{number}.tif", seed=number)
    assert Watch(tmp_path).wait() == [f"run{number}.tif" for number in range(6)]


def test_a_bad_file_is_explained_and_holds_up_no_other(tmp_path):
    (tmp_path / "a.tif").write_bytes(b"not a movie")
    write_noise_movie(tmp_path / "b.tif")
    watch = Watch(tmp_path)
    assert watch.wait() == ["b.tif"]
    assert "a.tif" in watch.watcher.problems[tmp_path / "a.tif"]
    write_noise_movie(tmp_path / "a.tif", seed=1)
    assert watch.wait() == ["a.tif"]
    assert watch.watcher.problems == {}


def test_strays_and_our_own_outputs_are_passed_over_and_nothing_changes(tmp_path):
    write_noise_movie(tmp_path / ".hidden.tif", seed=1)
    write_noise_movie(tmp_path / "copying.part.tif", seed=2)
    write_frames(tmp_path, [1])
    (tmp_path / "notes.txt").write_text("Sample 3 was cold.")
    for export in EXPORTS.values():
        if export.name.endswith((".csv", ".xlsx", ".xml")) and export.name != "groups.csv":
            export.write(plain_experiment(), tmp_path / f"day.{export.name}", silent)
    (tmp_path / "spots.csv").write_text("track,frame,x,y\n1,0,1,2\n1,1,2,3\n")
    before, watch = contents(tmp_path), Watch(tmp_path)
    assert watch.wait() == ["spots.csv"]
    assert watch.watcher.problems == {}
    assert contents(tmp_path) == before


def test_workbooks_and_tables_of_several_recordings_arrive(tmp_path):
    table = pd.DataFrame({"recording": "a", "track": 1, "frame": [0, 1], "x": [1, 2], "y": [2, 3]})
    table.to_csv(tmp_path / "a.csv", index=False)
    table.to_excel(tmp_path / "b.xlsx", index=False)
    assert Watch(tmp_path).wait() == ["a.csv", "b.xlsx"]


def test_a_movie_is_reported_again_whenever_it_has_grown_and_shown_as_arriving(tmp_path):
    watch = Watch(tmp_path)
    for frames in (6, 12):
        path = write_noise_movie(tmp_path / "a.tif", frames=frames)
        assert (watch.wait(2), watch.watcher.arriving) == ([], [Arrival(path)])
        assert (watch.wait(100), watch.watcher.arriving) == (["a.tif"], [])


def test_a_reserved_file_that_is_filled_without_a_new_date_is_looked_at_again(tmp_path):
    path, stack = tmp_path / "a.tif", np.random.default_rng(0).integers(1, 255, (20, 24, 32), "u1")
    tifffile.imwrite(path, stack * (np.arange(20) < 10)[:, None, None])
    watch, before = Watch(tmp_path), path.stat()
    assert watch.wait(150) == ["a.tif"]
    tifffile.imwrite(path, stack)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert watch.wait(150) == ["a.tif"]


def test_what_cannot_be_added_is_explained(tmp_path):
    (tmp_path / "a.cine").write_bytes(b"CI,\0" + bytes(99))
    write_frames(tmp_path / "mixed", range(6))
    for number, file in enumerate(list((tmp_path / "mixed").iterdir())):
        for run in (1, 2):  # in no order that can be told
            shutil.copy(file, file.with_name(f"img_{run}_{number + 7}.tif"))
        file.unlink()
    watch = Watch(tmp_path)
    assert watch.wait() == []
    assert "Phantom" in watch.watcher.problems[tmp_path / "a.cine"]
    assert "more than one series" in watch.watcher.problems[tmp_path / "mixed"]


def test_a_problem_goes_with_its_file(tmp_path):
    (tmp_path / "a.mp4").write_bytes(b"not yet a movie")
    watch = Watch(tmp_path)
    assert watch.wait() == [] and watch.watcher.problems
    (tmp_path / "a.mp4").unlink()
    assert watch.wait() == [] and not watch.watcher.problems


def test_the_folder_may_be_away_for_a_while(tmp_path):
    folder = tmp_path / "camera"
    watch = Watch(folder)
    write_noise_movie(folder / "a.tif")
    assert watch.wait() == ["a.tif"]
    shutil.move(folder, tmp_path / "away")
    assert watch.wait() == []
    shutil.move(tmp_path / "away", folder)
    write_noise_movie(folder / "b.tif", seed=1)
    assert watch.wait() == ["b.tif"]


def test_a_cancelled_poll_loses_no_recording(tmp_path):
    for seed, name in enumerate(["a.tif", "b.tif"]):
        write_noise_movie(tmp_path / name, seed=seed)
    watch = Watch(tmp_path)
    assert watch.wait(SETTLING_S) == []
    with pytest.raises(Cancelled):
        watch.watcher.poll(cancel_at("Watching", 2))
    assert watch.wait() == ["a.tif", "b.tif"]


# Writes a frame for each line that it gets, into a file that it keeps open.
_CAMERA = """
import sys, numpy, tifffile
with open(sys.argv[1], "wb") as file, tifffile.TiffWriter(file) as movie:
    for number, _ in enumerate(sys.stdin):
        movie.write(numpy.full((24, 32), number + 1, "uint8"), metadata=None)
        file.flush()
        print(flush=True)
"""


def test_a_movie_is_followed_while_another_process_writes_it(tmp_path):
    watch, command = Watch(tmp_path), [sys.executable, "-c", _CAMERA, tmp_path / "a.tif"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as camera:
        for _ in range(2):
            for _ in range(6):
                camera.stdin.write(b"\n")
                camera.stdin.flush()
                assert camera.stdout.readline()
                assert watch.wait(SETTLING_S - 1) == []
            assert watch.wait() == ["a.tif"]
    assert camera.returncode == 0
    assert tifffile.imread(tmp_path / "a.tif").shape == (12, 24, 32)
