"""The method Trackpy gives the tracks that a lab's own script would."""

import numpy as np
import pandas as pd
import pytest
import trackpy

from rtgui.processing.core.problems import InputError
from rtgui.processing.jobs.preview import Previewer
from rtgui.processing.settings import SegmentationSettings, Settings
from tests.processing.tracking.scenes import (
    CELLS,
    FRAMES,
    PIXEL_SIZE,
    ArrayMovie,
    assert_follows_the_lanes,
    filmed,
    lit,
    spots,
    tracked,
    warnings_of,
)

MOVIE = filmed(lit(spots(), 0.3))


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # from trackpy.link
def test_tracks_are_those_of_locate_and_link():
    stored = np.delete(np.arange(FRAMES), [5, 20, 21])
    settings = Settings().changed("tracking", search_range_px=9, max_gap_frames=1)
    ours = tracked(MOVIE[stored], 1.0, settings, stored, diameter_px=9, minmass=500).points
    trackpy.quiet()
    found = [trackpy.locate(MOVIE[each], 9, minmass=500).assign(frame=each) for each in stored]
    theirs = trackpy.link(pd.concat(found), 9, memory=1)

    def paths(points, track, axes):
        return {tuple(own[["frame", *axes]].to_numpy().flat) for _, own in points.groupby(track)}

    assert paths(ours, "track", ["x_um", "y_um"]) == paths(theirs, "particle", ["x", "y"])
    assert ours["track"].nunique() == 2 * CELLS


def test_dark_cells_are_inverted_and_stuck_ones_can_be_subtracted():
    cells = spots()
    frames = filmed(lit(cells + np.roll(cells[5], 11, axis=0)))
    options = {"diameter_px": 9, "minmass": 500}
    assert tracked(frames, **options).points["track"].nunique() == 2 * CELLS
    assert_follows_the_lanes(tracked(frames, subtract_background=True, **options), within_um=0.25)


def test_the_preview_tells_features_by_their_mass():
    shown = Previewer(ArrayMovie(MOVIE)).segment(3, PIXEL_SIZE, SegmentationSettings(minmass=500))
    assert shown.cells["accepted"].sum() == CELLS < len(shown.cells)


def test_failures_are_explained():
    assert warnings_of(tracked(MOVIE[:3], minmass=1e9)) == {"no_cells"}
    wide = Settings().changed("tracking", search_range_px=40)
    with pytest.raises(InputError, match=r"cells\.tif: trackpy finds too many"):
        tracked(MOVIE[:3], settings=wide, diameter_px=5)
