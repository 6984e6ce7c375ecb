"""The kinds of turn and of run, as tables of points number them."""

from enum import IntEnum


class Turn(IntEnum):
    NONE = 0
    TUMBLE = 1
    REVERSAL = 2
    FLICK = 3
    PAUSE = 4  # a stop that keeps the direction


class Run(IntEnum):
    """A tumbling cell has only the first kind."""

    FIRST = 0  # the faster of a reversing cell; forward, for a flicking one
    SECOND = 1


# What each pattern calls its kinds of run, by `Run`.
RUN_NAMES: dict[str, tuple[str, ...]] = {
    "tumble": (),
    "reverse": ("fast", "slow"),
    "flick": ("forward", "backward"),
}
