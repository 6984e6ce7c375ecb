"""Cells integrated in fine steps: the truth that estimators are tested on.

It shares no code with the twin inside the calibrated estimator, so that an error in either shows.
"""

from rtgui.processing.swimming.simulator.observation import simulate_tracks
from rtgui.processing.swimming.simulator.scenario import (
    MOST_POINTS,
    Scenario,
    flow_setting,
    fps_setting,
    spread_setting,
)
from rtgui.processing.swimming.simulator.swimmer import SPECIES, SPECIES_FPS, Modulation, Swimmer
from rtgui.processing.swimming.simulator.swimming import swim
from rtgui.processing.swimming.simulator.true_values import true_values

__all__ = [
    "MOST_POINTS",
    "SPECIES",
    "SPECIES_FPS",
    "Modulation",
    "Scenario",
    "Swimmer",
    "flow_setting",
    "fps_setting",
    "simulate_tracks",
    "spread_setting",
    "swim",
    "true_values",
]
