"""One small set of tracks, to be written in every format."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from rtgui.processing.tables.columns import parse_columns
from rtgui.processing.tables.formats import import_tracks

# Track 7 has a gap.
ROWS = [
    (track, frame, 990.25 + 10 * track + 1.5 * frame, -3.125 + track + 0.75 * frame)
    for track, frames in ((2, (0, 1, 2, 3, 4)), (7, (3, 4, 5, 8, 9)))
    for frame in frames
]
TABLE = pd.DataFrame(ROWS, columns=["track", "frame", "x", "y"])


def lines(header="track,frame,x,y", row="{track},{frame},{x},{y}", rows=ROWS, interval=0.05):
    body = (
        row.format(track=track, frame=frame, x=x, y=y, time=round(frame * interval, 6), n=n)
        for n, (track, frame, x, y) in enumerate(rows, 1)
    )
    return "\n".join([header, *body]).lstrip("\n") + "\n"


def read_all(path, content=None, columns=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return import_tracks(path, columns and parse_columns(columns))


def read(path, content=None, columns=None):
    (only,) = read_all(path, content, columns)
    return only


def assert_rows(imported, rows=ROWS):
    assert_allclose(imported.points.to_numpy()[:, :4], np.array(rows, float), rtol=1e-12)


def renumbered(*ids):
    return [(ids[track == 7], *rest) for track, *rest in ROWS]
