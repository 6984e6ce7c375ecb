import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from pandas.testing import assert_frame_equal

from rtgui.cli import main
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.identity import signature
from rtgui.processing.experiment.intake import open_recordings, recorded_movie
from rtgui.processing.movies.formats import open_movie
from tests.experiments import write_table
from tests.processing.movies.samples import scales, stack, swimmers, write_video
from tests.processing.movies.test_nikon import write_nd2
from tests.processing.tables.samples import TABLE, lines, renumbered
from tests.processing.tables.writers import workbook

IN_MICRONS = lines("track,t (s),x (µm),y (µm)", "{track},{time},{x},{y}")


@pytest.fixture
def inputs(tmp_path):
    tifffile.imwrite(tmp_path / "a.ome.tif", stack(5), metadata={"axes": "TYX"})
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(stack(3)):
        tifffile.imwrite(tmp_path / "frames" / f"{number}.tif", frame)
    write_video(tmp_path / "a.mp4", 3, "libx264")
    write_nd2(tmp_path / "a.nd2", stack(3, 1), [0, 50, 100])
    (tmp_path / "a.xlsx").write_bytes(workbook(spots=TABLE))
    (tmp_path / "a.csv").write_text(IN_MICRONS, encoding="utf-8")
    return tmp_path


def track(out, *arguments):
    assert main(["track", *map(str, arguments), "--out", str(out), "--quiet"]) == 0
    return pd.read_csv(out / "tracks.csv")


def test_a_movie_becomes_a_recording_that_awaits_tracking(inputs):
    (recording,) = open_recordings(inputs / "a.ome.tif")
    assert (recording.name, recording.source.frames, recording.source.shape) == ("a", 5, (12, 20))
    assert (recording.tracking, scales(recording)) == (None, (None, None))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.pdf", "rtgui opens movies"), ("a.vsi", "Export it as"), ("a.png", "single image")],
)
def test_other_files_are_explained(tmp_path, name, cause):
    (tmp_path / name).write_bytes(b"\1\2\0\3" * 9)
    with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
        open_recordings(tmp_path / name)


@pytest.mark.parametrize("name", ["gone.tif", "gone.csv", "gone"])
def test_a_missing_file_is_explained(tmp_path, name):
    with pytest.raises(InputError, match=f"^{name}: not found"):
        open_recordings(tmp_path / name)


@pytest.mark.parametrize("fps", [26.87, 1])
def test_our_own_table_of_several_recordings_comes_back(tmp_path, fps):
    files = tmp_path / "=a, µ.csv", tmp_path / "b.csv"
    files[0].write_text(lines(), encoding="utf-8")
    files[1].write_text(lines(rows=renumbered("-left", "right")), encoding="utf-8")
    first = track(tmp_path / "first", *files, "--fps", fps, "--pixel-size", 0.4545)
    again = track(tmp_path / "again", tmp_path / "first" / "tracks.csv")
    assert first["recording"].nunique() == 2
    assert_frame_equal(again, first, check_exact=True)


@pytest.mark.parametrize(
    ("flags", "interval", "factor", "warning"),
    [
        ([], 0.05, 1, ""),
        (["--fps", 20, "--pixel-size", 1], 0.05, 1, ""),
        (["--fps", 10], 0.1, 1, "though the file gives 20"),
        (["--pixel-size", 0.5], 0.05, 1, "are in µm already"),
        (["--pixel-size", 0.5, "--in-pixels"], 0.05, 0.5, "already have a unit of 1 µm"),
    ],
)
def test_flags_replace_the_scales_of_a_table_and_say_so(
    inputs, capsys, flags, interval, factor, warning
):
    table = track(inputs / "out", inputs / "a.csv", *flags)
    assert list(table["time_s"]) == pytest.approx(TABLE["frame"] * interval)
    assert list(table["x_um"]) == pytest.approx(TABLE["x"] * factor)
    said = capsys.readouterr().err
    assert warning in said if warning else "a.csv" not in said


def test_a_playback_rate_is_named_but_not_taken(inputs):
    (video,) = open_recordings(inputs / "a.mp4")
    with pytest.raises(InputError, match="gives 25 fps, but that is its playback rate"):
        video.scale()
    confirmed = replace(video, calibration=video.calibration.overridden(25, 0.5, "typed"))
    assert calibration_notices(confirmed) == []


def test_a_signature_follows_the_content(inputs):
    shutil.copytree(inputs / "frames", inputs / "copy")
    tifffile.imwrite(inputs / "copy" / "snapshot.tif", stack())
    assert signature(inputs / "copy") == signature(inputs / "frames")
    tifffile.imwrite(inputs / "copy" / "1.tif", stack() + 1)
    assert signature(inputs / "copy") != signature(inputs / "frames")


@pytest.mark.skipif(sys.platform != "linux", reason="lists open files through /proc")
def test_no_file_is_held_longer_than_it_must_be(inputs):
    def held():
        names = [str(link.resolve()) for link in list(Path("/proc/self/fd").iterdir())]
        return str(inputs) in " ".join([*names, Path("/proc/self/maps").read_text("utf-8")])

    for path in list(inputs.iterdir()):
        open_recordings(path)
        assert not held()
    for name in ("a.ome.tif", "frames", "a.nd2", "a.mp4"):
        with open_movie(inputs / name) as movie:
            movie.read(1)
            assert not held()
    assert not held()


def test_only_the_library_of_the_format_is_imported(inputs):
    script = (
        "import sys; from rtgui.processing.experiment.intake import open_recordings\n"
        "for path in sys.argv[1:]: open_recordings(path); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, inputs / "a.csv", inputs / "a.ome.tif"]
    output = subprocess.run(
        command, capture_output=True, check=True, cwd=Path(__file__).parents[3]
    ).stdout
    heavy = {b"av", b"nd2", b"openpyxl", b"PIL", b"tifffile", b"scipy", b"numba"}
    assert [heavy & set(line.split()) for line in output.splitlines()] == [set(), {b"tifffile"}]


SCALE = "--fps", 20, "--pixel-size", 0.5


def spans(table):
    return table.groupby("recording")["frame"].max().to_dict()


@pytest.mark.parametrize("given", [[0], [1], [0, 1]])
def test_any_part_of_a_split_movie_stands_for_the_whole(tmp_path, given):
    paths, frames = [tmp_path / "run.tif", tmp_path / "run@0001.tif"], swimmers(range(30))
    tifffile.imwrite(paths[0], frames[:18])
    tifffile.imwrite(paths[1], frames[18:])
    assert spans(track(tmp_path / "out", *(paths[i] for i in given), *SCALE)) == {"run": 29}


@pytest.mark.parametrize("part", [np.s_[20:50], np.s_[:30], np.s_[:], np.s_[10:, 7:, 12:]], ids=str)
def test_a_copy_an_excerpt_or_a_crop_beside_its_movie_counts_once(tmp_path, capsys, part):
    paths, frames = [tmp_path / "whole.tif", tmp_path / "excerpt.tif"], swimmers(range(60))
    tifffile.imwrite(paths[0], frames)
    tifffile.imwrite(paths[1], frames[part])
    for order in (paths, paths[::-1]):
        kept = order[0].stem if part == np.s_[:] else "whole"
        assert spans(track(tmp_path / "out", *order, *SCALE)) == {kept: 59}
        assert "excerpt" in capsys.readouterr().err


@pytest.mark.parametrize("moment", ["before", "during"])
@pytest.mark.parametrize(
    ("frames", "seed", "cause"),
    [(30, 1, "overwritten"), (40, 1, "overwritten"), (20, 0, "had 30 frames.*only 20")],
)
def test_a_movie_that_is_overwritten_or_cut_short_is_not_tracked(
    tmp_path, moment, frames, seed, cause
):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, swimmers(range(30)))
    (recording,) = open_recordings(path)
    if moment == "before":
        tifffile.imwrite(path, swimmers(range(frames), seed))
    with pytest.raises(InputError, match=cause), recorded_movie(recording):
        assert moment == "during"
        tifffile.imwrite(path, swimmers(range(frames), seed))


def test_a_movie_that_only_grows_is_still_tracked(tmp_path):
    path, frames = tmp_path / "a.tif", swimmers(range(30))
    tifffile.imwrite(path, frames[:20])
    (recording,) = open_recordings(path)
    tifffile.imwrite(path, frames)
    with recorded_movie(recording) as movie:
        assert len(movie) == 30


def test_our_own_table_comes_back_with_its_groups(tmp_path):
    for seed, name in enumerate("ab"):
        write_table(tmp_path / f"{name}.csv", seed)
    (tmp_path / "sheet.csv").write_text("file,group\na.csv,WT\nb.csv,cheR\n")
    first = track(tmp_path / "first", "--samples", tmp_path / "sheet.csv", *SCALE)
    again = track(tmp_path / "again", tmp_path / "first" / "tracks.csv")
    assert again["group"].tolist() == first["group"].tolist() and first["group"].nunique() == 2
