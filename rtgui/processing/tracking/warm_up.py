"""Compile the detection kernels, or load them from the cache, before anybody waits for them."""

from collections.abc import Iterator

import numpy as np

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.tracking.artefacts.pixels import BadPixels
from rtgui.processing.tracking.background import Light, add_to, contrast, zero_sum
from rtgui.processing.tracking.band_pass import BandPass, binned_contrast
from rtgui.processing.tracking.detection import Criteria, Detections, judged
from rtgui.processing.tracking.following import Follower
from rtgui.processing.tracking.frames import read_only
from rtgui.processing.tracking.motion import Motion
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracking.paper.morphology import blurred, cell_mask, disc, eroded
from rtgui.processing.tracking.paper.objects import components, weighted_centroids
from rtgui.processing.tracking.paper.threshold import histogram
from rtgui.processing.tracking.spots import find_spots
from rtgui.processing.tracking.stage.landmarks import Landmarks
from rtgui.processing.tracking.stage.steadying import shifted

_PIXEL_TYPES = np.uint8, np.uint16, np.float32


def compile_kernels(progress: Progress = silent) -> None:
    for done, dtype in enumerate(_PIXEL_TYPES):
        for _ in _run_kernels(dtype):
            progress(Step("Preparing for the first movie", done / len(_PIXEL_TYPES)))


def _run_kernels(dtype: type) -> Iterator[object]:
    shape, small = (8, 8), disc(1)
    frame = read_only(np.ones(shape, dtype))
    image = contrast(frame, np.zeros(shape, np.float32), Light(), "bright")
    yield (subtracted := eroded(image, small))
    yield add_to(zero_sum(shape, frame.dtype), frame)
    yield blurred(image, 1)
    yield histogram(subtracted)
    yield (mask := cell_mask(image, 0.5, small, small, small))
    yield (objects := components(mask))
    yield weighted_centroids(image, objects, np.arange(objects.count), small, 0)
    yield objects.painted(np.ones(objects.count), shape)
    yield BandPass(1, 1.0).filtered_contrast(image)
    yield (filtered := BandPass(1, 1.0).filtered(binned_contrast(image, 1)))
    yield (
        found := find_spots(
            filtered + np.eye(8, dtype=np.float32), np.zeros((1, 1)), np.ones((1, 1)), 1
        )
    )
    criteria = Criteria((0.1, 0.1), (0.1, 0.1), 9.0, 99.0, 0.0, False, False)
    verdicts = judged(found[0], found[0].distinct(1), 1.0, criteria)
    Follower(Motion(1.0, 1.0, 1.0), 1.0, 1.0, 0).add(0, Detections(filtered, *found, verdicts))
    yield nearest(found[0].place, found[0].place, found[0].size, 1)
    yield BadPixels.of([frame], 1.0)
    yield shifted(frame, np.zeros(2), frame)
    yield Landmarks(np.ones((1, 2), int), 1, np.ones((1, 13, 13), np.float32)).sight(
        frame, np.zeros(2)
    )
