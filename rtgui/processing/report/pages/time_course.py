"""How the cells respond to a stimulus."""

from collections.abc import Iterator

from rtgui.processing.inference.results import Results
from rtgui.processing.report.content import GREY, Page, Plot, Series, Table
from rtgui.processing.report.numbers import format_estimate, titled
from rtgui.processing.report.pages.parts import ERRORS_NOTE, drawable, error_points, nth_colour
from rtgui.processing.report.responses import course_name, course_sentences, shown_courses
from rtgui.processing.swimming.patterns import in_sentence, quantity, shared_pattern

_MEASURES = {
    "response": "Response",
    "half_recovery_time": "Half recovery (s)",
    "adaptation": "Adaptation",
}
_NOTE = (
    "Response is the extreme of the rate over its value before, and adaptation is its value at "
    "the end over that before: 1 means no change. Half recovery is the time from the stimulus "
    f"until it is halfway back.\n{ERRORS_NOTE}"
)


def time_course_page(results: Results) -> Page | None:
    if not (shown := shown_courses(results)):
        return None
    pattern, pooled = shared_pattern(results.patterns), results.time_course
    rows = [(course_name(course), course) for course in results.courses_apart]
    if pooled and (len(rows) != 1 or rows[0][1].recordings < pooled.recordings):
        rows.append(("All", pooled))
    table = Table(
        f"Response of the {in_sentence('tumble_rate', pattern)}",
        ("Cells", "Recordings", *_MEASURES.values()),
        tuple(
            (name, str(own.recordings), *(format_estimate(own.measures[k]) for k in _MEASURES))
            for name, own in rows
        ),
        _NOTE,
    )
    basis = (
        "The recordings are aligned on their stimulus. Points are bins of time, by the calibrated "
        "estimator; the line is the mean of the curves that fit them."
    )
    plots = (p for key in shown[0].curves for p in course_plot("time", key, results))
    return Page(
        "time_course",
        "Time course",
        (*course_sentences(shown, pattern), basis),
        (table,),
        tuple(plots),
    )


def course_plot(prefix: str, key: str, results: Results) -> Iterator[Plot]:
    shown, pattern = shown_courses(results), shared_pattern(results.patterns)
    series = []
    for index, course in enumerate(shown):
        colour, estimates = nth_colour(index), course.curves.get(key, ())
        series.append(error_points(course_name(course), colour, course.times, estimates))
        if key == "tumble_rate" and course.fitted:
            times, rates = zip(*course.fitted, strict=True)
            series.append(Series("", "line", colour, times, rates))
    if drawn := drawable(series):
        top = 1.1 * max(y for own in drawn for y in own.y if y == y)
        stimulus = Series("", "line", GREY, (0, 0), (0, top))
        label, x_label = quantity(key, pattern).label, "Time from the stimulus (s)"
        yield Plot(f"{prefix}_{key}", label, x_label, titled(key, pattern), (*drawn, stimulus))
