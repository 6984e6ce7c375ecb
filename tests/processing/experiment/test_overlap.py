from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment import overlap
from rtgui.processing.experiment.overlap import counted_once
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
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
    return replace(recording, id=name, name=name, tracking=Tracking(points, pixel_size=2.0))


def counted(*recordings):
    """The names in the pool, each with its limit of frames."""
    experiment, _ = counted_once(Experiment(recordings))
    return {recording.name: recording.limits.frames for recording in experiment.pool}


def test_frames_that_two_excerpts_share_count_once(whole):
    other = table_recording("other", seed=1, tracks=150)
    early, late = excerpt(whole, 0, 99, "early"), excerpt(whole, 60, 10_000, "late")
    experiment, (notice,) = counted_once(Experiment((other, early, late)))
    assert "early" in notice.message and "late" in notice.message
    used = [r.limits.contain(r.tracking.points, 1).sum() for r in experiment.pool[1:]]
    assert sum(used) == len(whole.tracking.points)
    assert counted_once(experiment)[1] == []


def test_parts_that_follow_each_other_do_not_overlap(whole):
    early, late = excerpt(whole, 0, 59, "early"), excerpt(whole, 60, 10_000, "late")
    assert counted(early, late) == {"early": None, "late": None}
    assert counted(early, whole) == {"whole": None}
    rest = replace(whole, limits=Limits(frames=(60, 10_000)))
    assert counted(early, rest) == {"early": None, "whole": (60, 10_000)}


def test_an_excerpt_counts_again_once_its_movie_is_removed(whole, tmp_path):
    experiment, _ = counted_once(Experiment((excerpt(whole, 0, 59, "early"), whole)))
    save_experiment(experiment, tmp_path / "a.rtexp")
    experiment = load_experiment(tmp_path / "a.rtexp")
    assert [recording.name for recording in experiment.pool] == ["whole"]
    assert len(replace(experiment, recordings=experiment.recordings[:1]).pool) == 1


def test_the_same_cells_in_two_groups_are_refused(whole):
    with pytest.raises(InputError, match="given twice, and not in the same group"):
        counted(replace(excerpt(whole, 0, 59, "early"), group="WT"), replace(whole, group="cheR"))


def test_the_stuck_cells_of_one_field_are_no_overlap(whole):
    points = whole.tracking.points
    stuck = points.assign(**points.groupby("track")[["x_um", "y_um"]].transform("first"))
    field = replace(whole, tracking=Tracking(stuck, 1.0))
    assert counted(field, excerpt(field, 0, 10_000, "again")) == {"whole": None, "again": None}


def crop(recording, left, top, name, side=200):
    """As tracked in a square of that side, cut out of the recording's movie."""
    points = excerpt(recording, 0, 10_000, name).tracking.points
    points = points.assign(x_um=points["x_um"] / 2 - left, y_um=points["y_um"] / 2 - top)
    inside = points["x_um"].between(-0.5, side - 0.5) & points["y_um"].between(-0.5, side - 0.5)
    source = recording.source.model_copy(update={"shape": (side, side)})
    tracking = Tracking(points[inside].reset_index(drop=True), 1.0)
    return replace(recording, id=name, name=name, source=source, tracking=tracking)


@pytest.mark.parametrize(("left", "top"), [(60, 0), (160, 0), (0, 120), (70, 110)])
def test_what_two_crops_share_counts_once(left, top):
    movie = table_recording(tracks=600)
    crops = crop(movie, 0, 0, "a"), crop(movie, left, top, "b")
    experiment, (notice,) = counted_once(Experiment(crops))
    assert notice.code == "repeated_input" and len(experiment.pool) == 2
    used = [
        points[recording.limits.contain(points, 1)]
        for recording in experiment.pool
        for points in [recording.tracking.points]
    ]
    assert all(map(len, used)) and used[0].merge(used[1], on=["track", "frame"]).empty
    assert counted_once(experiment)[1] == []


def test_crops_side_by_side_and_other_movies_are_no_overlap():
    movie = table_recording(tracks=600)
    others = (crop(table_recording(seed=n, tracks=40 * n), 0, 0, str(n)) for n in range(1, 9))
    experiment = Experiment((crop(movie, 0, 0, "a"), crop(movie, 200, 0, "b"), *others))
    counted, notices = counted_once(experiment)
    assert not notices and len(counted.pool) == 10


def test_among_many_recordings_only_those_that_overlap_are_compared(monkeypatch, whole):
    movie = table_recording(tracks=600)
    others = [crop(table_recording(seed=n, tracks=20), 0, 0, str(n), 900) for n in range(1, 40)]
    alike = crop(movie, 0, 0, "a"), crop(movie, 70, 110, "b"), whole, excerpt(whole, 0, 59, "early")
    compared, offset = [], overlap._offset
    monkeypatch.setattr(overlap, "_offset", lambda *pair: compared.append(pair) or offset(*pair))
    experiment, (notice,) = counted_once(Experiment((*alike, *others)))
    assert len(compared) < len(others)
    assert [r.name for r in experiment.recordings if r not in experiment.pool] == ["early"]
    assert [notice] == counted_once(Experiment(alike))[1]
