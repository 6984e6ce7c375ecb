"""The patterns of swimming. Each is one object, with its laws, its quantities and its words.

The keys of the quantities stay those of a tumbler in every pattern.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import QUANTITIES, Quantity

Range = tuple[float, float]


class Turn(IntEnum):
    """The kinds of turn, as tables of points number them."""

    NONE = 0
    TUMBLE = 1
    REVERSAL = 2
    FLICK = 3
    PAUSE = 4  # a stop that keeps the direction


class Run(IntEnum):
    """A reversal or a flick changes the kind of run."""

    FIRST = 0  # the faster of a reversing cell; forward, for a flicking one
    SECOND = 1


@dataclass(frozen=True)
class Pattern:
    swimming: str  # "The cells ..."
    noun: str  # for one of its turns
    definition: str  # what counts as a turn, for the methods paragraph
    ended_by: tuple[Turn, Turn]  # each kind of run
    # Its part of the worlds that the estimator is trained on, and their ranges.
    prevalence: float
    rate: Range  # 1/s
    duration: Range  # s
    floor: Range  # the share of its speed that a cell keeps in a long turn
    pause_share: Range = (0.0, 0.0)
    # By `Run`; none if all runs are alike. Quantities of each kind of run start with these.
    run_names: tuple[str, ...] = ()
    quantities: tuple[str, ...] = ()  # beyond those of every pattern
    # On the summary, after the rate and the speed.
    quoted: tuple[str, ...] = ("run_time", "tumble_time", "turning_share", "mean_tumble_angle")
    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # with their help

    @property
    def kinds(self) -> tuple[Turn, ...]:
        pauses = (Turn.PAUSE,) if self.pause_share[1] else ()
        return tuple(dict.fromkeys((*self.ended_by, *pauses)))


_OF_ANY_TURN = {
    "tumble_rate": ("Turn rate", "How often a running cell starts a turn of any kind."),
    "relaxation_rate": ("Relaxation rate r", "How fast a turn ends: one over the turn time."),
    "tumble_time": ("Turn time", "The mean duration of a turn."),
    "run_time": ("Run time", "The mean duration of a run."),
    "tumble_bias": ("Turn bias", "Time spent turning over time spent running."),
    "mean_tumble_angle": ("Mean turn angle", "The mean change of heading, over all turns."),
    "rate_spread": (
        "Cell-to-cell spread of the rate",
        "The standard deviation of its logarithm between cells and over time.",
    ),
    "jump_height": ("Jump height η", "The share of its speed that a cell loses in a turn."),
}
_OF_TWO_RUNS = (
    "reversal_share", "speed_ratio", "fast_speed", "slow_speed", "run_time_shape", "reversal_angle",
)  # fmt: skip

PATTERNS: dict[PatternName, Pattern] = {
    "tumble": Pattern(
        "run and tumble",
        "tumble",
        "A tumble is an event in which a cell slows down and turns. Those too brief or slight to "
        "be seen were inferred from the rest; slowing down without turning was not counted.",
        (Turn.TUMBLE, Turn.TUMBLE),
        prevalence=0.6, rate=(0.1, 4.0), duration=(0.06, 0.55), floor=(0.0, 0.5),
        quantities=("jump_height", "tumble_diffusivity"),
    ),
    "reverse": Pattern(
        "run and reverse",
        "turn",
        "At each turn a cell either reversed by nearly 180°, and changed between a faster and a "
        "slower kind of run, or only paused. Both count as turns.",
        (Turn.REVERSAL, Turn.REVERSAL),
        prevalence=0.16, rate=(0.15, 3.5), duration=(0.025, 0.4), floor=(0.0, 0.4),
        pause_share=(0.0, 0.4), run_names=("fast", "slow"),
        quantities=(*_OF_TWO_RUNS, "fast_run_time", "slow_run_time"),
        quoted=("reversal_share", "speed_ratio", "tumble_time"),
        labels=_OF_ANY_TURN | {"tumble_rate": (
            "Reversal rate, with pauses",
            "How often a running cell reverses or pauses. Times the share of reversals, it gives "
            "the rate of reversals alone.",
        )},
    ),
    "flick": Pattern(
        "run, reverse and flick",
        "turn",
        "A forward run ended in a reversal by nearly 180°, and the backward run after it in a "
        "flick by a wide angle. Both count as turns.",
        (Turn.REVERSAL, Turn.FLICK),
        prevalence=0.15, rate=(0.4, 5.0), duration=(0.015, 0.25), floor=(0.0, 0.4),
        run_names=("forward", "backward"),
        quantities=(*_OF_TWO_RUNS, "forward_run_time", "backward_run_time", "flick_angle"),
        quoted=("forward_run_time", "backward_run_time", "flick_angle"),
        labels=_OF_ANY_TURN | {"tumble_rate": (
            "Reversal and flick rate", "How often a running cell reverses or flicks, in turn."
        )},
    ),
    "stop": Pattern(
        "run and stop",
        "stop",
        "A stop is an event in which a cell comes to a halt, and after which it swims on. Every "
        "stop counts, whether or not the cell changed its direction meanwhile.",
        (Turn.PAUSE, Turn.PAUSE),
        prevalence=0.09, rate=(0.08, 2.0), duration=(0.18, 2.0), floor=(0.0, 0.2),
        quantities=("jump_height",),
        quoted=("run_time", "tumble_time", "turning_share"),
        labels=_OF_ANY_TURN | {
            "tumble_rate": ("Stop rate", "How often a running cell stops."),
            "relaxation_rate": ("Relaxation rate r", "How fast a stop ends: one over its time."),
            "tumble_time": ("Stop time", "The mean duration of a stop."),
            "tumble_bias": ("Stop bias", "Time spent in stops over time spent running."),
            "turning_share": ("Share of time in stops", "Of the time of the swimming cells."),
            "mean_tumble_angle": ("Mean stop angle", "The mean change of heading across a stop."),
        },
    ),
}  # fmt: skip


def quantity(key: str, pattern: PatternName | None = "tumble") -> Quantity:
    """None stands for several patterns side by side."""
    labels = PATTERNS[pattern].labels if pattern else _OF_ANY_TURN
    if key not in labels:
        return QUANTITIES[key]
    label, help = labels[key]
    return replace(QUANTITIES[key], label=label, help=help)


def in_sentence(key: str, pattern: PatternName | None = "tumble") -> str:
    label = quantity(key, pattern).label.replace(", with pauses", " (with pauses)")
    return label[0].lower() + label[1:]


def turn_word(pattern: PatternName | None) -> str:
    return PATTERNS[pattern].noun if pattern else "turn"


def shared_pattern(patterns: Iterable[PatternName]) -> PatternName | None:
    distinct = set(patterns)
    return distinct.pop() if len(distinct) == 1 else None
