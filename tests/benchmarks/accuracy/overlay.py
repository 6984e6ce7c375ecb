"""How well the marks find the turns of simulated cells, after a fit with everything on auto."""

from functools import partial

import numpy as np

from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.inference.marking.turns import mark_turns
from rtgui.processing.model.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.model.turns import Turn
from tests.benchmarks.accuracy.common import header, in_parallel, row, seeds
from tests.mark_scores import scores
from tests.samples import UNFILTERED, sample_of

SETS = 4
# Species, speed (µm/s), fps, chamber, noise (µm), flow (µm/s)
CASES = [
    ("paper", 20.8, 20, "thin", 0.05, 0),
    ("paper", 20.8, 10, "thin", 0.05, 0),
    ("paper", 20.8, 100, "thin", 0.15, 0),
    ("e-coli", 20.8, 20, "deep", 0.1, 8),
    ("e-coli", 20.8, 15, "tracked_3d", 0.1, 0),
    ("p-putida", 20, 20, "thin", 0.1, 0),
    ("p-putida", 29, 30, "deep", 0.1, 10),
    ("p-putida", 80, 100, "deep", 0.1, 0),
    ("vibrio", 45, 20, "deep", 0.1, 0),
    ("vibrio", 20, 50, "thin", 0.1, 0),
    ("vibrio", 80, 100, "deep", 0.1, 0),
]


def f1(marked, truth):
    return 2 * (marked & truth).sum() / (marked.sum() + truth.sum())


def measured(species, speed, fps, chamber, noise, flow, seed):
    cells = SPECIES[species]
    cells = cells.changed(
        swimming_speed=speed,
        speed_fluctuation=cells.speed_fluctuation * speed / cells.swimming_speed,
    )
    scenario = Scenario(fps=fps, chamber=chamber, position_noise_um=noise, flow_x=flow)
    if chamber == "deep":
        scenario = scenario.changed(tracks=1200, mean_track_s=6)
    points = simulate_tracks(cells, scenario, seed=seed)
    sample, truth = sample_of(points, fps), points["true_tumbling"].to_numpy()
    marking = mark_turns([sample], calibrate([sample], UNFILTERED), UNFILTERED)
    marks = marking.of(sample)
    tenth = np.minimum(marks.probability * 10, 9).astype(int)
    found = scores(points, marks, fps, None if cells.pattern == "tumble" else Turn.REVERSAL)
    return (
        found["found"],
        found["false"],
        f1(marks.turn > 0, truth),
        f1(sample.points["tumble_heuristic"].to_numpy() == 1, truth),
        np.abs(np.bincount(tenth, marks.probability - truth)).sum() / len(truth),
        bool(marking.checked([sample])[1]),
    )


def run(share):
    header(
        "Cells", "µm/s", "fps", "Chamber", "Noise (µm)", "Flow (µm/s)", "Found", "False",
        "F1, model", "F1, heuristic", "Calibration error", "Warned",
    )  # fmt: skip
    for case in CASES:
        found, false, model, heuristic, mistake, warned = np.mean(
            in_parallel(partial(measured, *case), seeds(SETS, share)), axis=0
        )
        row(
            *case, f"{found:.0%}", f"{false:.0%}", f"{model:.2f}", f"{heuristic:.2f}",
            f"{mistake:.3f}", f"{warned:.0%}",
        )  # fmt: skip
