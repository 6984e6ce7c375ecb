"""From the probabilities of single frames to whole turns and runs.

A threshold on the probability of turning would flicker, and would lose a brief turn whose exact
frame is in doubt. So whether there is a turn is decided first, and then which frames it fills.
"""

import numpy as np

from rtgui.processing.tumbles.features import Paths
from rtgui.processing.tumbles.marks import UNKNOWN_RUN, spans

# A frame is near a turn within this time of it, and at least when it is next to it.
_NEAR_S = 0.05
# A turn is marked where a frame is this likely to be near one.
_SURE = 0.75
_POSSIBLE = 0.35
# A mark lasts at least this long and two frames. So does a run between two marks of one kind.
_BRIEFEST_S = 0.04
# Long tumbles are unsteady. A run is no briefer than both these shares of a mean turn and run.
_OF_A_TURN, _OF_A_RUN = 0.5, 0.1
# Two marks of one kind are also joined across frames that are this likely to be turning.
_STILL_TURNING = 0.25
# A mark is parted into two kinds if that makes it right for this many more frames, on average.
_GAIN_OF_PARTING = 0.25
_SURE_OF_RUN = 0.7


def near(paths: Paths, turning: np.ndarray) -> np.ndarray:
    """Which nodes are near those that are `turning`."""
    found, joined = turning.copy(), ~paths.breaks
    for _ in range(max(1, round(_NEAR_S * paths.fps))):
        later, earlier = found[:-1] & joined, found[1:] & joined
        found[1:] |= later
        found[:-1] |= earlier
    return found


def briefest_run_s(turning: np.ndarray, begun: np.ndarray, fps: float) -> float:
    """From whether a model's cells are turning in each frame, and have just begun a turn."""
    frames = min(_OF_A_TURN * int(turning.sum()), _OF_A_RUN * int((~turning).sum()))
    return frames / fps / max(int(begun.sum()), 1)


def turns(
    paths: Paths,
    near_a_turn: np.ndarray,
    of_kinds: np.ndarray,
    kinds: np.ndarray,
    briefest_run_s: float = 0.0,
) -> np.ndarray:
    """The `Turn` of each node, from its probabilities of being near a turn and in each kind."""
    breaks, turning = paths.breaks, of_kinds.sum(axis=1)
    briefest = max(2, round(_BRIEFEST_S * paths.fps))

    first, last = spans(near_a_turn > _POSSIBLE, breaks)
    sure = np.maximum.reduceat(near_a_turn, first) > _SURE
    least = np.where(sure, np.minimum(np.maximum.reduceat(turning, first), 1) / 2, np.inf)
    marked = turning >= np.repeat(least, last - first + 1)

    # Brief marks grow towards their likelier side.
    begins, ends = np.append(True, breaks), np.append(breaks, True)
    for _ in range(briefest - 1):
        first, last = spans(marked, breaks)
        brief = marked[first] & (last - first + 1 < briefest)
        first, last = first[brief], last[brief]
        before = np.where(begins[first], -1, turning[first - 1])
        after = np.where(ends[last], -1, turning[last + ~ends[last]])
        marked[np.where(after > before, last + 1, first - ~begins[first])] = True

    turn = _with_kinds(marked, breaks, of_kinds, kinds, briefest)
    first, last = spans(marked, breaks)
    lengths = last - first + 1
    flickers = lengths < max(briefest, round(briefest_run_s * paths.fps))
    flickers |= np.minimum.reduceat(turning, first) > _STILL_TURNING
    flickers &= ~marked[first] & ~begins[first] & ~ends[last]
    flickers[flickers] = turn[first[flickers] - 1] == turn[last[flickers] + 1]
    turn = np.where(np.repeat(flickers, lengths), np.repeat(turn[first - 1], lengths), turn)
    turn[begins & ends] = 0  # a lone point
    return turn


def out_of_gaps(paths: Paths, turn: np.ndarray) -> np.ndarray:
    """A turn in missed frames also takes the points to either side, where it can be seen."""
    turn, nodes = turn.copy(), paths.nodes
    for i in np.flatnonzero(np.diff(nodes) > 1):
        around = turn[nodes[i] : nodes[i + 1] + 1]
        around[around == 0] = around[1:-1].max()
    return turn


def runs(paths: Paths, turn: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The `Run` of each node, the same from one turn to the next, from its probability."""
    breaks = paths.breaks
    first, last = spans(turn, breaks)
    chance = np.add.reduceat(second, first) / (last - first + 1)
    run = np.where(np.abs(chance - 0.5) < _SURE_OF_RUN - 0.5, UNKNOWN_RUN, chance > 0.5)
    after_a_run = np.flatnonzero((turn[first] > 0) & ~np.append(True, breaks)[first])
    run[after_a_run] = run[after_a_run - 1]
    return np.repeat(run, last - first + 1).astype(np.int8)


def _with_kinds(
    marked: np.ndarray, breaks: np.ndarray, of_kinds: np.ndarray, kinds: np.ndarray, briefest: int
) -> np.ndarray:
    first, last = spans(marked, breaks)
    evidence = np.add.reduceat(of_kinds, first)
    turn = np.repeat(kinds[evidence.argmax(axis=1)] * marked[first], last - first + 1)
    # A flick may follow a reversal so soon that their frames touch.
    mixed = evidence.sum(axis=1) - evidence.max(axis=1) > _GAIN_OF_PARTING
    for i in np.flatnonzero(marked[first] & mixed & (last - first + 1 >= 2 * briefest)):
        before = np.cumsum(of_kinds[first[i] : last[i] + 1], axis=0)[briefest - 1 : -briefest]
        after = evidence[i] - before
        gains = before.max(axis=1) + after.max(axis=1) - evidence[i].max()
        if gains[best := gains.argmax()] > _GAIN_OF_PARTING:
            cut = first[i] + briefest + best
            turn[first[i] : cut] = kinds[before[best].argmax()]
            turn[cut : last[i] + 1] = kinds[after[best].argmax()]
    return turn
