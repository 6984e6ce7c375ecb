"""A dividing cell shows two lobes. Spots that travel end to end, at a fixed distance, are one."""

from collections.abc import Iterator

import numpy as np

from rtgui.processing.tracking.following import Points
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracks.table import track_bounds

# Two tracks are paired for this long, or for the shorter time if they are never seen apart.
_BRIEFLY_S, _SURELY_S = 0.4, 2.0
_RIGID = 0.2  # the share by which the distance of two lobes may change


def joined_lobes(points: Points, length: float, width: float, fps: float) -> Points:
    """The sizes are a typical spot's. Where only one lobe shows, the cell's track has a gap."""
    if len(points.track) == 0 or not (pairs := [*_paired_rows(points, length, width, fps)]):
        return points
    cell, paired = np.arange(points.track[-1] + 1), np.zeros(len(points.track), bool)
    for rows in pairs:
        paired[rows] = True
        one, other = cell[points.track[rows[:, 0]]]
        cell[cell == other] = one
    # A key stands for one cell in one frame.
    span = int(points.frame.max()) + 1
    keys, rows = cell[points.track] * span + points.frame, np.flatnonzero(paired)
    _, first, whole, lobes = np.unique(keys[rows], True, True, True)

    def mean(values: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(first), values.dtype)
        np.add.at(sums, whole, values)
        return sums / lobes

    centres = mean(points.place[rows])
    offsets, kept = points.place[rows] - centres[whole], rows[first]
    points = Points(*(column.copy() for column in points))
    points.size[kept] = mean(points.size[rows] + np.abs(offsets) ** 2 / 2)
    points.stretch[kept] = mean(points.stretch[rows] + offsets**2 / 2)
    points.place[kept], points.touching[kept] = centres, False
    # A chain of three lobes has its centre elsewhere while one is missed.
    owners = cell[points.track[kept]]
    usual = np.bincount(owners, lobes, len(cell)) / np.maximum(
        np.bincount(owners, None, len(cell)), 1
    )
    kept = kept[lobes == np.rint(usual[owners])]
    # Lobes that run together make one spot of the whole cell's size.
    owners = cell[points.track[kept]]
    least = np.full(len(cell), np.inf)
    np.minimum.at(least, owners, points.size[kept])
    fused = ~paired & (points.size > 0.75 * least[cell[points.track]])
    kept = np.r_[kept, np.flatnonzero(fused)]
    kept = kept[np.unique(keys[kept], return_index=True)[1]]
    breaks = (np.diff(keys[kept] // span) != 0) | (np.diff(keys[kept]) > max(_BRIEFLY_S * fps, 3))
    numbers = np.cumsum(np.r_[0, breaks])[: len(kept)]
    # What is left of a lobe's track is another cell's if it is long, as after a wrong link.
    rest = np.flatnonzero(~(paired | fused))
    parts = np.cumsum(
        (np.diff(rest, prepend=-1) > 1) | (np.diff(points.track[rest], prepend=-1) != 0)
    )
    is_lobe = np.bincount(points.track, paired)[points.track[rest]] > 0
    alone = ~is_lobe | (np.bincount(parts)[parts] > _SURELY_S * fps / 2)
    numbers = np.r_[numbers, len(kept) + parts[alone]]
    lasts = np.bincount(numbers)[numbers] > 2
    track = np.unique(numbers[lasts], return_inverse=True)[1].astype(points.track.dtype)
    return points.rows(np.r_[kept, rest[alone]][lasts])._replace(track=track)


def _paired_rows(points: Points, length: float, width: float, fps: float) -> Iterator[np.ndarray]:
    """For each two tracks that are lobes of one cell, two rows of indices of the same frames."""
    bounds, briefly = track_bounds(points.track), max(_BRIEFLY_S * fps, 6)
    reach = 1.3 * length + 2.5 * max(width, 1.5)
    for pair in _close_tracks(points, reach, int(briefly / 2), _SURELY_S * fps):
        one, other = (points.frame[bounds[track] : bounds[track + 1]] for track in pair)
        rows = np.array(np.intersect1d(one, other, True, True)[1:]) + bounds[pair, None]
        offsets = points.place[rows[0]] - points.place[rows[1]]
        distances = np.abs(offsets)
        usual = float(np.median(distances[distances <= reach]))
        rigid = np.abs(distances - usual) < _RIGID * min(usual, 3 * width) + 0.3
        surely = rigid.sum() >= _SURELY_S * fps
        surely &= rigid.sum() > 0.7 * np.count_nonzero(distances <= reach)
        if rigid.sum() < briefly or not (surely or rigid.mean() > 0.8):
            continue
        centres, lag = points.place[rows[:, rigid]].mean(axis=0), int(briefly / 2)
        steps = (centres[lag:] - centres[:-lag]) * (offsets / np.maximum(distances, 1e-9))[rigid][
            lag // 2 :
        ][: len(centres) - lag].conj()
        swims = np.abs(centres - centres[0]).max() > 1.5 * usual
        lengthwise = np.sum(steps.real**2) > 4 * np.sum(steps.imag**2)
        # Neighbours that do not swim stay close too, but each diffuses by itself.
        tied = (
            surely
            and rigid.mean() > 0.8
            and distances[rigid].std() < 0.5 * np.abs(centres - centres.mean()).std()
        )
        if (swims and lengthwise) or tied:
            yield rows[:, distances < (1 + 2 * _RIGID) * usual + 0.3]


def _close_tracks(points: Points, reach: float, stride: int, long: float) -> np.ndarray:
    """Pairs of tracks that are neighbours for `long`, or for much of the time that they share."""
    rows = np.flatnonzero(points.frame % stride == 0)
    # Frames lie side by side, so that one search serves all.
    width = np.ptp(points.place.real) + 2 * reach
    places = points.place[rows] + points.frame[rows] // stride * width
    near = nearest(places, places, np.full(len(rows), float(reach)), 3)[0]
    own, rank = np.nonzero(near > np.arange(len(rows))[:, None])
    count = int(points.track[-1]) + 1
    codes = points.track[rows[own]].astype(int) * count + points.track[rows[near[own, rank]]]
    codes, times = np.unique(codes, return_counts=True)
    pairs, bounds = np.column_stack(np.divmod(codes, count)), track_bounds(points.track)
    shared = points.frame[bounds[pairs + 1] - 1].min(axis=1) - points.frame[bounds[pairs]].max(
        axis=1
    )
    return pairs[(times > 1) & (times * stride >= 0.6 * np.minimum(shared, 1.5 * long))]
