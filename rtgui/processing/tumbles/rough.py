"""Marks for tracks that are too few to fit a model to.

The network then learns from a mixture of typical swimmers, which have only their speed, the frame
rate and the noise from the real ones.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.swimming.turns import RUN_NAMES
from rtgui.processing.tracks.filters import FEWEST_POINTS
from rtgui.processing.tumbles.features import Paths
from rtgui.processing.tumbles.marks import Marks
from rtgui.processing.tumbles.smoother import train_smoother

_TYPICAL = {
    "auto": ("e-coli", "p-putida"),  # a flick cannot be told from a tumble by itself
    "tumble": ("e-coli",),
    "reverse": ("p-putida",),
    "flick": ("vibrio",),
}
_TRAINING_S, _MOST_TRAINING_POINTS, _TRACK_S = 2000.0, 200_000, 2.0
_EFFORT = 0.4
# Diffusion takes a bacterium neither this far nor this fast.
_LEAST_UM, _LEAST_UM_S = 3.0, 3.0
_NORMAL_MEDIAN = 0.6745  # of |x|


def rough_marks(
    tables: Sequence[pd.DataFrame],
    fps: float,
    pattern: str,
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> list[Marks]:
    """For tables of points of about one frame rate. `pattern` is the user's choice, or "auto"."""
    paths = Paths.of(max(tables, key=len), fps, in_space=False)
    if not paths.typical_speed():
        return [Marks.none(len(points)) for points in tables]
    typical, names = _typical_tracks(paths, pattern, rng), RUN_NAMES.get(pattern, ())
    smoother = train_smoother(typical, fps, names, rng, report, _EFFORT)
    return [smoother.marks(points, fps, may_cancel=lambda: report(1)) for points in tables]


def moving(points: pd.DataFrame, fps: float) -> np.ndarray:
    """The rows of the tracks that get somewhere, however short they are."""
    tracks = points.groupby("track")[["x_um", "y_um", "frame"]]
    across, down, frames = (tracks.transform("max") - tracks.transform("min")).to_numpy().T
    least = np.maximum(_LEAST_UM, _LEAST_UM_S * frames / fps)
    return (np.hypot(across, down) >= least) & (frames + 1 >= FEWEST_POINTS)


def _typical_tracks(like: Paths, pattern: str, rng: np.random.Generator) -> pd.DataFrame:
    speed = float(np.clip(like.typical_speed(), 0.1, 1000))
    within = ~(like.breaks[1:] | like.breaks[:-1])
    bends = np.abs(np.diff(like.place, 2, axis=0)[within])
    noise = float(np.median(bends)) / _NORMAL_MEDIAN / np.sqrt(6)
    fps, species = float(np.clip(like.fps, 1, 1000)), _TYPICAL[pattern]
    seconds = min(_TRAINING_S, _MOST_TRAINING_POINTS / fps) / len(species)
    scenario = Scenario(
        fps=fps, position_noise_um=min(noise, 10), noise_spread=0.4, speed_spread=0.35,
        tracks=round(seconds / _TRACK_S), mean_track_s=_TRACK_S,
    )  # fmt: skip
    parts: list[pd.DataFrame] = []
    for name in species:
        swimmer = SPECIES[name].changed(
            swimming_speed=speed, speed_fluctuation=0.3 * speed, run_diffusivity=0.15,
            brownian_diffusivity=0, wobble_um=0, circling_spread=0.5,
        )  # fmt: skip
        if name == "p-putida":  # few reversing species have two speeds
            swimmer = swimmer.changed(speed_ratio=1.2, tumble_rate=1.0)
        for chamber in ("thin", "deep"):
            half = scenario.changed(
                chamber=chamber,
                tracks=max(scenario.tracks // 2, 1),
                depth_of_field_um=float(np.clip(speed, 2, 500)),
            )
            points = simulate_tracks(swimmer, half, seed=int(rng.integers(2**31)))
            parts.append(points.assign(track=points["track"] + len(parts) * half.tracks))
    return pd.concat(parts, ignore_index=True).rename(columns={"true_start_kind": "true_start"})
