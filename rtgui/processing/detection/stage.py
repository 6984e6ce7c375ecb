"""Undoes the shaking or drift of the stage, by the things that stand still on it."""

import math
from dataclasses import dataclass

import numpy as np

from rtgui.processing.detection.frames import map_frames, read_frame, spread
from rtgui.processing.detection.illumination import is_uniform, probe
from rtgui.processing.detection.learned.band_pass import BandPass, binned
from rtgui.processing.movies.source import Movie
from rtgui.processing.progress import Progress, portion

_COARSE_PIXELS = 512**2
_SMALLEST_SIDE = 48
_GLANCED_FRAMES, _TEMPLATE_FRAMES = 7, 15
_LEAST_SHIFT = 0.12  # in coarse pixels
_FARTHEST = 1 / 6  # of the frame; what moves farther is a flow that carries things out of view
_CLEAR_MATCH = 1.3  # the best match, over the best at quite another shift
_SHARPER = 0.97  # the least energy of the median frame after registration, over that before
_LEAST_SHAKE_PX = 0.12
_LANDMARK = 4.0  # times the noise of a frame
_LEAST_SPREAD = 0.12  # of the frame; landmarks closer together may be a single swimmer
_SLOPE_PIXELS = 3000
_STAGE = "Checking whether the stage moves"


def steadied(movie: Movie, progress: Progress) -> Movie:
    """The movie itself, unless its stage moves."""
    binning = math.ceil(math.sqrt(math.prod(movie.shape) / _COARSE_PIXELS))
    if len(movie) < _GLANCED_FRAMES or min(movie.shape) < _SMALLEST_SIDE * binning:
        return movie

    def sample(count: int, part: Progress) -> dict[int, np.ndarray]:
        def work(index: int) -> np.ndarray | None:
            frame = read_frame(movie, index)
            return None if is_uniform(frame, probe(frame)) else _coarse(frame, binning)

        indices = spread(len(movie), count)
        with map_frames(work, movie, indices, _STAGE, part) as images:
            found = zip(indices, images, strict=True)
            return {index: image for index, image in found if image is not None}

    if not _seems_to_move([*sample(_GLANCED_FRAMES, portion(progress, 0, 0.3)).values()]):
        return movie
    images = sample(_TEMPLATE_FRAMES, portion(progress, 0.3, 1))
    stack = np.array([*images.values()])
    template = stack[len(stack) // 2]
    for _ in range(2):
        shifts = [_offset(template, image) for image in stack]
        back = [
            _shifted(image, shift, 0 * image) for image, shift in zip(stack, shifts, strict=True)
        ]
        template = np.median(back, axis=0)
    near = np.quantile(np.abs(shifts) / template.shape, 0.9) < _FARTHEST
    sharper = np.sum(template**2) > _SHARPER * np.sum(np.median(stack, axis=0) ** 2)
    if not (near and sharper and _has_landmarks(template, stack[0])):
        return movie
    mean = np.zeros(movie.shape, np.float32)
    for index, shift in zip(images, shifts, strict=True):
        frame = read_frame(movie, index)
        mean += _shifted(frame, binning * shift, frame) / len(images)
    steady = SteadiedMovie(movie, binning, template, mean)
    for index in list(images)[::2]:
        steady.read(index)
    moves = np.hypot(*np.std([*steady.shifts.values()], axis=0)) > _LEAST_SHAKE_PX
    return steady if moves else movie


class SteadiedMovie(Movie):
    """Each frame is shifted to where the stage was in the middle of the movie."""

    def __init__(self, movie: Movie, binning: int, template: np.ndarray, mean: np.ndarray) -> None:
        self.path, self.shape, self.dtype = movie.path, movie.shape, movie.dtype
        self.frame_numbers = movie.frame_numbers
        self._movie, self._binning, self._template, self._mean = movie, binning, template, mean
        self._slopes = _Slopes.of(mean, BandPass(1, max(1.0, binning / 2)))
        self.shifts: dict[int, np.ndarray] = {}  # down and across, of the frames read so far

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        frame = read_frame(self._movie, index)
        if is_uniform(frame, probe(frame)):
            return frame
        if index not in self.shifts:
            rough = self._binning * _offset(self._template, _coarse(frame, self._binning))
            fine = self._slopes.refined(frame, rough)
            self.shifts[index] = fine if np.abs(fine - rough).max() < self._binning else rough
        shifted = _shifted(frame, self.shifts[index], self._mean)
        if self.dtype.kind != "f":
            shifted = np.clip(np.rint(shifted), 0, np.iinfo(self.dtype).max)
        return shifted.astype(self.dtype)


@dataclass(frozen=True, eq=False)
class _Slopes:
    """The steepest pixels of what stands still. They give a shift at full resolution."""

    band_pass: BandPass
    places: np.ndarray  # rows and columns
    terms: np.ndarray  # for each place, the value and its two slopes

    @classmethod
    def of(cls, mean: np.ndarray, band_pass: BandPass) -> "_Slopes":
        image = band_pass.filtered(mean)
        down, across = np.gradient(image)
        steep = (down**2 + across**2).ravel()
        steepest = np.argpartition(-steep, min(_SLOPE_PIXELS, len(steep) // 50))
        places = np.unravel_index(steepest[: min(_SLOPE_PIXELS, len(steep) // 50)], image.shape)
        terms = np.column_stack([each[places] for each in (image, down, across)])
        return cls(band_pass, np.array(places), terms.astype(np.float64))

    def refined(self, frame: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """Lucas-Kanade steps, in which pixels that a cell is passing count for little."""
        from scipy.ndimage import map_coordinates

        image, weights = self.band_pass.filtered(frame.astype(np.float32)), np.ones(len(self.terms))
        for _ in range(4):
            seen = map_coordinates(image, self.places + shift[:, None], order=1, mode="nearest")
            fit = np.linalg.lstsq(self.terms * weights[:, None], seen * weights)[0]
            if fit[0] <= 0:
                break
            shift, misfit = shift - fit[1:] / fit[0], np.abs(seen - self.terms @ fit)
            weights = 1 / (1 + (misfit / (5 * np.median(misfit) + 1e-30)) ** 2)
        return shift


def _coarse(frame: np.ndarray, binning: int) -> np.ndarray:
    image = BandPass(binning, 1.0).filtered(binned(frame, binning))
    # The filter answers to shading at the edges, and these never move.
    image[:4] = image[-4:] = image[:, :4] = image[:, -4:] = 0
    return image


def _seems_to_move(images: list[np.ndarray]) -> bool:
    """A quick look, which spares most movies the import of scikit-image."""
    if len(images) < 4:
        return False
    spectra = [np.fft.rfft2(image) for image in images]
    middle, shifts = spectra.pop(len(spectra) // 2).conj(), []
    for spectrum in spectra:
        match = np.fft.irfft2(spectrum * middle, images[0].shape)
        best = np.array(np.unravel_index(match.argmax(), match.shape))
        match = np.roll(match, tuple(5 - best), axis=(0, 1))
        top, (before, after) = match[5, 5], np.array([match[[4, 5], [5, 4]], match[[6, 5], [5, 6]]])
        match[:11, :11] = 0
        if top > _CLEAR_MATCH * match.max():
            whole = (best + np.array(match.shape) // 2) % match.shape - np.array(match.shape) // 2
            fraction = (after - before) / (2 * (2 * top - before - after) + 1e-30)
            shifts.append(np.hypot(*(whole + fraction)))
    return len(shifts) >= len(spectra) / 2 and np.count_nonzero(np.array(shifts) > _LEAST_SHIFT) > 1


def _offset(template: np.ndarray, image: np.ndarray) -> np.ndarray:
    """How far the image has moved down and across."""
    from skimage.registration import phase_cross_correlation

    # Both are band-passed already; whitening would bring back the sensor's fixed pattern.
    scaled = (each / (np.abs(each).max() or 1) + np.float32(1e-6) for each in (template, image))
    return -phase_cross_correlation(*scaled, upsample_factor=20, normalization=None)[0]


def _has_landmarks(template: np.ndarray, image: np.ndarray) -> bool:
    noise = 1.4826 * np.median(np.abs(image))
    places = np.argwhere(np.abs(template) > max(_LANDMARK * noise, 0.1 * np.abs(template).max()))
    return len(places) > 0 and np.hypot(*(places / template.shape).std(axis=0)) > _LEAST_SPREAD


def _shifted(image: np.ndarray, shift: np.ndarray, fill: np.ndarray) -> np.ndarray:
    """The image at each pixel plus `shift`, by cubic convolution; `fill` where that is outside."""
    moved, out, inside = np.pad(image, 2, "edge"), fill.astype(np.float32), []
    for size, own in zip(image.shape, shift, strict=True):
        whole, t = math.floor(own), float(own % 1)
        first, stop = max(-whole - 1, 0), min(size - whole, size)
        if first >= stop:
            return out
        weights = (
            -t * (1 - t) ** 2 / 2, 1 + t * t * (1.5 * t - 2.5),
            t * (0.5 + t * (2 - 1.5 * t)), -t * t * (1 - t) / 2,
        )  # fmt: skip
        lines = (moved[first + whole + 1 + tap : stop + whole + 1 + tap] for tap in range(4))
        moved = np.transpose(
            sum(np.float32(w) * line for w, line in zip(weights, lines, strict=True))
        )
        inside.append(slice(first, stop))
    out[tuple(inside)] = moved
    return out
