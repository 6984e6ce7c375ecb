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
_FRACTION = r"[-_.,s ]{0,2}(?P<f>\d{1,9})"
_UNIT = r" ?(?P<unit>ms|sec|s)(?![a-z])"
# Forms that nothing but a time has.
_PLAIN = (
    _DATE + _CLOCK + _FRACTION,
    _DATE + _CLOCK,
    r"(?P<h>\d\d?)\D(?P<m>\d\d?)\D(?P<s>\d\d?)[-_.,s ]{1,2}(?P<f>\d{1,9})",
    r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)[-_.,](?P<f>\d{1,9})",
    r"(?P<n>1\d{9})(?:[-_.,](?=\d)|(?=(?:\d{3}){1,3}(?!\d)))(?P<f>\d{1,9})",
    r"(?P<n>\d+)[.,p](?P<f>\d{1,9})" + _UNIT,
    r"(?P<n>\d+)" + _UNIT,
)
# One long number, which is a time only if it runs more evenly as one when the minute turns.
_PACKED = (
    r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)(?P<f>\d{0,6})",
    r"(?:\d{6})?(?P<h>\d?\d)(?P<m>\d\d)(?P<s>\d\d)(?P<f>\d{3})",
    r"(?P<m>\d\d)(?P<s>\d\d)(?P<f>\d{3})",
)
# Two numbers that might also be a run and its frame, so they must leave no long pause.
_BARE = (
    r"(?P<m>\d\d)\D(?P<s>\d\d)[-_.,s](?P<f>\d{3,9})",
    r"(?P<n>\d+)[.,p](?P<f>\d{1,9})",
    r"(?P<n>\d+)[-_s]{1,2}(?P<f>\d{3,9})",
)


@dataclass(frozen=True)
class NameTimes:
    nanoseconds: np.ndarray  # from the earliest
    rest: list[str]  # the names without their times
    unit_assumed: bool  # nothing in the names says that these are seconds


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
    unit = _NS // 1000 if fields[0].get("unit", "").lower() == "ms" else _NS
    digits = [each.get("f") or "0" for each in fields]
    width = max(map(len, digits))
    has_unit = "unit" in fields[0]
    if max(whole) - min(whole) > 10**9 or (not has_unit and _counts_frames(whole, digits, width)):
        return
    # Within one second, 10_01_01_005 is as likely a frame's number. Only a date or a unit tells.
    if len(set(whole)) < 2 and not (has_unit or "Y" in fields[0] or whole[0] >= 10**9):
        return
    # "11.5" is half past, but some programs write 11 s and 5 ms so.
    for padded in ([text.ljust(width, "0") for text in digits], digits):
        parts = np.array([int(text) * unit // 10**width for text in padded], np.int64)
        times = np.array([each - min(whole) for each in whole], np.int64) * unit + parts
        if "h" in fields[0] and "Y" not in fields[0] and np.ptp(times) > _DAY / 2:
            times = np.where(times < _DAY / 2, times + _DAY, times)  # past midnight
        yield times - times.min()


def _whole_seconds(fields: dict[str, str]) -> int:
    """Raises ValueError if the digits are no date or time."""
    if "n" in fields:
        return int(fields["n"])
    hour, minute, second = (int(fields.get(name, 0)) for name in "hms")
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError
    day = date(*(int(fields[name]) for name in "YMD")).toordinal() if "Y" in fields else 0
    return ((day * 24 + hour) * 60 + minute) * 60 + second


def _counts_frames(whole: list[int], digits: list[str], width: int) -> bool:
    """Whether the number after the seconds rises by one, and does not run over into the next."""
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
    return forms is _PLAIN or _unevenness(moments) < np.log(2)


def _unevenness(moments: np.ndarray) -> float:
    steps = np.diff(moments)
    return float(abs(np.log(steps.mean() / np.quantile(steps, 0.5, method="lower"))))


def _merit(times: np.ndarray) -> tuple[int, float]:
    steps = np.diff(np.unique(times))
    return len(steps), float(np.mean(np.abs(steps / np.median(steps) - 1) < 0.25))
