from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.experiment.overlap import overlap_notices
from rtgui.processing.tracks.edits import Limits
from rtgui.processing.tracks.tracked import Tracking
from tests.experiments import table_recording


@pytest.fixture(scope="module")
def whole():
    return table_recording("whole", tracks=150)


def excerpt(recording, first, last, name):
    """As another run of a tracker would find it: renumbered, and a little elsewhere."""
    points = recording.tracking.points.query(f"{first} <= frame <= {last}").reset_index(drop=True)
    noise = np.random.default_rng(first).normal(0, 0.05, (2, len(points)))
    points = points.assign(
        track=points["track"] + 500,
        frame=points["frame"] - first,
        x_um=(points["x_um"] + noise[0]) * 2,
        y_um=(points["y_um"] + noise[1]) * 2,
    )
    return replace(recording, name=name, tracking=Tracking(points, pixel_size=2.0))


def test_excerpts_that_share_frames_are_named(whole):
    others = [table_recording("other", seed=1, tracks=150), excerpt(whole, 0, 99, "early")]
    (notice,) = overlap_notices([*others, excerpt(whole, 60, 10_000, "late")])
    assert (notice.code, notice.severity) == ("overlap", "problem")
    assert all(words in notice.message for words in ("early", "late", "about 2 s"))


def test_parts_that_follow_each_other_do_not_overlap(whole):
    early, late = excerpt(whole, 0, 59, "early"), excerpt(whole, 60, 10_000, "late")
    assert overlap_notices([early, late]) == []
    assert len(overlap_notices([early, whole])) == 1
    assert overlap_notices([early, replace(whole, limits=Limits(frames=(60, 10_000)))]) == []


def test_the_stuck_cells_of_one_field_are_no_overlap(whole):
    points = whole.tracking.points
    stuck = points.assign(**points.groupby("track")[["x_um", "y_um"]].transform("first"))
    field = replace(whole, tracking=Tracking(stuck, 1.0))
    assert overlap_notices([field, excerpt(field, 0, 10_000, "again")]) == []
