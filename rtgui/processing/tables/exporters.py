"""Writes a table of points for other programs."""

from itertools import pairwise
from pathlib import Path

import pandas as pd

from rtgui._version import __version__
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.tracks.table import track_bounds


def write_trackmate_xml(path: Path, points: pd.DataFrame, fps: float) -> None:
    """TrackMate's "Tracks" XML, in µm and seconds. Its readers ignore our `id` of a track."""
    track = points["track"].to_numpy()
    bounds = track_bounds(track).tolist()
    places = points.reindex(columns=["frame", "x_um", "y_um", "z_um"], fill_value=0.0)
    columns = [places[name].to_numpy() for name in places]
    with atomic_write(Path(path)) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<Tracks nTracks="{len(bounds) - 1}" spaceUnits="micron" '
            f'frameInterval="{1 / float(fps)!r}" timeUnits="sec" from="rtgui {__version__}">\n'
        )
        for start, stop in pairwise(bounds):
            file.write(f'  <particle nSpots="{stop - start}" id="{track[start]}">\n')
            rows = zip(*(column[start:stop].tolist() for column in columns), strict=True)
            file.writelines(
                f'    <detection t="{frame}" x="{x!r}" y="{y!r}" z="{z!r}" />\n'
                for frame, x, y, z in rows
            )
            file.write("  </particle>\n")
        file.write("</Tracks>\n")


def write_trackpy_table(path: Path, points: pd.DataFrame, pixel_size: float) -> None:
    """A CSV in pixels, with trackpy's column names in the order of napari's Tracks layer."""
    table = pd.DataFrame(
        {
            "particle": points["track"],
            "frame": points["frame"],
            "y": points["y_um"] / pixel_size,
            "x": points["x_um"] / pixel_size,
        }
    )
    _write_csv(path, table)


def write_napari_layer(path: Path, points: pd.DataFrame, pixel_size: float) -> None:
    """napari opens it as points by its names, and takes it as tracks by its order.

    `points` also has `image`, the place of its frame in the stack.
    """
    places = [points[name] / pixel_size for name in ("z_um", "y_um", "x_um") if name in points]
    axes = {f"axis-{n}": column for n, column in enumerate([points["image"], *places])}
    _write_csv(path, pd.DataFrame({"track_id": points["track"], **axes}))


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    with atomic_write(Path(path)) as temporary:
        table.to_csv(temporary, index=False, encoding="utf-8", compression=None)
