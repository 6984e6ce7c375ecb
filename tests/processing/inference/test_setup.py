import pytest

from rtgui.processing.inference.setup import survey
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


def test_chemotactic_drift_is_no_flow():
    setup, _ = found(None, Modulation(tumble_rate=0.8, tumble_diffusivity=0.3), tracks=2000)
    assert setup.flow == 0


@pytest.mark.parametrize("missed", ["absent", "interpolated"])
def test_points_that_were_filled_in_are_recognised(missed):
    _, codes = found(missed_share=0.08, missed_points=missed)
    assert ("interpolated_points" in codes) == (missed == "interpolated")
