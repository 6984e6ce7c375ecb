from dataclasses import replace

import pytest

from rtgui.processing.experiment.review import sample
from rtgui.processing.experiment.sample_sheet import read_sample_sheet
from rtgui.processing.inference.checks import check
from rtgui.processing.inference.measures.drift import drift_velocity
from rtgui.processing.inference.sample import track_seconds
from rtgui.processing.jobs.simulation import demo, experiment_demo, gradient_demo, simulated_table
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks


def test_a_simulated_table_opens_with_its_truth_and_says_what_it_is(tmp_path):
    truth, scenario = Parameters(tumble_rate=2), Scenario(tracks=5, fps=50)
    recording = simulated_table(tmp_path / "trial.csv", truth, scenario, seed=3)
    assert (recording.truth, recording.scale(), recording.gradient_deg) == (truth, (50, 1), None)
    assert "simulated" in recording.name
    expected = simulate_tracks(truth, scenario, seed=3)["y_um"].to_numpy()
    assert recording.tracking.points["y_um"].to_numpy() == pytest.approx(expected, abs=1e-4)


def test_the_demo_movie_gives_plenty_of_healthy_tracks(tmp_path):
    experiment = demo(tmp_path)
    (recording,) = experiment.recordings
    tracked = replace(recording, tracking=track_recording(recording, experiment.settings))
    cells = sample(tracked, experiment.settings)
    assert recording.truth == Parameters()
    assert track_seconds([cells]) > 1000
    assert check([cells]).notices == ()


def test_the_experiment_demo_comes_with_a_sheet_that_describes_it(tmp_path):
    recordings = experiment_demo(tmp_path).recordings
    rows = read_sample_sheet(tmp_path / "samples.csv").rows
    assert len({(r.group, r.day, r.dose) for r in recordings}) == 2 * 3 * 5
    for recording, row in zip(recordings, rows, strict=True):
        assert row.is_about(recording.source.path)
        assert row.applied_to(replace(recording, day="", dose=None)).design == recording.design


def test_the_gradient_demo_has_a_control_and_cells_that_climb(tmp_path):
    experiment = gradient_demo(tmp_path)
    samples = [sample(recording, experiment.settings) for recording in experiment.pool]
    assert [(own.group, own.gradient_deg) for own in samples] == [
        ("Control", None),
        ("Gradient", 30),
    ]
    assert check(samples).notices == ()
    drift = drift_velocity(samples, experiment.settings)
    assert drift.value > 5 * drift.error
