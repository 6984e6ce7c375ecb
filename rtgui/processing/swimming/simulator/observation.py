"""From the paths of cells to the table that a tracker would write."""

import math

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import flaws
from rtgui.processing.swimming.simulator.scenario import MOST_POINTS, SHORTEST_TRACK_S, Scenario
from rtgui.processing.swimming.simulator.swimmer import Modulation
from rtgui.processing.swimming.simulator.swimming import swim

_RECORDING_S = 30.0
_FIELD_UM = 665.0
# Below this many tracks for each cell that is followed, a deep chamber is given up.
_LEAST_YIELD = 0.02


def simulate_tracks(
    parameters: Parameters,
    scenario: Scenario,
    modulation: Modulation | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> pd.DataFrame:
    """A table of measured points, with the `true_` columns of `swim`.

    Only tracks in space have `z_um`. With wrong links or stray points, `true_wrong_link` marks the
    points that belong to another object than the point before.
    """
    random = np.random.default_rng(seed)
    follow = _through_the_focus if scenario.chamber == "deep" else _followed
    points = follow(parameters, scenario, modulation, scenario.tracks, random, progress)
    axes = ["x_um", "y_um", *(["z_um"] if "z_um" in points else [])]
    if scenario.wrong_link_rate:
        points = flaws.with_wrong_links(points, axes, scenario, random)

    track = points["track"].to_numpy()
    noise = np.full(scenario.tracks, scenario.position_noise_um)
    if scenario.noise_spread:  # which keeps the mean square
        noise *= random.lognormal(-(scenario.noise_spread**2), scenario.noise_spread, len(noise))
    for axis, ratio in zip(axes, (1, 1, scenario.z_noise_ratio), strict=False):
        places = random.uniform(0, _FIELD_UM, scenario.tracks)[track]
        points[axis] += places + random.normal(0, ratio * noise[track])

    if scenario.stray_share:
        points = flaws.with_stray_points(points, scenario.stray_share, random)
    if scenario.missed_share:
        points = flaws.with_missed_points(points, axes, scenario, random)
    if scenario.smoothing_s:
        points = flaws.smoothed(points, axes, scenario)
    return points


def _followed(
    parameters: Parameters,
    scenario: Scenario,
    modulation: Modulation | None,
    count: int,
    random: np.random.Generator,
    progress: Progress,
) -> pd.DataFrame:
    """`count` cells, each from some frame of the recording until its track breaks at random."""
    fps = scenario.fps
    extra = random.exponential(scenario.mean_track_s - SHORTEST_TRACK_S, count)
    lengths = np.rint((SHORTEST_TRACK_S + extra) * fps).astype(np.int64) + 1
    starts = random.integers(np.maximum(round(_RECORDING_S * fps) - lengths, 0), endpoint=True)
    points = swim(
        parameters, modulation, lengths, fps, scenario.speed_spread, random, progress,
        in_space=scenario.chamber != "thin", flow=(scenario.flow_x, scenario.flow_y),
    )  # fmt: skip
    points["frame"] += np.repeat(starts, lengths)
    return points


def _through_the_focus(
    parameters: Parameters,
    scenario: Scenario,
    modulation: Modulation | None,
    count: int,
    random: np.random.Generator,
    progress: Progress,
) -> pd.DataFrame:
    """`count` tracks in a slab.

    Space is the same everywhere, so a cell that leaves one slab is followed on in the next, as a
    new track. Those too short to be of use are dropped, as a tracker's are.
    """
    shortest = round(SHORTEST_TRACK_S * scenario.fps) + 1
    most_cells = math.ceil(MOST_POINTS / 4 / (scenario.mean_track_s * scenario.fps))
    parts: list[pd.DataFrame] = []
    found = followed = 0
    while found < count:
        # The first few show how many tracks a cell gives.
        cells = math.ceil(1.1 * (count - found) * followed / found) if found else 100
        cells = min(cells, most_cells)
        part = portion(progress, found / count, 1) if found else silent
        points = _followed(parameters, scenario, modulation, cells, random, part)
        cell = points["track"].to_numpy()
        height = points.pop("z_um").to_numpy() / scenario.depth_of_field_um
        slab = np.floor(height + random.random(cells)[cell])
        piece = np.cumsum((np.diff(cell, prepend=0) != 0) | (np.diff(slab, prepend=slab[0]) != 0))
        useful = np.bincount(piece) >= shortest
        points["track"] = found + np.cumsum(useful)[piece] - 1
        parts.append(points[useful[piece] & (points["track"] < count)])
        found, followed = found + int(useful.sum()), followed + cells
        if found < min(count, _LEAST_YIELD * followed):
            raise InputError(
                f"Hardly a cell stays in focus for {SHORTEST_TRACK_S} s. Simulate a greater depth "
                "of field, longer tracks or slower cells."
            )
    return pd.concat(parts, ignore_index=True)
