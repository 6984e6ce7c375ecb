"""The default: learn the cells from the movie, find them with a band-pass, and follow them."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from rtgui.processing.core.memory import free_idle_memory
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.core.threads import alongside
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import SegmentationSettings, Settings, TrackingSettings
from rtgui.processing.tracking.artefacts.mending import MendedMovie
from rtgui.processing.tracking.cleaning import (
    completed,
    confirmed,
    cut_at_swaps,
    least_displacement,
    without_blinkers,
)
from rtgui.processing.tracking.detection import Detections, Detector
from rtgui.processing.tracking.following import Follower, Points
from rtgui.processing.tracking.frames import map_frames, read_frame
from rtgui.processing.tracking.learning import Choices, Learning
from rtgui.processing.tracking.linking import reach_um
from rtgui.processing.tracking.lobes import joined_lobes
from rtgui.processing.tracking.motion import Motion
from rtgui.processing.tracking.notices import (
    ObjectLimit,
    Tally,
    blank_frames,
    hindrances,
    link_notices,
)
from rtgui.processing.tracking.picture import cell_picture
from rtgui.processing.tracking.recipes.interface import (
    ACCEPTED,
    LINKING,
    REJECTED,
    SegmentationPreview,
    object_table,
    preparation_share,
)
from rtgui.processing.tracking.recipes.learned_study import MovieStudy
from rtgui.processing.tracking.spots import cell_sizes
from rtgui.processing.tracking.stage.steadying import stage_px
from rtgui.processing.tracking.stuck import StuckCells
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import Corrections, Learned, Tracking, known_stage, pairs

_BINS = 48
_MOST_KEPT_PIXELS = 30_000_000


class SpotFinder:
    """Keeps the spots of a short stretch of frames, which a preview links again and again."""

    def __init__(self, learning: Learning) -> None:
        with alongside(lambda: cell_picture(learning)) as picture:
            self.detector, self.stuck = learning.detector, StuckCells(learning)
        self.picture = picture.result()
        self._kept: dict[int, Detections | None] = {}

    def frames(
        self, indices: Sequence[int], keep: bool, progress: Progress
    ) -> Generator[tuple[int, Detections | None]]:
        """Each index with its spots."""
        movie = self.detector.filter.movie
        room = _MOST_KEPT_PIXELS // self.detector.filter.binned_background.size
        wanted = set(indices[:room] if keep else ())
        if not wanted <= self._kept.keys():
            self._kept = {index: own for index, own in self._kept.items() if index in wanted}
        kept = self._kept

        def find(index: int) -> Detections | None:
            return kept[index] if index in kept else self.detector.in_frame(index)

        with map_frames(find, movie, indices, LINKING, progress) as results:
            for index, found in zip(indices, results, strict=True):
                yield index, found
                if index in wanted:
                    kept[index] = found


class LearnedRecipe:
    """All is decided in pixels, so the declared pixel size only scales the result."""

    def __init__(self, movie: Movie) -> None:
        self._movie = movie
        self._studies: dict[bool, MovieStudy] = {}
        self._recent: tuple[object, SpotFinder] | None = None

    def segment(
        self, index: int, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> SegmentationPreview:
        study, _, learning = self._learn(pixel_size, settings, progress)
        return self._preview(study, learning, index, pixel_size)

    def draft(
        self, index: int, pixel_size: float, settings: SegmentationSettings
    ) -> SegmentationPreview | None:
        study = self._studies.get(settings.steady_stage)
        learning = study.draft(_choices(pixel_size, settings), index) if study else None
        return self._preview(study, learning, index, pixel_size) if study and learning else None

    def track(
        self,
        indices: Sequence[int],
        fps: float,
        pixel_size: float,
        settings: Settings,
        progress: Progress,
    ) -> Tracking:
        share = preparation_share(len(indices))
        pursuit = self.pursuit(fps, pixel_size, settings, portion(progress, 0, share))
        if isinstance(pursuit, Tracking):
            return pursuit
        pursuit.advance(indices, portion(progress, share, 1), len(indices) < len(self._movie))
        if len(indices) == len(self._movie):
            free_idle_memory()  # that of the frames then serves the tables
        return pursuit.tracking()

    def pursuit(
        self, fps: float, pixel_size: float, settings: Settings, progress: Progress
    ) -> "Pursuit | Tracking":
        """Ready to follow the cells. If there are none, the empty tracks, which say why."""
        first, tracking = portion(progress, 0, 0.95), settings.tracking
        study, choices, learning = self._learn(pixel_size, settings.segmentation, first)
        own = learning.detector.filter
        if notices := hindrances(learning.verdict):
            return Tracking(
                point_table([], [], [], []), pixel_size, polarity=own.polarity,
                picture=cell_picture(learning),
                notices=() if learning.verdict == "crowd" else tuple(notices),  # the verdict tells
            )  # fmt: skip
        motion = study.motion(choices, portion(progress, 0.95, 1))
        unit = own.band_pass.binning * pixel_size
        if tracking.learn_speed:
            tracking = tracking.model_copy(update={"max_speed_um_s": motion.reach * unit * fps})
        else:
            motion = motion._replace(reach=float(reach_um(np.array(1), fps, tracking)) / unit)
        if self._recent is None or self._recent[0] != (study, choices):
            self._recent = (study, choices), SpotFinder(learning)
        return Pursuit(self._movie, study, self._recent[1], motion, fps, pixel_size, tracking)

    def _preview(
        self, study: MovieStudy, learning: Learning, index: int, pixel_size: float
    ) -> SegmentationPreview:
        """With the frame as it was recorded, unless its cells were shifted."""
        preview = _preview(learning, index, pixel_size)
        if isinstance(study.steadied, MendedMovie):
            return replace(preview, frame=read_frame(self._movie, index))
        return preview

    def _learn(
        self, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> tuple[MovieStudy, Choices, Learning]:
        if (steady := settings.steady_stage) not in self._studies:
            self._studies[steady] = MovieStudy(self._movie, steady, portion(progress, 0, 0.1))
        study, choices = self._studies[steady], _choices(pixel_size, settings)
        return study, choices, study.learn(choices, portion(progress, 0.1, 1))


class Pursuit:
    """Follows the cells through frame after frame. The movie may grow between calls."""

    def __init__(
        self,
        movie: Movie,
        study: MovieStudy,
        finder: SpotFinder,
        motion: Motion,
        fps: float,
        pixel_size: float,
        settings: TrackingSettings,
    ) -> None:
        self.study, self._movie, self._finder = study, movie, finder
        self._fps, self._pixel_size, self._settings = fps, pixel_size, settings
        self.done = 0  # the index of the next frame
        self._tally, self._limit = Tally(), ObjectLimit(movie.path.name, 0)
        sigma = finder.detector.filter.band_pass.sigma
        self._follower = Follower(motion, sigma, fps, settings.max_gap_frames)

    def advance(self, indices: Sequence[int], progress: Progress, keep: bool = False) -> None:
        """Through frames that come after all those before. A preview will `keep` their spots."""
        numbers, stage = self._movie.frame_numbers, known_stage(self._movie)
        binning = self._finder.detector.filter.band_pass.binning
        self._limit.frames += len(indices)
        with closing(self._finder.frames(indices, keep, progress)) as frames:
            for index, found in frames:
                number, self.done = int(numbers[index]), index + 1
                objects = int(np.count_nonzero(found.verdicts.focus >= 1)) if found else 0
                if not self._limit.admits(number, objects):
                    continue
                self._tally.add(number, found)
                if found is not None:
                    self._follower.add(number, found, stage[number] / binning)

    def learn_from(self, other: "Pursuit") -> None:
        """Goes on with what `other` has learned from more of the movie, if it sees cells alike."""
        mine, theirs = self._finder.detector.filter, other._finder.detector.filter
        if (mine.polarity, mine.band_pass.binning) == (theirs.polarity, theirs.band_pass.binning):
            self.study, self._finder, self._settings = other.study, other._finder, other._settings
            self._follower.take_after(other._follower)

    def tracking(self, frames: range | None = None) -> Tracking:
        """The tracks so far, or those within some frame numbers."""
        detector, fps, pixel_size = self._finder.detector, self._fps, self._pixel_size
        own, study = detector.filter, self.study
        sigma, unit = own.band_pass.sigma, own.band_pass.binning * pixel_size
        spots = completed(self._follower.points(frames), own.binned_background.shape, sigma)
        spots = confirmed(spots, detector.sharp, fps)
        cells = without_blinkers(spots, sigma, fps)
        cells = joined_lobes(cells, detector.length, detector.width, fps)
        points = cut_at_swaps(_table(cells, detector, pixel_size), fps)
        steady = Corrections(stage_px=pairs(known_stage(self._movie))).applied(points, pixel_size)
        learned = _sizes(detector, unit).model_copy(
            update={
                "stuck_cells": self._finder.stuck.count(cells),
                "max_speed_um_s": self._settings.max_speed_um_s,
                "min_displacement_um": least_displacement(steady, fps, _body(detector) * unit),
            }
        )
        notices = []
        if frames is None:
            looks = "dark or bright" if own.both_signs else own.polarity
            notices = (
                self._tally.notices(cells, learned, looks, study.faults) + self._limit.notices()
            )
            # Some spots blinked in place, or were part of another's cell.
            linkable = self._tally.in_focus - (len(spots.track) - len(cells.track))
            notices += link_notices(steady, linkable, 0, fps, self._settings)
        touching = float(cells.touching.mean()) if len(cells.track) else None
        return Tracking(
            points, pixel_size, threshold=_usual_threshold(detector, 0), polarity=own.polarity,
            learned=learned, picture=self._finder.picture.model_copy(update={"touching": touching}),
            corrections=Corrections(stage_px=stage_px(study.steadied)), notices=tuple(notices),
        )  # fmt: skip


def _choices(pixel_size: float, settings: SegmentationSettings) -> Choices:
    return Choices(
        settings.polarity, settings.cell_width_um / pixel_size,
        settings.longest_cell_um / pixel_size, settings.least_contrast, settings.reject_at_edge,
    )  # fmt: skip


def _preview(learning: Learning, index: int, pixel_size: float) -> SegmentationPreview:
    detector, movie = learning.detector, learning.detector.filter.movie
    frame = read_frame(movie, index)
    band_pass, image = detector.filter.band_pass, detector.filter.apply(frame)
    notices = hindrances(learning.verdict)
    if image is None:
        notices = blank_frames([int(movie.frame_numbers[index])])
        image = np.zeros_like(detector.filter.binned_background)
    found = detector.detect(image, index)
    spots, verdicts, unit = found.spots, found.verdicts, band_pass.binning * pixel_size
    # Faint spots beside a trough are the noise itself, and would only clutter the view.
    shown = (verdicts.clear | ~verdicts.usable | (verdicts.focus >= 1)) & (not notices)
    rejections = {
        "too large": verdicts.too_large,
        "at the edge": ~verdicts.usable,
        "too faint": verdicts.focus < 1,
    }
    reasons = np.select(list(rejections.values()), list(rejections), "")
    mask = np.zeros(image.shape, np.uint8)
    marks = np.where(reasons == "", ACCEPTED, REJECTED) * shown
    mask.flat[found.regions.pixels] = marks[found.regions.spots]
    areas = cell_sizes(spots.size, spots.stretch, band_pass.sigma)[2] * unit**2
    threshold = _usual_threshold(detector, index)
    top = max(3 * threshold, 2 * learning.peak, 1e-30)
    counts, edges = np.histogram(np.minimum(spots.peak, top), _BINS, (0, top))
    places = band_pass.to_pixels(spots.place) * pixel_size
    return SegmentationPreview(
        frame=frame,
        subtracted=image,
        mask=mask,
        cells=object_table(places[shown], areas[shown], reasons[shown]),
        histogram_edges=edges,
        histogram_counts=counts,
        threshold=detector.in_focus.contrast if detector.is_given else threshold,
        polarity=detector.filter.polarity,
        notices=tuple(notices),
        learned=None if notices else _sizes(detector, unit),
        binning=band_pass.binning,
    )


def _table(points: Points, detector: Detector, pixel_size: float) -> pd.DataFrame:
    band_pass = detector.filter.band_pass
    place, unit = band_pass.to_pixels(points.place) * pixel_size, band_pass.binning * pixel_size
    length, width, area = cell_sizes(points.size.astype(float), points.stretch, band_pass.sigma)
    return point_table(
        points.track, points.frame, place.real, place.imag, area * unit**2,
        length_um=length * unit, width_um=width * unit,
    )  # fmt: skip


def _body(detector: Detector) -> float:
    """The cells' width, or that of the pixels if these are coarser."""
    return max(detector.width, 1.0)


def _sizes(detector: Detector, unit: float) -> Learned:
    width, length, longest = detector.width, detector.length, detector.longest
    return Learned(width_um=width * unit, length_um=length * unit, longest_um=longest * unit)


def _usual_threshold(detector: Detector, index: int) -> float:
    return float(np.median(detector.in_focus.at(detector.noise.tiles, detector.fading_at(index))))
