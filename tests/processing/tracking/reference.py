"""The segmentation recipe in plain scikit-image, which the kernels must agree with."""

import numpy as np
from skimage import measure, morphology


def footprint(radius_px):
    reach = int(radius_px + 1e-9)
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    return np.hypot(x, y) <= radius_px + 1e-9


def erode(image, radius_px):
    return morphology.erosion(image, footprint(radius_px), mode="ignore")


def labels(eroded, threshold, opening_px, closing_px):
    mask = morphology.opening(eroded > threshold, footprint(opening_px), mode="ignore")
    mask = morphology.closing(mask, footprint(closing_px), mode="ignore")
    return measure.label(mask, connectivity=2)


def weighted_centroid(image, mask, rim_px, floor):
    """The x and y of one object."""
    grown = morphology.dilation(mask, footprint(rim_px), mode="ignore")
    weights = np.where(grown, np.maximum(image - np.float32(floor), 0), 0)
    return measure.centroid(weights.astype(np.float64))[::-1]
