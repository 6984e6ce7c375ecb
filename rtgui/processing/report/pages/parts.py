"""What the pages have in common."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from rtgui.processing.inference.conditions.replicates import Observation
from rtgui.processing.inference.results import (
    CURVES,
    POPULATION_CURVES,
    Curve,
    Estimate,
    Estimates,
    Level,
    Results,
)
from rtgui.processing.report.content import BLUE, GREY, PALETTE, VERMILION, Plot, Series, Table
from rtgui.processing.report.numbers import format_quantity, titled
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, QUANTITIES
from rtgui.processing.swimming.patterns import in_sentence, quantity, shared_pattern, turn_word

ERRORS_NOTE = "± is one standard error."
COLUMNS_PER_TABLE = 5
PLOTTED = (
    *PARAMETER_NAMES, "turning_share", "mean_tumble_angle", "reversal_share", "speed_ratio",
    "forward_run_time", "backward_run_time", "flick_angle", "motile_fraction", "drift_velocity",
)  # fmt: skip
_LIMITS_NOTE = "< is an upper limit, two errors above a value that is smaller than its error."
_OF_TWO_SPEEDS = "fast_speed", "slow_speed", "fast_run_time", "slow_run_time"
_CURVES = CURVES | POPULATION_CURVES
# These span decades. Of angular displacements, the turns are in the tail.
_LOG_Y = "angle_histogram", "msd", "run_durations", "turn_durations"


def held_keys(columns: Iterable[Estimates]) -> list[str]:
    """The quantities that any of `columns` holds, in their usual order."""
    held = {key for column in columns for key in column.keys() - _needless(column)}
    return [key for key in QUANTITIES if key in held]


def _needless(values: Estimates) -> set[str]:
    """What the files list, but would only puzzle a reader."""
    two_speeds = values.get("speed_ratio", Estimate()).clearly_exceeds(1, 3)
    keys = set() if two_speeds else set(_OF_TWO_SPEEDS)
    # Reversals and flicks alternate, so their shares are not measured.
    return keys | {"reversal_share"} if "flick_angle" in values else keys


def side_by_side(
    title: str,
    columns: Sequence[tuple[str, Estimates]],
    note: str = ERRORS_NOTE,
    tracks: Sequence[int] = (),
    pattern: PatternName | None = "tumble",
) -> Table:
    """A row for each quantity and a column for each set of estimates, below its track count."""
    keys = held_keys(estimates for _, estimates in columns)
    rows = [
        (titled(key, pattern), *(format_quantity(key, own.get(key)) for _, own in columns))
        for key in keys
    ]
    row_help = [quantity(key, pattern).help for key in keys]
    if tracks:
        rows.insert(0, ("Tracks", *(f"{count:,}" for count in tracks)))
        row_help.insert(0, "The number of kept tracks.")
    header = ("Quantity", *(name for name, _ in columns))
    return Table(title, header, tuple(rows), with_limits_note(note, rows), tuple(row_help))


def level_tables(
    title: str, levels: Sequence[Level], pattern: PatternName | None, note: str = ERRORS_NOTE
) -> Iterator[Table]:
    for start in range(0, len(levels), COLUMNS_PER_TABLE):
        some = levels[start : start + COLUMNS_PER_TABLE]
        columns = [(level.label, level.parameters) for level in some]
        tracks = [level.tracks for level in some]
        yield side_by_side(
            f"{title}, continued" if start else title, columns, note, tracks, pattern
        )


def with_limits_note(note: str, rows: Iterable[Sequence[str]]) -> str:
    limits = any(cell.startswith("< ") for row in rows for cell in row)
    return f"{note}\n{_LIMITS_NOTE}".strip() if limits else note


def curve_plot(key: str, curve: Curve, pattern: PatternName | None, model: str = "Model") -> Plot:
    """The data of one of the results' curves, and the model if it has one."""
    # The data side of these is made of the turns that were recognised one by one.
    label = f"Recognised {turn_word(pattern)}s" if key == "tumble_angles" else "Data"
    if _CURVES[key][3] and key not in _LOG_Y:
        series = [Series(label, "bars", GREY, tuple(curve.x), with_nan(curve.data))]
    else:
        series = [Series(label, "points", BLUE, tuple(curve.x), _on_axis(key, curve.data))]
    if curve.model:
        series.append(Series(model, "line", VERMILION, tuple(curve.x), _on_axis(key, curve.model)))
    return _plot_of(key, key, series, pattern)


def overlay_plot(
    key: str, curves: Sequence[tuple[str, Curve | None]], pattern: PatternName | None
) -> Plot:
    """One of the results' curves for several named sets of data."""
    series = [
        Series(name, "line", nth_colour(index), tuple(curve.x), _on_axis(key, curve.data))
        for index, (name, curve) in enumerate(curves)
        if curve
    ]
    return _plot_of(f"overlay_{key}", key, series, pattern)


def _plot_of(name: str, key: str, series: Sequence[Series], pattern: PatternName | None) -> Plot:
    title, x_label, y_label, _ = _CURVES[key]
    title = title.replace("Tumble", turn_word(pattern).capitalize())
    log_y, log_x = key in _LOG_Y, key == "msd"
    return Plot(name, title, x_label, y_label, drawable(series), log_y=log_y, log_x=log_x)


def _on_axis(key: str, values: Iterable[float | None]) -> tuple[float, ...]:
    return tuple(math.nan if key in _LOG_Y and y <= 0 else y for y in with_nan(values))


def error_points(
    label: str, colour: str, x: Sequence[float], estimates: Sequence[Estimate | None]
) -> Series:
    known = [estimate or Estimate() for estimate in estimates]
    values, errors = with_nan(e.value for e in known), with_nan(e.error for e in known)
    return Series(label, "points", colour, tuple(x), values, errors)


def by_replicate(found: Iterable[Observation]) -> dict[str, float]:
    """Values by their day. Those without one are numbered."""
    numbers = count(1)
    return {each.day or f"recording {next(numbers)}": each.value for each in found}


def drawable(series: Iterable[Series]) -> tuple[Series, ...]:
    """Those that have a point to show."""
    return tuple(item for item in series if any(math.isfinite(y) for y in item.y))


def with_nan(values: Iterable[float | None]) -> tuple[float, ...]:
    return tuple(math.nan if value is None else value for value in values)


def faint(colour: str, opacity: float = 0.35) -> str:
    return f"{colour}{round(255 * opacity):02X}"


def adjustment_note(results: Results) -> str:
    note = "Judge by the adjusted p, which allows for testing several quantities (Holm's rule)."
    if results.outcome:
        name = in_sentence(results.outcome, shared_pattern(results.patterns))
        note += f" The {name} is the primary outcome, and is not corrected for the others."
    return note


def nth_colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]
