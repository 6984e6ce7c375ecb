from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.core.progress import Cancelled
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import Results
from rtgui.processing.inference.study import infer
from rtgui.processing.jobs.analysis import analyse
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.swimming.simulator import SPECIES, Modulation, Scenario, simulate_tracks
from tests.samples import UNFILTERED, points_of, recording_of, sample_of, simulated_sample
from tests.walkers import brownian, steady_swimmers

QUICK = Settings().changed("inference", resamples=30).changed("conditions", sectors=4)


@pytest.fixture(scope="module")
def day():
    """A control, a faster strain in a gradient, and a recording of beads, analysed together."""
    scenario = Scenario(tracks=300, mean_track_s=3.1)
    control = simulate_tracks(Parameters(), scenario, seed=1)
    response = Modulation(gradient_deg=30, tumble_rate=0.6)
    faster = simulate_tracks(Parameters(swimming_speed=26), scenario.changed(tracks=600), response)
    recordings = (
        recording_of(faster, name="faster", group="Gradient", gradient_deg=30),
        recording_of(control, name="plain", group="Control"),
        recording_of(points_of(*brownian(40)), name="beads", group="Control"),
    )
    experiment, steps = (
        Experiment(recordings, QUICK.changed("conditions", split_by="recording")),
        [],
    )
    return experiment, analyse(experiment, steps.append), steps


def test_both_estimators_and_the_heuristic_are_given(day):
    results = day[1].results
    assert results.fit is results.fits["calibrated"]
    assert results.fits.keys() == {"calibrated", "published"}
    assert all(results.fit.parameters[name].error > 0 for name in PARAMETER_NAMES)
    assert results.heuristic["tumble_rate"].value > 0
    assert Results.model_validate_json(results.model_dump_json()) == results


def test_groups_are_compared_with_the_control(day):
    results = day[1].results
    (comparison,) = results.comparisons
    assert (comparison.group, comparison.reference) == ("Gradient", "Control")
    speed = comparison.differences["swimming_speed"]
    assert speed.value == pytest.approx(5.2, abs=0.6)
    assert speed.p_adjusted < 0.001
    for key, alone in results.split.levels[0].parameters.items():
        assert results.groups[0].parameters[key].value == alone.value
    assert [level.value("motile_fraction") for level in results.groups[1].recordings] == (
        pytest.approx([1, 0], abs=0.02)
    )


def test_the_models_curves_follow_those_of_the_population(day):
    curves = day[1].results.population.curves
    for key, slack in (("msd", 0.25), ("run_durations", 0.25)):
        assert curves[key].model[:5] == pytest.approx(curves[key].data[:5], rel=slack)


def test_chemotaxis_is_found_once_for_the_group_that_has_a_gradient(day):
    results = day[1].results
    found = results.chemotaxis
    assert [group.chemotaxis for group in results.groups] == [found, None]
    assert found.drift_velocity.value > 2 * found.drift_velocity.error
    assert [len(fit.sectors) for fit in found.fits.values()] == [4, 4]
    assert found.summary[0].startswith("Tumble-rate bias: found")
    assert found.summary[2].startswith("Chemokinesis: not shown")


def test_the_overlay_lies_on_the_kept_points_of_swimmers(day):
    experiment, analysis, _ = day
    *swimmers, beads = experiment.recordings
    for recording in swimmers:
        kept = review(recording, experiment.settings).points["kept"].to_numpy()
        probability = analysis.overlays[recording.id].probability
        tumbling = recording.tracking.points["true_tumbling"].to_numpy()
        assert np.isnan(probability[~kept]).all()
        assert np.nanmean(probability[tumbling]) > 0.5 > 5 * np.nanmean(probability[~tumbling])
    assert np.isnan(analysis.overlays[beads.id].probability).all()
    assert "beads: it is left out" in analysis.results.notices[0].message


def test_progress_rises_and_carries_growing_results(day):
    steps = day[2]
    fractions = [step.fraction for step in steps]
    assert np.diff(fractions).min() > -1e-9
    assert fractions[-1] == pytest.approx(1)
    partials = [step.partial for step in steps if step.partial is not None]
    assert all(isinstance(partial, Results) for partial in partials)
    assert any(partial.fit.curves and not partial.chemotaxis for partial in partials)
    assert any(partial.chemotaxis and not partial.groups for partial in partials)


def test_the_chosen_estimator_speaks_and_a_plain_analysis_does_nothing_extra():
    settings = UNFILTERED.changed("inference", method="published", resamples=20)
    results, _ = infer([simulated_sample(tracks=200)], settings)
    assert results.fit is results.fits["published"]
    assert results.notices == results.fit.notices != ()
    assert results.fits["calibrated"].parameters["tumble_rate"].value > 0
    assert not any((results.chemotaxis, results.split, results.single_tracks, results.groups))


@pytest.mark.parametrize(
    ("paths", "code"),
    [
        ([], "nothing_swimming"),
        (brownian(), "nothing_swimming"),
        (steady_swimmers(tracks=1), "too_little_data"),
    ],
)
def test_unusable_tracks_get_a_warning_and_no_numbers(paths, code):
    sample = replace(sample_of(points_of(*paths)), gradient_deg=0, group="a")
    results, (marks,) = infer([sample], QUICK.changed("conditions", split_by="time"))
    assert [notice.code for notice in results.notices] == [code]
    directed = results.chemotaxis.fits.values()
    for estimates in (
        results.heuristic,
        *(fit.parameters for fit in results.fits.values()),
        *(fit.down_over_up for fit in directed),
        *(sector.parameters for fit in directed for sector in fit.sectors),
    ):
        assert "tumble_rate" in estimates
        assert {estimate.value for estimate in estimates.values()} == {None}
    assert (results.population.estimates["motile_fraction"].value or 0) == pytest.approx(
        float(code == "too_little_data"), abs=0.02
    )
    assert len(marks.turn) == len(sample.points)
    assert np.isnan(marks.probability).all()


def test_it_can_be_cancelled():
    def cancel(step):
        if step.fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        infer([simulated_sample(tracks=100)], QUICK, cancel)


def test_groups_that_turn_differently_have_their_own_patterns_and_marks():
    samples = [
        replace(simulated_sample(SPECIES[name], tracks=200, fps=30), group=name)
        for name in ("paper", "p-putida")
    ]
    results, marks = infer(samples, QUICK)
    assert [group.model.pattern for group in results.groups] == ["tumble", "reverse"]
    assert [Turn.REVERSAL in each.turn for each in marks] == [False, True]
    assert results.fit.parameters["tumble_rate"].value is None
    assert "problem" not in {notice.severity for notice in results.notices}
    assert results.comparisons[0].differences["swimming_speed"].value > 5


def test_a_flow_along_the_gradient_is_not_the_cells_drift():
    sample = replace(simulated_sample(tracks=400, flow_x=8), gradient_deg=0)
    results, _ = infer([sample], QUICK)
    drift = results.chemotaxis.drift_velocity
    assert abs(drift.value) < 3 * drift.error < 4
    assert results.fit.parameters["flow_x"].value == pytest.approx(8, abs=1.5)
    assert "found" not in " ".join(results.chemotaxis.summary)
