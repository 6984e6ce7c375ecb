import numpy as np

from rtgui.processing.tracks.ends import CAUSES, track_ends
from rtgui.processing.tracks.table import point_table


def test_each_end_has_its_cause():
    # First frame, last frame, and where each starts to swim along x by 1 µm a frame.
    tracks = [(0, 99, 0, 0), (0, 99, 0, 100), (10, 40, 1, 50), (42, 60, 33, 50), (30, 50, 78, 30)]
    frames = [np.arange(first, last + 1) for first, last, *_ in tracks]
    points = point_table(
        np.repeat(np.arange(len(tracks)), list(map(len, frames))),
        np.concatenate(frames),
        np.concatenate([own - t[0] + t[2] for own, t in zip(frames, tracks, strict=True)]),
        np.repeat([track[3] for track in tracks], list(map(len, frames))),
    )
    assert np.array(CAUSES)[track_ends(points, 20)].tolist() == [
        ["recording", "recording"], ["recording", "recording"], ["border", "broken"],
        ["broken", "lost"], ["lost", "border"],
    ]  # fmt: skip
    assert track_ends(points.head(0), 20).shape == (0, 2)
