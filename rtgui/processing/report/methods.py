"""A methods section, written from the settings that were used."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from rtgui._version import __version__
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.inference.results import Fit, Group, Results
from rtgui.processing.report.content import Page, Table
from rtgui.processing.report.design import design_details, design_methods
from rtgui.processing.report.facts import current_results, track_counts
from rtgui.processing.report.numbers import counted, titled
from rtgui.processing.report.pages.parts import held_keys
from rtgui.processing.settings import DISPLACEMENT_WINDOW_S, SegmentationSettings, Settings
from rtgui.processing.swimming.patterns import PATTERNS, quantity, shared_pattern, turn_word
from rtgui.processing.tracks.edits import Several, mendings

_PAPER = (
    "Seyrich, Alirezaeizanjani, Beta and Stark, “Statistical parameter inference of bacterial "
    "swimming strategies”, 2018, arXiv:1805.08860"
)
_INFERENCE = "Cranmer, Brehmer and Louppe, “The frontier of simulation-based inference”, 2020"
_LINKING = "Crocker and Grier, “Methods of digital video microscopy for colloidal studies”, 1996"
_RECIPES = {
    "auto": "Cells were detected in background-subtracted frames and linked into tracks by their "
    "velocity, contrast and shape.",
    "paper": f"Cells were detected by thresholding and linked with trackpy ({_LINKING}).",
    "trackpy": f"Cells were located and linked with trackpy ({_LINKING}).",
}


def detection_sentences(movies: list[Recording], settings: Settings) -> Iterator[str]:
    if not all(movie.is_tracked(settings) for movie in movies):
        yield "[Some movies were tracked with earlier settings than those that follow.]"
    sentences = {"auto": _learned, "paper": _paper, "trackpy": _trackpy}
    found, *others = sentences[settings.segmentation.recipe](movies, settings)
    sizes = between((movie.scale()[1] for movie in movies), 6)
    yield f"In movies of {sizes} µm per pixel, cells were found {found}"
    yield from others
    if steadied := sum(bool(movie.corrections.stage_px) for movie in movies):
        yield (
            f"In {counted(steadied, 'movie')}, movement of the stage was measured on stationary "
            "objects or from the acceleration common to all cells, and subtracted."
        )
    if retimed := sum(bool(movie.corrections.frames) for movie in movies):
        yield (
            f"In {counted(retimed, 'movie')}, the time axis was corrected for repeated, dropped, "
            "swapped or interleaved frames."
        )


def filter_limit(recordings: Iterable[Recording], settings: Settings, name: str) -> str:
    return between((getattr(each.filters(settings), name) for each in recordings), 3)


def _learned(movies: list[Recording], settings: Settings) -> Iterator[str]:
    segmentation = settings.segmentation
    learned = [each.tracking.learned for each in movies if each.tracking and each.tracking.learned]
    widths = f" ({between((each.width_um for each in learned), 2)} µm)" if learned else ""
    threshold = "a threshold set by the local noise and the cells' typical contrast"
    if segmentation.least_contrast:
        threshold = f"{segmentation.least_contrast:g} grey levels"
    yield (
        "by removing any faulty pixels, stripes and overlays, "
        "correcting for changes of illumination, subtracting the mean background, applying a "
        f"difference of Gaussians matched to the cells' width{widths}, and taking the peaks above "
        f"{threshold}."
    )
    speeds = [each.max_speed_um_s for each in learned] or [settings.tracking.max_speed_um_s]
    yield (
        "Their contrast-weighted centroids were linked by the likeliest assignment, given each "
        f"cell's velocity, contrast and shape, allowing speeds up to {between(speeds, 3)} µm/s "
        f"and gaps of up to {counted(settings.tracking.max_gap_frames, 'frame')}."
    )
    yield "Cells that touched were placed by fitting their shapes to the image together."
    yield "Spots that moved end to end at a fixed distance were taken as one dividing cell."
    if segmentation.reject_at_edge:
        yield "Cells that touched the edge of the frame were left out."
    yield "A track was cut where it passed from a swimming cell to an idle one."


def _trackpy(movies: list[Recording], settings: Settings) -> Iterator[str]:
    own, tracking = settings.segmentation, settings.tracking
    diameter = own.diameter_px | 1
    yield (
        f"with trackpy's locate (diameter {diameter}, minmass {own.minmass:g}, separation "
        f"{own.separation_px or diameter + 1:g}, noise size {own.noise_size_px:g}, percentile "
        f"{own.percentile:g})"
        f"{', after subtracting the mean background' if own.subtract_background else ''}."
    )
    reach = f"a search range of {tracking.search_range_px:g} pixels"
    if not tracking.search_range_px:
        reach = f"a search range for speeds up to {tracking.max_speed_um_s:g} µm/s"
    memory = counted(tracking.max_gap_frames, "frame")
    yield f"They were linked by trackpy, with {reach} and a memory of {memory}."


def between(values: Iterable[float], digits: int) -> str:
    known = list(values)
    low, high = (f"{float(f'{each:.{digits}g}'):g}" for each in (min(known), max(known)))
    return low if low == high else f"{low} to {high}"


def _paper(movies: list[Recording], settings: Settings) -> Iterator[str]:
    segmentation, tracking = settings.segmentation, settings.tracking
    threshold = (
        "Kapur's maximum-entropy threshold (the median over frames, kept above the noise, and "
        "adjusted automatically where it missed cells or made them too large)"
    )
    if segmentation.threshold_method == "manual":
        threshold = f"a threshold of {segmentation.manual_threshold:g} grey levels"
    yield (
        "by correcting for changes of illumination, subtracting the mean background, "
        f"{_noise_filter(movies, segmentation)}, applying {threshold}, and opening "
        f"({segmentation.opening_radius_um:g} µm) and closing "
        f"({segmentation.closing_radius_um:g} µm) the mask."
    )
    yield (
        f"The contrast-weighted centroids of objects of {segmentation.min_area_um2:g} to "
        f"{segmentation.max_area_um2:g} µm² were linked by the Crocker-Grier method "
        "(trackpy), allowing speeds up to "
        f"{tracking.max_speed_um_s:g} µm/s and gaps of up to "
        f"{counted(tracking.max_gap_frames, 'frame')}."
    )
    yield "Tracks were ended where their cells touched."
    if segmentation.reject_at_edge:
        yield "Cells that touched the edge of the frame were left out."
    yield "A track was cut where it passed from a swimming cell to an idle one."


def _noise_filter(movies: list[Recording], segmentation: SegmentationSettings) -> str:
    erosion = f"eroding with a disc of radius {segmentation.erosion_radius_um:g} µm"
    blur = "smoothing with a Gaussian blur"
    blurred = [
        movie.name
        for movie in movies
        if movie.tracking and any(notice.code == "blurred" for notice in movie.tracking.notices)
    ]
    if segmentation.noise_filter == "blur" or len(blurred) == len(movies):
        return blur
    return f"{erosion} (for {', '.join(blurred)}, {blur})" if blurred else erosion


def methods_paragraph(experiment: Experiment) -> str:
    """As much as a paper's main text needs. The page of methods has the rest."""
    results, pool = current_results(experiment), experiment.pool
    sentences = [_material(experiment)]
    if any(recording.source.kind == "movie" for recording in pool):
        sentences.append(_RECIPES[experiment.settings.segmentation.recipe])
    kept, found = _kept_and_found(experiment)
    edited = " and manual editing" if any(mendings(r.edits) for r in pool) else ""
    sentences.append(f"Of {counted(found, 'track')}, {kept:,} remained after filtering{edited}.")
    sentences += _estimation(experiment)
    if results.has_values and results.method == "calibrated":
        pattern = shared_pattern(results.patterns)
        sentences.append(
            f"Rates are {turn_word(pattern)}s begun per second of running, including those too "
            "brief to be seen."
        )
    if results.has_values and (results.chemotaxis or any(g.chemotaxis for g in results.groups)):
        sentences.append("Values were also estimated by the direction of swimming in the gradient.")
    if results.time_course or results.courses_apart:
        sentences.append(
            "Time courses were aligned on the stimulus, and the response was read from a Bayesian "
            "average of curves that rise and decay."
        )
    return " ".join([*sentences, *design_methods(results)])


def methods_page(experiment: Experiment) -> Page:
    results = current_results(experiment)
    parts = (
        _tracks(experiment),
        _inference(experiment),
        _measures(experiment),
        chain(design_methods(results), design_details(results)),
        _other_estimators(experiment.settings) if "tumble" in results.patterns else (),
    )
    paragraphs = tuple(filter(None, (" ".join(sentences) for sentences in parts)))
    pattern = shared_pattern(results.patterns)
    fitted = [fit.parameters for fit in _fits(results) if results.has_values]
    keys = held_keys([results.population.estimates, *fitted])
    rows = tuple((titled(key, pattern), quantity(key, pattern).help) for key in keys)
    glossary = Table("What the quantities mean", ("Quantity", "Meaning"), rows, prose=True)
    return Page("methods", "Methods in full", paragraphs, (glossary,) if rows else ())


def _material(experiment: Experiment) -> str:
    pool = experiment.pool
    kind = "simulated recording" if all(recording.truth for recording in pool) else "recording"
    rates = _span(recording.scale()[0] for recording in pool)
    return f"We analysed {counted(len(pool), kind)} at {rates} frames/s with rtgui {__version__}."


def _kept_and_found(experiment: Experiment) -> tuple[int, int]:
    counts = [track_counts(recording, experiment.settings) for recording in experiment.pool]
    return sum(own["kept"] for own in counts), sum(own["all"] for own in counts)


def _tracks(experiment: Experiment) -> Iterator[str]:
    pool, settings = experiment.pool, experiment.settings
    movies = [recording for recording in pool if recording.source.kind == "movie"]
    yield _material(experiment)
    if movies:
        yield from detection_sentences(movies, settings)
    if imported := len(pool) - len(movies):
        yield f"The tracks of {counted(imported, 'recording')} were imported from tables."
    filters = settings.filters
    if filters.enabled:
        limit = partial(filter_limit, pool, settings)
        yield (
            f"Each track was trimmed by {limit('trim_s')} s at both ends, and rejected if it then "
            f"lasted under {limit('min_duration_s')} s, stayed within "
            f"{limit('min_displacement_um')} µm of its start or did not cover that distance "
            f"in {DISPLACEMENT_WINDOW_S:g} s, circled faster than "
            f"{filters.max_circling_rad_s:g} rad/s, or mostly drifted or diffused."
        )
    else:
        yield "Tracks were not trimmed or filtered, beyond dropping those too short to compute on."
    if any(recording.limits.region or recording.limits.frames for recording in pool):
        yield "Only the listed regions and frame ranges were used."
    if edits := sum(len(mendings(recording.edits)) for recording in pool):
        several = (e for r in pool for e in r.edits if isinstance(e, Several))
        edits += sum(len(edit.tracks) - 1 for edit in several)
        yield f"We made {counted(edits, 'manual edit')} to the tracks."
    kept, found = _kept_and_found(experiment)
    yield f"This left {kept:,} of {counted(found, 'track')}."


def _estimation(experiment: Experiment) -> Iterator[str]:
    results, inference = current_results(experiment), experiment.settings.inference
    if not results.has_values:
        yield "No model of swimming could be fitted to them."
    elif results.method == "calibrated":
        yield (
            f"Swimming was described by a generalisation of a run-and-tumble model ({_PAPER}). Its "
            f"parameters were estimated by simulation-based inference ({_INFERENCE}): a neural "
            "network, trained beforehand on simulated experiments with a wide range of swimming "
            "behaviours, chambers and imaging conditions, inferred them from statistics of the "
            "tracks' speed and direction. Standard errors combine the network's predictive "
            "uncertainty with a jackknife over tracks."
        )
    else:
        yield (
            f"The parameters of a run-and-tumble model ({_PAPER}) were estimated as in that paper, "
            "from the moments and autocorrelation of speed and from changes of heading over "
            f"{inference.angle_step_s:g} s. Standard errors come from resampling the tracks "
            f"{inference.resamples} times (random seed {inference.seed})."
        )


def _inference(experiment: Experiment) -> Iterator[str]:
    results, settings = current_results(experiment), experiment.settings
    inference, conditions = settings.inference, settings.conditions
    yield from _estimation(experiment)
    if not results.has_values:
        return
    if calibrated := results.method == "calibrated":
        yield from _choices(experiment)
        yield from _descriptions(results)
    directed = results.chemotaxis or any(group.chemotaxis for group in results.groups)
    timed = results.time_course or results.courses_apart
    if timed or (calibrated and (directed or results.split or results.single_tracks)):
        yield (
            "Values for subsets of the tracks were summed from a second network's estimates of "
            "running and turning at each point, and corrected for undetected turns."
        )
    if directed and calibrated:
        yield (
            "Their dependence on the direction of the run was fitted with two harmonics of the "
            "angle to the gradient."
        )
    elif directed:
        yield (
            f"Dependence on direction was inferred in {conditions.sectors} sectors around the "
            f"gradient, with Gaussian weights of width {conditions.sector_width_deg:g}° on the "
            f"heading {conditions.delay_steps * inference.angle_step_s:g} s earlier."
        )
    if directed and any(recording.point_source for recording in experiment.pool):
        yield "The gradient was taken to point from each cell's position to the source."
    if directed:
        yield "Densities are the time that swimming cells spent in a zone, over its visible area."
    if timed:
        yield (
            "For the time course, recordings were aligned on the stimulus and scaled to a common "
            "level. The response, half recovery and adaptation are medians over a Bayesian average "
            "of curves that rise and decay as stretched exponentials, with smooth departures (a "
            "Gaussian process), allowing for the correlation of bins that share tracks."
        )
    if results.split:
        parts = counted(len(results.split.levels), "part")
        by = results.split.by or conditions.split_by
        yield f"The data were also split by {by} into {parts}."


def _fits(results: Results) -> list[Fit | Group]:
    """Without the pooled one, if the groups turn differently."""
    groups: list[Fit | Group] = [group for group in results.groups if group.tracks]
    return groups if len(results.patterns) > 1 else [results.fit, *groups]


def _choices(experiment: Experiment) -> Iterator[str]:
    if experiment.settings.inference.pattern == "auto":
        others = "; ".join(pattern.swimming for pattern in PATTERNS.values())
        yield f"The network also classified the pattern of swimming ({others})."
    else:
        yield "The pattern of swimming was set beforehand."
    chambers = [experiment.fitted_chamber(r) for r in experiment.pool if r.chamber == "auto"]
    if inferred := [chamber for chamber in chambers if chamber and chamber.kind != "tracked_3d"]:
        unsure = sum(not chamber.sure for chamber in inferred)
        both = f"; for {counted(unsure, 'recording')} they did not tell, and the errors cover both"
        yield (
            "Whether cells swam in a plane, through the focus or along the glass was inferred from "
            "the tracks"
            f"{both if unsure else ''}."
        )


def _descriptions(results: Results) -> Iterator[str]:
    """What holds for all comes first."""
    if len({group.model.description for group in results.groups if group.tracks}) < 2:
        yield from results.fit.model.description
        return
    groups = [group for group in results.groups if group.tracks]
    first, *others = (group.model.description for group in groups)
    shared = [text for text in first if all(text in other for other in others)]
    yield from shared
    for group in groups:
        if own := [text for text in group.model.description if text not in shared]:
            yield f"For the group {group.name}: {' '.join(own)}"


def _other_estimators(settings: Settings) -> Iterator[str]:
    heuristic = settings.heuristic
    yield (
        "For the formulas of Seyrich et al. and the heuristic recogniser, speed and heading came "
        f"from a Savitzky-Golay filter ({settings.smoothing.window_s:g} s, order "
        f"{settings.smoothing.order})."
    )
    yield (
        "The heuristic, a reconstruction of the rules that the paper cites, marked a tumble at a "
        f"dip in speed (α = {heuristic.speed_drop:g}) "
        f"{'or' if heuristic.rule == 'either' else 'together with'} a sharp turn "
        f"(β = {heuristic.turn_size:g}, Dr = {heuristic.rotational_diffusivity:g}/s)."
    )


def _measures(experiment: Experiment) -> Iterator[str]:
    results = current_results(experiment)
    if results.population.estimates:
        yield (
            "The motile fraction is the share of the cells' time in view, before filtering, in "
            "which they kept a direction over 0.1 to 0.4 s relative to any flow, and the stuck "
            "fraction that in which they stayed in place."
        )
    if "run_durations" in results.population.curves:
        yield (
            "The mean squared displacement is the average over time and tracks in the image "
            "plane, and its diffusivity comes from Fürth's formula. The durations of the marked "
            f"runs and {turn_word(shared_pattern(results.patterns))}s are Kaplan-Meier estimates."
        )


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{value:.5g}" for value in (ordered[0], ordered[-1])))
