"""What rtgui's speed is compared with. Each peer finds the cells of one frame, and links none."""

import cv2
import numpy as np
import trackpy
from skimage import measure

from rtgui.processing.settings import SegmentationSettings
from rtgui.processing.tracking.paper.threshold import BINS, Histogram, kapur
from tests.processing.tracking import reference

_SETTINGS = SegmentationSettings()
_CELL_DIAMETER_PX = 11


def scikit_image(frame, background, pixel_size):
    erosion, opening, closing = _radii_px(pixel_size)
    eroded = reference.erode(background - frame, erosion)
    counts, edges = np.histogram(eroded, BINS, (0, eroded.max()))
    labels = reference.labels(eroded, _threshold(edges, counts, frame.size), opening, closing)
    found = measure.regionprops_table(labels, properties=("area", "centroid"))
    return np.column_stack((found["centroid-1"], found["centroid-0"]))[
        _is_cell(found["area"], pixel_size)
    ]


def opencv(frame, background, pixel_size):
    erosion, opening, closing = (
        reference.footprint(radius).astype(np.uint8) for radius in _radii_px(pixel_size)
    )
    eroded = cv2.erode(cv2.subtract(background, frame, dtype=cv2.CV_32F), erosion)
    top = float(eroded.max())
    counts = cv2.calcHist([eroded], [0], None, [BINS], [0, top]).ravel()
    threshold = _threshold(np.linspace(0, top, BINS + 1), counts, frame.size)
    mask = cv2.morphologyEx((eroded > threshold).view(np.uint8), cv2.MORPH_OPEN, opening)
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, closing)
    _, _, statistics, centres = cv2.connectedComponentsWithStats(mask, connectivity=8)
    return centres[_is_cell(statistics[:, cv2.CC_STAT_AREA], pixel_size)]


def trackpy_locate(frame, background, pixel_size):
    contrast = np.maximum(background - frame, 0).astype(frame.dtype)
    return trackpy.locate(
        contrast, _CELL_DIAMETER_PX, minmass=5 * float(contrast.max()), characterize=False
    )


def _radii_px(pixel_size):
    radii = _SETTINGS.erosion_radius_um, _SETTINGS.opening_radius_um, _SETTINGS.closing_radius_um
    return [radius / pixel_size for radius in radii]


def _threshold(edges, counts, pixels):
    counts[0] += pixels - counts.sum()  # those below 0
    return kapur(Histogram(edges, counts))


def _is_cell(areas_px, pixel_size):
    areas = areas_px * pixel_size**2
    return (areas >= _SETTINGS.min_area_um2) & (areas <= _SETTINGS.max_area_um2)
