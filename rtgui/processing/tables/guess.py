"""Proposes columns by how their numbers move, for a person to confirm."""

from itertools import product

import numpy as np
import pandas as pd

from rtgui.processing.tables.columns import ColumnMapping
from rtgui.processing.tables.physics import steps_of
from rtgui.processing.tables.raw import RawTracks

_MOST_COLUMNS = 16
_FEWEST_ROWS = 20
_LAG = 10


def guessed_columns(rows: list[list[str]]) -> ColumnMapping | None:
    """From a table's first rows. The first of two neighbouring columns of positions is x."""
    if len(rows) < _FEWEST_ROWS:
        return None
    cells = pd.DataFrame([[cell.replace(",", ".") for cell in row[:_MOST_COLUMNS]] for row in rows])
    values = cells.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    distinct = [len(np.unique(column)) for column in values]
    whole = [bool((column == np.rint(column)).all()) for column in values]
    order = sorted(range(len(values)), key=distinct.__getitem__)
    # The movie's frames come before a count of each track's points, and that before one of rows.
    moments = sorted(order, key=lambda n: (distinct[n] == len(rows), -distinct[n]))
    tracks = [n for n in order if whole[n] and 1 < distinct[n] <= len(rows) / 3]
    lone = [n for n in order if whole[n] and distinct[n] == 1]
    for track, moment in product([*tracks, *lone[:1], None], moments):
        codes = np.zeros(len(rows), int) if track is None else pd.factorize(values[track])[0]
        sequence = np.lexsort((values[moment], codes))
        steps = np.diff(values[:, sequence])[:, np.diff(codes[sequence]) == 0]
        usual = np.median(steps, axis=1, keepdims=True)
        even = (np.isclose(steps, usual, 0.05, 0) & (steps != 0)).mean(axis=1)
        if moment == track or even[moment] < 0.7 or not (steps[moment] > 0).all():
            continue
        moving = (n for n in range(len(values)) if even[n] < 0.7 and n not in (track, moment))
        axes = [n for n in moving if _travels(codes[sequence], values[n, sequence])]
        if len(axes) > 1 and axes[1] == axes[0] + 1:
            x, y = axes[:2]
            if steps_of(RawTracks(codes, [], values[x], values[y], frame=values[moment])).are_sound:
                role = "frame" if whole[moment] else "time"
                return ColumnMapping.model_validate({"track": track, role: moment, "x": x, "y": y})
    return None


def _travels(track: np.ndarray, values: np.ndarray) -> bool:
    """A position gets ever farther, even through noise; a size or a brightness only flickers."""
    one, many = (np.abs(values[n:] - values[:-n])[track[n:] == track[:-n]] for n in (1, _LAG))
    return bool(len(many) and np.median(many) > 2 * np.median(one))
