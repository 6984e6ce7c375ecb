"""Units of length and time, as files spell them."""

import re
import unicodedata


def _table(spellings: dict[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in spellings.items() for name in names.split()}


_MICROMETRES = _table(
    {
        1e-3: "nm nanometer nanometre",
        # The last three are how tables commonly spell µm after a wrong code page.
        1.0: "um mum micron micrometer micrometre mikrometer microm âum æm \ufffdm",
        1e3: "mm millimeter millimetre",
        1e4: "cm centimeter centimetre",
        1e6: "m meter metre",
    }
)
_SECONDS = _table(
    {
        1e-9: "ns nsec nanosecond",
        1e-6: "us usec microsecond",
        1e-3: "ms msec millisec millisecond",
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hour",
    }
)
_UNCALIBRATED = _table({1.0: "px pix pixel frame"})


def micrometres(unit: object) -> float | None:
    """How many µm one `unit` is; None if it is no known length."""
    return _look_up(unit, _MICROMETRES)


def seconds(unit: object) -> float | None:
    """How many seconds one `unit` is; None if it is no known time."""
    return _look_up(unit, _SECONDS)


def is_unit(text: str) -> bool:
    return any(_look_up(text, table) for table in (_MICROMETRES, _SECONDS, _UNCALIBRATED))


def plain_spelling(text: str) -> str:
    """Lower case, with "u" for µ, also where ImageJ has escaped it."""
    text = re.sub(r"(?i)\\u00b5", "µ", text)
    return unicodedata.normalize("NFKC", text).casefold().replace("μ", "u")


def _look_up(unit: object, table: dict[str, float]) -> float | None:
    name = plain_spelling(str(unit)).strip(" ()[].")
    return table.get(name) or (table.get(name.removesuffix("s")) if len(name) > 3 else None)
