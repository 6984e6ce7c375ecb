import io
from dataclasses import replace

import av
import numpy as np
import pytest
from PIL import Image, ImageColor

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.jobs.exports import is_own_output
from rtgui.processing.report.clip import write_clip
from rtgui.processing.report.overlay.painter import track_still, write_still
from rtgui.processing.report.overlay.style import Style, View
from rtgui.processing.report.overlay.symbols import TRACK_COLOURS, TURNS
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import Tracking
from tests.experiments import analysed, movie_recording, table_recording
from tests.gui.review.recordings import FRAMES, PIXEL_SIZE, movie, on_a_moving_stage, upper_cell
from tests.mishaps import cancel_at, contents, room_for
from tests.samples import UNFILTERED, points_of

TRACK = 7


@pytest.fixture
def experiment(tmp_path):
    """A movie of 64 by 33 pixels, with one slow cell along its row 10."""
    recording = movie_recording(tmp_path / "a.tif", frames=12, shape=(33, 64))
    points = points_of(0.5 * (40 + np.arange(12) + 10j))
    return analysed(Experiment((replace(recording, tracking=Tracking(points, 0.5)),), UNFILTERED))


@pytest.fixture
def swimmer(tmp_path):
    """A bright cell with its true track, and a reversal marked in frames 29 to 31."""
    frames = np.arange(FRAMES)
    x, y = np.broadcast_arrays(*upper_cell(frames))
    points = point_table(0 * frames + TRACK, frames, x, y)
    recording = replace(movie(tmp_path / "cells.tif"), tracking=Tracking(points, 1))
    experiment = analysed(Experiment((recording,), UNFILTERED))
    experiment.overlay(recording).turn[29:32] = Turn.REVERSAL
    return experiment


def coloured(image, colour):
    return np.argwhere(np.abs(image - np.array(ImageColor.getrgb(colour))).max(axis=2) < 40)


def test_a_clip_has_the_chosen_frames_with_the_overlay_on_the_cell(experiment, tmp_path):
    path = tmp_path / "µ 菌.mp4"
    write_clip(experiment, experiment.pool[0], path, 3, 7)
    with av.open(str(path)) as clip:
        assert clip.streams.video[0].average_rate == 20
        frames = [frame.to_ndarray(format="rgb24") for frame in clip.decode(video=0)]
    assert len(frames) == 5
    trail = coloured(frames[-1][:370], TRACK_COLOURS[0])
    assert np.median(trail[:, 0]) == pytest.approx(10.5 * 11.25, abs=2)
    assert 40 * 11.25 < trail[:, 1].min() < 42 * 11.25
    assert is_own_output(path)


def test_a_clip_of_one_cell_keeps_it_in_the_middle_with_nothing_over_it(swimmer, tmp_path):
    view = View(Style(trails=False), track=TRACK, follow=True)
    write_clip(swimmer, swimmer.pool[0], tmp_path / "a.mp4", 20, 24, view=view)
    with av.open(str(tmp_path / "a.mp4")) as clip:
        frames = [frame.to_ndarray(format="rgb24") for frame in clip.decode(video=0)]
    for frame in frames:
        assert frame[352:368, 352:368].min() > 215
        assert frame[358:362, 200:300].max(axis=0).min() > 180, "its path is not drawn"
    assert coloured(frames[0][:720], TURNS[Turn.REVERSAL].colour).mean(axis=0) == pytest.approx(
        [360, 360 + 30 * 6], abs=3
    )


def test_a_clip_from_a_moving_stage_keeps_the_cell_in_its_ring(tmp_path):
    recording = on_a_moving_stage(tmp_path / "drift.tif")
    view = View(Style(trails=False, selected=False), track=0, follow=True)
    write_clip(Experiment((recording,)), recording, tmp_path / "a.mp4", 40, 42, view=view)
    with av.open(str(tmp_path / "a.mp4")) as clip:
        frames = np.array([frame.to_ndarray(format="rgb24") for frame in clip.decode(video=0)])
    assert len(frames) == 3 and frames[:, 352:368, 352:368].min() > 215


def test_a_still_of_a_view_is_cropped_to_the_field_and_has_a_true_scale_bar(swimmer, tmp_path):
    write_still(swimmer, swimmer.pool[0], tmp_path / "a.png", 40, View(area=(99.5, -80, 400, 39.5)))
    image, zoom = np.array(Image.open(tmp_path / "a.png")), 1920 / 100
    mark = coloured(image[: round(40 * zoom)], TURNS[Turn.REVERSAL].colour).mean(axis=0)
    assert mark == pytest.approx([20.5 * zoom, 10.5 * zoom], abs=2)
    bar = (image[round(40 * zoom) :, -400:] == 255).all(axis=2).sum(axis=1)
    assert np.median(bar[bar > 150]) == pytest.approx(5 / PIXEL_SIZE * zoom, abs=25)


def test_the_reports_still_needs_no_movie(swimmer):
    with_table = swimmer.with_recording(table_recording())
    assert track_still(with_table, longer_px=300).caption.startswith("The kept tracks of cells, ov")
    swimmer.pool[0].source.path.unlink()
    for recording in with_table.pool:
        still = track_still(with_table, recording, 300)
        image = Image.open(io.BytesIO(still.png))
        assert image.size == (still.width, still.height) and "frame" not in still.caption
        assert any(len(coloured(np.array(image), colour)) > 50 for colour in TRACK_COLOURS)


def test_a_clip_that_fails_leaves_nothing(experiment, tmp_path):
    before, clip = contents(tmp_path), (experiment, experiment.pool[0], tmp_path / "a.mp4")
    with pytest.raises(Cancelled):
        write_clip(*clip, 0, 11, cancel_at("Writing", 3))
    with pytest.raises(InputError, match="cannot be written"), room_for(2000):
        write_clip(*clip, 0, 3)
    with pytest.raises(InputError, match="no frames 50 to 60"):
        write_clip(*clip, 50, 60)
    with pytest.raises(InputError, match="the movie itself"):
        write_clip(*clip[:2], tmp_path / "a.tif", 0, 11)
    assert contents(tmp_path) == before
    (tmp_path / "a.tif").unlink()
    with pytest.raises(InputError, match="no such file"):
        write_clip(*clip, 0, 11)
