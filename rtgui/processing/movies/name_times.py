"""Reads times from the names of frames: of the day, since 1970, or since the start."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

_NS = 10**9
_DAY = 86_400 * _NS
_SLOWEST_NS = 10 * _NS  # between frames; beyond it, the digits are likelier a camera's own ticks

_DATE = r"(?P<Y>(?:19|20)\d\d)[-_.]?(?P<M>\d\d)[-_.]?(?P<D>\d\d)\D{0,4}"
_CLOCK = r"(?P<h>\d\d)\D?(?P<m>\d\d)\D?(?P<s>\d\d)"
_FRACTION = r"[-_.,s ]{0,3}(?P<f>\d{1,9})"
_UNIT = r"[ _]?(?P<unit>[muµμ]?)s(?:ec(?:ond)?s?)?(?![a-z])"
_UNITS_NS = {"": _NS, "m": 10**6, "u": 10**3, "µ": 10**3, "μ": 10**3}
# Forms that nothing but a time has.
_PLAIN = (
    _DATE + _CLOCK + _FRACTION,
    _DATE + _CLOCK,
    r"(?P<h>\d\d?)\D(?P<m>\d\d?)\D(?P<s>\d\d?)[-_.,s ]{1,3}(?P<f>\d{1,9})",
    r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)[-_.,](?P<f>\d{1,9})",
    r"(?P<n>1\d{9})(?:[-_.,](?=\d)|(?=(?:\d{3}){1,3}(?!\d)))(?P<f>\d{1,9})",
    r"(?P<n>\d+)[.,p](?P<f>\d+)" + _UNIT,
    r"(?P<n>\d+)" + _UNIT,
)
# One long number, which is a time only if it runs more evenly as one when the minute turns.
_PACKED = (
    r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)(?P<f>\d{0,6})",
    r"(?:\d{6}|\d{8})?(?P<h>\d?\d)(?P<m>\d\d)(?P<s>\d\d)(?P<f>\d{3})",
    r"(?P<m>\d\d)(?P<s>\d\d)(?P<f>\d{3})",
)
# Two numbers that might also be a run and its frame, so each second must run on into the next.
_BARE = (
    r"(?P<m>\d\d)\D(?P<s>\d\d)[-_.,s](?P<f>\d{3,9})",
    r"(?P<n>\d+)[.,p](?P<f>\d+)",
    r"(?P<n>\d+)[-_s]{1,2}(?P<f>\d{3,9})",
)
_HALF_DAY = re.compile(
    r"(?<!\d)(\d\d?)(\D\d\d\D\d\d(?:\D\d{3,9})?)[ _]?([ap])m(?![a-z])", re.IGNORECASE | re.ASCII
)


@dataclass(frozen=True)
class NameTimes:
    nanoseconds: np.ndarray  # from the earliest
    rest: list[str]  # the names without their times
    unit_assumed: bool  # nothing in the names says that these are seconds


def in_24_hours(stem: str) -> str:
    """With a time such as 1.05.00.250 PM written as 13.05.00.250."""

    def rewritten(found: re.Match[str]) -> str:
        return f"{int(found[1]) % 12 + 12 * (found[3].lower() == 'p'):02}{found[2]}"

    return _HALF_DAY.sub(rewritten, stem)


def name_times(stems: list[str]) -> NameTimes | None:
    """`stems` differ only in their numbers. Of several readings the evenest is taken."""
    starts = [[number.start() for number in re.finditer("[0-9]+", stem)] for stem in stems]
    for forms in (_PLAIN, _PACKED, _BARE):
        readings = []
        for form in forms:
            pattern = re.compile(form + r"(?!\d)", re.IGNORECASE | re.ASCII)
            for field in range(len(starts[0])):
                if found := _everywhere(pattern, stems, [each[field] for each in starts]):
                    rest = [f"{m.string[: m.start()]}_{m.string[m.end() :]}" for m in found]
                    readings += [
                        NameTimes(times, rest, forms is _BARE)
                        for times in _readings(found)
                        if _is_credible(times, forms, found)
                    ]
        if readings:
            return max(readings, key=lambda reading: _merit(reading.nanoseconds))
    return None


def _everywhere(pattern: re.Pattern[str], stems: list[str], at: list[int]) -> list[re.Match[str]]:
    found = []
    for stem, start in zip(stems, at, strict=True):
        if (match := pattern.match(stem, start)) is None:
            return []
        found.append(match)
    return found


def _readings(found: list[re.Match[str]]) -> Iterator[np.ndarray]:
    fields = [match.groupdict() for match in found]
    try:
        whole = [_whole_seconds(each) for each in fields]
    except ValueError:
        return
    unit = _UNITS_NS[fields[0].get("unit", "").lower()]
    digits = [(each.get("f") or "0")[:9] for each in fields]
    width = max(map(len, digits))
    has_unit = "unit" in fields[0]
    earliest = min(whole)
    too_long = (max(whole) - earliest) * unit > 10**18
    if too_long or (not has_unit and _counts_frames(whole, digits, width)):
        return
    # Within one second, 10_01_01_005 is as likely a frame's number. Only a date or a unit tells.
    if len(set(whole)) < 2 and not (has_unit or "Y" in fields[0] or whole[0] >= 10**9):
        return
    # "11.5" is half past, but some programs write 11 s and 5 ms so.
    decimals = [text.ljust(width, "0") for text in digits]
    for padded in [decimals] if _are_decimals(digits) else [decimals, digits]:
        parts = np.array([int(text) * unit // 10**width for text in padded], np.int64)
        times = np.array([each - earliest for each in whole], np.int64) * unit + parts
        if "m" in fields[0]:
            times = _unwound(times, "h" in fields[0], "Y" in fields[0])
        yield times - times.min()


def _unwound(times: np.ndarray, has_hours: bool, has_date: bool) -> np.ndarray:
    """Where the clock starts anew: at midnight, after 12:59 or, if it has no hours, every hour."""
    moments = np.unique(times)
    if len(moments) < 2:
        return times
    last = moments[np.argmax(np.diff(moments))]
    for turn in (_DAY // 2, _DAY) if has_hours else (_DAY // 24,):
        pause = moments[0] + turn - moments[-1]
        if 0 < pause < turn / 12 and not (has_date and turn == _DAY):
            return np.where(times <= last, times + turn, times)
    return times


def _whole_seconds(fields: dict[str, str]) -> int:
    """Raises ValueError if the digits are no date or time."""
    if "n" in fields:
        return int(fields["n"])
    hour, minute, second = (int(fields.get(name, 0)) for name in "hms")
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError
    day = date(*(int(fields[name]) for name in "YMD")).toordinal() if "Y" in fields else 0
    return ((day * 24 + hour) * 60 + minute) * 60 + second


def _are_decimals(digits: list[str]) -> bool:
    """As 0.05 beside 0.1: whole numbers would be padded with zeros either all or not at all."""
    return len(set(map(len, digits))) > 1 and any(text[0] == "0" != text for text in digits)


def _counts_frames(whole: list[int], digits: list[str], width: int) -> bool:
    """Whether the number after the seconds rises by one, and does not run over into the next."""
    if _are_decimals(digits):
        return False
    moments = sorted(set(zip(whole, map(int, digits), strict=True)))
    steps = [b[1] - a[1] for a, b in pairwise(moments)]
    return steps.count(1) > len(steps) / 2 and 1 - 10**width not in steps


def _is_credible(times: np.ndarray, forms: tuple[str, ...], found: list[re.Match[str]]) -> bool:
    moments = np.unique(times)
    if len(moments) < 2 or np.median(np.diff(moments)) > _SLOWEST_NS:
        return False
    if forms is _PACKED:
        numbers = sorted({int(match[0]) for match in found})
        as_written = np.array([number - numbers[0] for number in numbers], float)
        return _unevenness(moments) < _unevenness(as_written) - 1e-6
    return forms is _PLAIN or _unevenness(moments) < np.log(2) or _runs_on(found, times)


def _runs_on(found: list[re.Match[str]], times: np.ndarray) -> bool:
    """Whether most steps into a new second are like those within one."""
    order = np.argsort(times)
    turns = np.diff([_whole_seconds(found[row].groupdict()) for row in order]) != 0
    steps = np.diff(times[order])
    if turns.all() or not turns.any():
        return False
    return bool(np.quantile(steps[turns], 0.5, method="lower") < 1.5 * np.median(steps[~turns]))


def _unevenness(moments: np.ndarray) -> float:
    steps = np.diff(moments)
    return float(abs(np.log(steps.mean() / np.quantile(steps, 0.5, method="lower"))))


def _merit(times: np.ndarray) -> tuple[int, float]:
    steps = np.diff(np.unique(times))
    return len(steps), float(np.mean(np.abs(steps / np.median(steps) - 1) < 0.25))
