import gc
import json
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.scoring import Share, agreement, alone, unscored_sample
from rtgui.processing.experiment.state import Analysis, Experiment, Overlay
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.overlay.track_data import tracks_of
from rtgui.processing.report.result_tables import results_summary
from rtgui.processing.report.track_tables import tumble_table
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import AddPoint, Exclude, Mark, RemovePoint, Score
from tests.experiments import plain_results
from tests.samples import UNFILTERED, points_of, recording_of

SCORE = Score(track=0, first=20, last=119, turns=((30, 32), (34, 36), (60, 61), (100, 102)))


def straight(tracks=3, frames=160):
    return recording_of(points_of(*(np.arange(frames) + 30j * n for n in range(tracks))))


def modelled(recording):
    """The model marks track 0 between two scored turns, close to one, far from any, and outside."""
    experiment = Experiment((recording,))
    points = review(recording, experiment.settings).points
    turning = (points["track"] == 0) & points["frame"].isin([32, 33, 34, 65, 80, 130])
    overlay = Overlay.thresholded(recording.rows_key(Settings()), turning.to_numpy(np.float32))
    overlays = {recording.id: overlay.made_for(recording)}
    return replace(
        experiment, analysis=Analysis(experiment.analysis_key, plain_results(), overlays)
    )


def edited(experiment, *edits):
    recording = experiment.recordings[0]
    return experiment.with_recording(replace(recording, edits=(*recording.edits, *edits)))


def test_turns_are_matched_one_to_one_and_only_where_they_were_scored():
    found = agreement(edited(modelled(straight()), SCORE))
    assert (found.tracks, found.seconds, found.turns) == (1, 5, 4)
    assert (found.precision("model"), found.recall("model")) == (Share(2, 3), Share(2, 4))
    assert found.precision("heuristic").value is None and found.recall("heuristic").value == 0
    assert "scored 4 turns (0.80 ± 0.40 per second" in found.sentence()
    assert "the model marked 3 (0.60 ± 0.35 per second) with a precision of 67%" in found.sentence()


def test_chance_is_the_share_of_the_time_that_lies_near_a_mark():
    found = agreement(edited(modelled(straight()), SCORE.model_copy(update={"turns": ((50, 50),)})))
    # Three marks of 3, 1 and 1 frames, each with 4 to either side, among 100.
    assert found.chance_recall("model") == pytest.approx(0.29, abs=0.13)
    assert found.chance_recall("heuristic") == 0
    unturned = agreement(edited(modelled(straight()), SCORE.model_copy(update={"turns": ()})))
    assert unturned.chance_recall("model") is None and "chance" not in unturned.sentence()


@pytest.mark.parametrize(("hits", "total"), [(0, 5), (7, 9), (40, 40)])
def test_intervals_are_wilsons(hits, total):
    expected = binomtest(hits, total).proportion_ci(method="wilson")
    assert Share(hits, total).interval == pytest.approx(tuple(expected), abs=1e-4)


def test_stale_marks_and_rejected_tracks_are_not_compared():
    experiment = edited(modelled(straight()), SCORE)
    assert list(agreement(edited(experiment, Exclude(track=1))).marked) == ["heuristic"]
    assert agreement(edited(experiment, Exclude(track=0))) is None


def test_the_sample_is_seeded_covers_the_kept_points_and_goes_on_where_it_stopped():
    experiment = edited(Experiment((straight(8, 500),)), Exclude(track=2))
    recording, sample = experiment.pool[0], unscored_sample(experiment, 99)
    assert sample == unscored_sample(experiment, 99) != sorted(sample)
    reseeded = replace(experiment, settings=Settings().changed("inference", seed=1))
    assert sample != unscored_sample(reseeded, 99)
    lengths = [
        review(alone(recording, own, Settings()), UNFILTERED).points["kept"].sum() for own in sample
    ]
    assert sum(lengths) == review(recording, Settings()).points["kept"].sum()
    assert max(lengths) <= 200 and 2 not in {own.track for own in sample}
    scores = (Score(track=own.track, first=own.first, last=own.last) for own in sample[:2])
    assert unscored_sample(edited(experiment, *scores), 5) == sample[2:7]


def test_marks_leave_results_current_and_reach_every_output(tmp_path):
    experiment = edited(modelled(straight()), SCORE, Mark(track=1, first=50, last=53))
    save_experiment(experiment, tmp_path / "a.rtexp")
    opened = load_experiment(tmp_path / "a.rtexp")
    assert experiment.is_analysed and opened.is_analysed
    rows = tumble_table(opened, opened.pool[0]).set_index("recogniser")
    assert rows.loc["hand", ["track", "start_frame", "duration_s"]].tolist() == [1, 50, 0.2]
    assert rows.loc["blind", "start_frame"].tolist() == [30, 34, 60, 100]
    scoring = json.loads(json.dumps(results_summary(opened), allow_nan=False))["blind_scoring"]
    assert scoring["model"]["recall"]["value"] == 0.5
    assert scoring["observer"]["rate"] == {"value": 0.8, "error": 0.4, "unit": "1/s"}
    said = [text for page in compose_report(opened).pages for text in page.paragraphs]
    assert scoring["summary"] in said and not any("manual edit" in text for text in said)


def test_the_models_marks_keep_their_points_when_points_come_and_go(tmp_path):
    before = modelled(replace(straight(), edits=(RemovePoint(track=0, frame=5),)))
    after = edited(before, AddPoint(track=0, frame=5, x=5, y=0), RemovePoint(track=0, frame=80))
    for experiment, frames in ((before, [33, 65, 80, 130]), (after, [33, 65, 130])):
        save_experiment(experiment, tmp_path / "a.rtexp")
        opened = load_experiment(tmp_path / "a.rtexp")
        tracks = tracks_of(opened, opened.pool[0])
        assert tracks.paths.frame[tracks.turns.middle].tolist() == frames
        assert opened.is_analysed == (experiment is before)


def test_exclusions_share_their_points_and_reviews_go_with_their_tracks():
    recording = straight()
    first = review(recording, Settings())
    second = review(replace(recording, edits=(Exclude(track=0),)), Settings())
    for name in ("x_um", "speed_um_s", "swimming"):
        assert np.shares_memory(first.points[name].to_numpy(), second.points[name].to_numpy())
    first, second = weakref.ref(first), weakref.ref(second)
    assert first() is None and second() is not None
    del recording
    gc.collect()
    assert second() is None
