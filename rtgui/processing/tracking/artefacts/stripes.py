"""Offsets of whole rows or columns, and waves of interference, that differ from frame to frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

_SIDE = 256  # pixels: of the part that is examined, and the most that a row's offset is taken from
_LONGEST_PERIOD = 50  # pixels; the band-pass stops wider stripes
# Times the power beside them in the spectrum: of a whole axis, and of a wave's peak.
_LINES, _WAVE = 6.0, 30.0
_MOST_WAVES = 4


@dataclass(frozen=True, eq=False)
class Stripes:
    usual: np.ndarray  # the mean frame, without stripes
    axes: tuple[int, ...]  # along which lines of pixels share an offset
    waves: bool

    @classmethod
    def of(cls, frames: Sequence[np.ndarray], noise: float, seen: np.ndarray) -> Self | None:
        """From the spectrum of what changes in the pixels that are `seen`. None without stripes."""
        middle = (int(np.flatnonzero(seen.any(axis)).mean()) for axis in (1, 0))
        starts = (
            max(min(own - _SIDE // 2, size - _SIDE), 0)
            for own, size in zip(middle, seen.shape, strict=True)
        )
        part = tuple(slice(start, start + _SIDE) for start in starts)
        stack = np.array([frame[part] for frame in frames[::2]], np.float32) * seen[part]
        mean = stack.mean(axis=0)
        changes = stack - mean
        changes -= changes.sum(axis=(1, 2), keepdims=True) / max(seen[part].sum(), 1) * seen[part]
        most = max(4 * noise, 6 * float(np.median(np.abs(changes[:, ::3, ::3]))))
        power = _power(np.clip(changes, -most, most)).mean(axis=0)
        down, across = (np.abs(np.fft.fftfreq(size)) * _LONGEST_PERIOD > 1 for size in mean.shape)
        across = across[: power.shape[1]]
        lines = {1: power[down], 0: power.T[across]}
        axes = tuple(
            axis
            for axis, own in lines.items()
            if own[:, 0].sum() > _LINES * own[:, 3:6].mean(axis=1).sum()
        )
        # A pattern that the mean has too is the sample's, and changes because the stage shakes.
        peaks = (power > _WAVE * _beside(power)) & (power > _power(mean - mean.mean()))
        peaks &= down[:, None] | across
        for axis in axes:
            np.moveaxis(peaks, axis, 0)[[0, 1, axis - 1]] = False
        if not (axes or peaks.any()):
            return None
        usual = np.asarray(np.mean(frames, axis=0, dtype=np.float32))
        from scipy import ndimage

        # The mean keeps some of the stripes, which show against a blur of it.
        blur, weight = (ndimage.gaussian_filter(each * seen, 12) for each in (usual, np.float32(1)))
        waves = bool(peaks.any())
        usual = cls(blur / np.maximum(weight, 1e-6), axes, waves).removed(usual, seen)
        return cls(usual, axes, waves)

    def removed(self, frame: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The frame without them, in float32. Its overall level stays as it is."""
        rest = (frame - self.usual) * seen
        rest -= np.float32(rest.sum() / seen.sum()) * seen
        frame = frame - rest
        if self.waves:
            rest = without_waves(rest, seen)
        for axis in self.axes:
            offsets = _line_medians(rest, seen, axis)
            rest -= offsets
            # If the lines differ in gain, their offsets follow the shading.
            level = np.maximum(_line_medians(self.usual, seen, axis), 1e-30)
            shaded = offsets * np.clip(self.usual / level - 1, -1, 1) * seen
            rest -= shaded * np.clip(np.sum(rest * shaded) / (np.sum(shaded**2) + 1e-30), 0, 1)
        return frame + rest


def without_waves(image: np.ndarray, seen: np.ndarray | bool = True) -> np.ndarray:
    """Less the few plane waves that stand out. `image` is 0 where it is not `seen`."""
    for _ in range(_MOST_WAVES):
        if (wave := _strongest_wave(image)) is None:
            break
        image = image - wave * seen * np.float32(1 / np.mean(seen))
    return image


def _line_medians(image: np.ndarray, seen: np.ndarray, axis: int) -> np.ndarray:
    some = np.arange(0, image.shape[axis], max(image.shape[axis] // _SIDE, 1))
    seen = seen.take(some, axis)
    ranked = np.sort(np.where(seen, image.take(some, axis), np.inf), axis)
    medians = np.take_along_axis(ranked, seen.sum(axis, keepdims=True) // 2, axis)
    return np.nan_to_num(medians, posinf=0)


def _power(images: np.ndarray) -> np.ndarray:
    window = np.outer(*(np.hanning(size) for size in images.shape[-2:])).astype(np.float32)
    return np.abs(np.fft.rfft2(images * window)) ** 2


def _beside(power: np.ndarray) -> np.ndarray:
    """The highest power at four places around each, which a line does not pass as a peak."""
    return np.max([np.roll(power, step, axis) for step in (-4, 4) for axis in (0, 1)], axis=0)


def _strongest_wave(image: np.ndarray) -> np.ndarray | None:
    """The plane wave that fits best, if it stands out from the spectrum around it."""
    power = np.abs(np.fft.rfft2(image)) ** 2
    rows, columns = (size // _LONGEST_PERIOD + 1 for size in image.shape)
    power[:rows, :columns] = power[-rows:, :columns] = 0
    peak = np.unravel_index(power.argmax(), power.shape)
    around = np.roll(power, 8 - peak[0], 0)[:17, max(peak[1] - 8, 0) : peak[1] + 9]
    if power[peak] <= _WAVE * np.median(around[around > 0] if around.any() else 0):
        return None
    # Its frequency lies between those of the transform.
    steps = np.linspace(-0.7, 0.7, 57)[:, None]
    down, across = (
        np.exp(-2j * np.pi * (own + steps) * np.arange(size) / size).astype(np.complex64)
        for own, size in zip(peak, image.shape, strict=True)
    )
    # Unlike the @ operator, einsum starts no threads beside ours.
    line = np.einsum("y,yx", down[len(down) // 2], image)
    column = across[np.abs(np.einsum("fx,x", across, line)).argmax()]
    fits = np.einsum("fy,y", down, np.einsum("yx,x", image, column))
    best = np.abs(fits).argmax()
    wave = np.outer((2 / image.size * fits[best] * down[best].conj()), column.conj())
    return np.asarray(wave.real, np.float32)
