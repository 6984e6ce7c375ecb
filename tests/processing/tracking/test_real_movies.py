"""Default settings on other people's recordings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.table import point_table
from tests.processing.tracking.scenes import in_space_and_time, neighbours, warnings_of


@pytest.fixture(params=["auto", "paper"])
def recipe(request):
    return request.param


def tracked(path, fps, pixel_size, recipe="auto"):
    (recording,) = open_recordings(path)
    calibration = Calibration().overridden(fps, pixel_size, "a test")
    settings = Settings().changed("segmentation", recipe=recipe)
    return track_recording(replace(recording, calibration=calibration), settings)


def test_swimmers_agree_with_the_tracker_of_their_authors(real_data, recipe):
    folder, pixel_size, first_frame = real_data / "swimmers-movie", 0.4545, 11
    near = 4 * pixel_size
    table = pd.read_csv(folder / "reference_tracks.csv")
    x, y = table["X_com"] * pixel_size, table["Y_com"] * pixel_size
    theirs = point_table(table["TRACK_ID"], table["TIME_frame"] - first_frame, x, y)
    extent = theirs.groupby("track")[["x_um", "y_um"]].transform(np.ptp)
    swimming = theirs[np.hypot(extent["x_um"], extent["y_um"]) > 10]

    tracking = tracked(folder / "frames", 26.87, pixel_size, recipe)
    ours = tracking.points

    # They track the halves of a dividing cell apart, so a point may lie on two of their tracks.
    around = KDTree(in_space_and_time(theirs)).query_ball_point(in_space_and_time(ours), near)
    on = [set(theirs["track"].to_numpy()[rows]) for rows in around]
    links = [(on[row], on[row + 1]) for row in np.flatnonzero(np.diff(ours["track"]) == 0)]
    found = np.mean(neighbours(swimming, ours)[0] <= near)
    confirmed = np.mean([bool(tracks) for tracks in on])
    following = np.mean([bool(start & end) for start, end in links if start and end])
    print(f"found {found:.1%}, confirmed {confirmed:.1%}, links that follow {following:.1%}")
    assert found >= 0.94
    assert confirmed >= 0.97
    assert following >= 0.99
    assert not warnings_of(tracking)


def test_faint_swimmers_are_found_in_a_video_that_repeats_frames(real_data, recipe):
    tracking = tracked(real_data / "movies/TM000437.MP4", 30, 0.166, recipe)
    assert tracking.polarity == "dark"
    assert not warnings_of(tracking)
    assert 17 not in tracking.corrections.frames  # a copy of 16
    assert len(tracking.corrections.frames) >= 48
    assert np.count_nonzero(tracking.points["track"].value_counts() >= 15) >= 15


def test_one_fluorescent_cell_gives_one_track(real_data, recipe):
    tracking = tracked(real_data / "movies/Substack_01_wrap.tif", 100, 0.108, recipe)
    assert tracking.polarity == "bright"
    assert tracking.points["track"].nunique() == 1
    # The learned recipe leaves out the ends, where the cell is far out of focus.
    span_um = {"auto": 18, "paper": 21}[recipe]
    assert np.ptp(tracking.points["y_um"]) == pytest.approx(span_um, abs=3)


def test_stuck_particles_give_no_track(real_data, recipe):
    tracking = tracked(real_data / "movies/stuck.tif", 24, 0.35, recipe)
    assert tracking.points.empty
    assert warnings_of(tracking) == {"no_cells"}
