"""From what is seen of turns and runs in a subset of the points, to what truly happens there.

Slight turns go unseen, and noise blurs the rest, so a subset looks more like the others than it
is, and one quantity leaks into another. Both are linear in the departures from all points, and
the unfolder has learned to undo them from pairs of worlds that differ in a few laws.
"""

import numpy as np

from rtgui.processing.inference.calibrated import networks
from rtgui.processing.inference.calibrated import simulation as tally
from rtgui.processing.inference.calibrated.networks import VALUES, Read
from rtgui.processing.inference.calibrated.statistics import Motion
from rtgui.processing.inference.calibrated.worlds import Laws

# What is seen: running, with its speed; the turns, with their time, angle and loss of speed; and
# running far from any turn, with the change of its speed and of its direction.
_RUNNING, _PATH, _STARTS, _TURNING, _ANGLE, _JUMP, _CALM, _SURGE, _BEND = range(9)
# And for each turn, its squared angle and what follows it. Where the speed recovers gradually, that
# tells the time of turns apart from their angle.
_OF_TURNS = range(9, 14)
_CALM_NODES = 3  # to either side
LEAST_GAIN = 0.02
# The laws that say most about how turns show.
_TELLING = np.isin(
    Laws._fields, ("sudden", "duration_shape", "sweep", "slowing", "recovery", "stutter_rate")
)
# The quantities that are unfolded, each as what is seen over what it is seen in, and likewise in
# the tallies of the truth.
_SEEN, _TRUE = zip(
    ((_STARTS, _RUNNING), (tally.STARTS, tally.RUNNING)),
    ((_TURNING, _STARTS), (tally.DURATION, tally.STARTS)),
    ((_ANGLE, _STARTS), (tally.ANGLE, tally.STARTS)),
    ((_JUMP, _STARTS), (tally.JUMP, tally.STARTS)),
    ((_PATH, _RUNNING), (tally.SPEED, tally.RUNNING)),
    ((_SURGE, _CALM), (tally.FLUCTUATION, tally.RUNNING)),
    ((_BEND, _CALM), (tally.WANDER, tally.RUNNING)),
    strict=True,
)
# These tell of no quantity of their own, but help with all.
_SEEN = (*_SEEN, (_CALM, _RUNNING), *((row, _STARTS) for row in _OF_TURNS))
# The unfolder's outputs for each quantity: the response of what is seen to it, the row that undoes
# that, and the doubts of this row.
OUTPUTS = len(_SEEN), len(_SEEN), len(_TRUE)
# [quantity, row]: from the relative departures of the rows to those of the quantities.
OF_SEEN, OF_TRUE = (
    np.array([np.eye(rows)[over] - np.eye(rows)[under] for over, under in ratios])
    for ratios, rows in ((_SEEN, _OF_TURNS.stop), (_TRUE, tally.TALLIES))
)
# The way back, at the same running. A squared angle grows a little faster than the angle squared,
# which is folded at 180°.
TO_TALLIES = np.zeros((tally.TALLIES, len(_TRUE)))
for _quantity, (_over, _under) in enumerate(_TRUE):
    TO_TALLIES[_over] = TO_TALLIES[_under] + np.eye(len(_TRUE))[_quantity]
TO_TALLIES[tally.TURNING] = TO_TALLIES[tally.DURATION]
TO_TALLIES[tally.SQUARE] = 2.2 * TO_TALLIES[tally.ANGLE] - 1.2 * TO_TALLIES[tally.STARTS]


def seen_at_nodes(chances: np.ndarray, motion: Motion) -> np.ndarray:
    """[row, node], with speeds in steps of the grid.

    Only turns that show are counted. The marker also expects some everywhere, as many as are usual
    for all tracks, and those would tell nothing of a subset.
    """
    running, near = chances[networks.RUNNING], chances[networks.NEAR_A_TURN]
    shows = (2 * near - 0.5).clip(0, 1)
    starts, free = chances[networks.STARTS] * shows, np.pad(running * (1 - shows), _CALM_NODES)
    calm = np.lib.stride_tricks.sliding_window_view(free, len(near)).min(0)
    speed, known, surge, bend, *sequel = motion.at_nodes()
    calm *= known
    return np.array([
        running, running * speed, starts, chances[networks.TURNING] * shows,
        starts * chances[networks.ANGLE], starts * chances[networks.JUMP],
        calm, calm * surge, calm * bend,
        starts * chances[networks.ANGLE] ** 2, *(starts * row for row in sequel),
    ])  # fmt: skip


def unfolder_inputs(read: Read, means: np.ndarray, step: float) -> np.ndarray:
    """The world's values, and what is seen of them, whose gap shows how much goes unseen."""
    lengths = np.log(step) * np.array([0, 0, 0, 0, 1, 2, 0])
    logs = OF_SEEN[: len(_TRUE)] @ np.log(means + 1e-9) - lengths
    shares = np.log(means[[_RUNNING, _CALM]] + 1e-3)
    laws, known = read.world[0, networks.LAWS][_TELLING], read.world[0, networks.LAWS.stop :]
    return np.concatenate(
        [
            read.world[0, VALUES],
            laws,
            known,
            np.add(logs, [3, -1, 0, 0, 0, 4, 5]).clip(-5, 5),
            shares,
        ]
    )


def unfolding(read: Read, means: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """[tally, row]: from the departures of what is seen to those of the true tallies.

    Also [tally, cause, quantity]: the error that this adds to each tally for each independent
    cause, if a quantity departs by 1.
    """
    outputs = networks.run("unfolder", unfolder_inputs(read, means, step)[None])
    rows = outputs.astype(float).reshape(len(_TRUE), -1)
    response, undoing, doubt = np.split(rows, np.cumsum(OUTPUTS[:-1]), 1)
    own = np.eye(*undoing.shape)
    response, undoing = np.where(own, np.exp(response), response), undoing + own
    undoing /= (undoing * response).sum(1, keepdims=True).clip(min=LEAST_GAIN)
    matrix = TO_TALLIES @ undoing @ OF_SEEN
    matrix[:, _RUNNING] += 1
    return matrix, TO_TALLIES[:, :, None] * networks.ERROR_IN_SCALES * np.exp(doubt - 3)
