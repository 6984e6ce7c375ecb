"""How often groups from one population seem to differ: python -m tests.benchmarks.groups

Thirty recordings are simulated and fitted, and are dealt into groups in many ways.
"""

import numpy as np

from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.groups import group_of
from rtgui.processing.inference.study import infer
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from tests.benchmarks.accuracy.common import header, row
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


if __name__ == "__main__":
    with_fits(30)
