import shutil
from dataclasses import replace

import pytest

from rtgui.processing.core.calibration import Measure
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import save_experiment
from rtgui.processing.jobs.batch import track_all
from rtgui.processing.jobs.opening import gather
from rtgui.processing.movies.video import PLAYBACK_RATE
from rtgui.processing.report.facts import tracking_notices
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import Exclude
from tests.experiments import table_recording, write_swimmer_movie, write_table
from tests.mishaps import cancel_at

CALIBRATED = Options(fps=20, pixel_size=0.5)


def gathered(*paths, **options):
    return gather([Input(path) for path in paths], replace(CALIBRATED, **options))


def codes(batch):
    return [notice.code for notice in batch.notices]


def names(recordings):
    return [recording.name for recording in recordings]


def test_settings_come_from_the_experiment_then_the_preset_then_the_options(tmp_path):
    saved = Settings().changed("filters", trim_s=0.1, min_duration_s=0.1, min_displacement_um=1)
    save_experiment(Experiment((table_recording(),), saved), tmp_path / "day.rtexp")
    (tmp_path / "p.toml").write_text("[filters]\nmin_duration_s = 2\nmin_displacement_um = 2")
    batch = gathered(
        write_table(tmp_path / "a.csv", seed=1),
        tmp_path / "day.rtexp",
        preset=tmp_path / "p.toml",
        settings={"filters": {"min_displacement_um": 3}},
    )
    filters = batch.experiment.settings.filters
    assert (filters.trim_s, filters.min_duration_s, filters.min_displacement_um) == (0.1, 2, 3)
    assert names(batch.experiment.recordings) == ["a", "cells"]


def test_the_chamber_of_an_experiment_stays_unless_one_is_given(tmp_path):
    path = tmp_path / "day.rtexp"
    save_experiment(Experiment((replace(table_recording(), chamber="deep"),)), path)
    for given, expected in ((None, "deep"), ("thin", "thin"), ("auto", "auto")):
        assert gathered(path, chamber=given).experiment.recordings[0].chamber == expected
    with pytest.raises(InputError, match="auto, thin, deep, surface"):
        Options(chamber="flat")


def test_a_file_given_twice_or_copied_counts_once(tmp_path):
    path = write_table(tmp_path / "a.csv")
    twice = gathered(path, path)
    assert (len(twice.experiment.recordings), codes(twice)) == (1, ["repeated_input"])
    copied = gathered(path, shutil.copy(path, tmp_path / "b.csv"))
    assert (names(copied.experiment.recordings), codes(copied)) == (["a"], ["repeated_input"])
    with pytest.raises(InputError, match="given twice"):
        gather([Input(path, "control"), Input(path, "mutant")], CALIBRATED)


def test_groups_that_differ_only_in_case_or_spaces_are_one(tmp_path):
    spellings = enumerate(["WT a", "wt  A ", "other"])
    inputs = [Input(write_table(tmp_path / f"{n}.csv", n), group) for n, group in spellings]
    groups = [each.group for each in gather(inputs, CALIBRATED).experiment.recordings]
    assert groups == ["WT a", "WT a", "other"]


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    paths = [write_table(tmp_path / day / "a.csv", seed) for seed, day in enumerate(["mon", "tue"])]
    assert names(gathered(*paths).experiment.recordings) == ["mon/a", "tue/a"]


def test_one_bad_file_stops_no_other_when_asked_to_keep_going(tmp_path):
    (tmp_path / "bad.tif").write_bytes(b"junk")
    paths = tmp_path / "bad.tif", write_table(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"bad\.tif"):
        gathered(*paths)
    batch = gathered(*paths, keep_going=True)
    assert (names(batch.experiment.pool), codes(batch)) == (["a"], ["skipped_input"])
    with pytest.raises(InputError, match=r"bad\.tif"):
        gathered(paths[0], keep_going=True)


@pytest.fixture
def movies(tmp_path):
    folder = tmp_path / "day"  # a lost movie is looked for in neighbouring folders too
    folder.mkdir()
    return [write_swimmer_movie(folder / f"{name}.tif", seed) for seed, name in enumerate("ab")]


def test_a_movie_removed_in_mid_run_stops_no_other(movies):
    def remove_the_second(step):
        if step.stage.startswith("a: "):
            movies[1].unlink(missing_ok=True)

    batch = gathered(*movies, keep_going=True)
    done = track_all(batch, remove_the_second)
    assert (names(done.experiment.pool), codes(done)) == (["a"], ["skipped_input"])
    with pytest.raises(InputError, match=r"b\.tif: not found"):
        track_all(replace(batch, keep_going=False), silent)


def test_cancelling_is_not_taken_for_a_bad_file(movies):
    with pytest.raises(Cancelled):
        track_all(gathered(*movies, keep_going=True), cancel_at("b: "))


def test_tracks_of_an_earlier_method_are_made_anew_and_keep_their_edits(movies):
    (done,) = track_all(gathered(movies[0]), silent).experiment.recordings
    old = replace(
        done, tracking=replace(done.tracking, method_version=1), edits=(Exclude(track=0),)
    )
    save_experiment(Experiment((old,)), path := movies[0].with_name("day.rtexp"))
    (new,) = track_all(gathered(path), silent).experiment.recordings
    assert new.is_tracked(Settings()) and new.edits == old.edits


def test_an_experiment_is_tracked_again_only_when_it_must_and_can_be(movies):
    path, other = movies[0].with_name("day.rtexp"), {"tracking": {"max_gap_frames": 0}}
    save_experiment(track_all(gathered(movies[0]), silent).experiment, path)
    assert gathered(path).to_track == ()
    assert len(gathered(path, settings=other).to_track) == 1

    movies[0].unlink()
    assert gathered(path).to_track == ()
    rescaled = gathered(path, fps=40).experiment
    assert "stale_tracks" in [notice.code for notice in tracking_notices(rescaled)]
    with pytest.raises(InputError, match="its movie is not at"):
        gathered(path, settings=other)


def test_a_playback_rate_that_an_earlier_release_took_is_asked_for(tmp_path):
    recording = table_recording()
    taken = recording.calibration.model_copy(
        update={"fps": Measure(value=30, source=PLAYBACK_RATE)}
    )
    save_experiment(Experiment((replace(recording, calibration=taken),)), tmp_path / "a.rtexp")
    with pytest.raises(InputError, match="30 fps, but that is only its playback rate"):
        gathered(tmp_path / "a.rtexp", fps=None)
    assert gathered(tmp_path / "a.rtexp").experiment.recordings[0].fps == 20
