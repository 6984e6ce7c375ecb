"""Four cells that swim long enough for their physics to be judged."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose


def swimmers(seed=0, tracks=4, frames=30):
    """Steps of about 2.5 pixels in a field of 400. Tracks and frames count from 1."""
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 7, (tracks, 1)) + rng.normal(0, 0.2, (tracks, frames)).cumsum(1)
    steps = rng.normal(2.5, 0.3, (tracks, frames)) * np.exp(1j * heading)
    places = (rng.uniform(100, 500, (tracks, 2)) @ [[1], [1j]] + steps.cumsum(1)).ravel().round(3)
    track, frame = np.divmod(np.arange(tracks * frames), frames)
    return pd.DataFrame(
        {"track": track + 1, "frame": frame + 1, "x": places.real, "y": places.imag}
    )


CELLS = swimmers()
# As CELLS, but the tracks begin and end in different frames.
RAGGED = CELLS[CELLS["frame"].between(2 * CELLS["track"] - 1, 22 + 2 * CELLS["track"])]


def each_track(table=CELLS):
    return [(int(track), rows) for track, rows in table.groupby("track")]


def assert_cells(imported, table=CELLS, codes=()):
    assert_allclose(imported.points.to_numpy()[:, :4], table[list(CELLS)].to_numpy(float))
    assert [notice.code for notice in imported.notices] == list(codes)
