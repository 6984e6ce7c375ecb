"""Puts recordings' new names into results, which are otherwise as valid as before."""

import re
from collections.abc import Mapping
from typing import Any

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.inference.results import Level, Results

# A name such as "cells" or "2" is also a word or a number, so in a message it is taken for a name
# only where names stand: as the subject, or in a list.
_AS_SUBJECT = r"(?:^|(?<=[:,] )|(?<= and )|(?<=leaves out )){}(?=:|, | is left | has the | and )"
_ANYWHERE = r"(?<![\w/.-]){}(?![\w/-]|\.\w| \(\d+\))"


def renamed(results: Results, names: Mapping[str, str]) -> Results:
    """`names` gives the new name for each old one, changed or not."""
    longest_first = sorted(names, key=len, reverse=True)
    in_message = re.compile("|".join(map(_in_message, longest_first)))
    in_label = re.compile(f"^(?:{'|'.join(map(re.escape, longest_first))})(?=$|, track )")

    def swap(found: re.Match[str]) -> str:
        return names[found[0]]

    def within(value: Any) -> Any:
        match value:
            case Level():
                return value.model_copy(update={"label": in_label.sub(swap, value.label)})
            case Notice():
                return value.model_copy(update={"message": in_message.sub(swap, value.message)})
            case Record():
                return value.model_copy(update={name: within(part) for name, part in value})
            case dict():
                return {key: within(part) for key, part in value.items()}
            case tuple():
                return tuple(map(within, value))
        return value

    return within(results)


def _in_message(name: str) -> str:
    is_no_word = re.search(r"[^\W\d_]", name) and re.search(r"[\d_]", name)
    return (_ANYWHERE if is_no_word else _AS_SUBJECT).format(re.escape(name))
