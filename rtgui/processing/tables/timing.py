"""A table's frame numbers and frame rate, from its frame and time columns."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from rtgui.processing.core.calibration import Measure
from rtgui.processing.core.problems import Notice
from rtgui.processing.files.reading import counted, notice
from rtgui.processing.files.units import seconds
from rtgui.processing.movies.claims import rate
from rtgui.processing.movies.timestamps import is_coarse_clock, timeline
from rtgui.processing.tables.columns import WrongColumns
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tracks.table import track_bounds

_LARGEST_FRAME = 2**31
_OFF_GRID = 0.35  # intervals; times of 30 fps that are rounded to 0.01 s stay within it
_DROPPED = 0.7  # intervals
_MANY_GAPS = 0.1  # of the steps


def frames_and_rate(path: Path, raw: RawTracks) -> tuple[np.ndarray, Measure | None, list[Notice]]:
    """`raw` is sorted by track and time, and has no empty frame (or else, time)."""
    unit = seconds(raw.time_unit)
    notices: list[Notice] = []
    interval = raw.interval
    if raw.frame is not None:
        frames = _whole(path, raw.frame)
        if raw.time is not None:
            frames, notices = _with_dropped_frames(path, frames, raw.time)
            interval, uneven = _interval_beside_frames(path, raw.track, frames, raw.time)
            notices += uneven
    else:
        frames, interval, notices = _frames_without_numbers(path, raw)
        if unit is None and interval != 1:
            message = (
                f"it has no frame column, and its times have no known unit. Their step of "
                f"{interval:.6g} is read as one frame."
            )
            notices.append(notice(path, "frames_from_time", message))
    if unit is None or interval is None:
        return frames, None, notices
    if math.isclose(interval, 1, rel_tol=1e-9) and not raw.own:
        message = (
            f'its time is labelled "{raw.time_unit}" but rises by exactly 1 a frame, so it holds '
            "frames and gives no frame rate."
        )
        return frames, None, [*notices, notice(path, "time_holds_frames", message)]
    origin = "frame interval" if raw.time is None else "time column"
    return frames, rate(interval * unit, f"{raw.source} {origin}", measured=True), notices


def _whole(path: Path, frames: np.ndarray) -> np.ndarray:
    odd = (np.abs(frames - np.rint(frames)) > 1e-6) | (np.abs(frames) > _LARGEST_FRAME)
    if odd.any():
        raise WrongColumns(
            f"{path.name}: its frame column holds {frames[odd][0]:.10g}, which is no frame number. "
            "If that column holds times, name it as the time, in place of the frame."
        )
    return np.rint(frames).astype(np.int64)


def _with_dropped_frames(
    path: Path, frames: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, list[Notice]]:
    """Frame numbers count the images that were stored; only the times show what was lost."""
    stamps = pd.Series(time).groupby(frames).agg(["min", "max"])
    stored, times = stamps.index.to_numpy(), stamps["min"].to_numpy()
    line = timeline(times) if (stamps["min"] == stamps["max"]).all() else None
    if line is None or (lost := np.diff(line.frame_numbers) - np.diff(stored)).min() < 0:
        return frames, []
    if not lost.any() or not line.even:
        return frames, []
    message = (
        f"its times show that the camera dropped {counted(int(lost.sum()), 'frame')}, first after "
        f"frame {stored[np.argmax(lost > 0)]}. Each becomes a gap, and later frames are renumbered."
    )
    numbers = stored[0] + line.frame_numbers
    return numbers[np.searchsorted(stored, frames)], [notice(path, "missing_frames", message)]


def _interval_beside_frames(
    path: Path, track: np.ndarray, frames: np.ndarray, time: np.ndarray
) -> tuple[float | None, list[Notice]]:
    counts, steps = np.diff(frames), np.diff(time)
    usable = (np.diff(track) == 0) & (counts > 0) & np.isfinite(steps)
    counts, steps = counts[usable], steps[usable]
    if not steps.any():
        return None, []
    interval = float(steps.sum() / counts.sum())
    drift = np.abs(steps / interval - counts)
    if not interval > 0 or np.mean(drift > _OFF_GRID) > 0.05:
        message = (
            "its times do not rise evenly with its frame numbers, so they give no frame rate. "
            "The frame numbers are used; check that the frames were evenly spaced."
        )
        return None, [notice(path, "uneven_timestamps", message)]
    # Rounded or jittery times still add up; a pause or a dropped frame does not.
    even = drift < _DROPPED
    if even.all():
        return interval, []
    message = (
        f"in {counted(int((~even).sum()), 'step')}, the time does not match the frame numbers, as "
        "when a camera drops frames. The frame numbers are used; to keep such steps as gaps, read "
        "the table by its times alone (name a time column and no frame column)."
    )
    interval = float(steps[even].sum() / counts[even].sum())
    return interval, [notice(path, "uneven_timestamps", message, options=["columns"])]


def _frames_without_numbers(path: Path, raw: RawTracks) -> tuple[np.ndarray, float, list[Notice]]:
    notices = []
    frames, interval = _frames_from_times(path, raw.track, raw.moments)
    if interval != 1 and (rounded := _frames_from_rounded_times(raw.moments, interval)):
        message = (
            f"its times are read as steps of {rounded[1]:.4g} that were rounded to "
            f"{interval:.4g}. If frames were in fact skipped in a rhythm, add a frame column."
        )
        notices.append(notice(path, "rounded_times", message))
        frames, interval = rounded
    gaps = np.diff(frames)[np.diff(raw.track) == 0] > 1
    if gaps.sum() >= 10 and gaps.mean() > _MANY_GAPS:
        message = (
            f"its shortest time step, {interval:.4g}, is read as one frame, so "
            f"{gaps.mean():.0%} of the steps are gaps. If the times are rounded or of several "
            "frame rates, that is wrong: add a frame column, or split the table."
        )
        notices.append(notice(path, "uneven_timestamps", message))
    return frames, interval, notices


def _frames_from_rounded_times(time: np.ndarray, tick: float) -> tuple[np.ndarray, float] | None:
    """Times of 60 fps that are rounded to 0.01 s would pass for 100 fps with many gaps."""
    distinct, place = np.unique(time, return_inverse=True)
    ticks = np.rint(np.diff(distinct) / tick)
    unbroken = max(np.split(distinct, np.flatnonzero(ticks > 2) + 1), key=len) - distinct[0]
    if len(unbroken) < 3 or ticks.min() < 1:
        return None
    if not is_coarse_clock(unbroken, np.rint(np.diff(unbroken) / tick)):
        return None
    interval = float(np.polyfit(np.arange(len(unbroken)), unbroken, 1)[0])
    counts = np.where(ticks > 2, np.rint(np.diff(distinct) / interval), 1)
    numbers = np.cumsum([_first_frame(distinct[0], interval), *counts]).astype(np.int64)
    return numbers[place], interval


def _first_frame(time: float, interval: float) -> int:
    """Clock times count from the table's first."""
    return round(time / interval) if abs(time / interval) < 10_000_000 else 0


def _frames_from_times(path: Path, track: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, float]:
    within = np.diff(track) == 0
    steps = np.where(within, np.diff(time), 0)
    moving = steps[steps > 0]
    if not len(moving):
        raise WrongColumns(f"{path.name}: no track has points at two different times.")
    # The shortest common step is one frame, however many of the steps span gaps.
    shortest = np.quantile(moving, 0.1, method="lower")
    interval = float(moving[moving < 1.6 * shortest].mean())
    counts = np.rint(steps / interval)
    off_grid = np.abs(steps / interval - counts) > _OFF_GRID
    if off_grid.sum() > 0.05 * len(moving) or not np.ptp(time) / interval < _LARGEST_FRAME:
        raise WrongColumns(
            f"{path.name}: its times are not evenly spaced (steps from {moving.min():.4g} to "
            f"{moving.max():.4g}), so frames cannot be derived. Add a frame column, or save the "
            "times with more digits."
        )
    short = counts <= 3  # Long gaps can be counted only once the interval is exact.
    interval = float(steps[short].sum() / counts[short].sum())
    elapsed = np.concatenate(([0], np.cumsum(np.rint(steps / interval))))
    bounds = track_bounds(track)
    starts = np.rint((time[bounds[:-1]] - time.min()) / interval) - elapsed[bounds[:-1]]
    frames = elapsed + np.repeat(starts, np.diff(bounds))
    return frames.astype(np.int64) + _first_frame(time.min(), interval), interval
