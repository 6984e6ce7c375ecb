"""The simulator stands in for the fit, so that the fit can be made right or wrong at will."""

from types import SimpleNamespace

import numpy as np
import pytest

from rtgui.processing.inference.marking import turns
from rtgui.processing.inference.marking.counting import compared
from rtgui.processing.inference.results import Fit
from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.tumbles.marks import Marks
from tests.mark_scores import simulated_fit
from tests.samples import UNFILTERED, sample_of

CELLS, SCENARIO = SPECIES["e-coli"], Scenario(position_noise_um=0.1)


@pytest.fixture(scope="module")
def marked():
    """Cells that tumble as the model says, and cells that tumble more often."""
    tables = [simulate_tracks(CELLS.changed(tumble_rate=rate), SCENARIO) for rate in (1, 1.5)]
    samples = [sample_of(points) for points in tables]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(turns, "_TWIN_S", 4000)
        marking = turns.mark_turns(samples, simulated_fit(CELLS, SCENARIO), UNFILTERED)
    return tables, samples, marking


def test_the_marks_beat_the_heuristic_and_their_probabilities_add_up(marked):
    (points, _), (sample, _), marking = marked
    marks, truth = marking.of(sample), points["true_tumbling"].to_numpy()
    heuristic = sample.points["tumble_heuristic"].to_numpy() == 1
    assert ((marks.turn > 0) != truth).sum() < 0.7 * (heuristic != truth).sum()
    assert marks.probability.mean() == pytest.approx(truth.mean(), rel=0.1)


def test_the_seen_and_the_unseen_add_up_to_the_true_tumbles(marked):
    (points, _), (sample, _), marking = marked
    count, notices = marking.checked([sample])
    true = points["true_starts"].sum() + points.groupby("track")["true_tumbling"].first().sum()
    assert count.marked + count.unseen == pytest.approx(true, rel=0.05)
    assert count.unseen > 0.05 * true
    assert count.summary.startswith(f"{count.marked:,} tumbles are marked")
    assert not notices


def test_a_fit_with_too_few_tumbles_is_noticed(marked):
    _, (_, restless), marking = marked
    _, [notice] = marking.checked([restless])
    assert notice.code == "marks_disagree"
    assert "too low" in notice.message


def test_a_count_that_differs_by_chance_stands_beside_the_models(marked):
    _, (_, restless), marking = marked
    few = restless.only(range(15))
    marks = marking.of(restless)
    rows = slice(len(few.points))
    own = Marks(marks.probability[rows], marks.turn[rows], marks.run[rows])
    count, notices = compared({few: own}, [
        (SimpleNamespace(like=(few,), points=twin.points), on) for twin, on in marking.twins
    ], "tumble")  # fmt: skip
    assert not notices
    assert "by chance" in count.summary


def test_without_a_model_nothing_is_marked(marked):
    sample = marked[1][0]
    unfitted = SimpleNamespace(fit=Fit(), twin_tracks=lambda *_: [])
    marking = turns.mark_turns([sample], unfitted, UNFILTERED)
    assert np.isnan(marking.of(sample).probability).all()
    assert marking.checked([sample]) == (None, ())
