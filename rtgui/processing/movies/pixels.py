"""Every kind of pixel becomes one of the three grey types that detection takes."""

import numpy as np


def grey_type(stored: np.dtype) -> np.dtype:
    if stored.kind not in "buif":
        raise ValueError(f"pixels of type {stored} are not intensities")
    if stored.kind in "bu" and stored.itemsize <= 2:
        return np.dtype(f"u{stored.itemsize}")
    return np.dtype(np.float32)


def to_grey(image: np.ndarray) -> np.ndarray:
    """A C-contiguous grey frame from rows x columns, or rows x columns x samples.

    Colour becomes the mean of red, green and blue, so that no fluorophore is favoured.
    """
    dtype = grey_type(image.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        if image.ndim == 3 and image.shape[2] >= 3:
            total = image[..., 0].astype(dtype if dtype.kind == "f" else f"u{2 * dtype.itemsize}")
            total += image[..., 1]
            total += image[..., 2]
            image = total / 3 if dtype.kind == "f" else (total + 1) // 3
        elif image.ndim == 3:
            image = image[..., 0]
        grey = np.ascontiguousarray(image, dtype)
    return _made_finite(grey) if dtype.kind == "f" else grey


def stretched(frame: np.ndarray, factor: float) -> np.ndarray:
    """With `factor` times as many rows."""
    if factor == 1:
        return frame
    from PIL import Image

    rows, columns = max(1, int(len(frame) * factor + 1e-6)), frame.shape[1]
    box = 0, 0, columns, min(rows / factor, len(frame))
    image = Image.fromarray(frame.astype(np.float32))
    resized = np.asarray(image.resize((columns, rows), Image.Resampling.BILINEAR, box))
    return (resized if frame.dtype.kind == "f" else np.rint(resized)).astype(frame.dtype)


def _made_finite(frame: np.ndarray) -> np.ndarray:
    finite = np.isfinite(frame)
    if finite.all():
        return frame
    # The median looks like background, where zero would look like a dark cell.
    return np.where(finite, frame, np.float32(np.median(frame[finite]) if finite.any() else 0))
