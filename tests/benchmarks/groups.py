"""Whether comparisons of groups hold: python -m tests.benchmarks.groups [--fits N | --seeds N]

How often groups from one population seem to differ: so many recordings are simulated and fitted,
and are dealt into groups in many ways.
With --seeds, the real tracks in RTGUI_REAL_DATA are compared in two groups, once for each seed.
"""

import argparse
from dataclasses import replace
from itertools import combinations

import numpy as np

from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.groups import group_of
from rtgui.processing.inference.study import infer
from rtgui.processing.report.numbers import format_estimate
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, QUANTITIES, Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from tests.benchmarks.accuracy.common import header, row
from tests.benchmarks.accuracy.ecoli import in_a_plane
from tests.samples import sample_of


def with_fits(count):
    rng, samples = np.random.default_rng(1), []
    spreads = dict.fromkeys(("tumble_rate", "relaxation_rate", "tumble_diffusivity"), 0.2)
    spreads |= {"swimming_speed": 0.08, "speed_fluctuation": 0.1, "run_diffusivity": 0.2}
    for seed in range(count):
        own = {k: getattr(Parameters(), k) * rng.lognormal(0, s) for k, s in spreads.items()}
        points = simulate_tracks(Parameters(**own), Scenario(tracks=300, mean_track_s=3), seed=seed)
        samples.append(sample_of(points, 20, Settings(), name=str(seed), group="all"))
    recordings = infer(samples, Settings())[0].groups[0].recordings
    header("Recordings", "Tests with p < 0.05", "Comparisons with any adjusted p < 0.05")
    for size in (size for size in (2, 3, 5) if 2 * size <= count):
        tests, alarms = [], []
        for _ in range(300):
            dealt = [recordings[i] for i in rng.permutation(count)]
            groups = group_of("a", dealt[:size]), group_of("b", dealt[size : 2 * size])
            found = compare(groups)[0].differences
            tests += [found[k].p_value < 0.05 for k in spreads if found[k].p_value is not None]
            alarms.append(any((item.p_adjusted or 1) < 0.05 for item in found.values()))
        row(f"{size} and {size}", f"{np.mean(tests):.1%}", f"{np.mean(alarms):.1%}")


def with_seeds(count):
    samples = [replace(each, group="ab"[place // 2]) for place, each in enumerate(in_a_plane())]
    settings = Settings().changed("conditions", single_track_s=1e4)
    found = [
        infer(samples, settings.changed("inference", seed=seed))[0].comparisons[0].differences
        for seed in range(count)
    ]
    header("Quantity", "Difference", "Moves by, in errors", "Its error changes by")
    for key in (*PARAMETER_NAMES, "mean_tumble_angle"):
        each = [(differences[key].value, differences[key].error) for differences in found]
        pairs = np.array(list(combinations(each, 2)), float)
        moves, changes = np.abs(pairs[:, 0] - pairs[:, 1]).T / pairs[..., 1].mean(1)
        row(
            QUANTITIES[key].label,
            format_estimate(found[0][key]),
            f"{moves.mean():.2f} (at most {moves.max():.2f})",
            f"{changes.mean():.0%} (at most {changes.max():.0%})",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=30, metavar="N")
    parser.add_argument("--seeds", type=int, default=0, metavar="N")
    asked = parser.parse_args()
    if asked.seeds:
        with_seeds(asked.seeds)
    else:
        with_fits(asked.fits)
