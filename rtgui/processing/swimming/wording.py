"""The words for each quantity in each pattern of swimming. The keys stay those of a tumbler."""

from collections.abc import Iterable
from dataclasses import replace

from rtgui.processing.settings import Pattern
from rtgui.processing.swimming.parameters import QUANTITIES, Quantity

# "The cells ..."
SWIMMING: dict[Pattern, str] = {
    "tumble": "run and tumble",
    "reverse": "run and reverse",
    "flick": "run, reverse and flick",
}

_OF_ANY_TURN = {
    "tumble_rate": ("Turn rate", "How often a running cell starts a turn of any kind."),
    "relaxation_rate": ("Relaxation rate r", "How fast a turn ends: one over the turn time."),
    "tumble_time": ("Turn time", "The mean duration of a turn."),
    "run_time": ("Run time", "The mean duration of a run."),
    "tumble_bias": ("Turn bias", "Time spent turning over time spent running."),
    "mean_tumble_angle": ("Mean turn angle", "The mean change of heading, over all turns."),
    "rate_spread": (
        "Cell-to-cell spread of the rate",
        "The standard deviation of its logarithm between cells.",
    ),
    "jump_height": ("Jump height η", "The share of its speed that a cell loses in a turn."),
}
_WORDS: dict[Pattern | None, dict[str, tuple[str, str]]] = {
    "tumble": {},
    "reverse": _OF_ANY_TURN | {
        "tumble_rate": (
            "Reversal rate, with pauses",
            "How often a running cell reverses or pauses. Times the share of reversals, it gives "
            "the rate of reversals alone.",
        ),
    },
    "flick": _OF_ANY_TURN | {
        "tumble_rate": (
            "Reversal and flick rate", "How often a running cell reverses or flicks, in turn."
        ),
    },
    None: _OF_ANY_TURN,
}  # fmt: skip


def quantity(key: str, pattern: Pattern | None = "tumble") -> Quantity:
    """None stands for several patterns side by side."""
    if key not in _WORDS[pattern]:
        return QUANTITIES[key]
    label, help = _WORDS[pattern][key]
    return replace(QUANTITIES[key], label=label, help=help)


def in_sentence(key: str, pattern: Pattern | None = "tumble") -> str:
    label = quantity(key, pattern).label.replace(", with pauses", " (with pauses)")
    return label[0].lower() + label[1:]


def turn_word(pattern: Pattern | None) -> str:
    return "tumble" if pattern == "tumble" else "turn"


def shared_pattern(patterns: Iterable[Pattern]) -> Pattern | None:
    distinct = set(patterns)
    return distinct.pop() if len(distinct) == 1 else None
