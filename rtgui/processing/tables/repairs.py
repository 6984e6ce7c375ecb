"""Takes out of imported tracks what no cell does, and says so."""

from pathlib import Path

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.files.reading import counted, notice, shortened
from rtgui.processing.tables.columns import WrongColumns
from rtgui.processing.tables.physics import parked, steps_of
from rtgui.processing.tables.raw import RawTracks

_MANY_LEAPS, _FEW_LEAPS = 0.05, 4  # a share of the steps, and a count


def without_parked(path: Path, raw: RawTracks, notices: list[Notice]) -> RawTracks:
    lost = parked(raw)
    if not lost.any():
        return raw
    x, y = raw.x[lost][0], raw.y[lost][0]
    message = (
        f"left out {counted(int(lost.sum()), 'point')} at ({x:g}, {y:g}), where trackers "
        "put a cell that they have lost. Each leaves a gap in its track."
    )
    notices.append(notice(path, "parked_points", message, "note"))
    return raw.rows(~lost)


def without_leaps(
    path: Path, raw: RawTracks, may_ask: bool, notices: list[Notice]
) -> tuple[RawTracks, np.ndarray]:
    """Without lone points far off their track; and the rows at which another cell takes over.

    `raw` is sorted, and has frames and one row for each point.
    """
    steps = steps_of(raw)
    if not steps.scrambled and not steps.leap.any():
        return raw, np.zeros(0, int)
    example = _place(raw, steps.stop[np.argmax(steps.leap)])
    held = np.concatenate((steps.start[~steps.leap], steps.stop[~steps.leap]))
    stray = np.setdiff1d(np.concatenate((steps.start[steps.leap], steps.stop[steps.leap])), held)
    raw = raw.rows(np.delete(np.arange(len(raw.x)), stray))
    rest = steps_of(raw)
    cuts = rest.stop[rest.leap]
    if rest.scrambled or len(cuts) > max(_MANY_LEAPS * len(rest.leap), _FEW_LEAPS):
        cause = (
            "its tracks keep leaping from one cell to another, so its track ids do not follow "
            "the cells. Perhaps they only number the cells within each frame. Link the points "
            "into tracks first, or name the right columns."
        )
        if may_ask:
            raise WrongColumns(f"{path.name}: {cause}")
        notices.append(notice(path, "scrambled_tracks", cause, "problem", ["columns"]))
    if steps.leap.any():
        done = [f"left out {counted(len(stray), 'stray point')}"] if len(stray) else []
        done += [f"cut tracks in {counted(len(cuts), 'place')}"] if len(cuts) else []
        message = (
            f"{' and '.join(done)}, where a cell would leap much farther than any swims, as in "
            f"{example}. Wrong links, mistyped numbers and ids that are used again do that."
        )
        few = steps.leap.mean() < 0.001
        notices.append(notice(path, "leaps", message, "note" if few else "caution"))
    return raw, cuts


def cut_ids(
    ids: np.ndarray, names: dict[int, str], cuts: np.ndarray
) -> tuple[np.ndarray, dict[int, str]]:
    """Each row's track, with a new number from each of the rows `cuts` to its track's end."""
    fresh = pd.Series(np.nan, range(len(ids)))
    fresh[cuts] = np.arange(len(cuts))
    piece = fresh.groupby(ids).ffill().fillna(-1).to_numpy(np.int64)
    first = int(ids.max()) + 1
    if names:
        counts = pd.Series(cuts).groupby(ids[cuts]).cumcount() + 2
        pieces = enumerate(zip(ids[cuts].tolist(), counts, strict=True), first)
        names = names | {new: f"{names[old]} part {count}" for new, (old, count) in pieces}
    return np.where(piece < 0, ids, first + piece), names


def _place(raw: RawTracks, row: int) -> str:
    return f"track {shortened(raw.labels[raw.track[row]])} in frame {raw.moments[row]:.0f}"
