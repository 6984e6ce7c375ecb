"""The motile fraction of simulated mixtures: python -m tests.benchmarks.motility"""

import numpy as np
import pandas as pd

from rtgui.processing.inference.measures.motility import cell_fractions
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.simulator import Scenario, Swimmer, simulate_tracks
from tests.benchmarks.accuracy.common import header, row
from tests.samples import points_of, sample_of

SHARES = 0.0, 0.1, 0.5, 0.9, 1.0
_FAST = {"tumbles": "gradual", "swimming_speed": 45, "tumble_rate": 2, "relaxation_rate": 25}
# The swimmers, and how they are seen.
CASES = {
    "The paper's cells": ({}, {}),
    "In a slab of 10 µm": ({}, {"chamber": "deep", "depth_of_field_um": 10}),
    "In a flow of 8 µm/s": ({}, {"flow_x": 8}),
    "8 µm/s, noise of 0.15 µm, 10 fps": (
        {"swimming_speed": 8, "speed_fluctuation": 2, "brownian_diffusivity": 0.2},
        {"position_noise_um": 0.15, "fps": 10},
    ),
    "Circling at 1.5 rad/s": ({"circling_rate": 1.5}, {}),
    "Reversing, in a slab of 20 µm, 30 fps": (
        _FAST | {"pattern": "reverse"}, {"chamber": "deep", "fps": 30},
    ),
    "Flicking, 100 fps": (_FAST | {"pattern": "flick"}, {"fps": 100}),
}  # fmt: skip


def idle_paths(points, scenario, rng):
    """A third are stuck; the others diffuse at 0.1 to 0.8 µm²/s, and go with the flow."""
    while points > 0:
        frames = min(round((0.3 + rng.exponential(4)) * scenario.fps), points)
        spread = np.sqrt(2 * rng.uniform(0.1, 0.8) / scenario.fps)
        steps = rng.normal(0, spread, (frames, 2)) @ [1, 1j] + scenario.flow_x / scenario.fps
        noise = rng.normal(0, scenario.position_noise_um, (frames, 2)) @ [1, 1j]
        yield steps.cumsum() * (rng.random() > 1 / 3) + noise
        points -= frames


def measured(swimmer, scenario, share):
    swimmers = simulate_tracks(swimmer, scenario)[["track", "frame", "x_um", "y_um"]]
    idle = round(len(swimmers) * (1 / share - 1)) if share else len(swimmers)
    others = points_of(*idle_paths(idle, scenario, np.random.default_rng(0)))
    parts = [others, swimmers.assign(track=swimmers["track"] + len(others))]
    points = pd.concat(parts if share else parts[:1])
    return cell_fractions([sample_of(points, scenario.fps, Settings())])["motile_fraction"].value


if __name__ == "__main__":
    header("Swimmers", *(f"True: {share:g}" for share in SHARES))
    for name, (cells, seen) in CASES.items():
        swimmer, scenario = Swimmer(**cells), Scenario(tracks=300, **seen)
        row(name, *(f"{measured(swimmer, scenario, share):.3f}" for share in SHARES))
