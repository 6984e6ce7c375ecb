from contextlib import suppress
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment, Overlay
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.report.overlay.track_data import TrackData, tracks_of
from rtgui.processing.tracks.edits import Cut, apply_edits
from rtgui.processing.tracks.tracked import Tracking
from tests.experiments import analysed, table_recording
from tests.processing.tracks.test_edits import EDITS, POINTS
from tests.samples import UNFILTERED, points_of, recording_of


def with_edits(wishes):
    edits = []
    for wish in wishes:
        with suppress(InputError):
            apply_edits(POINTS, [*edits, wish])
            edits.append(wish)
    return recording_of(POINTS, edits=tuple(edits))


@settings(max_examples=20, deadline=None)
@given(st.lists(EDITS, max_size=8), st.lists(EDITS, max_size=8))
def test_marks_stay_on_their_points_whatever_is_edited_or_undone(then, now):
    def fingerprint(recording):
        points = review(recording, UNFILTERED).points
        return (points["x_um"] + 10 * points["y_um"]).to_numpy() / 100

    before, after = with_edits(then), with_edits(now)
    overlay = Overlay.thresholded(before.rows_key(UNFILTERED), fingerprint(before)).made_for(before)
    assert (TrackData(after, UNFILTERED, overlay).probability == fingerprint(after)).all()


def test_outdated_marks_are_saved_to_be_looked_at_but_not_exported(tmp_path):
    experiment = analysed(Experiment((recording := table_recording(),)))
    turns = len(tracks_of(experiment, recording).turns.first)
    first = recording.tracking.points.iloc[2]
    cut = replace(recording, edits=(Cut(track=first["track"], frame=first["frame"]),))
    save_experiment(experiment.with_recording(cut), tmp_path / "a.rtexp")
    opened = load_experiment(tmp_path / "a.rtexp")
    tracks = tracks_of(opened, opened.pool[0])
    assert tracks.outdated and len(tracks.turns.first) == turns > 0
    assert opened.overlay(opened.pool[0]) is None
    anew = replace(opened.pool[0], edits=(), tracking=Tracking(recording.tracking.points[1:], 1))
    assert not tracks_of(opened, anew).modelled


def test_only_untouched_turns_are_disagreements():
    pace = np.ones(120)
    pace[28:33] = pace[58:63] = 0
    recording = recording_of(
        points_of(np.cumsum(pace * 1j ** np.searchsorted([30, 60], range(120))))
    )
    probability = np.zeros(120)
    probability[31:36] = probability[89:92] = 1
    overlay = Overlay.thresholded(recording.rows_key(UNFILTERED), probability)
    disputed = TrackData(recording, UNFILTERED, overlay).disagreements
    assert len(disputed) == 2 and np.abs(disputed - [60, 90]).max() <= 1
