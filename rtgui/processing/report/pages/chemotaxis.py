"""How swimming depends on its direction and its place in the gradient."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.inference.results import Chemotaxis, DirectionFit, Estimate, Results
from rtgui.processing.report.content import SKY, Page, Plot, Series, Table
from rtgui.processing.report.numbers import format_estimate, format_p, titled
from rtgui.processing.report.pages.parts import ERRORS_NOTE, drawable, error_points, nth_colour
from rtgui.processing.report.responses import density_sentence
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import QUANTITIES
from rtgui.processing.swimming.patterns import quantity, shared_pattern

_PLOTTED = (
    "tumble_bias", "tumble_bias_angle", "tumble_rate", "tumble_time", "swimming_speed",
    "speed_fluctuation", "jump_height", "tumble_diffusivity", "mean_tumble_angle",
)  # fmt: skip
_DIRECTION = "Direction relative to the gradient (°)"
_TICKS = ((0.0, "up"), (90.0, "90"), (180.0, "down"), (270.0, "270"))
_PLACES = {
    "distance": "Distance from the source (µm)",
    "position": "Position up the gradient (µm)",
}
DENSITY = "Swimming cells per mm²"
_STAGGER_DEG = 4.0  # keeps the error bars of several series apart


def chemotaxis_page(results: Results) -> Page | None:
    found = results.chemotaxis
    if found is None:
        return None
    pattern = results.fit.model.pattern
    chosen = found.fits.get(results.method, DirectionFit())
    plots = list(rose("headings", "Headings", found))
    for key in _PLOTTED:
        plots += against_direction("direction", key, [("", chosen)], pattern)
    return Page(
        "chemotaxis",
        "Chemotaxis",
        paragraphs=chemotaxis_sentences(results),
        tables=tuple(_ratio_table("Down over up the gradient", chosen, pattern)),
        plots=tuple(plots),
    )


def chemotaxis_sentences(results: Results) -> tuple[str, ...]:
    if results.chemotaxis is None:
        return ()
    sentences = drift_sentence(results.chemotaxis), *results.chemotaxis.summary
    if any(profile.axis == "distance" for profile in results.chemotaxis.profiles):
        sentences = "Up the gradient is towards the source, from where each cell is.", *sentences
    directed = [group.name for group in results.groups if group.chemotaxis]
    if len(directed) > 1:
        return ("All groups that have a gradient are pooled here.", *sentences)
    if directed and len(results.groups) > 1:
        return (f"Only the group {directed[0]} has a gradient.", *sentences)
    return sentences


def group_chemotaxis_page(results: Results) -> Page | None:
    """The groups that have a gradient, unless one alone would repeat the pooled page."""
    groups = [(group.name, group.chemotaxis) for group in results.groups if group.chemotaxis]
    if [found for _, found in groups] in ([], [results.chemotaxis]):
        return None
    pattern = shared_pattern(group.model.pattern for group in results.groups if group.chemotaxis)
    fits = [(name, found.fits.get(results.method, DirectionFit())) for name, found in groups]
    plots = [
        plot
        for index, (name, found) in enumerate(groups)
        for plot in rose(f"group_headings_{index + 1}", f"Headings: {name}", found)
    ]
    plots += [
        plot
        for key in _PLOTTED
        for plot in against_direction("group_direction", key, fits, pattern)
    ]
    return Page(
        "group_chemotaxis",
        "Chemotaxis by group",
        paragraphs=tuple(
            f"{name} · {sentence}"
            for name, found in groups
            for sentence in (drift_sentence(found), *found.summary)
        ),
        tables=tuple(
            table
            for name, fit in fits
            for table in _ratio_table(f"Down over up: {name}", fit, pattern)
        ),
        plots=tuple(plots),
    )


def place_page(results: Results) -> Page | None:
    found = [(group.name, group.chemotaxis) for group in results.groups if group.chemotaxis]
    if len(found) < 2:
        found = [("", results.chemotaxis)] if results.chemotaxis else []
    pattern = shared_pattern(results.patterns)
    keys = "density", "drift_velocity", "tumble_rate"
    if not (plots := tuple(p for key in keys for p in against_place("place", key, found, pattern))):
        return None
    told = (
        f"{name} · {sentence}" if name else sentence
        for name, own in found
        for sentence in filter(None, map(density_sentence, own.profiles))
    )
    basis = (
        "The density counts swimming cells for each area of the field that is seen. Once cells "
        "have gathered, as many leave as arrive, and their drift is zero. Bars are one standard "
        "error; neighbouring points share their cells."
    )
    return Page("place", "Place", (*told, basis), plots=plots)


def against_place(
    prefix: str, key: str, found: Sequence[tuple[str, Chemotaxis]], pattern: PatternName | None
) -> Iterator[Plot]:
    label = "Density" if key == "density" else quantity(key, pattern).label
    y_label = DENSITY if key == "density" else titled(key, pattern)
    for axis, x_label in _PLACES.items():
        series = [
            error_points(name, nth_colour(index), profile.centres, profile.curves[key])
            for index, (name, own) in enumerate(found)
            for profile in own.profiles
            if profile.axis == axis
        ]
        if shown := drawable(series):
            yield Plot(f"{prefix}_{axis}_{key}", label, x_label, y_label, shown)


def drift_sentence(found: Chemotaxis) -> str:
    drift = found.drift_velocity
    if drift.value is None:
        return "The drift velocity up the gradient is undetermined."
    p_value = format_p(drift.p_value)
    test = "" if drift.p_value is None else f" (p {'' if '<' in p_value else '= '}{p_value})"
    return f"The drift velocity up the gradient is {format_estimate(drift)} µm/s{test}."


def _ratio_table(title: str, fit: DirectionFit, pattern: PatternName | None) -> Iterator[Table]:
    ratios = {key: fit.down_over_up[key] for key in QUANTITIES if key in fit.down_over_up}
    if ratios:
        yield Table(
            title,
            ("Quantity", "Down / up", "p", "Adjusted p"),
            tuple(
                (
                    quantity(key, pattern).label,
                    format_estimate(ratio),
                    format_p(ratio.p_value),
                    format_p(ratio.p_adjusted),
                )
                for key, ratio in ratios.items()
            ),
            f"A ratio of 1 means no dependence on direction. {ERRORS_NOTE} Judge by the adjusted "
            "p, which allows for testing several quantities at once (Holm's rule).",
            tuple(quantity(key, pattern).help for key in ratios),
        )


def rose(key: str, title: str, found: Chemotaxis) -> Iterator[Plot]:
    shares = found.heading_shares
    angles = tuple(360 * index / len(shares) for index in range(len(shares)))
    if series := drawable([Series("", "bars", SKY, angles, shares)]):
        yield Plot(key, title, _DIRECTION, "Share of time", series, rose=True, x_ticks=_TICKS)


def against_direction(
    prefix: str, key: str, fits: Sequence[tuple[str, DirectionFit]], pattern: PatternName | None
) -> Iterator[Plot]:
    series = []
    for index, (label, fit) in enumerate(fits):
        shift = _STAGGER_DEG * (index - (len(fits) - 1) / 2)
        angles = [sector.angle_deg % 360 + shift for sector in fit.sectors]
        estimates: list[Estimate | None] = [sector.parameters.get(key) for sector in fit.sectors]
        points = error_points(label, nth_colour(index), angles, estimates)
        series.append(replace(points, shift=shift))
    if shown := drawable(series):
        label = quantity(key, pattern).label
        y_label = titled(key, pattern)
        yield Plot(f"{prefix}_{key}", label, _DIRECTION, y_label, shown, x_ticks=_TICKS)
