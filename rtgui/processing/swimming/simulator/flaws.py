"""What trackers, and the authors of tables, do to tracks."""

import math

import numpy as np
import pandas as pd

from rtgui.processing.swimming.simulator.scenario import Scenario
from rtgui.processing.tracks.table import stretch_bounds, track_bounds

# How far the other object is from the cell.
_NEIGHBOUR_UM = 1.0, 3.0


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
