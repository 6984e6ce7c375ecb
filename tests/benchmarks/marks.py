"""Prints the table of docs/reference/marks.md: python -m tests.benchmarks.marks [SPECIES ...]

Each row is one set of simulated tracks, fitted with everything on auto and then marked.
"""

import argparse
from typing import NamedTuple

import numpy as np

from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from tests.benchmarks.accuracy.common import header, row
from tests.mark_scores import kind_scores, scores
from tests.samples import reading_of, sample_of


class Case(NamedTuple):
    species: str
    speed: float
    fps: float
    chamber: str
    flow: float = 0

    def simulated(self, seed):
        cells = SPECIES[self.species]
        cells = cells.changed(
            swimming_speed=self.speed,
            speed_fluctuation=cells.speed_fluctuation * self.speed / cells.swimming_speed,
        )
        scenario = Scenario(
            fps=self.fps, chamber=self.chamber, position_noise_um=0.1, flow_x=self.flow
        )
        if self.chamber == "deep":
            scenario = scenario.changed(tracks=2000, mean_track_s=10, depth_of_field_um=20)
        return simulate_tracks(cells, scenario, seed=seed)


CASES = [
    Case("paper", 20, 20, "thin"),
    Case("e-coli", 20, 20, "thin"),
    Case("e-coli", 20, 20, "deep", 8),
    Case("e-coli", 40, 100, "deep"),
    Case("e-coli", 20, 20, "tracked_3d"),
    Case("p-putida", 20, 20, "thin"),
    Case("p-putida", 20, 100, "deep"),
    Case("p-putida", 30, 30, "deep", 10),
    Case("p-putida", 80, 20, "deep"),
    Case("p-putida", 80, 100, "thin"),
    Case("rhodobacter", 30, 20, "thin"),
    Case("vibrio", 20, 20, "thin"),
    Case("vibrio", 20, 100, "thin"),
    Case("vibrio", 20, 20, "deep"),
    Case("vibrio", 45, 50, "deep"),
    Case("vibrio", 80, 20, "thin"),
    Case("vibrio", 80, 100, "deep"),
    Case("vibrio", 45, 50, "tracked_3d"),
]
COLUMNS = (
    "Cells", "µm/s", "fps", "Chamber", "Turns found", "False", "Reversals found", "False",
    "Split", "Right turn", "Right run", "Marks over the model's",
)  # fmt: skip


def percent(share):
    return f"{share:.0%}" if np.isfinite(share) else "–"


def judged(case, points, reading):
    marks, (count, notices) = *reading.marks.values(), reading.mark_count()
    turns, kinds = scores(points, marks, case.fps), kind_scores(points, marks, case.fps)
    reversals = dict.fromkeys(turns, np.nan)
    if SPECIES[case.species].pattern in ("reverse", "flick"):
        reversals = scores(points, marks, case.fps, Turn.REVERSAL)
    shares = (
        turns["found"], turns["false"], reversals["found"], reversals["false"], kinds["split"],
        kinds["right_turn"], kinds["right_run"],
    )  # fmt: skip
    pattern = reading.calibrated.fit.model.pattern
    wrong = pattern != SPECIES[case.species].pattern
    return (
        case.species + f", **fitted as {pattern}**" * wrong,
        case.speed,
        case.fps,
        case.chamber + f", flow of {case.flow} µm/s" * bool(case.flow),
        *map(percent, shares),
        f"{count.marked / count.expected:.2f}" + ", **warned**" * bool(notices),
    )


def measured(case, seed):
    points = case.simulated(seed)
    return judged(case, points, reading_of(sample_of(points, case.fps)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("species", nargs="*", help=f"of {', '.join(SPECIES)}; all by default")
    parser.add_argument("--seed", type=int, default=1, help="of the first set")
    given = parser.parse_args()
    header(*COLUMNS)
    for seed, case in enumerate(CASES, given.seed):
        if case.species in (given.species or SPECIES):
            row(*measured(case, seed))
