"""Which tracks may be pieces of one cell's track."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.tracks.table import track_bounds

# After a longer time a cell may have turned, and any of its neighbours fits as well.
_LONGEST_GAP_S, _LONGEST_GAP_FRAMES = 1.0, 3
_SLACK_UM = 3.0  # about a cell's length, by which a centroid jumps where cells touch
_SPURT = 1.5  # the speed across the gap, over that of the faster piece
_CHORD_S = 0.2


@dataclass(frozen=True)
class Gap:
    """Where a track would be joined to `other`: between these two rows of the points."""

    other: int
    row: int
    other_row: int
    seconds: float  # negative if `other` comes first
    distance_um: float
    plausible: bool

    def __str__(self) -> str:
        when = "later" if self.seconds > 0 else "earlier"
        distance = f"{self.distance_um:,.{0 if self.distance_um >= 10 else 1}f}"
        return f"{float(f'{abs(self.seconds):.2g}'):g} s {when}, {distance} µm away"


class Junctions:
    def __init__(self, points: pd.DataFrame, fps: float) -> None:
        self._fps = fps
        self._track, self._frame = points["track"].to_numpy(), points["frame"].to_numpy()
        self._place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
        bounds = track_bounds(self._track)
        self._first, self._last = bounds[:-1], bounds[1:] - 1
        self._ids = self._track[self._first]
        self._longest = max(round(_LONGEST_GAP_S * fps), _LONGEST_GAP_FRAMES)

    def partners(self, track: int, most: int = 3) -> list[Gap]:
        """The plausible ones before and after it, those nearest to its course first."""
        first, last = self._ends(track)
        ranked = []
        for row, others, side in ((last, self._first, 1), (first, self._last, -1)):
            frames = side * (self._frame[others] - self._frame[row])
            others = others[(frames > 0) & (frames <= self._longest)]
            nearest = others[np.argsort(abs(self._place[others] - self._place[row]))[: 10 * most]]
            for gap in (self._gap(row, other_row) for other_row in nearest.tolist()):
                expected = self._place[row] + self._velocity(row) * gap.seconds
                miss = abs(self._place[gap.other_row] - expected)
                ranked += [(miss + _SLACK_UM * abs(gap.seconds), gap)] * gap.plausible
        return [gap for _, gap in sorted(ranked, key=lambda item: item[0])[:most]]

    def leap(self, track: int, other: int) -> Gap | None:
        """The widest gap that a cell would hardly cross, if joining the two would make one."""
        (first, last), (other_first, other_last) = self._ends(track), self._ends(other)
        rows = np.r_[first : last + 1, other_first : other_last + 1]
        rows = rows[np.argsort(self._frame[rows], kind="stable")]
        doubted = []
        for at in np.flatnonzero(np.diff(self._track[rows])):
            pair = rows[at : at + 2].tolist()
            gap = self._gap(*(pair if self._track[pair[0]] == track else pair[::-1]))
            doubted += [gap] * (not gap.plausible)
        return max(doubted, key=lambda gap: gap.distance_um, default=None)

    def _ends(self, track: int) -> tuple[int, int]:
        at = np.searchsorted(self._ids, track)
        return int(self._first[at]), int(self._last[at])

    def _gap(self, row: int, other_row: int) -> Gap:
        frames = int(self._frame[other_row] - self._frame[row])
        distance = float(abs(self._place[other_row] - self._place[row]))
        speed = max(self._top_speed(row), self._top_speed(other_row))
        reach = _SLACK_UM + _SPURT * speed * abs(frames) / self._fps
        plausible = abs(frames) <= self._longest and distance <= reach
        other = int(self._track[other_row])
        return Gap(other, row, other_row, frames / self._fps, distance, plausible)

    def _top_speed(self, row: int) -> float:
        """Of the row's whole track, since cells are often lost while they tumble and are slow."""
        first, last = self._ends(self._track[row])
        steps = abs(np.diff(self._place[first : last + 1])) / np.diff(self._frame[first : last + 1])
        return float(np.percentile(steps, 75)) * self._fps if len(steps) else 0.0

    def _velocity(self, end: int) -> complex:
        first, last = self._ends(self._track[end])
        chord = max(1, round(_CHORD_S * self._fps))
        a, b = (
            (max(first, last - chord), last) if end == last else (first, min(last, first + chord))
        )
        return (
            (self._place[b] - self._place[a]) * self._fps / max(self._frame[b] - self._frame[a], 1)
        )
