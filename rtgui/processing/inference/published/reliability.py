"""Running the bootstrap, and deciding which of its values may be reported."""

from collections.abc import Iterator

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.inference.measures.pool import (
    FEWEST_UNITS,
    Bootstrap,
    PooledPoints,
    standard_error,
)
from rtgui.processing.inference.published.equations import (
    NEEDS,
    REPORTED,
    Fault,
    Solutions,
    solve,
)
from rtgui.processing.inference.published.statistics import measure
from rtgui.processing.inference.results import Estimate, Estimates
from rtgui.processing.settings import InferenceSettings
from rtgui.processing.swimming.parameters import DERIVED, QUANTITIES

_MEASURING = 0.3  # its share of the progress
_PROBLEMS_PER_BATCH = 50
_FEWEST_RESAMPLES = 20
# Resamples without a value are missing from the error, so there may be only a few.
_MOST_LOST = 0.05
_CAUSES = {
    Fault.NO_DATA: Notice(
        code="too_little_data",
        message=f"it needs speeds and headings from at least {FEWEST_UNITS} tracks",
    ),
    Fault.SPEED_BOUND: Notice(
        code="on_bound",
        message="its fit to the speeds ran to a bound. That happens when cells hardly tumble, "
        "or differ in speed more than it allows for",
    ),
    Fault.NO_JUMPS: Notice(
        code="undetermined",
        message="no drops in speed stand out from its fluctuations, as when cells hardly tumble",
    ),
    Fault.ANGLE_BOUND: Notice(
        code="on_bound",
        message="its fit to the changes of heading ran to a bound, so it cannot tell tumbles "
        "from runs",
    ),
    Fault.SPEED_DECAY: Notice(
        code="undetermined",
        message="the speed autocorrelation shows no decay that these tracks and this frame "
        "rate resolve",
    ),
    Fault.DIRECTION_DECAY: Notice(
        code="undetermined",
        message="the direction autocorrelation shows no decay that these tracks resolve",
    ),
    Fault.NEGATIVE_RATE: Notice(
        code="negative_rate",
        message="its formula for the angles gave a negative rate, as it often does on measured "
        "positions",
    ),
    Fault.CONTRADICTED: Notice(
        code="undetermined",
        message="its fit to the speeds gives under a third of the rate that the angles give. That "
        "happens when cells differ in speed, so that slow ones pass for long tumbles",
    ),
    Fault.UNSTABLE: Notice(
        code="undetermined",
        message="resampling the tracks often gives no fit, or an error as large as the value. "
        "More or longer tracks may help",
    ),
}


def solutions_so_far(
    pool: PooledPoints, conditions: np.ndarray, settings: InferenceSettings, progress: Progress
) -> Iterator[tuple[float, Solutions]]:
    """The progress and the solutions: first for the data, then with ever more resamples.

    Yields nothing if there are too few tracks.
    """
    bootstrap = Bootstrap(pool, settings)
    if not bootstrap.supports(np.isfinite(pool.heading) & conditions.any(axis=1)):
        return
    # Odd data lead to NaN, which ends as a Fault.
    with np.errstate(all="ignore"):
        statistics = measure(
            pool, bootstrap, conditions, settings, portion(progress, 0, _MEASURING)
        )
        solutions = solve(statistics.draws(slice(1)))
    yield _MEASURING, solutions
    batch = max(_PROBLEMS_PER_BATCH // conditions.shape[1], 10)
    for first in range(0, settings.resamples, batch):
        with np.errstate(all="ignore"):
            more = solve(statistics.draws(slice(1 + first, 1 + first + batch)))
        solutions = solutions.followed_by(more)
        yield (
            _MEASURING + (1 - _MEASURING) * min((first + batch) / settings.resamples, 1),
            solutions,
        )


def judge(solutions: Solutions | None, condition: int = 0) -> tuple[Estimates, dict[str, Fault]]:
    """The estimates for one condition, and why those that are undetermined are."""
    if solutions is None:
        return dict.fromkeys(REPORTED, Estimate()), dict.fromkeys(REPORTED, Fault.NO_DATA)
    estimates, faults = {}, {}
    for name in REPORTED:
        values, own = solutions.values[name][:, condition], solutions.faults[name][:, condition]
        fault, error = Fault(own[0]), None
        if not fault and len(values) > _FEWEST_RESAMPLES:
            # Resamples on a bound count: without them the error would be too small.
            error = standard_error(values[1:])
            lost = (~np.isfinite(values[1:])).mean()
            if (own[1:] > 0).mean() > 0.5 or lost > _MOST_LOST or not error < values[0]:
                fault = Fault.UNSTABLE
        estimates[name] = Estimate() if fault else Estimate.of(values[0], error)
        if fault:
            faults[name] = fault
    if _far_below(estimates["tumble_rate"], estimates["tumble_rate_angle"]):
        for name in ("tumble_rate", "relaxation_rate"):
            estimates[name], faults[name] = Estimate(), Fault.CONTRADICTED
    for name, needs in NEEDS.items():
        if name not in faults and not faults.keys().isdisjoint(needs):
            estimates[name], faults[name] = Estimate(), Fault.UNSTABLE
    return estimates, faults


def _far_below(one: Estimate, other: Estimate) -> bool:
    if not (one.value and one.error and other.value and other.error):
        return False
    return one.value < min(other.value / 3, other.value - 3 * np.hypot(one.error, other.error))


def explain(faults: list[dict[str, Fault]], where: str = "") -> tuple[Notice, ...]:
    """One notice for each cause among the conditions' faults."""
    notices = []
    for fault, cause in _CAUSES.items():
        names = [name for name in REPORTED if any(own.get(name) is fault for own in faults)]
        # That a derived value follows its parameters goes without saying.
        names = [name for name in names if name not in DERIVED] or names
        if names:
            what = ", ".join(QUANTITIES[name].label for name in names)
            message = (
                f"The published estimator leaves undetermined{where}: {what}. The reason: {cause}."
            )
            notices.append(cause.model_copy(update={"message": message}))
    return tuple(notices)
