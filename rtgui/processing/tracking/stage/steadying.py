"""Decides whether the stage moves. Correlation gives rough shifts, landmarks exact ones."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numba import njit

from rtgui.processing.core.progress import Progress
from rtgui.processing.movies.source import DerivedMovie, Movie
from rtgui.processing.tracking.background import is_uniform, probe
from rtgui.processing.tracking.band_pass import BandPass, binned
from rtgui.processing.tracking.frames import map_frames, read_frame, read_only, spread
from rtgui.processing.tracking.stage.landmarks import Landmarks, Sighting, are_spread, strongest

_COARSE_PIXELS = 512**2
_SMALLEST_SIDE = 48
_FEWEST_FRAMES, _FRAMES = 5, 9
_FARTHEST = 1 / 6  # of the frame; what moves farther is a flow that carries things out of view
_SHARED_SHARE = 0.15  # of the strongest thing that stands still; lesser ones would add noise
# Smaller movements do no harm. They must also exceed this many errors of their measurement.
_LEAST_SHAKE_PX, _ERRORS = 0.2, 3.0
# Of their usual match: the landmarks are surely found; they are lost.
_FOUND, _LOST = 0.85, 0.5
# Pixels a frame that a stage hardly drifts, and the share of that way by which a line may miss.
_GLIDING_PX, _STRAIGHT = 0.5, 0.05


def steadied(movie: Movie, progress: Progress) -> Movie:
    """The movie itself, unless its stage moves."""
    binning = math.ceil(math.sqrt(math.prod(movie.shape) / _COARSE_PIXELS))
    if len(movie) < _FEWEST_FRAMES or min(movie.shape) < _SMALLEST_SIDE * binning:
        return movie

    def work(index: int) -> tuple[int, np.ndarray, np.ndarray] | None:
        frame = read_frame(movie, index)
        return None if is_uniform(frame, probe(frame)) else (index, frame, _coarse(frame, binning))

    stage = "Checking whether the stage moves"
    with map_frames(work, movie, spread(len(movie), _FRAMES), stage, progress) as results:
        sample = [each for each in results if each]
    if len(sample) < _FEWEST_FRAMES:
        return movie
    indices, frames, images = zip(*sample, strict=True)
    for ranked, rough in _alignments(images):
        middle, quarter = ranked[len(ranked) // 2], len(ranked) // 4
        steady = np.abs(middle) - 1.5 * (ranked[-1 - quarter] - ranked[quarter])
        if landmarks := Landmarks.of(steady, _noise(images[0]), binning, frames, binning * rough):
            break
    else:
        return movie
    sightings = [landmarks.sight(*each) for each in zip(frames, binning * rough, strict=True)]
    quality = float(np.median([each.quality for each in sightings]))
    found = {i: s for i, s in zip(indices, sightings, strict=True) if s.quality > _LOST * quality}
    if not _moves([*found.values()]):
        return movie
    usual = np.mean([each.shift for each in found.values()], axis=0)
    seen = {index: each.shift for index, each in found.items()}
    fill = np.zeros(movie.shape, np.float32)
    for frame, sighting in zip(frames, sightings, strict=True):
        fill += shifted(frame, sighting.shift - usual, frame) / np.float32(len(frames))
    fill = (fill if movie.dtype.kind == "f" else fill.round()).astype(movie.dtype)
    return SteadiedMovie(movie, _shared(ranked), landmarks, quality, seen, fill)


def stage_px(movie: Movie) -> tuple[tuple[float, float], ...]:
    """For each frame number, the x and y by which `steadied` has shifted it back."""
    if not isinstance(movie, SteadiedMovie):
        return ()
    shifts = np.zeros((movie.frame_numbers[-1] + 1, 2))
    shifts[movie.frame_numbers] = movie.shifts
    return tuple((across, down) for down, across in shifts.round(2).tolist())


class SteadiedMovie(DerivedMovie):
    """Each frame is shifted to where the stage usually was."""

    def __init__(
        self,
        movie: Movie,
        template: np.ndarray,
        landmarks: Landmarks,
        quality: float,
        sample: dict[int, np.ndarray],
        fill: np.ndarray,
    ) -> None:
        """`sample` has the shifts of some frames, in which the landmarks match with `quality`."""
        super().__init__(movie)
        self._fill = fill
        self._template, self._landmarks, self._quality = _spectrum(template), landmarks, quality
        # Down and across for each stored frame; a guess until that frame has been read.
        self.shifts = np.column_stack(
            [np.interp(range(len(movie)), [*sample], own) for own in np.array([*sample.values()]).T]
        )
        self._guesses, self._measured = self.shifts.copy(), np.zeros(len(movie), bool)
        self._usual = np.mean([*sample.values()], axis=0)
        self.shifts -= self._usual

    @property
    def glides(self) -> bool:
        """Whether the landmarks go as fast and straight as swimmers do."""
        frames, shifts = self.frame_numbers, self._guesses
        velocity, start = np.polyfit(frames, shifts, 1)
        speed, miss = np.hypot(*velocity), np.std(shifts - start - np.outer(frames, velocity))
        return bool(speed > _GLIDING_PX and miss < _STRAIGHT * speed * np.ptp(frames))

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        frame = read_frame(self._movie, index)
        if is_uniform(frame, probe(frame)):
            return frame
        if not self._measured[index]:
            self.shifts[index] = self._shift(frame, self._guesses[index]) - self._usual
            self._measured[index] = True
        return shifted(frame, self.shifts[index], self._fill)

    def _shift(self, frame: np.ndarray, guess: np.ndarray) -> np.ndarray:
        landmarks = self._landmarks
        best = landmarks.sight(frame, guess)
        if best.quality < _FOUND * self._quality:
            rough = landmarks.binning * _offset(self._template, _coarse(frame, landmarks.binning))
            best = max(best, landmarks.sight(frame, rough), key=lambda each: each.quality)
        return best.shift if best.quality > _LOST * self._quality else guess


def _moves(sightings: list[Sighting]) -> bool:
    if not sightings:
        return False
    shifts, errors = np.array([s.shift for s in sightings]), np.array([s.error for s in sightings])
    least = np.maximum(_LEAST_SHAKE_PX, _ERRORS * np.maximum(errors, np.median(errors)))
    return sum(np.hypot(*(shifts - np.median(shifts, axis=0)).T) > least) > 1


def _coarse(frame: np.ndarray, binning: int) -> np.ndarray:
    image = BandPass(binning, 1.0).filtered(binned(frame, binning))
    # The filter answers to shading at the edges, and these never move.
    image[:4] = image[-4:] = image[:, :4] = image[:, -4:] = 0
    return image


def _alignments(images: Sequence[np.ndarray]) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
    """Guesses of how far these coarse images have moved, each with them shifted back and sorted."""
    shifts, shape = _whole_shifts(images), images[0].shape
    if shifts.any() and np.quantile(np.abs(shifts / shape).max(axis=1), 0.75) < _FARTHEST:
        ranked = _sorted(
            [np.roll(*each, axis=(0, 1)) for each in zip(images, -shifts, strict=True)]
        )
        # A lone swimmer matches itself too.
        if are_spread(strongest(np.abs(_shared(ranked)), _noise(images[0])), shape):
            for _ in range(2):
                template = _spectrum(_shared(ranked))
                shifts = np.array([_offset(template, image) for image in images])
                ranked = _sorted([*map(shifted, images, shifts, 0 * np.array(images))])
            yield ranked, shifts
    yield _sorted(images), np.zeros((len(images), 2))


def _shared(ranked: list[np.ndarray]) -> np.ndarray:
    """What two thirds of the images have in common: neither swimmers nor much noise."""
    third = len(ranked) // 3
    shared = np.maximum(ranked[third], 0) + np.minimum(ranked[-1 - third], 0)
    return shared * (np.abs(shared) > _SHARED_SHARE * np.abs(shared).max())


def _sorted(images: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each pixel's values in rising order. For so few images this is far faster than numpy's."""
    ranked = list(images)
    for sweep in range(len(ranked)):
        for place in range(sweep % 2, len(ranked) - 1, 2):
            one, other = ranked[place : place + 2]
            ranked[place : place + 2] = np.minimum(one, other), np.maximum(one, other)
    return ranked


def _whole_shifts(images: Sequence[np.ndarray]) -> np.ndarray:
    """From the middle image."""
    shape = images[0].shape
    down, across = (np.fft.fftfreq(size, 1 / size).astype(np.float32) for size in shape)
    # Swimmers match by chance at some shift or other, so a far one has to match better.
    doubt = 1 + np.log1p((down[:, None] ** 2 + across**2) / 20) / 4
    middle = _spectrum(images[len(images) // 2])
    matches = (_matches(middle, image) / doubt for image in images)
    rows, columns = np.unravel_index([match.argmax() for match in matches], shape)
    return np.rint([down[rows], across[columns]]).T.astype(int)


def _noise(image: np.ndarray) -> float:
    return 1.4826 * float(np.median(np.abs(image[::3, ::3])))


def _spectrum(image: np.ndarray) -> np.ndarray:
    return np.fft.rfft2(image / (np.abs(image).max() or np.float32(1)))


def _matches(template: np.ndarray, image: np.ndarray) -> np.ndarray:
    """At each shift. Both are band-passed; whitening would bring back the sensor's fixed pattern.

    `template` is a `_spectrum`.
    """
    return np.fft.irfft2(_spectrum(image) * template.conj(), image.shape)


def _offset(template: np.ndarray, image: np.ndarray) -> np.ndarray:
    """How far the image has moved down and across, from a parabola through the best matches."""
    matches, shape = _matches(template, image), np.array(image.shape)
    best = np.array(np.unravel_index(matches.argmax(), image.shape))
    before, after = (matches[*((best + side * np.eye(2, dtype=int)) % shape).T] for side in (-1, 1))
    bend = 2 * matches[*best] - before - after
    fraction = (after - before) / (2 * np.where(bend > 0, bend, np.inf))
    return np.asarray((best + shape // 2) % shape - shape // 2 + fraction)


def shifted(image: np.ndarray, shift: np.ndarray, fill: np.ndarray) -> np.ndarray:
    """The image at each pixel plus `shift`, by cubic convolution; `fill` where that is outside."""
    out, t = fill.astype(image.dtype), shift % 1
    weights = (
        -t * (1 - t) ** 2 / 2, 1 + t * t * (1.5 * t - 2.5),
        t * (0.5 + t * (2 - 1.5 * t)), -t * t * (1 - t) / 2,
    )  # fmt: skip
    whole = image.dtype.kind != "f"
    limits = (0.5, 0, np.iinfo(image.dtype).max) if whole else (0, -np.inf, np.inf)
    down, across = map(math.floor, shift)
    _shift(
        read_only(image), down, across, np.array(weights, np.float32),
        np.array(limits, np.float32), out,
    )  # fmt: skip
    return out


@njit(cache=True, nogil=True, fastmath={"contract", "nnan", "nsz"})
def _shift(
    image: np.ndarray,
    down: int,
    across: int,
    weights: np.ndarray,
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    rows, columns = image.shape
    first, stop = max(-across - 1, 0), min(columns - across, columns)
    line = np.empty(columns + 4, np.float32)
    rounding, lowest, highest = limits[0], limits[1], limits[2]
    for y in range(max(-down - 1, 0), min(rows - down, rows) * (first < stop)):
        a, b = image[max(y + down - 1, 0)], image[max(y + down, 0)]
        c, d = image[min(y + down + 1, rows - 1)], image[min(y + down + 2, rows - 1)]
        p, q, r, s = weights[0, 0], weights[1, 0], weights[2, 0], weights[3, 0]
        for x in range(columns):
            line[x + 2] = p * a[x] + q * b[x] + r * c[x] + s * d[x]
        line[0] = line[1] = line[2]
        line[-1] = line[-2] = line[-3]
        p, q, r, s = weights[0, 1], weights[1, 1], weights[2, 1], weights[3, 1]
        source, target = line[first + across + 1 :], out[y, first:stop]
        for x in range(len(target)):
            value = p * source[x] + q * source[x + 1] + r * source[x + 2] + s * source[x + 3]
            target[x] = min(max(value + rounding, lowest), highest)
