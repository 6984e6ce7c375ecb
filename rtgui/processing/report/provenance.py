"""The report's pages on where its numbers came from: recordings, hand edits and settings."""

from collections.abc import Iterator

from rtgui.processing.core.calibration import Measure
from rtgui.processing.experiment.scoring import Agreement, agreement
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.inference.results import FittedChamber
from rtgui.processing.report.content import Page, Table
from rtgui.processing.report.facts import track_counts, versions
from rtgui.processing.report.methods import between
from rtgui.processing.report.numbers import counted, dose_text
from rtgui.processing.settings import Settings
from rtgui.processing.settings.tracking import AUTOMATIC, RECIPE_SETTINGS
from rtgui.processing.tracks.edits import mendings
from rtgui.processing.tracks.filters import REASONS


def recordings_page(experiment: Experiment) -> Page:
    pool = experiment.pool
    recordings = Table(
        "Recordings and calibration",
        ("Recording", "Source", "Frame rate", "Pixel size"),
        tuple(
            (r.name, _source(r, experiment.fitted_chamber(r)), *describe_calibration(r))
            for r in pool
        ),
        "Every rate and speed scales with the calibration, so check it against the microscope.",
        prose=True,
    )
    changes = tuple((r.name, change) for r in pool for change in _changes(r))
    tables = [*_design(experiment), recordings, _counts(experiment)]
    if changes:
        tables.append(Table("Limits and hand edits", ("Recording", "Change"), changes, prose=True))
    paragraphs = () if changes else ("No track was edited by hand, and no limits were set.",)
    return Page("recordings", "Recordings and tracks", paragraphs, tuple(tables))


def _design(experiment: Experiment) -> list[Table]:
    """With the columns that some recording fills."""
    pool = experiment.pool
    columns = {
        "Group": [r.group for r in pool],
        "Day": [r.day for r in pool],
        "Dose": ["" if r.dose is None else dose_text(r.dose, r.dose_unit) for r in pool],
        "Strain": [r.strain for r in pool],
        "Medium": [r.medium for r in pool],
        "Notes": [r.notes for r in pool],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    rows = tuple(zip((r.name for r in pool), *filled.values(), strict=True))
    table = Table("The experiment", ("Recording", *filled), rows, prose=True)
    return [table] if filled.keys() - {"Group"} else []


def scoring_page(experiment: Experiment) -> Page | None:
    if (found := agreement(experiment)) is None:
        return None
    return Page("scoring", "Turns checked by eye", (found.sentence(),), (agreement_table(found),))


def agreement_table(found: Agreement) -> Table:
    recognisers = (
        (name.capitalize(), count, found.precision(name), found.recall(name))
        for name, count in found.marked.items()
    )
    rows = ("Observer", found.turns, "", ""), *recognisers
    return Table(
        "Automatic marks against blind scoring",
        ("Marked by", "Turns", "Per second", "Precision", "Recall"),
        tuple((by, f"{n:,}", found.rate_text(n), *map(str, shares)) for by, n, *shares in rows),
        "Precision is the share of the automatic marks that the observer also made, and recall "
        "the share of the observer's turns that were marked.\n"
        "Marks miss brief turns and are counted per second of track, so their rates usually lie "
        "below the fitted rate, which does not depend on them.",
    )


def settings_page(experiment: Experiment) -> Page:
    """The settings that had an effect, and what was learned in the place of any."""
    settings = experiment.settings
    unused, learned = _unused(experiment), _learned(experiment)
    rows: list[tuple[str, ...]] = []
    row_help = []
    for name, section in settings:
        for index, spec in enumerate(s for s in section.specs() if (name, s.name) not in unused):
            value = getattr(section, spec.name)
            stage = "" if index else str(Settings.model_fields[name].title)
            default = "" if value == spec.default else _setting(spec.name, spec.default, spec.unit)
            shown = _setting(spec.name, value, spec.unit)
            if any(each != value for each in learned.get(spec.name, ())):
                shown = f"{between(learned[spec.name], 3)} {spec.unit} (learned)"
            rows.append((stage, spec.label, shown, default))
            row_help.append(spec.help)
    header: tuple[str, ...] = "Stage", "Setting", "Value", "Default, if changed"
    if not any(default for *_, default in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    return Page(
        "settings",
        "Settings and versions",
        (f"Random seed: {settings.inference.seed}. Software: {software}.",),
        (Table("Settings used", header, tuple(rows), row_help=tuple(row_help), prose=True),),
    )


def _unused(experiment: Experiment) -> set[tuple[str, str]]:
    """Each as its section and its name."""
    settings = experiment.settings
    recipe = settings.segmentation.recipe
    if any(recording.source.kind == "movie" for recording in experiment.pool):
        others = (names for key, names in RECIPE_SETTINGS.items() if key != recipe)
        unused = {("segmentation", name) for names in others for name in names}
        unused -= {("segmentation", name) for name in RECIPE_SETTINGS[recipe]}
        if recipe != "auto":
            unused.add(("tracking", "learn_speed"))
        if recipe != "trackpy":
            unused.add(("tracking", "search_range_px"))
        elif settings.tracking.search_range_px:
            unused.add(("tracking", "max_speed_um_s"))
        if settings.segmentation.threshold_method != "manual":
            unused.add(("segmentation", "manual_threshold"))
    else:
        sections = "segmentation", "tracking"
        unused = {(each, name) for each in sections for name, _ in getattr(settings, each)}
    if not settings.filters.enabled:
        unused |= {("filters", name) for name, _ in settings.filters if name != "enabled"}
    return unused


def _learned(experiment: Experiment) -> dict[str, list[float]]:
    """The values that the recordings have for the settings that can follow their cells."""
    filters = [recording.filters(experiment.settings) for recording in experiment.pool]
    limits = "trim_s", "min_duration_s", "min_displacement_um"
    found = {name: [getattr(own, name) for own in filters] for name in limits}
    cells = [r.tracking.learned for r in experiment.pool if r.tracking and r.tracking.learned]
    return found | {"max_speed_um_s": [each.max_speed_um_s for each in cells]}


def describe_calibration(recording: Recording) -> tuple[str, str]:
    """The frame rate and the pixel size, each with where it came from."""
    unit = "µm/px" if recording.source.kind == "movie" else "µm per unit"
    calibration = recording.calibration
    return _measure(calibration.fps, "fps"), _measure(calibration.pixel_size, unit)


def _measure(measure: Measure | None, unit: str) -> str:
    if measure is None:
        return "unknown"
    doubt = "" if measure.confirmed else "; not confirmed"
    return f"{measure.value:.6g} {unit} ({measure.source}{doubt})"


def _source(recording: Recording, chamber: FittedChamber | None) -> str:
    source, tracking = recording.source, recording.tracking
    facts = [f"{'simulated ' if recording.truth else ''}{source.kind} {source.path.name}"]
    if source.shape:
        facts.append(f"{counted(source.frames, 'frame')} of {source.shape[1]} × {source.shape[0]}")
    facts += [
        f"{axis} {index + 1} of {source.axes[axis]}"
        for axis, index in recording.plane
        if source.axes.get(axis, 1) > 1
    ]
    if tracking and tracking.threshold is not None:
        facts.append(f"{tracking.polarity} cells, threshold {tracking.threshold:.4g}")
    if chamber and chamber.kind == "tracked_3d":
        facts.append("tracked in 3D")
    elif chamber:
        origin = "inferred" if recording.chamber == "auto" else "set"
        facts.append(f"{chamber.kind} chamber ({origin})" if chamber.sure else "chamber unknown")
    if recording.group:
        facts.append(f"group {recording.group}")
    if recording.stimulus_s is not None:
        facts.append(f"stimulus at {recording.stimulus_s:g} s")
    if recording.regions:
        facts.append(f"regions {', '.join(region.name for region in recording.regions)}")
    if recording.point_source:
        place = recording.point_source.in_um(recording.scale()[1])
        facts.append(f"source at {place.real:.1f}, {place.imag:.1f} µm")
    elif recording.gradient_deg is not None:
        facts.append(f"gradient towards {recording.gradient_deg:.4g}°")
    return "; ".join(facts)


def _counts(experiment: Experiment) -> Table:
    rows = [(r.name, [*track_counts(r, experiment.settings).values()]) for r in experiment.pool]
    if len(rows) > 1:
        columns = zip(*(counts for _, counts in rows), strict=True)
        rows.append(("All recordings", [sum(column) for column in columns]))
    return Table(
        "Tracks kept and rejected",
        ("Recording", "Tracks", "Kept", *REASONS.values()),
        tuple((name, *(f"{count:,}" for count in counts)) for name, counts in rows),
        "A rejected track counts under the first reason that applies.",
    )


def _changes(recording: Recording) -> Iterator[str]:
    if region := recording.limits.region:
        unit = "px" if recording.source.kind == "movie" else "in the table's units"
        yield (
            f"Use only x from {region.left:.5g} to {region.right:.5g} and y from "
            f"{region.top:.5g} to {region.bottom:.5g} {unit}"
        )
    if frames := recording.limits.frames:
        yield f"Use only frames {frames[0]} to {frames[1]}"
    label = recording.tracking.label if recording.tracking else str
    yield from (edit.describe(label) for edit in mendings(recording.edits))


def _setting(name: str, value: object, unit: str) -> str:
    if name in AUTOMATIC and not value:
        return "automatic"
    if isinstance(value, bool):
        return "on" if value else "off"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text + unit if unit in ("", "°") else f"{text} {unit}"
