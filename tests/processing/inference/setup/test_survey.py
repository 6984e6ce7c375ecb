from dataclasses import replace

import pytest

from rtgui.processing.inference.setup.survey import about_chosen_chamber, survey
from rtgui.processing.swimming.simulator import SPECIES, Modulation
from tests.samples import simulated_sample


def found(swimmer=None, modulation=None, **scenario):
    [sample], notices = survey([simulated_sample(swimmer, modulation, **scenario)])
    return sample.setup, {notice.code for notice in notices}


# Only the focus ends these tracks.
SLAB = {"chamber": "deep", "depth_of_field_um": 12, "mean_track_s": 60}


@pytest.mark.parametrize("species", SPECIES)
def test_the_ends_of_tracks_tell_the_chamber(species):
    thin, deep = (found(SPECIES[species], fps=30, **seen)[0] for seen in ({}, SLAB))
    assert (thin.chamber, deep.chamber, deep.sure) == ("thin", "deep", True)


def test_a_few_tracks_leave_the_chamber_open_unless_other_recordings_tell():
    few, many = (simulated_sample(tracks=count, **SLAB) for count in (6, 700))
    assert about_chosen_chamber(survey([few])[0][0]).code == "chamber_unknown"
    assert all(s.setup.sure and s.setup.chamber == "deep" for s in survey([few, many])[0])


def test_the_users_chamber_stands_but_is_questioned():
    [sample], [notice] = survey([replace(simulated_sample(**SLAB), chamber="thin")])
    assert (sample.setup.chamber, notice.code) == ("thin", "other_chamber")


@pytest.mark.parametrize("species", SPECIES)
def test_a_flow_is_measured(species):
    setup, codes = found(SPECIES[species], flow_x=6, flow_y=-4, fps=30)
    assert abs(setup.flow - (6 - 4j)) < 4 * setup.flow_error < 4
    assert "flow" in codes


def test_chemotactic_drift_is_no_flow():
    setup, _ = found(None, Modulation(tumble_rate=0.8, tumble_diffusivity=0.3), tracks=2000)
    assert setup.flow == 0


@pytest.mark.parametrize("kind", ["gaussian", "average", "parabola"])
def test_smoothing_is_recognised(kind):
    setup, codes = found(smoothing_s=0.07, smoothing_filter=kind)
    assert setup.smoothed
    assert "smoothed_tracks" in codes


@pytest.mark.parametrize("missed", ["absent", "interpolated"])
def test_points_that_were_filled_in_are_recognised(missed):
    setup, codes = found(missed_share=0.08, missed_points=missed)
    assert not setup.smoothed
    assert ("interpolated_points" in codes) == (missed == "interpolated")
