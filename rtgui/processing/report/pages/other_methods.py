"""The one page on which the same quantity has several values, and why it has."""

from collections.abc import Iterator
from dataclasses import replace

from rtgui.processing.inference.results import DirectionFit, Estimate, Estimates, Results
from rtgui.processing.report.content import Page, Plot
from rtgui.processing.report.numbers import ABSENT
from rtgui.processing.report.pages.chemotaxis import against_direction
from rtgui.processing.report.pages.parameters import with_truth
from rtgui.processing.report.pages.parts import ERRORS_NOTE, side_by_side
from rtgui.processing.swimming.parameters import ANGLE_SIDE, MEASUREMENT

_WHY = (
    "Calibrated is rtgui's own estimator. It allows for camera noise, frame rate, depth, flow and "
    "differences between cells, and counts the tumbles that are too brief to be seen.",
    "Published are the formulas of Seyrich et al., once from speeds and once from angles. They "
    "take smoothed speeds and headings in the image plane as exact, which biases them.",
    "Heuristic counts the dips and turns that pass its thresholds, as most papers do. It misses "
    "tumbles that are brief or hardly turn, and takes some noise for tumbles.",
)
_POOLED = (
    "Here all tracks are pooled, so long recordings count for more. The Summary gives means over "
    "recordings, which differ from these if the recordings differ from each other."
)
# The published estimator needs headings for these, though their keys do not say so.
_FROM_ANGLES = "run_diffusivity", "tumble_diffusivity", "mean_tumble_angle", "long_time_diffusivity"


def other_methods_page(results: Results, truth: Estimates) -> Page | None:
    """The other methods describe only cells that tumble."""
    fitted = {method: fit.parameters for method, fit in results.fits.items()}
    if not (results.tracks and "published" in fitted and results.patterns == {"tumble"}):
        return None
    calibrated = {
        k: item for k, item in fitted.get("calibrated", {}).items() if k not in MEASUREMENT
    }
    speed, angles = _sides(fitted["published"])
    columns = [
        ("Calibrated", calibrated),
        ("Published (speed)", speed),
        ("Published (angles)", angles),
        ("Heuristic", results.heuristic),
    ]
    columns = with_truth(columns, truth)
    signs = f"{ERRORS_NOTE} A dash ({ABSENT}) marks what a method does not estimate."
    table = side_by_side(
        "The same tracks, by each method", columns, "\n".join([signs, *_asides(results)])
    )
    quoted = [
        i for i, (name, _) in enumerate(columns, 1) if name.lower().startswith(results.method)
    ]
    pooled = sum(group.replicates for group in results.groups) > 1
    return Page(
        "other_methods",
        "Other methods",
        (" ".join(_advice(results, pooled)), *_WHY),
        (table if pooled else replace(table, headline=tuple(quoted)),),
        tuple(_by_direction(results)),
    )


def _advice(results: Results, pooled: bool) -> Iterator[str]:
    yield f"Quote the Summary, whose values are the {results.method} estimator's."
    yield "This page is for comparing them with work that used another method."
    if pooled:
        yield _POOLED
    if results.method == "calibrated" and _others_fill_gaps(results):
        yield "Where it says undetermined, do not quote another column instead: those are biased."


def _by_direction(results: Results) -> Iterator[Plot]:
    """The tumble bias, which is what Seyrich et al. plot."""
    fits = results.chemotaxis.fits if results.chemotaxis else {}
    own, published = (fits.get(method, DirectionFit()) for method in ("calibrated", "published"))
    for key, named in (
        ("tumble_bias", [("Calibrated", own), ("Published (speed)", published)]),
        ("tumble_bias_angle", [("Published (angles)", published)]),
    ):
        yield from against_direction("methods_direction", key, named, "tumble")


def _others_fill_gaps(results: Results) -> bool:
    columns = [results.heuristic, *(fit.parameters for fit in results.fits.values())]
    gaps = [key for key, estimate in results.fit.parameters.items() if estimate.value is None]
    return any(own.get(key, Estimate()).value is not None for own in columns for key in gaps)


def _asides(results: Results) -> Iterator[str]:
    """On the columns that are not the chosen estimator's, such as why they have gaps."""
    if "mean_tumble_angle" in results.heuristic:
        model = results.fits.get("calibrated", results.fit).model
        if model.description and model.chamber == "thin":
            yield "The published tumble angle is in space; the others lie in the chamber's plane."
        else:
            yield "The heuristic's tumble angle lies in the image plane; the model's is in space."
    told = set(results.notices)
    for method, fit in results.fits.items():
        own = [notice.message for notice in fit.notices if notice not in told]
        if own and method != results.method:
            text = " ".join(own)
            yield text if text.startswith(f"The {method} ") else f"On the {method} values: {text}"


def _sides(published: Estimates) -> tuple[Estimates, Estimates]:
    """The published estimates from speeds and from angles, under the same keys."""
    speed, angle = {}, {}
    for key, estimate in published.items():
        if key in ANGLE_SIDE or key in _FROM_ANGLES:
            angle[key.removesuffix("_angle") if key in ANGLE_SIDE else key] = estimate
        else:
            speed[key] = estimate
    return speed, angle
