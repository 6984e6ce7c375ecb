"""From a recording's movie to its tracks."""

from collections.abc import Sequence

import pandas as pd

from rtgui.processing.detection.frames import Scratch, map_frames, read_frame
from rtgui.processing.detection.paper.chooser import DetectorChooser
from rtgui.processing.detection.paper.counts import ObjectCounts
from rtgui.processing.detection.paper.detector import MOST_OBJECTS, Detections, Detector
from rtgui.processing.experiment.state import Recording, Tracking
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Movie
from rtgui.processing.problems import InputError, Notice
from rtgui.processing.progress import Progress, portion, silent
from rtgui.processing.settings import Settings, TrackingSettings
from rtgui.processing.tracks.link_checks import link_notices
from rtgui.processing.tracks.linking import Linker
from rtgui.processing.tracks.swaps import cut_at_swaps

# A few crowded frames are a flash or a knock; this many, and most so far, are the settings.
_CROWDED_FRAMES_TO_REFUSE = 5


def track_recording(
    recording: Recording, settings: Settings, progress: Progress = silent
) -> Tracking:
    """Find and link the cells of a movie. A table's tracks are returned as they are."""
    if recording.source.kind == "table":
        assert recording.tracking is not None
        return recording.tracking
    fps, pixel_size = recording.scale()
    with open_movie(recording.source.path, recording.plane) as movie:
        # Long movies are surveyed from a sample, so the survey's share of the time shrinks.
        surveyed = min(0.6, 100 / len(movie))
        survey = DetectorChooser(movie)
        detector = survey.detector(
            pixel_size, settings.segmentation, portion(progress, 0, surveyed)
        )
        rest = portion(progress, surveyed, 1)
        points, notices = track_frames(
            movie, range(len(movie)), detector, fps, settings.tracking, rest
        )
    return Tracking(
        points,
        pixel_size,
        key=recording.tracking_key(settings),
        threshold=detector.threshold,
        polarity=detector.polarity,
        notices=tuple(notices),
    )


def track_frames(
    movie: Movie,
    indices: Sequence[int],
    detector: Detector,
    fps: float,
    settings: TrackingSettings,
    progress: Progress,
) -> tuple[pd.DataFrame, list[Notice]]:
    """The table of points for some stored frames. Threads detect while this one links."""
    scratch, counts, linker = Scratch(), ObjectCounts(detector), Linker(fps, settings)

    def detect(index: int) -> Detections | None:
        image = detector.contrast(read_frame(movie, index, scratch))
        return image and detector.detect(image)

    with map_frames(detect, movie, indices, "Finding and linking cells", progress) as results:
        for done, (index, found) in enumerate(zip(indices, results, strict=True), 1):
            number = int(movie.frame_numbers[index])
            counts.add(number, found)
            if found is None:
                continue
            if not found.crowded:
                areas = found.areas_um2[found.located]
                linker.add(number, found.positions_um, areas, found.is_clump)
            elif len(counts.crowded) >= max(min(_CROWDED_FRAMES_TO_REFUSE, len(indices)), done / 2):
                raise InputError(
                    f"{movie.path.name}: a threshold of {detector.threshold:.4g} finds "
                    f"{found.objects.count:,} objects in frame {number}, and the limit is "
                    f"{MOST_OBJECTS:,} a frame. They are most likely noise: raise the threshold "
                    "or the erosion radius."
                )
    points = cut_at_swaps(linker.points(), fps)
    return points, counts.notices() + link_notices(
        points, counts.cells, linker.contacts, fps, settings
    )
