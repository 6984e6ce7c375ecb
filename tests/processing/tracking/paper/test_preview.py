import numpy as np
import pandas as pd

from rtgui.processing.jobs.preview import Previewer
from rtgui.processing.settings import SegmentationSettings, Settings
from rtgui.processing.tracking.recipes.interface import ACCEPTED, REJECTED
from tests.processing.tracking.scenes import (
    CELLS,
    FPS,
    PIXEL_SIZE,
    ArrayMovie,
    filmed,
    find,
    lit,
    spots,
)

PAPER = Settings().changed("segmentation", recipe="paper")
FRAMES = filmed(lit(spots()))


def test_the_preview_shows_what_the_full_run_finds():
    found, previewer = find(FRAMES), Previewer(ArrayMovie(FRAMES))
    shown = previewer.segment(7, PIXEL_SIZE, PAPER.segmentation)
    columns = ["x_um", "y_um", "area_um2"]
    cells = found.points.loc[found.points["frame"] == 7, columns]
    np.testing.assert_array_equal(shown.cells.loc[shown.cells["accepted"], columns], cells)
    np.testing.assert_array_equal(shown.mask > 0, shown.subtracted > found.detector.threshold)
    assert shown.histogram_counts.sum() == shown.mask.size

    linked = previewer.link(5, 10, FPS, PIXEL_SIZE, PAPER).points
    expected = found.points[found.points["frame"].between(5, 14)].reset_index(drop=True)
    pd.testing.assert_frame_equal(linked, expected)


def test_rejected_cells_are_told_apart():
    previewer = Previewer(ArrayMovie(FRAMES))
    usual = previewer.segment(7, PIXEL_SIZE, PAPER.segmentation)
    strict = previewer.segment(7, PIXEL_SIZE, SegmentationSettings(min_area_um2=15))
    assert usual.cells["accepted"].sum() == CELLS
    assert not strict.cells["accepted"].any()
    assert set(strict.mask[usual.mask == ACCEPTED]) == {REJECTED}


def test_a_changed_gate_does_not_survey_the_movie_again():
    previewer, first, second = Previewer(ArrayMovie(FRAMES)), [], []
    previewer.segment(0, PIXEL_SIZE, PAPER.segmentation, first.append)
    previewer.segment(9, PIXEL_SIZE, SegmentationSettings(min_area_um2=2), second.append)
    assert first
    assert not second


def test_a_blank_frame_shows_nothing_and_says_why():
    frames = FRAMES.copy()
    frames[3] = 0
    shown = Previewer(ArrayMovie(frames)).segment(3, PIXEL_SIZE, PAPER.segmentation)
    assert shown.cells.empty
    assert not shown.mask.any()
    assert shown.notices[0].code == "blank_frames"
