"""In a few sentences: how the cells respond to a stimulus, and how they differ by place."""

import math
from collections.abc import Iterator, Sequence

from rtgui.processing.inference.measures.significance import adjusted_p_text, is_established
from rtgui.processing.inference.results import Profile, Results, TimeCourse
from rtgui.processing.report.numbers import counted, format_estimate, format_number, joined
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.patterns import in_sentence, shared_pattern

_MOST_TOLD = 3
_SURE = 3.0  # errors


def response_sentences(results: Results) -> list[str]:
    """For the summary, whose other values mix the times before and after the stimulus."""
    if not (shown := shown_courses(results)):
        return []
    told = course_sentences(shown, shared_pattern(results.patterns))
    if len(told) > _MOST_TOLD:
        responding = counted(sum(bool(course.responds) for course in shown), "response")
        told = [f"{len(shown)} samples had a stimulus, with {responding}: see Time course."]
    return [*told, "The other values are averages over the whole time."]


def shown_courses(results: Results) -> list[TimeCourse]:
    """The finest parts: a group's doses in place of the group, and groups in place of the pool."""
    dosed = {course.group for course in results.courses_apart if course.dose}
    apart = [own for own in results.courses_apart if own.dose or own.group not in dosed]
    return apart or list(filter(None, [results.time_course]))


def course_name(course: TimeCourse) -> str:
    return ", ".join(filter(None, (course.group, course.dose)))


def course_sentences(courses: Sequence[TimeCourse], pattern: PatternName | None) -> list[str]:
    rate = in_sentence("tumble_rate", pattern)
    return [": ".join(filter(None, (course_name(own), _sentence(own, rate)))) for own in courses]


def _sentence(course: TimeCourse, rate: str) -> str:
    response, half, adaptation = (
        course.measures[key] for key in ("response", "half_recovery_time", "adaptation")
    )
    if course.responds is None:
        return "The response to the stimulus cannot be measured."
    if not course.responds:
        return f"No response of the {rate} to the stimulus is shown."
    if response.value is None:
        return f"The {rate} changes after the stimulus, by a factor that is undetermined."
    way = "falls" if response.value < 1 else "rises"
    told = f"After the stimulus, the {rate} {way} to {format_estimate(response)} times its value."
    parts = []
    if half.value is not None:
        parts.append(f"is halfway back at {format_estimate(half)} s")
    if adaptation.value is not None:
        parts.append(f"ends at {format_estimate(adaptation)} times its value before")
    return f"{told} It {' and '.join(parts)}." if parts else told


def density_sentence(profile: Profile) -> str:
    """Cells that have gathered drift no more, so that only their density tells of it."""
    known = [own for own in profile.curves["density"] if own.value is not None]
    if not (count := len(known) // 3):
        return ""
    ends = known[:count], known[-count:]
    low, high = (sum(own.value or 0 for own in end) for end in ends)
    # Neighbouring ranges hold the same cells, so their errors add up.
    error = math.hypot(*(sum(own.error or 0 for own in end) for end in ends))
    if abs(high - low) < _SURE * error:
        return ""
    places = ["near the source", "far from it"]
    if high > low:
        places = ["far from the source", "near it"]
    if profile.axis == "position":
        places = [f"at the {'high' if high > low else 'low'} end of the gradient", "at the other"]
    if not min(low, high):
        return f"Cells swim {' but not '.join(places)}."
    ratio = format_number(max(low, high) / min(low, high), 2)
    return f"Cells are {ratio} times as dense {' as '.join(places)}."


def region_sentences(results: Results) -> Iterator[str]:
    if not (split := results.split) or not split.differences:
        return
    first, pattern = split.levels[0], results.fit.model.pattern
    for level, differences in zip(split.levels[1:], split.differences, strict=True):
        changes = [
            f"the {in_sentence(key, pattern)} is {abs(own.value / usual):.0%} "
            f"{'higher' if own.value > 0 else 'lower'} ({adjusted_p_text(own)})"
            for key, own in differences.items()
            if is_established(own) and own.value and (usual := first.value(key))
        ]
        tested = any(own.p_value is not None for own in differences.values())
        none = "no difference is shown" if tested else "these data do not allow a test"
        yield f"{level.label} against {first.label}: {joined(changes[:_MOST_TOLD]) or none}."
