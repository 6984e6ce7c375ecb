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
    columns = [points[name].to_numpy() for name in ("frame", "x_um", "y_um")]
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
                f'    <detection t="{frame}" x="{x!r}" y="{y!r}" z="0.0" />\n'
                for frame, x, y in rows
            )
            file.write("  </particle>\n")
        file.write("</Tracks>\n")


def write_napari_table(path: Path, points: pd.DataFrame, pixel_size: float) -> None:
    """A CSV in pixels, with trackpy's column names in the order of napari's Tracks layer."""
    table = pd.DataFrame(
        {
            "particle": points["track"],
            "frame": points["frame"],
            "y": points["y_um"] / pixel_size,
            "x": points["x_um"] / pixel_size,
        }
    )
    with atomic_write(Path(path)) as temporary:
        table.to_csv(temporary, index=False, encoding="utf-8", compression=None)
