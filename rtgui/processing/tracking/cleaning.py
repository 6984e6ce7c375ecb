"""From the spots that were followed to the tracks of cells."""

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN
from rtgui.processing.settings import DISPLACEMENT_WINDOW_S
from rtgui.processing.tracking.bodies import depth, length, square
from rtgui.processing.tracking.detection import OUT_OF_FOCUS
from rtgui.processing.tracking.following import Points
from rtgui.processing.tracking.spots import cell_sizes, spot_sizes
from rtgui.processing.tracks.table import track_bounds

# A cell that swims, and stays sharp, is in focus at a contrast that is lower by this factor. A long
# rod may be dim, and the many frames of a track tell its sharpness where one noisy frame cannot.
_SHARP_SWIMMER = 1.5
_STILL = 0.35  # pixels; the mean distance from its place of what does not even diffuse
_FEWEST_CLEAR = 3
_LEAST_CLEAR_SHARE = 0.2
_BEYOND_DIFFUSION = 4.0  # times the sum of its squared steps, which few idle things get away
_IDLE_S = 1.0  # longer than a tumble
_BLURRED, _BLINK_S = 0.7, 0.1  # a track ends where its mean focus over this time is lower
_LONGEST_FADE_S = 0.5  # a track goes on through a shorter one


def confirmed(points: Points, sharp: float, fps: float) -> Points:
    """The parts of tracks in which they are in focus, if enough spots there are surely cells.

    Cells are followed further out of focus, so as to know them when they cross the others. But
    they are placed and told apart too poorly there to be reported. `sharp` is as in `Detector`.
    The given points are used up.
    """
    if len(points.track) == 0:
        return points
    lifted, focus = _focuses(points, track_bounds(points.track), float(sharp), float(fps))
    rows = np.flatnonzero(focus > OUT_OF_FOCUS)
    if len(rows) == 0:
        return points.rows(rows)
    # What comes back out of the blur is often another cell.
    half = max(round(_BLINK_S * fps / 2), 1)
    steady = np.convolve(np.pad(lifted, half, "edge"), np.ones(2 * half + 1), "valid")
    blurs = np.cumsum(steady < _BLURRED * (2 * half + 1))
    fades = (np.diff(rows) > max(_LONGEST_FADE_S * fps, 3)) | (np.diff(blurs[rows]) > 0)
    part = np.cumsum(np.r_[False, fades | (np.diff(points.track[rows]) != 0)])
    firsts = np.flatnonzero(np.diff(part, prepend=-1))
    first, last = rows[firsts], rows[np.r_[firsts[1:], len(rows)] - 1]
    sure = np.bincount(part, (points.clear & (focus >= 1))[rows])
    counts = (last - first + 1) * (
        sure >= np.maximum(_FEWEST_CLEAR, _LEAST_CLEAR_SHARE * (last - first))
    )
    kept = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    return points.cut_down_to(kept)._replace(track=np.repeat(np.cumsum(counts > 0) - 1, counts))


@njit(**ALLOCATING)
def _focuses(
    points: Points, bounds: np.ndarray, sharp: float, fps: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's focus, lifted where a swimmer is sharp; and the same, but strict on idlers."""
    count, half = len(points.track), max(round(_IDLE_S * fps / 2), 5)
    lifted, focus = np.empty(count, np.float64), np.empty(count, np.float64)
    squares, widths = np.empty(count, np.float64), np.empty(count + 1, np.float64)
    for track in range(len(bounds) - 1):
        start, stop = bounds[track], bounds[track + 1]
        # Running sums, of the squared steps and of the variances across the spots.
        squares[start] = widths[start] = 0
        for row in range(start, stop):
            widths[row + 1] = widths[row] + points.size[row] - length(points.stretch[row])
            if row > start:
                squares[row] = squares[row - 1] + square(points.place[row] - points.place[row - 1])
        swims, idles = _gait(points.place[start:stop], squares[start:stop], half, fps)
        for row in range(start, stop):
            first, last = max(row - half, start), min(row + half + 1, stop)
            is_sharp = widths[last] - widths[first] < 1.15 * sharp * (last - first)
            lifted[row] = points.focus[row] * (_SHARP_SWIMMER if swims and is_sharp else 1)
            focus[row] = points.idle_focus[row] if idles else lifted[row]
    return lifted, focus


@njit(**LEAN)
def _gait(places: np.ndarray, squares: np.ndarray, half: int, fps: float) -> tuple[bool, bool]:
    """Whether a track mostly swims, and whether it stays within the reach of diffusion for long."""
    count, swimming, farthest = len(places), 0, 0.0
    for row in range(count):
        first, last = max(row - half, 0), min(row + half, count - 1)
        way = square(places[last] - places[first])
        swimming += way > _BEYOND_DIFFUSION * (squares[last] - squares[first])
        farthest = max(farthest, square(places[row] - places[0]))
    stays = farthest < _BEYOND_DIFFUSION * squares[count - 1]
    return swimming > count / 2, stays and count > max(_IDLE_S * fps, 2 * _BEYOND_DIFFUSION)


def without_blinkers(points: Points, filter_sigma: float, fps: float) -> Points:
    """What comes and goes on the very same place is a cell only if it lasts, and looks like one."""
    if len(points.track) == 0:
        return points
    bounds = track_bounds(points.track)
    counts = np.diff(bounds)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, bounds[:-1]) / counts

    scatter = mean(np.abs(points.place - mean(points.place).repeat(counts)))
    swimmers = np.flatnonzero((scatter > 3).repeat(counts))
    if len(swimmers) == 0 or scatter.min() > _STILL:
        return points
    alike = sized_like(mean(points.size), mean(points.stretch), points.rows(swimmers), filter_sigma)
    kept = (scatter > _STILL) | (alike & (counts > _IDLE_S * fps))
    track = np.arange(kept.sum(), dtype=points.track.dtype).repeat(counts[kept])
    return points.rows(np.flatnonzero(kept.repeat(counts)))._replace(track=track)


def sized_like(
    size: np.ndarray, stretch: np.ndarray, cells: Points, filter_sigma: float
) -> np.ndarray:
    """Whether spots with these moments are as long and as wide as some of the `cells`."""
    some = slice(None, None, len(cells.track) // 5000 + 1)
    own = np.array(spot_sizes(size, stretch, filter_sigma))
    theirs = spot_sizes(cells.size[some], cells.stretch[some], filter_sigma)
    low, high = np.quantile(theirs, [0.04, 0.96], axis=1, keepdims=True)
    return np.asarray(((own > 0.75 * low) & (own < 1.3 * high)).all(axis=0))


_FEWEST_WHOLE = 3  # points of a track, which tell its cell's length
_LEAST_DEPTH = 0.8
_LEAST_ASPECT = 3.0  # shorter cells are across the edge in a moment


def completed(points: Points, shape: tuple[int, int], filter_sigma: float) -> Points:
    """Long cells get back the part that is out of view. They leave when their centre does.

    The given points are used up.
    """
    if not points.at_edge.any():
        return points
    # A spot that peaks on the outermost pixels is the tip of a cell outside.
    lost = depth(points.place, shape) < _LEAST_DEPTH
    reaches_edge = np.bincount(points.track[points.at_edge], minlength=points.track[-1] + 1) > 0
    own = np.flatnonzero(reaches_edge[points.track])
    rows, places, gone = _cut_cells(points.rows(own), shape, filter_sigma)
    points.place[own[rows]], lost[own[rows]] = places, gone
    return points.cut_down_to(np.flatnonzero(~lost))


def _cut_cells(
    points: Points, shape: tuple[int, int], filter_sigma: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their rows, their centres, and whether these have left."""
    lengths, widths, _ = cell_sizes(points.size, points.stretch, filter_sigma)
    count, whole = points.track[-1] + 1, ~points.at_edge
    seen = np.bincount(points.track, whole, count)
    usual, width = (
        (np.bincount(points.track, each * whole, count) / np.maximum(seen, 1))[points.track]
        for each in (lengths, widths)
    )
    known = (seen >= _FEWEST_WHOLE)[points.track] & (usual > _LEAST_ASPECT * width)
    rows = np.flatnonzero(points.at_edge & known & ~points.touching & (lengths < usual))
    place, axis = points.place[rows], np.exp(0.5j * np.angle(points.stretch[rows]))
    axis *= np.where(depth(place + axis, shape) < depth(place - axis, shape), 1, -1)
    place += axis * (usual - lengths)[rows] / 2
    return rows, place, (depth(place, shape) < 0) | (lengths < usual / 2)[rows]


_WINDOW_S = 1.5  # on each side of a gap; several tumbles long
_LOOKS = 3  # within a window, so that a cell that turns back does not seem idle
_IDLE = 0.25  # of how far the cell gets on the gap's other side


def cut_at_swaps(points: pd.DataFrame, fps: float) -> pd.DataFrame:
    """With tracks cut at each gap that has a swimmer on one side and an idle cell on the other."""
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    gaps = np.flatnonzero((np.diff(track) == 0) & (np.diff(frame) > 1))
    if len(gaps) == 0:
        return points
    bounds = track_bounds(track)
    own = np.searchsorted(bounds, gaps, "right")
    first, last = frame[bounds[own - 1]], frame[bounds[own] - 1]
    order = track * (frame.max() + 1) + frame
    place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    window = max(round(_WINDOW_S * fps), _LOOKS)

    def travel(rows: np.ndarray, direction: int) -> np.ndarray:
        ahead = direction * (np.arange(1, _LOOKS + 1)[:, None] * window // _LOOKS)
        within = np.clip(frame[rows] + ahead, first, last) - frame[rows]
        return np.abs(place[np.searchsorted(order, order[rows] + within)] - place[rows]).max(axis=0)

    before, after = travel(gaps, -1), travel(gaps + 1, 1)
    idle_before = (frame[gaps] - first >= window) & (before < _IDLE * after)
    idle_after = (last - frame[gaps + 1] >= window) & (after < _IDLE * before)
    cuts = gaps[idle_before | idle_after] + 1
    if len(cuts) == 0:
        return points
    lengths = np.diff(np.union1d(bounds, cuts))
    # As in the linker, a lone point is no track.
    is_track = lengths > 1
    points = points.assign(track=np.repeat(np.cumsum(is_track) - 1, lengths))
    return points[np.repeat(is_track, lengths)].reset_index(drop=True)


# For E. coli both give the 10 µm of Seyrich et al.: half a second of swimming, and ten widths.
_SWIMMING_S, _MOST_WIDTHS, _FEWEST_WIDTHS = 0.5, 10.0, 4.0
_LEVEL = 0.85  # the quantile of the speeds; in a deep chamber most cells climb, and seem slower
_LAG_S = 0.15
# From one lag to twice that, a mean square step grows fourfold in a run and twofold by diffusion.
_DIFFUSES, _SWIMS = 2.5, 3.3
_LONGEST_IDLE_STEP = 1.2  # widths in one lag; what goes farther swims, and reverses often
_FEWEST_LAGS, _IDLE_LAGS = 6, 20  # over fewer, a slow swimmer that tumbles may seem idle
_DIFFUSION_REACH = 2.5  # root mean square distances, which under 1% of idle cells reach


def least_displacement(points: pd.DataFrame, fps: float, width_um: float) -> float:
    """Within reach of slow swimmers, and beyond that of cells that only diffuse."""
    lag = max(round(_LAG_S * fps), 1)
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    whole = (track[2 * lag :] == track[: -2 * lag]) & (
        frame[2 * lag :] - frame[: -2 * lag] == 2 * lag
    )
    rows = np.flatnonzero(whole)
    counts = np.bincount(track[rows])
    enough = counts >= _FEWEST_LAGS * lag
    near, far = (
        np.bincount(track[rows], np.abs(place[rows + each] - place[rows]) ** 2)[enough]
        / counts[enough]
        for each in (lag, 2 * lag)
    )
    swims, idles, lag_s = far > _SWIMS * near, far < _DIFFUSES * near, lag / fps
    idles &= near < (_LONGEST_IDLE_STEP * width_um) ** 2
    idles &= counts[enough] >= _IDLE_LAGS * lag
    least = _MOST_WIDTHS * width_um
    # A few of many diffusing cells look like swimmers by chance.
    if swims.sum() > idles.sum() / 10:
        speed = float(np.sqrt(np.quantile(near[swims], _LEVEL))) / lag_s
        least = min(least, _SWIMMING_S * speed)
    least = max(least, _FEWEST_WIDTHS * width_um)
    if idles.sum() > max(swims.sum() / 10, 2):
        # Slow swimmers among them only ever raise it.
        square = float(np.quantile((far - near)[idles], 0.35)) * DISPLACEMENT_WINDOW_S / lag_s
        least = max(
            least, min(_DIFFUSION_REACH * max(square, 0) ** 0.5, 2 * _MOST_WIDTHS * width_um)
        )
    return least
