"""Which tracks, and which of their points, the inference may use."""

import math

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN
from rtgui.processing.settings import DISPLACEMENT_WINDOW_S, FilterSettings
from rtgui.processing.tracks.edits import Edited
from rtgui.processing.tracks.table import track_bounds

# Why a track is rejected; a kept track has the reason "".
REASONS = {
    "excluded": "Excluded by hand",
    "outside": "Outside the region or frame range",
    "short": "Too short",
    "stuck": "Too little displacement",
    "circling": "Circling",
    "drifting": "Drifting",
}

FEWEST_POINTS = 5
_CHORD_S = 0.2
# Left and right turns must be this many standard deviations from even to count as circling.
_ONE_SIDED = 3.0


def screen_tracks(
    edited: Edited, inside: np.ndarray, fps: float, settings: FilterSettings
) -> tuple[np.ndarray, pd.DataFrame]:
    """Whether each point is kept, and a row for each track with what the filters measured.

    The rows are indexed by track and hold `start` and `stop` (its rows among the points),
    `duration_s`, `displacement_um`, `circling_rad_s` (all after trimming), `restored` and `reason`.
    The displacement is that in space where points have a z. The points come with their `Motility`.
    """
    points = edited.points
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    bounds = track_bounds(track)
    ids = track[bounds[:-1]]
    restored = np.isin(ids, list(edited.restored))
    trim = round(settings.trim_s * fps) if settings.enabled else 0
    x, y = points["x_um"].to_numpy(), points["y_um"].to_numpy()
    z = points["z_um"].to_numpy(copy=True) if "z_um" in points else np.zeros(len(x))
    usable, measures = _measure(bounds, frame, x, y, z, inside, restored, trim, fps)
    seen, count, duration, displacement, circling = measures
    swimming = points["swimming"].to_numpy()
    # The time in which a cell is stuck does not count against it.
    lead = np.nan_to_num(swimming - (1 - swimming) * ~points["stuck"].to_numpy())
    screened = ~restored & settings.enabled
    rejections = {
        "excluded": np.isin(ids, list(edited.excluded)),
        "outside": seen == 0,
        "short": (count < FEWEST_POINTS) | (screened & (duration < settings.min_duration_s - 1e-9)),
        "stuck": screened & (displacement < settings.min_displacement_um),
        "circling": screened & (circling > settings.max_circling_rad_s),
        "drifting": screened & (np.add.reduceat(lead, bounds[:-1]) < 0),
    }
    reason = np.select(list(rejections.values()), list(rejections), "")
    tracks = pd.DataFrame(
        {
            "start": bounds[:-1],
            "stop": bounds[1:],
            "duration_s": duration,
            "displacement_um": displacement,
            "circling_rad_s": circling,
            "restored": restored,
            "reason": reason,
        },
        index=pd.Index(ids, name="track"),
    )
    return usable & np.repeat(reason == "", np.diff(bounds)), tracks


@njit(cache=True, nogil=True)
def _measure(
    bounds: np.ndarray,
    frame: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    inside: np.ndarray,
    restored: np.ndarray,
    trim: int,
    fps: float,
) -> tuple[np.ndarray, np.ndarray]:
    usable = np.zeros(len(frame), np.bool_)
    measures = np.zeros((5, len(bounds) - 1))
    rows, room = np.empty(len(frame), np.int64), np.empty(len(frame))
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        # Only a track's own ends are trimmed; a limit of the region is no focal plane.
        first, last = frame[start] + trim, frame[stop - 1] - trim
        if restored[i] and last - first + 1 < FEWEST_POINTS:
            first, last = frame[start], frame[stop - 1]
        count = 0
        for row in range(start, stop):
            measures[0, i] += inside[row]
            if inside[row] and first <= frame[row] <= last:
                usable[row] = True
                rows[count] = row
                count += 1
        measures[1, i] = count
        if count:
            own = rows[:count]
            measures[2, i] = (frame[own[-1]] - frame[own[0]]) / fps
            measures[3, i] = _displacement(frame[own], x[own], y[own], z[own], fps)
            measures[4, i] = circling_rate(frame[own], x[own], y[own], fps, room)
    return usable, measures


@njit(cache=True, nogil=True)
def _displacement(
    frame: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, fps: float
) -> float:
    """How far a track gets from its start, but no more than it covers in its best window."""
    window = max(round(DISPLACEMENT_WINDOW_S * fps), FEWEST_POINTS)
    best = 0.0
    for start in range(0, len(frame), window // 4):
        for row in range(start, len(frame)):
            if frame[row] - frame[start] > window:
                break
            across = math.hypot(x[row] - x[start], y[row] - y[start])
            best = max(best, math.hypot(across, z[row] - z[start]))
    return min(best, float(np.hypot(np.hypot(x - x[0], y - y[0]), z - z[0]).max()))


@njit(**LEAN)
def circling_rate(
    frame: np.ndarray, x: np.ndarray, y: np.ndarray, fps: float, room: np.ndarray
) -> float:
    """The size of a track's median turning rate in rad/s, or 0 unless it favours one side."""
    chord = max(1, round(_CHORD_S * fps))
    # Few tracks favour a side, and only those are worth their angles.
    for with_angles in False, True:
        count = balance = 0
        for a in range(0, len(frame) - 2 * chord, chord):
            b, c = a + chord, a + 2 * chord
            if frame[c] - frame[a] == 2 * chord:
                ux, uy, vx, vy = x[b] - x[a], y[b] - y[a], x[c] - x[b], y[c] - y[b]
                turn = ux * vy - uy * vx
                if with_angles or turn == 0:
                    room[count] = turn = math.atan2(turn, ux * vx + uy * vy)
                balance += int(turn > 0) - int(turn < 0)
                count += 1
        if count == 0 or abs(balance) < _ONE_SIDED * math.sqrt(count):
            return 0.0
    return abs(_median(room[:count])) * fps / chord


@njit(**ALLOCATING)
def _median(values: np.ndarray) -> float:
    return float(np.median(values))
