"""Messages that were written for the command line too, as the window shows them."""

import re

_FLAG = r"--[a-z][a-z-]*"
_ABOUT_FLAGS = re.compile(
    rf" \({_FLAG}[^()]*\)| with {_FLAG}(?: \([^()]*\))?|leave out {_FLAG}, or |, as in {_FLAG} .*"
)


def without_flags(message: str) -> str:
    plain = _ABOUT_FLAGS.sub("", message)
    return plain + "." if message.endswith(".") and not plain.endswith(".") else plain
