"""What the forms need to stand for several selected recordings at once."""

from collections.abc import Iterable
from typing import TypeVar

DIFFERS = "differs"  # in a field whose value is not the same for all

_Value = TypeVar("_Value")


def common(values: Iterable[_Value]) -> tuple[_Value | None, bool]:
    """The value that all have, or None; and whether they differ."""
    distinct = list(dict.fromkeys(values))
    return (distinct[0] if len(distinct) == 1 else None), len(distinct) > 1
