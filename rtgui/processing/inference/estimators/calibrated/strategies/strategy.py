"""What the fit needs to know of a way of swimming."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from rtgui.processing.inference.estimators.calibrated.twin.swimming import Swimming
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values
from rtgui.processing.settings import Pattern


@dataclass(frozen=True, eq=False)
class Strategy:
    pattern: Pattern
    unknowns: Mapping[str, Unknown]  # besides those that all strategies share
    swimming: Callable[[Values], Swimming]
    # The quantities that are not unknowns themselves; the flag is for cells that swim in space.
    derived: Callable[[Values, bool], Values]
    # The unknowns behind the rows of the twin's harmonics, or None where a row has no meaning.
    directional: tuple[str | None, ...]
    description: str  # for the methods paragraph
    extras: Mapping[str, Unknown] = field(default_factory=dict)  # of an extended model only
    hidden: frozenset[str] = field(default_factory=frozenset)  # fitted, but not reported
