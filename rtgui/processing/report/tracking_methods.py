"""The sentences of the methods that say how cells were found and linked."""

from collections.abc import Iterable, Iterator

from rtgui.processing.experiment.state import Recording
from rtgui.processing.report.numbers import counted
from rtgui.processing.settings import SegmentationSettings, Settings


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
