"""MTrackJ's data files (.mdf)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.reading import check_table_size, notice, shortened
from rtgui.processing.tables.raw import RawTracks


def read_mtrackj(path: Path, data: bytes, progress: Progress) -> RawTracks:
    """Positions are in pixels, and frames count from 1."""
    text = data.decode()
    check_table_size(path, rows=(lines := text.count("\n") + 1))
    notices: tuple[Notice, ...] = ()
    if "End of MTrackJ" not in text:
        text = text[: text.rfind("\n") + 1]
        message = "it is truncated, as after an incomplete copy. Its whole points are kept."
        notices = (notice(path, "truncated_file", message),)
    cluster = "1"
    tracks: list[tuple[str, str]] = []
    points = []
    for number, line in enumerate(text.split("\n"), start=1):
        match line.split():
            case ["Cluster", name, *_]:
                cluster = name
            case ["Track", name, *_]:
                progress(Step(f"Reading {path.name}", number / lines))
                tracks.append((cluster, name))
            case ["Point", *cells]:
                try:
                    x, y, z, frame = (float(cell.replace(",", ".")) for cell in cells[1:5])
                except ValueError:
                    raise InputError(
                        f'{path.name}: line {number}, "{shortened(line)}", is not a whole point.'
                    ) from None
                points.append((len(tracks) - 1, x, y, z, frame))
    labels = [name for _, name in tracks]
    if len(set(labels)) < len(labels):  # Ids restart in each cluster.
        labels = [f"cluster {cluster} track {name}" for cluster, name in tracks]
    track, xs, ys, zs, frames = np.array(points, float).reshape(-1, 5).T
    if len(frames) and np.ptp(frames) == 0 < np.ptp(zs):
        frames, zs = zs, frames
        message = "all its points are in one frame, so its Z planes are read as frames in time."
        notices += (notice(path, "time_stored_as_other_axis", message),)
    raw = RawTracks(track.astype(int), labels, xs, ys, zs, frames, notices=notices)
    return replace(raw, length_unit="pixels", depth_unit="slices", first_frame=1)
