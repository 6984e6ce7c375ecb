"""The colours and shapes that mean the same on the movie, in plots, in clips and in legends."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from rtgui.processing.report.content import (
    GREEN,
    HEURISTIC_COLOUR,
    MODEL_COLOUR,
    PURPLE,
    VERMILION,
    YELLOW,
)
from rtgui.processing.swimming.patterns import Turn

FIELD_COLOUR = "#1a1d22"  # in both themes, so that overlays keep their contrast
OUTLINE_COLOUR = "#101010"
# Orange and sky blue are left to the tumble marks.
TRACK_COLOURS = (GREEN, PURPLE, YELLOW, VERMILION, "#5b7cfa")
SPEED_COLOURS = ("#7e3fd1", "#b12a90", "#d6556d", "#f1844b", "#feb72d", "#f0f921")

Shape = tuple[tuple[float, float], ...]  # corners around (0, 0), about 1 across, with y down


def _corners(count: int, radii: Sequence[float] = (0.5,), turn: float = 0) -> Shape:
    angles = (2 * math.pi * (corner + turn) / count for corner in range(count))
    return tuple(
        (radii[at % len(radii)] * math.sin(angle), -radii[at % len(radii)] * math.cos(angle))
        for at, angle in enumerate(angles)
    )


CIRCLE, TRIANGLE, DIAMOND = _corners(32), _corners(3, [0.6]), _corners(4, [0.6])
SQUARE, STAR = _corners(4, [0.6], 0.5), _corners(10, [0.68, 0.32])
CROSS, PLUS = (_corners(12, [0.2, 0.56, 0.56], turn) for turn in (0, 1.5))


@dataclass(frozen=True)
class Symbol:
    """Without a shape, it stands for a line."""

    label: str
    colour: str
    shape: Shape = ()
    size: float = 9  # in pixels of a screen
    hollow: bool = False


# Filled, unlike the rings around cells. The triangle fits into the others, so that both show where
# the heuristic and the model agree.
HEURISTIC = Symbol("Heuristic", HEURISTIC_COLOUR, TRIANGLE, 8)
TURNS = {
    Turn.TUMBLE: Symbol("Tumble", MODEL_COLOUR, CIRCLE, 13),
    Turn.REVERSAL: Symbol("Reversal", "#ff6fae", DIAMOND, 13),
    Turn.FLICK: Symbol("Flick", "#3fe0d0", STAR, 13),
    Turn.PAUSE: Symbol("Pause", "#a78bfa", SQUARE, 13),
}
HAND = Symbol("By hand", "#e0457b", PLUS, 13)
BLIND = Symbol("Scored blind", "#b08968", PLUS, 13)
RUN_COLOURS = GREEN, YELLOW  # by `Run`
PATH = Symbol("Run", "#ffffff")  # the selected track; and a run whose kind cannot be told
LEFT_OUT = Symbol("Left out", "#7d848c")


def turn_symbols(kinds: Collection[int]) -> dict[Turn, Symbol]:
    """For the kinds that a recording has. Only cells that reverse are said to pause."""
    found = {kind: symbol for kind, symbol in TURNS.items() if kind in kinds}
    if Turn.PAUSE in found and Turn.REVERSAL not in found:
        found[Turn.PAUSE] = replace(found[Turn.PAUSE], label="Stop")
    return found


def round_length(most: float) -> float:
    """For a scale bar: the largest of 1, 2, 5, 10, 20… (or 0.5, 0.2…) up to `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (0.5, 1, 2, 5) if step * power <= most)
