"""Whether a table's points move as cells can, and what is taken out where they do not."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Pause, go_on
from rtgui.processing.files.reading import counted, notice, shortened
from rtgui.processing.tables.columns import WrongColumns
from rtgui.processing.tables.raw import RawTracks, complex_places

_LEAP = 8.0  # times the step of the faster cells, and that of the cell itself
# A linker's own slips stay within both; they are left to the review, as in rtgui's own tracks.
_SLIP_STEPS, _SLIP_OF_FIELD = 25.0, 0.05
_NEIGHBOURS = 5  # steps to either side that show how fast a cell swims just then
_FEWEST_STEPS = 7
_MOST_BROKEN = 0.005  # of the steps
_LARGEST_AREA = 4000  # pixels of a cell, up to which its centroid is tried
_MOST_CHANCE = 0.25  # that any position passes for a centroid
_MOST_VISITS = 200_000
_LAG = 4  # steps, over which even diffusion carries a cell twice as far as in one
# What programs write as x and y of a cell that they have lost.
_PLACEHOLDERS = (0, -1, -99, -999, -9999, 9999, 99999)

_MANY_LEAPS, _FEW_LEAPS = 0.05, 4  # a share of the steps, and a count


@dataclass(frozen=True, eq=False)
class Steps:
    """From each point to the next of its track. Repeated rows and placeholders do not count."""

    start: np.ndarray  # rows of the table
    stop: np.ndarray
    elapsed: np.ndarray  # in the usual time between points
    clash: np.ndarray  # at one of its ends, the track is in two places at once
    leap: np.ndarray
    points: int
    fast: float  # how far the faster cells get in the usual time
    scrambled: bool  # the tracks hop about the field, and get nowhere

    @property
    def broken(self) -> np.ndarray:
        return self.clash | self.leap

    @property
    def regular(self) -> np.ndarray:
        """Unbroken, and without a gap."""
        return ~self.broken & (self.elapsed < 1.5)

    @property
    def are_sound(self) -> bool:
        linked = len(self.start) >= max(self.points / 2, 1)
        return linked and not self.scrambled and bool(self.broken.mean() <= _MOST_BROKEN)


def steps_of(raw: RawTracks, pause: Pause = go_on) -> Steps:
    """`raw` may be in any order, and have empty cells. `pause` lets the work be cancelled."""
    rows = _in_order(raw, ~_placeholders(raw))
    track, moment, place = raw.track[rows], raw.moments[rows], raw.places[rows]
    fresh = np.ones(len(rows), bool)
    fresh[1:] = (np.diff(track) != 0) | (np.diff(moment) != 0) | (np.diff(place) != 0)
    rows, track, moment, place = rows[fresh], track[fresh], moment[fresh], place[fresh]
    pause()
    first = np.flatnonzero(np.diff(track) == 0)
    elapsed = moment[first + 1] - moment[first]
    doubled = np.zeros(len(rows), bool)
    doubled[first[elapsed == 0]] = doubled[first[elapsed == 0] + 1] = True
    clash = doubled[first] | doubled[first + 1]
    if elapsed.any():
        usual = np.quantile(elapsed[elapsed > 0], 0.5, method="lower")
        with np.errstate(over="ignore"):
            elapsed = elapsed / usual
    size = (np.abs(place[first + 1] - place[first]) / np.maximum(elapsed, 1))[~clash]
    fast, leap = _fast_step(size), np.zeros(len(first), bool)
    if np.isfinite(fast):
        field = np.hypot(np.ptp(place.real), np.ptp(place.imag))
        least = max(_LEAP * fast, min(_SLIP_STEPS * fast, _SLIP_OF_FIELD * field))
        leap[~clash] = _leaps(track[first[~clash]], size, least)
    pause()
    scrambled = _is_scrambled(track[~doubled], moment[~doubled], place[~doubled], size)
    return Steps(rows[first], rows[first + 1], elapsed, clash, leap, len(rows), fast, scrambled)


def parked(raw: RawTracks) -> np.ndarray:
    """The rows at a place such as (0, 0), if cells leap there; tracks may also start from it."""
    places, suspect = raw.places, _placeholders(raw)
    if not suspect.any():
        return suspect
    rows = _in_order(raw, np.ones(len(suspect), bool))
    within, distances = np.diff(raw.track[rows]) == 0, np.abs(np.diff(places[rows]))
    least = _LEAP / 2 * steps_of(raw).fast
    for place in np.unique(places[suspect]):
        leaps = distances[within & np.diff(places[rows] == place)] > least
        suspect &= (places != place) | (leaps.sum() > len(leaps) / 2)
    return suspect


def moves_like(own: np.ndarray, other: np.ndarray) -> bool:
    """Whether `other` are the steps of a swimmer, beside those of one that is known (x + iy)."""
    own, other = own[np.isfinite(own)], other[np.isfinite(other)]
    if min(len(own), len(other)) < _FEWEST_STEPS:
        return False
    as_fast = np.median(np.abs(own)) / 5 < np.median(np.abs(other)) < 5 * np.median(np.abs(own))
    # Unlike errors and sizes, a swimmer keeps its direction; unlike a clock, not for ever.
    persistent = np.mean((other[1:] * other[:-1].conj()).real > 0) > 0.8
    return bool(as_fast and persistent and min(np.ptp(other.real), np.ptp(other.imag)) > 1e-6)


def are_one_cell(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two paths (x + iy at the same times) are, say, raw and smoothed, or head and tail."""
    both = np.isfinite(one) & np.isfinite(other) & (one != 0)
    one, other = one[both], other[both]
    if len(one) <= _LAG:
        return False
    ratio = other / one
    if np.median(np.abs(ratio - np.median(ratio.real))) < 1e-3 * np.median(np.abs(ratio)):
        return True  # in two units
    own, its = one[_LAG:] - one[:-_LAG], other[_LAG:] - other[:-_LAG]
    reach = np.median(np.abs(own))
    alike = np.median(np.abs(own - its)) < reach / 2
    return bool(alike and np.median(np.abs(one - other)) < 2.5 * reach)


def are_centroids(x: np.ndarray, y: np.ndarray, pixel_size: float = 1.0) -> bool:
    """Whether these are means over whole pixels of that size, as ImageJ measures them.

    Less half a pixel, both are then fractions of the same area. A scale such as 0.5 or 0.65 leaves
    fractions too, but puts its own factor 2 or 5 into nearly every denominator.
    """
    places = np.column_stack((x, y))[np.isfinite(complex_places(x, y))]
    stored = places[np.argsort(abs(places).max(axis=1))[:200]]  # the most exact
    decimals = next((n for n in range(7) if abs(stored - stored.round(n)).max(initial=0) < 1e-9), 7)
    error = 0.51 * (np.spacing(abs(stored).astype(np.float32)) + 10.0**-decimals) / pixel_size
    # The larger an area, the likelier that it fits by chance.
    areas = np.arange(1, _LARGEST_AREA + 1)
    chance = 4 * error.prod(axis=1)[:, None] * np.cumsum(areas**2)
    sums = (stored / pixel_size - 0.5)[..., None] * areas
    fits = (abs(sums - np.rint(sums)) <= error[..., None] * areas).all(axis=1)
    fits &= chance <= _MOST_CHANCE
    found = areas[fits.argmax(axis=1)][fits.any(axis=1)]
    # Rounded numbers have only a few denominators.
    if len(found) < (0.5 + _MOST_CHANCE / 2) * len(stored) or len(np.unique(found)) < 8:
        return False
    return bool(np.mean(found % 2 == 0) < 0.75 and np.mean(found % 5 == 0) < 0.5)


def _placeholders(raw: RawTracks) -> np.ndarray:
    """The usual ones, and the place in whole numbers that most tracks have been at exactly."""
    suspect = (raw.x == raw.y) & np.isin(raw.x, _PLACEHOLDERS)
    whole = np.flatnonzero((raw.x == np.rint(raw.x)) & (raw.y == np.rint(raw.y)) & raw.complete)
    visits = pd.DataFrame({"x": raw.x[whole], "y": raw.y[whole], "track": raw.track[whole]})
    visitors = visits[:_MOST_VISITS].drop_duplicates().value_counts(["x", "y"])
    if len(visitors) and visitors.iloc[0] > max(1, 2 * visitors.iloc[1:2].sum()):
        x, y = visitors.index[0]
        suspect |= (raw.x == x) & (raw.y == y)
    return suspect


def _in_order(raw: RawTracks, wanted: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(wanted & (raw.track >= 0) & raw.complete)
    track, moments = raw.track[rows], raw.moments[rows]
    tracks_on = np.diff(track)
    if ((tracks_on > 0) | ((tracks_on == 0) & (np.diff(moments) >= 0))).all():
        return rows
    return rows[np.lexsort((moments, track))]


def _fast_step(size: np.ndarray) -> float:
    """Medians pass over leaps, and a high quantile of them over the cells that are stuck."""
    if len(size) < _FEWEST_STEPS or not size.any():
        return np.inf
    stretches = size[: len(size) - len(size) % _FEWEST_STEPS].reshape(-1, _FEWEST_STEPS)
    least = np.quantile(size[size > 0], 0.25)  # Positions in whole pixels often stand still.
    return float(max(np.quantile(np.median(stretches, axis=1), 0.9), least))


def _leaps(track: np.ndarray, size: np.ndarray, least: float) -> np.ndarray:
    leap = size > least
    if len(suspects := np.flatnonzero(leap)):
        window = suspects[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        inside = window.clip(0, len(size) - 1)
        own = (window == inside) & (track[inside] == track[suspects, None])
        near = np.where(own, size[inside], 0)
        before, after = near[:, :_NEIGHBOURS], near[:, -_NEIGHBOURS:]
        around = np.nanmedian(np.where(own, near, np.nan), axis=1)
        pace = np.max([np.median(before, axis=1), around, np.median(after, axis=1)], axis=0)
        leap[suspects] = size[suspects] > _LEAP * pace
    return leap


def _is_scrambled(
    track: np.ndarray, moment: np.ndarray, place: np.ndarray, size: np.ndarray
) -> bool:
    """Steps as long as the way from cell to cell, which several in a row hardly exceed."""
    longer = np.abs(place[_LAG:] - place[:-_LAG])[track[_LAG:] == track[:-_LAG]]
    if len(longer) < 20 or not len(size):
        return False
    frame = pd.factorize(moment)[0]
    cells = np.bincount(frame)
    if cells.max() < 2:
        return False
    centre = (np.bincount(frame, place.real) + 1j * np.bincount(frame, place.imag)) / cells
    spread = np.median(np.abs(place - centre[frame])[cells[frame] > 1])
    one, several = np.quantile(size, (0.75, 0.9)), np.quantile(longer, (0.75, 0.9))
    return bool(((one > 0.2 * spread) & (several < 1.6 * one)).any())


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
    path: Path, raw: RawTracks, may_ask: bool, notices: list[Notice], pause: Pause
) -> tuple[RawTracks, np.ndarray]:
    """Without lone points far off their track; and the rows at which another cell takes over.

    `raw` is sorted, and has frames and one row for each point.
    """
    steps = steps_of(raw, pause)
    if not steps.scrambled and not steps.leap.any():
        return raw, np.zeros(0, int)
    example = _place(raw, steps.stop[np.argmax(steps.leap)])
    held = np.concatenate((steps.start[~steps.leap], steps.stop[~steps.leap]))
    stray = np.setdiff1d(np.concatenate((steps.start[steps.leap], steps.stop[steps.leap])), held)
    raw = raw.rows(np.delete(np.arange(len(raw.x)), stray))
    rest = steps_of(raw, pause)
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
