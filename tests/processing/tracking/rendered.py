"""Movies rendered through real optics, and how well found tracks agree with their truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.swimming.synthetic_movie import IN_FOCUS_UM, MovieScenario, film
from tests.processing.tracking.scenes import neighbours

_NEAR_UM = 1.5
_LASTING = 5  # frames on one cell


def swimming(fps, deep=False, speed=20.8, rate=0.83, reverses=False):
    """Cells that slow down, turn steadily by an angle of their own, and speed up again."""

    def swim(lengths, random, progress):
        count, frames, fine = len(lengths), int(lengths.max(initial=0)), 4
        step, axes = 1 / (fps * fine), np.array([1, 1, deep])

        def unit(vectors):
            return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

        def across(heading):
            other = random.normal(size=heading.shape) * axes
            return other - heading * (other * heading).sum(axis=1, keepdims=True)

        heading = unit(random.normal(size=(count, 3)) * axes)
        own, place = speed * random.lognormal(0, 0.15, count), np.zeros((count, 3))
        now, left, turning, side = own.copy(), np.zeros(count), np.zeros(count), heading.copy()
        seen = np.empty((count, frames, 6))
        for tick in range(frames * fine):
            if tick % fine == 0:
                seen[:, tick // fine] = np.hstack([place, heading])
            starts = np.flatnonzero((left <= 0) & (random.random(count) < rate * step))
            left[starts] = random.gamma(2, 0.02 if reverses else 0.1, len(starts)) + step
            angle = np.arccos(2 * np.sqrt(random.random(len(starts))) - 1)
            turning[starts] = (0.2 * angle if reverses else angle) / left[starts]
            heading[starts] *= -1 if reverses else 1
            side[starts] = unit(across(heading[starts]))
            turn = (turning * np.clip(left, 0, step))[:, None]
            heading, side = (
                heading * np.cos(turn) + side * np.sin(turn),
                side * np.cos(turn) - heading * np.sin(turn),
            )
            heading = unit(heading + np.sqrt(2 * 0.09 * step) * across(heading))
            now += (np.where(left > 0, 0.15, 1) * own - now) * (1 - np.exp(-step / 0.04))
            place += step * now[:, None] * heading
            place += np.sqrt(2 * 0.1 * step) * random.normal(size=place.shape) * axes
            left -= step
        x, y, z, ex, ey, ez = seen.reshape(-1, 6).T
        track, frame = np.divmod(np.arange(count * frames), max(frames, 1))
        columns = {"track": track, "frame": frame, "x_um": x, "y_um": y}
        pose = {"true_heading_rad": np.arctan2(ey, ex), "true_pitch_rad": np.arcsin(ez)}
        return pd.DataFrame(columns | ({"z_um": z} if deep else {}) | pose)

    return swim


def render(path, seed=0, deep=False, motion=None, **options):
    """Writes the movie, and returns its scenario and true tracks."""
    scenario = MovieScenario(**{"optics": "real"} | options)
    cells = swimming(scenario.fps, deep, **motion or {})
    return scenario, film(path, cells, scenario, seed, deep=deep)


@dataclass(frozen=True)
class Agreement:
    found: float  # of the true points in focus
    precision: float  # of our points, the share that lie on a true cell
    swaps_per_s: float  # lasting changes from one cell to another, in a second of track
    error_um: float  # the median
    track_s: float  # the mean duration

    def __str__(self):
        return f"{self.found:.1%} | {self.precision:.3f} | {self.swaps_per_s:.3f}"


def agreement(points, truth, fps, near_um=_NEAR_UM):
    """One of our points can find only one cell."""
    if points.empty:
        return Agreement(0, 0, 0, np.nan, 0)
    in_focus = truth[truth["z_um"].abs() < IN_FOCUS_UM] if "z_um" in truth else truth
    distances, rows = neighbours(points, truth)
    near = distances < near_um
    track, cell = points["track"].to_numpy()[near], truth["track"].to_numpy()[rows[near]]
    starts = np.flatnonzero(np.r_[True, (np.diff(track) != 0) | (np.diff(cell) != 0)])
    lasting = starts[np.diff(np.r_[starts, len(track)]) >= _LASTING]
    swaps = np.count_nonzero((np.diff(track[lasting]) == 0) & (np.diff(cell[lasting]) != 0))
    seconds = len(points) / fps
    return Agreement(
        found=_paired(in_focus, points, near_um) / len(in_focus),
        precision=float(near.mean()),
        swaps_per_s=swaps / seconds,
        error_um=float(np.median(distances)),
        track_s=seconds / points["track"].nunique(),
    )


def _paired(truth, points, near_um):
    """How many true points get a point of their own, nearest first."""
    paired = 0
    while len(truth) and len(points):
        distances, rows = neighbours(truth, points)
        order = np.argsort(distances)[: np.count_nonzero(distances < near_um)]
        if len(order) == 0:
            break
        taken, first = np.unique(rows[order], return_index=True)
        paired += len(taken)
        truth, points = truth.iloc[np.delete(order, first)], points.drop(points.index[taken])
    return paired
