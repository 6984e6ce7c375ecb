"""From the marker's chances for single nodes to whole turns and runs.

A threshold on the probability of turning would flicker, and would lose a brief turn whose exact
frame is in doubt. So whether there is a turn is decided first, and then which frames it fills.
"""

import numpy as np

from rtgui.processing.inference.calibrated import networks
from rtgui.processing.inference.calibrated.networks import STARTS, TURNING
from rtgui.processing.inference.results import Estimates
from rtgui.processing.swimming.patterns import Pattern
from rtgui.processing.tracks.grid import Grid
from rtgui.processing.tracks.marks import UNKNOWN_RUN, Marks, spans, widest_step

# A turn is marked where a node is this likely to be next to one.
_SURE, _POSSIBLE = 0.75, 0.35
# Long tumbles are unsteady. A run is no briefer than both these shares of a mean turn and run.
_OF_A_TURN, _OF_A_RUN = 0.5, 0.1
# Two marks of one kind are also joined across nodes that are this likely to be turning.
_STILL_TURNING = 0.25
# A mark is parted into two kinds if that makes it right for this many more nodes, on average.
_GAIN_OF_PARTING = 0.25
_SURE_OF_RUN, _ODDS_OF_A_KIND = 0.7, 4.0


def marks_on(grid: Grid, chances: np.ndarray, pattern: Pattern, values: Estimates) -> Marks:
    """For every node. One that is not seen has the marks of the last that was."""
    nodes = np.flatnonzero(grid.seen)
    piece = np.searchsorted(grid.bounds, nodes, "right")
    breaks = (np.diff(piece) != 0) | (np.diff(nodes) > widest_step(1 / grid.step_s))
    chances, kinds = chances[:, nodes], np.array(pattern.kinds, np.int8)
    turn_s, run_s = (values[key].value or 0.0 for key in ("tumble_time", "run_time"))
    briefest_run = round(min(_OF_A_TURN * turn_s, _OF_A_RUN * run_s) / grid.step_s)
    # The chances are of the time since the node before. A mark is of the node's own moment, or of
    # a turn that began and ended since.
    of_kinds, starts = chances[networks.KINDS + kinds - 1], chances[STARTS]
    sequel = np.arange(len(nodes)) + np.append(~breaks, False)
    marked = np.maximum(of_kinds.sum(0)[sequel] - starts[sequel], starts)
    of_kinds = of_kinds + of_kinds[:, sequel] + 1e-9
    of_kinds = (of_kinds * marked / of_kinds.sum(0)).T
    briefest = 2 if grid.frames_per_node == 1 else 1
    turn = turns(breaks, chances[networks.NEAR_A_TURN], of_kinds, kinds, briefest, briefest_run)
    run = runs(breaks, turn, chances[networks.SECOND_RUN], pattern.ended_by)
    # Reversals are alike, so that only the speed tells the runs between them apart.
    ratio = values.get("speed_ratio")
    alike = len({*pattern.ended_by}) == 1 and not (ratio and ratio.clearly_exceeds(1, 3))
    names = () if alike else pattern.run_names
    turning = (chances[TURNING] + chances[TURNING, sequel]) / 2
    last = np.maximum(np.cumsum(grid.seen > 0) - 1, 0)
    return Marks(turning[last], turn[last], run[last] * np.int8(bool(names)), names)


def turns(
    breaks: np.ndarray,
    near_a_turn: np.ndarray,
    of_kinds: np.ndarray,
    kinds: np.ndarray,
    briefest: int = 2,
    briefest_run: int = 0,
) -> np.ndarray:
    """The `Turn` of each node, from its probabilities of being near a turn and in each kind.

    `breaks` says whether a track ends between a node and the next.
    """
    turning = of_kinds.sum(axis=1)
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
    flickers = lengths < max(briefest, briefest_run)
    flickers |= np.minimum.reduceat(turning, first) > _STILL_TURNING
    flickers &= ~marked[first] & ~begins[first] & ~ends[last]
    flickers[flickers] = turn[first[flickers] - 1] == turn[last[flickers] + 1]
    turn = np.where(np.repeat(flickers, lengths), np.repeat(turn[first - 1], lengths), turn)
    turn[begins & ends] = 0  # a lone point
    return turn


def runs(
    breaks: np.ndarray, turn: np.ndarray, second: np.ndarray, ended_by: tuple[int, int]
) -> np.ndarray:
    """The `Run` of each node, the same from one turn to the next, from its probability.

    Where each kind of run ends in its own kind of turn, the turns at both ends have a vote too.
    """
    first, last = spans(turn, breaks)
    chance = np.add.reduceat(second, first) / (last - first + 1)
    ends_second = (turn[first] == ended_by[1]).astype(float) - (turn[first] == ended_by[0])
    joined = ~breaks[last[:-1]]
    votes = np.append(ends_second[1:] * joined, 0) - np.append(0, ends_second[:-1] * joined)
    odds = _ODDS_OF_A_KIND**votes
    chance = chance * odds / (chance * odds + 1 - chance)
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
