"""Rough previews come first, and leave no trace in the whole ones."""

from itertools import count

import pandas as pd
import pytest

from rtgui.processing.jobs import preview
from rtgui.processing.jobs.preview import Previewer
from rtgui.processing.settings import SegmentationSettings, Settings
from tests.processing.tracking.scenes import CELLS, FPS, PIXEL_SIZE, ArrayMovie, filmed, lit, spots

FRAMES = filmed(lit(spots()))


def partials(steps):
    return [step.partial for step in steps if step.partial is not None]


@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({}, {"cell_width_um": 2.2}),
        ({"polarity": "bright"}, {"polarity": "auto"}),
        ({"recipe": "paper"}, {"erosion_radius_um": 0.3}),
    ],
)
def test_a_setting_that_needs_several_frames_is_first_shown_from_one(before, change):
    previewer, steps = Previewer(ArrayMovie(FRAMES)), []
    previewer.segment(7, PIXEL_SIZE, SegmentationSettings(**before), steps.append)
    assert not partials(steps)
    steps, settings = [], SegmentationSettings(**before | change)
    whole = previewer.segment(7, PIXEL_SIZE, settings, steps.append)
    (draft,) = partials(steps)
    assert steps[0].partial is draft
    assert draft.cells["accepted"].sum() == CELLS
    direct = Previewer(ArrayMovie(FRAMES)).segment(7, PIXEL_SIZE, settings)
    assert draft.threshold != whole.threshold == direct.threshold
    pd.testing.assert_frame_equal(whole.cells, direct.cells)

    steps = []
    previewer.segment(9, PIXEL_SIZE, settings, steps.append)
    assert not partials(steps)


@pytest.mark.parametrize("recipe", ["auto", "paper"])
def test_the_draft_of_a_blank_frame_is_empty(recipe):
    frames, steps = FRAMES.copy(), []
    frames[3] = 0
    previewer = Previewer(ArrayMovie(frames))
    previewer.segment(3, PIXEL_SIZE, SegmentationSettings(recipe=recipe))
    previewer.segment(
        3, PIXEL_SIZE, SegmentationSettings(recipe=recipe, polarity="bright"), steps.append
    )
    (draft,) = partials(steps)
    assert draft.cells.empty


@pytest.mark.parametrize("recipe", ["auto", "paper"])
@pytest.mark.parametrize(("seconds", "drafts"), [(1, 1), (0.001, 0)])
def test_links_have_a_draft_unless_they_proved_quick(recipe, seconds, drafts, monkeypatch):
    monkeypatch.setattr(preview, "perf_counter", count(0, seconds).__next__)
    given = 20, FPS, PIXEL_SIZE, Settings().changed("segmentation", recipe=recipe)
    previewer, first, second = Previewer(ArrayMovie(FRAMES)), [], []
    whole = previewer.link(5, *given, first.append)
    (draft,) = partials(first)
    assert draft.points.groupby("frame").size().to_dict() == dict.fromkeys(range(5, 9), CELLS)
    direct = Previewer(ArrayMovie(FRAMES)).link(5, *given)
    pd.testing.assert_frame_equal(whole.points, direct.points)
    previewer.link(15, *given, second.append)
    assert len(partials(second)) == drafts
