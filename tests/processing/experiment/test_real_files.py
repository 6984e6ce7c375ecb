"""The public recordings open with the counts and scales that their README gives."""

import numpy as np
import pytest

from rtgui.cli import main
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Plane
from rtgui.processing.tables.columns import parse_columns
from tests.processing.movies.samples import scales

MICRO_MANAGER = "movies/181003_multi_pos_time_course_1_MMStack.ome.tif"
# Frames, axes, frame rate and pixel size. The rates of the ND2 and the CZI are their stamps'.
MOVIES = {
    "swimmers-movie/frames": (100, {}, None, None),
    "movies/Substack_01_wrap.tif": (39, {"channel": 2}, None, None),
    "movies/TM000437.MP4": (50, {}, None, None),
    MICRO_MANAGER: (10, {"position": 2}, 0.2, 5.2304),
    "movies/cluster.nd2": (3, {"channel": 2, "z": 10}, 0.0939, 0.168),
    "movies/CD_s_1_t_3_c_2_z_5.czi": (3, {"channel": 2, "z": 5}, 1 / 60, 0.0906),
    "movies/stuck.tif": (5, {}, None, None),
    "movies/bulk-water.mov": (480, {}, None, None),
}
# Tracks, points and warnings. None of these states a scale that can be believed.
TABLES = {
    # Our own tracks of its movie show the same slight hum.
    "swimmers-movie/reference_tracks.csv": (129, 7328, ["stage_moved"]),
    "ecoli-tracks/dev1-pil0-dis0-rep1-02022024.csv": (5, 836, ["time_holds_frames"]),
    "ecoli-tracks/dev1-pil0-dis0-rep3-02022024.csv": (36, 6910, []),
    "ecoli-tracks/dev1-pil0-dis0-rep5-02022024.csv": (59, 12157, ["time_holds_frames"]),
    "ecoli-tracks/dev1-pil0-dis0-rep7-02022024.csv": (41, 8816, []),
    "tracks/LB_500_0P2_1_allspots.csv": (464, 12559, ["rows_without_track"]),
    "tracks/Mosaic_Results.csv": (455, 4002, []),
    "tracks/trackmate_simple_20.09_tracks.xml": (458, 4435, []),
    "tracks/trackmate_model_FakeTracks.xml": (2, 52, ["branching_tracks", "time_holds_frames"]),
    "tracks/mtrackj_example.mdf": (2, 109, []),
}
EXPLAINED = {
    "movies/170918_tn_neutrophil_migration_wave.ome.tif": "single image, not a movie",
    "tracks/B-1_000__tracks.mat": "--columns",
    "tracks/track34sm.txt": "--columns",
}


def test_every_file_is_covered(real_data):
    found = {path.relative_to(real_data).as_posix() for path in real_data.glob("*/*")}
    assert found == {*MOVIES, *TABLES, *EXPLAINED}


@pytest.mark.parametrize("name", MOVIES)
def test_movies(real_data, name):
    frames, axes, *expected = MOVIES[name]
    (recording,) = open_recordings(real_data / name)
    assert (recording.source.frames, recording.source.axes) == (frames, axes)
    assert list(scales(recording)) == [value and pytest.approx(value, 2e-3) for value in expected]
    assert [notice.code for notice in recording.source.notices] == ["extra_axes"] * bool(axes)
    other = Plane(**{axis: size // 2 for axis, size in axes.items()})
    with open_movie(real_data / name) as first, open_movie(real_data / name, other) as second:
        assert first.read(frames - 1).std() > 0
        assert np.array_equal(first.read(1), second.read(1)) == (not axes)


@pytest.mark.parametrize("name", TABLES)
def test_tables(real_data, name):
    (recording,) = open_recordings(real_data / name)
    points, codes = recording.tracking.points, [item.code for item in recording.source.notices]
    assert (points["track"].nunique(), len(points), codes) == TABLES[name]
    assert scales(recording) == (None, None)


def test_unnamed_columns_once_they_are_mapped(real_data):
    def mapped(name, columns):
        return open_recordings(real_data / "tracks" / name, columns=parse_columns(columns))[0]

    single = mapped("track34sm.txt", "time=1,x=2,y=3,z=4")
    assert np.count_nonzero(np.diff(single.tracking.points["frame"]) > 1) == 6
    assert "z_um" in single.tracking.points
    assert len(mapped("B-1_000__tracks.mat", "x=1,y=2,frame=12,track=13").tracking.points) == 274


@pytest.mark.parametrize("name", [*EXPLAINED, *TABLES, *(n for n in MOVIES if None in MOVIES[n])])
def test_without_flags_the_command_line_says_what_is_needed(real_data, tmp_path, capsys, name):
    assert main(["track", str(real_data / name), "--out", str(tmp_path)]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert (real_data / name).name in message and EXPLAINED.get(name, "--pixel-size") in message


@pytest.mark.parametrize("name", [MICRO_MANAGER, "movies/TM000437.MP4", "movies/stuck.tif"])
def test_an_incomplete_copy_keeps_its_whole_frames(real_data, tmp_path, name):
    original = real_data / name
    copy = tmp_path / original.name
    copy.write_bytes(original.read_bytes()[: original.stat().st_size * 3 // 5])
    with open_movie(original) as whole, open_movie(copy) as part:
        assert 2 <= len(part) < len(whole) and scales(part) == scales(whole)
        assert np.array_equal(part.read(len(part) - 1), whole.read(len(part) - 1))
        assert "truncated_file" in [notice.code for notice in part.notices]
