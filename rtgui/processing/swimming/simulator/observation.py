"""From the paths of cells to the table that a tracker would write, with its flaws."""

import math

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator.scenario import MOST_POINTS, SHORTEST_TRACK_S, Scenario
from rtgui.processing.swimming.simulator.swimmer import Modulation
from rtgui.processing.swimming.simulator.swimming import swim
from rtgui.processing.tracks.table import stretch_bounds, track_bounds

_RECORDING_S = 30.0
_FIELD_UM, _CHAMBER_UM = 665.0, 100.0
# Below this many tracks for each cell that is followed, a deep chamber is given up.
_LEAST_YIELD = 0.02

# How far the other object is from the cell.
_NEIGHBOUR_UM = 1.0, 3.0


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
    follow = _through_the_focus if scenario.has_focus else _followed
    points = follow(parameters, scenario, modulation, scenario.tracks, random, progress)
    axes = ["x_um", "y_um", *(["z_um"] if "z_um" in points else [])]
    if scenario.wrong_link_rate:
        points = with_wrong_links(points, axes, scenario, random)

    track = points["track"].to_numpy()
    noise = np.full(scenario.tracks, scenario.position_noise_um)
    if scenario.noise_spread:  # which keeps the mean square
        noise *= random.lognormal(-(scenario.noise_spread**2), scenario.noise_spread, len(noise))
    for axis, ratio in zip(axes, (1, 1, scenario.z_noise_ratio), strict=False):
        places = random.uniform(0, _FIELD_UM, scenario.tracks)[track]
        points[axis] += places + random.normal(0, ratio * noise[track])

    if scenario.stray_share:
        points = with_stray_points(points, scenario.stray_share, random)
    if scenario.missed_share:
        points = with_missed_points(points, axes, scenario, random)
    if scenario.smoothing_s:
        points = smoothed(points, axes, scenario)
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
        height_um=_CHAMBER_UM * (scenario.chamber == "surface"),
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
    new track; at a surface only the lowest is seen.
    Those too short to be of use are dropped, as a tracker's are.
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
        at_the_glass = scenario.chamber == "surface"
        slab = np.floor(height.clip(min=0) if at_the_glass else height + random.random(cells)[cell])
        piece = np.cumsum((np.diff(cell, prepend=0) != 0) | (np.diff(slab, prepend=slab[0]) != 0))
        useful = np.bincount(piece, (slab == 0) | (not at_the_glass)) >= shortest
        points["track"] = found + np.cumsum(useful)[piece] - 1
        parts.append(points[useful[piece] & (points["track"] < count)])
        found, followed = found + int(useful.sum()), followed + cells
        if found < min(count, _LEAST_YIELD * followed):
            raise InputError(
                f"Hardly a cell stays in focus for {SHORTEST_TRACK_S} s. Simulate a greater depth "
                "of field, longer tracks or slower cells."
            )
    return pd.concat(parts, ignore_index=True)


def with_wrong_links(
    points: pd.DataFrame, axes: list[str], scenario: Scenario, random: np.random.Generator
) -> pd.DataFrame:
    """Pairs of tracks meet, and each goes on with the other's cell."""
    bounds = track_bounds(points["track"].to_numpy())
    tracks = np.split(np.arange(len(points)), bounds[1:-1])
    steps = np.diff(bounds) - 1
    place, wrong = points[axes].to_numpy(copy=True), np.zeros(len(points), bool)
    meetings = random.poisson(scenario.wrong_link_rate * steps.sum() / scenario.fps / 2)
    pairs = random.choice(len(tracks), (meetings, 2), p=steps / steps.sum()) if meetings else ()
    for (one, other), gap in zip(pairs, _to_neighbours(meetings, random), strict=True):
        if one == other:
            continue
        (head, tail), (other_head, other_tail) = (
            np.split(tracks[i], [random.integers(1, len(tracks[i]))]) for i in (one, other)
        )
        shift = place[head[-1]] - place[other_head[-1]]
        shift[:2] += gap
        place[other_tail] += shift
        place[tail] -= shift
        wrong[[tail[0], other_tail[0]]] = True
        tracks[one], tracks[other] = np.append(head, other_tail), np.append(other_head, tail)

    lengths = np.array([len(rows) for rows in tracks])
    first_frame = points["frame"].to_numpy()[bounds[:-1]] - (np.cumsum(lengths) - lengths)
    points[axes], points["true_wrong_link"] = place, wrong
    linked = points.iloc[np.concatenate(tracks)].reset_index(drop=True)
    linked["track"] = np.repeat(np.arange(len(tracks)), lengths)
    linked["frame"] = np.repeat(first_frame, lengths) + np.arange(len(linked))
    return linked


def with_stray_points(
    points: pd.DataFrame, share: float, random: np.random.Generator
) -> pd.DataFrame:
    """Tracks leap to another object for one frame, and back."""
    stray = random.random(len(points)) < share
    points.loc[stray, ["x_um", "y_um"]] += _to_neighbours(int(stray.sum()), random)
    return points.assign(true_wrong_link=points.get("true_wrong_link", False) | stray)


def with_missed_points(
    points: pd.DataFrame, axes: list[str], scenario: Scenario, random: np.random.Generator
) -> pd.DataFrame:
    bounds = track_bounds(points["track"].to_numpy())
    seen = random.random(len(points)) >= scenario.missed_share
    seen[bounds[:-1]] = seen[bounds[1:] - 1] = True
    if scenario.missed_points == "interpolated":
        rows = np.arange(len(points))
        for axis in axes:
            points[axis] = np.interp(rows, rows[seen], points[axis].to_numpy()[seen])
        return points
    # A turn that began in a gap began since the last point that is left.
    begun = points["true_starts"].cumsum().to_numpy()[seen]
    kind = points["true_start_kind"].where(points["true_starts"] > 0).ffill().to_numpy()[seen]
    starts = np.diff(begun, prepend=0).astype(np.int16)
    kinds = np.where(starts > 0, kind, 0).astype(np.int8)
    return points[seen].assign(true_starts=starts, true_start_kind=kinds).reset_index(drop=True)


def smoothed(points: pd.DataFrame, axes: list[str], scenario: Scenario) -> pd.DataFrame:
    """Each stretch is mirrored about its end points, so that a straight one stays as it is."""
    weights = _weights(scenario.smoothing_filter, scenario.smoothing_s * scenario.fps)
    reach = len(weights) // 2
    place = points[axes].to_numpy(copy=True)
    bounds = stretch_bounds(points["track"].to_numpy(), points["frame"].to_numpy())
    for stretch in np.split(place, bounds[1:-1]):
        longer = np.pad(stretch, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
        stretch[:] = np.lib.stride_tricks.sliding_window_view(longer, len(weights), 0) @ weights
    points[axes] = place
    return points


def _weights(kind: str, width_frames: float) -> np.ndarray:
    if kind == "gaussian":
        reach = math.ceil(4 * width_frames)
        weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width_frames) ** 2)
        return weights / weights.sum()
    # A window of n frames has the variance (n² − 1)/12.
    degree = 2 if kind == "parabola" else 0
    reach = max(round((math.sqrt(12 * width_frames**2 + 1) - 1) / 2), degree // 2 + 1)
    return np.linalg.pinv(np.vander(np.arange(-reach, reach + 1), degree + 1))[-1]


def _to_neighbours(count: int, random: np.random.Generator) -> np.ndarray:
    distance, angle = random.uniform(*_NEIGHBOUR_UM, count), random.uniform(0, 2 * np.pi, count)
    return np.column_stack((distance * np.cos(angle), distance * np.sin(angle)))
