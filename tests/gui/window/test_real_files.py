"""Public recordings, as the window shows them."""

import pytest

from tests.gui.lookout import click

_SHOWN = {
    "swimmers-movie/frames": ("688 × 1096 px, 100 frames", 0, 0),
    "movies/Substack_01_wrap.tif": ("39 frames", 0, 0),
    "movies/TM000437.MP4": ("50 frames", 0, 0),  # videos state only how fast to play them
    "movies/cluster.nd2": ("3 frames", None, 0.168),
    "movies/CD_s_1_t_3_c_2_z_5.czi": ("3 frames", None, 0.0906),
    "movies/stuck.tif": ("frames", 0, 0),
    "movies/bulk-water.mov": ("480 frames", 0, 0),
}
_TRACKS = {
    "LB_500_0P2_1_allspots.csv": 464,
    "Mosaic_Results.csv": 455,
    "trackmate_simple_20.09_tracks.xml": 458,
    "trackmate_model_FakeTracks.xml": 2,
    "mtrackj_example.mdf": 2,
}


def test_movies_show_what_they_state_and_no_placeholder(real_data, user):
    fields = user.recordings.calibration.fields
    for name, (facts, fps, pixel_size) in _SHOWN.items():
        user.drop(real_data / name)
        assert facts in user.recordings.facts.text() and not user.problems, name
        assert fps is None or fields["fps"].value() == pytest.approx(fps, rel=0.01), name
        assert fields["pixel_size"].value() == pytest.approx(pixel_size, rel=0.01), name
    assert user.states == ["Needs calibration"] * len(_SHOWN)
    user.drop(*real_data.glob("movies/170918*"))
    assert "single image" in user.problems


def test_each_position_becomes_a_recording(real_data, user):
    user.drop(*real_data.glob("movies/181003*"))
    click(user.recordings.calibration.confirm)
    click(user.recordings.plane.add_positions)
    user.settle()
    assert [item.plane.position for item in user.experiment.recordings] == [0, 1]
    assert user.states == ["Not tracked yet"] * 2


def test_tables_open_or_ask_for_their_columns(real_data, user):
    for name, count in _TRACKS.items():
        user.drop(real_data / "tracks" / name)
        assert user.document.recording.tracking.points["track"].nunique() == count, name
    user.will_answer("Cancel", "Cancel")
    user.drop(real_data / "tracks/B-1_000__tracks.mat", real_data / "tracks/track34sm.txt")
    assert all(title.startswith("Columns of") for title in user.questions)
    assert not user.problems


def test_real_swimmers_go_from_frames_to_a_report(real_data, user, tmp_path):
    user.choose(user.commands.open_folder, real_data / "swimmers-movie/frames")
    user.calibrate("26,87", "0.4545")
    user.run_all()
    user.choose(user.services.exporter.report, tmp_path / "report.html")
    assert user.experiment.analysis.results.tracks > 10 and not user.problems
    assert "26.87" in (tmp_path / "report.html").read_text(encoding="utf-8")
