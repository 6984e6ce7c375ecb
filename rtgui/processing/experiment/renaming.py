"""Puts recordings' new names into results, which are otherwise as valid as before."""

from collections.abc import Mapping
from typing import Any

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.inference.results import Level, Results


def renamed(results: Results, names: Mapping[str, str]) -> Results:
    """`names` gives the new name for each old one."""

    def label(old: str) -> str:
        name, word, track = old.rpartition(", track ")
        return names.get(old) or (names[name] + word + track if name in names else old)

    def within(value: Any) -> Any:
        match value:
            case Level():
                return value.model_copy(update={"label": label(value.label)})
            case Notice():
                return value.about(*(names.get(name, name) for name in value.subject))
            case Record():
                return value.model_copy(update={name: within(part) for name, part in value})
            case dict():
                return {key: within(part) for key, part in value.items()}
            case tuple():
                return tuple(map(within, value))
        return value

    return within(results)
