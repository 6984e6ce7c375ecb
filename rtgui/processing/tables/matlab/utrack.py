"""u-track's `tracksFinal`: a structure for each track, with eight columns for each frame."""

from typing import Any

import numpy as np
import pandas as pd

_FIELDS = {"tracksCoordAmpCG", "seqOfEvents"}
_PER_FRAME = 8  # x, y, z, the amplitude, and the errors of those four


def is_utrack(members: list[Any]) -> bool:
    return bool(members) and all(isinstance(m, dict) and m.keys() >= _FIELDS for m in members)


def matrix_members(matrix: np.ndarray) -> list[Any]:
    """From u-track's other form, `trackedFeatureInfo`: a row for each track, from frame 1 on."""
    rows = matrix if matrix.ndim == 2 and matrix.shape[1] % _PER_FRAME == 0 else ()
    return [{"tracksCoordAmpCG": row[None], "seqOfEvents": np.ones((1, 1))} for row in rows]


def utrack_table(members: list[dict[str, Any]]) -> pd.DataFrame:
    """Each segment of a track that splits or merges is a track of its own."""
    labels, blocks = [], [np.zeros((0, 4))]
    for number, member in enumerate(members, 1):
        segments, events = member["tracksCoordAmpCG"], member["seqOfEvents"]
        if segments is None or events is None:
            continue
        for index, segment in enumerate(segments, 1):
            places = segment.reshape(-1, _PER_FRAME)[:, :3]
            frames = events[:, 0].min() + np.arange(len(places))
            blocks.append(np.column_stack([frames, places])[np.isfinite(places[:, 0])])
            labels += [f"{number}" if len(segments) == 1 else f"{number}/{index}"] * len(blocks[-1])
    table = pd.DataFrame(np.concatenate(blocks), columns=["frame", "x (px)", "y (px)", "z"])
    return table.assign(track=labels)[["track", *table.columns]]
