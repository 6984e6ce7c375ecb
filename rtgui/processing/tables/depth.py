"""Whether a table's z is a position in the unit of its x and y."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.files.reading import counted, notice, shortened
from rtgui.processing.files.units import micrometres, plain_spelling
from rtgui.processing.tables.raw import RawTracks

_MOST_MISSING = 0.1  # of the rows
_FLAT = 0.05  # motion along z, as a share of that along x or y
_LAG = 10  # rows; over several frames, the larger noise of z matters less
_FEWEST_STEPS, _MOST_STEPS = 100, 50_000
_SCALES = 2.0 ** np.r_[-12:-3, -3:3:0.125, 3:13]
# By what factor z may seem out of scale: noise and refraction do that to a true z too.
_TOLERANCE, _STATED_TOLERANCE = 1.3, 2.0


def with_true_depth(path: Path, raw: RawTracks, notices: list[Notice]) -> RawTracks:
    """With z in the unit of x and y in every row, or without z. `raw` is sorted."""
    flat = replace(raw, z=None)
    if raw.z is None or not np.isfinite(raw.z).any():
        return flat
    known = np.isfinite(raw.z)
    own, other = micrometres(raw.depth_unit), micrometres(raw.length_unit)
    deep = replace(raw, z=raw.z * (own / other if own and other else 1)).rows(known)
    assert deep.z is not None
    if not np.diff(deep.z)[np.diff(deep.track) == 0].any():
        return flat
    doubt = "is missing in many rows" if np.mean(~known) > _MOST_MISSING else _doubt(deep, deep.z)
    if doubt:
        message = (
            f"its z {doubt}, so the tracks are projected onto x and y. To have them fitted in "
            "space, give z as a position in the unit of x and y."
        )
        notices.append(notice(path, "projected_3d", message))
        return flat
    if not known.all():
        message = f"left out {counted(int((~known).sum()), 'row')} without z, which leaves gaps."
        notices.append(notice(path, "incomplete_rows", message))
    return deep


def _doubt(raw: RawTracks, z: np.ndarray) -> str | None:
    """What speaks against z, as the end of a sentence."""
    stated = bool(micrometres(raw.depth_unit) and micrometres(raw.length_unit))
    units = {plain_spelling(unit) for unit in (raw.depth_unit, raw.length_unit)}
    if not stated and len(units) > 1 and "" not in units:
        return f"is in {shortened(raw.depth_unit)}, but x and y in {shortened(raw.length_unit)}"
    moved = (np.diff(raw.track) == 0) & ((np.diff(raw.x) != 0) | (np.diff(raw.y) != 0))
    whole = [bool((axis == np.rint(axis)).all()) for axis in (raw.x, z)]
    if not moved.any():
        return "is all that changes"
    if np.mean(np.diff(z)[moved] == 0) > 0.5 or (whole == [False, True] and not stated):
        return "only counts slices"
    lag = int(np.clip(np.median(np.bincount(raw.track)[raw.track]) // 3, 1, _LAG))
    rows = np.flatnonzero(raw.track[lag:] == raw.track[:-lag])[:_MOST_STEPS]
    dx, dy, dz = (axis[rows + lag] - axis[rows] for axis in (raw.x, raw.y, z))
    across, along = dx**2 + dy**2, dz**2
    if len(rows) < _FEWEST_STEPS or not across.any():
        return None
    ratio = np.sqrt(2 * along.sum() / across.sum())
    if ratio < _FLAT:
        return "hardly changes, or has a larger unit than x and y"
    tolerance = _STATED_TOLERANCE if stated else _TOLERANCE
    if 1 / tolerance < ratio < tolerance:
        return None
    # Walls make motion uneven too, but only a wrong unit makes speed depend on direction.
    scale = _steadiest_scale(raw.track[rows], across, along)
    return None if 1 / tolerance < scale < tolerance else "is not to the scale of x and y"


def _steadiest_scale(track: np.ndarray, across: np.ndarray, along: np.ndarray) -> float:
    """The factor on z with which each cell's speed varies least; 1 unless another is clear."""
    moving = across > 0
    squares = across[moving, None] + along[moving, None] * _SCALES**2
    speeds = pd.DataFrame(np.log(squares), columns=_SCALES)
    spread = (speeds - speeds.groupby(track[moving]).transform("mean")).abs().mean()
    return float(spread.idxmin()) if spread[1.0] > 1.02 * spread.min() + 1e-6 else 1.0
