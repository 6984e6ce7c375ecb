import pytest

from rtgui.processing.inference.setup import measure_flow, survey, without_flow
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.simulator import SPECIES, Modulation
from tests.samples import simulated_sample


def found(swimmer=None, modulation=None, **scenario):
    [sample], notices = survey([simulated_sample(swimmer, modulation, **scenario)])
    return sample.setup, {notice.code for notice in notices}


@pytest.mark.parametrize("species", SPECIES)
def test_a_flow_is_measured(species):
    setup, codes = found(SPECIES[species], flow_x=6, flow_y=-4, fps=30)
    assert abs(setup.flow - (6 - 4j)) < 4 * setup.flow_error < 4
    assert "flow" in codes


@pytest.mark.parametrize("species", ["paper", "e-coli"])
def test_a_few_tracks_in_still_liquid_show_no_flow(species):
    few = (
        simulated_sample(SPECIES[species], seed=seed, tracks=60, mean_track_s=2.5)
        for seed in range(120)
    )
    assert not any(measure_flow(sample)[0] for sample in few)


def test_the_flow_is_taken_out_once_for_each_smoothing():
    [sample], _ = survey([simulated_sample(flow_x=6, fps=30)])
    still = without_flow(sample, Settings())
    assert still is without_flow(sample, Settings()) is not sample
    rough = without_flow(sample, Settings().changed("smoothing", window_s=0.5))
    assert not rough.points["speed_um_s"].equals(still.points["speed_um_s"])


def test_chemotactic_drift_is_no_flow():
    setup, _ = found(None, Modulation(tumble_rate=0.8, tumble_diffusivity=0.3), tracks=2000)
    assert setup.flow == 0


@pytest.mark.parametrize("missed", ["absent", "interpolated"])
def test_points_that_were_filled_in_are_recognised(missed):
    _, codes = found(missed_share=0.08, missed_points=missed)
    assert ("interpolated_points" in codes) == (missed == "interpolated")
