"""Small things that stand still. Each tells by itself how far the image has moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from rtgui.processing.tracking.band_pass import BandPass

_TILES, _MOST = 12, 32  # each tile offers one landmark
_ABOVE_NOISE, _OF_STRONG = 2.5, 0.2  # of a frame's noise, and of the third strongest landmark
_FEWEST = 3
_LEAST_ROUNDNESS = 0.03  # a round thing has 0.25
_SEEN = 0.5  # the correlation at which a landmark counts
_MOST_SCATTER_PX = 0.5  # times the root of the binning; idle cells wander farther
_LEAST_SPREAD = 0.12  # of the frame; landmarks closer together may be one thing that floats
_LEAST_STEADY = 0.4  # of the landmarks that are seen


class Sighting(NamedTuple):
    shifts: np.ndarray  # down and across, for each landmark
    matches: np.ndarray  # the correlation of each

    @property
    def quality(self) -> float:
        return float(np.sort(self.matches)[len(self.matches) * 3 // 5])

    @property
    def shift(self) -> np.ndarray:
        """The median ignores the landmarks that a cell is passing."""
        return np.median(self._seen, axis=0)

    @property
    def error(self) -> float:
        """Roughly, the standard error of `shift`."""
        apart = np.sort(np.hypot(*(self._seen - self.shift).T))
        return float(apart[2 * len(apart) // 3]) / max(len(apart) - 2, 1) ** 0.5

    @property
    def _seen(self) -> np.ndarray:
        return self.shifts[self.matches >= min(_SEEN, self.quality)]


@dataclass(frozen=True, eq=False)
class Landmarks:
    places: np.ndarray  # rows and columns
    binning: int  # of the image in which they were picked, and so how rough a guess may be
    patches: np.ndarray  # how they look, with a norm of 1
    errors: np.ndarray | float = 0.0  # the shift that each reports where there is none

    @classmethod
    def of(
        cls, steady: np.ndarray, noise: float, binning: int, frames: Sequence[np.ndarray],
        shifts: np.ndarray,
    ) -> Self | None:  # fmt: skip
        """`steady` is binned, and high on what stands still. `shifts` are the frames', roughly."""
        places = binning * strongest(steady, noise) + binning // 2
        if not are_spread(places, frames[0].shape):
            return None
        own, pairs = cls(places, binning, np.empty(0)), list(zip(frames, shifts, strict=True))
        usual = np.median([own._around(frame, np.rint(shift)) for frame, shift in pairs], axis=0)
        reach = own._reach
        patches = usual[:, reach:-reach, reach:-reach]
        norms = np.sqrt((patches**2).sum(axis=(1, 2), keepdims=True))
        own = replace(own, patches=np.ascontiguousarray(patches / (norms + np.float32(1e-30))))
        sightings = [own.sight(frame, shift) for frame, shift in pairs]
        offs = np.array([each.shifts - each.shift for each in sightings])
        errors = np.median(offs, axis=0)
        scatter = np.median(np.hypot(*(offs - errors).T), axis=1)
        seen = np.median([each.matches for each in sightings], axis=0) > _SEEN
        kept = seen & (scatter < _MOST_SCATTER_PX * binning**0.5)
        if kept.sum() < _LEAST_STEADY * seen.sum() or not are_spread(places[kept], frames[0].shape):
            return None
        return cls(places[kept], binning, own.patches[kept], errors[kept])

    def sight(self, frame: np.ndarray, guess: np.ndarray) -> Sighting:
        whole = np.rint(guess)
        steps, matches = _summits(_correlations(self._around(frame, whole), self.patches))
        return Sighting(whole + steps - self._reach - self.errors, matches)

    @property
    def _reach(self) -> int:
        return self.binning + 2

    def _around(self, frame: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """The filtered surroundings of each. They are filtered as one tall image."""
        band_pass = BandPass(1, max(1.0, self.binning / 2))
        half, margin = 2 * self.binning + 4 + self._reach, band_pass.surround
        steps = np.arange(-half - margin, half + margin + 1)
        rows, columns = (
            np.clip(own[:, None] + steps, 0, size - 1)
            for own, size in zip((self.places + shift.astype(int)).T, frame.shape, strict=True)
        )
        squares = frame[rows[:, :, None], columns[:, None]].astype(np.float32)
        squares -= squares.mean(axis=(1, 2), keepdims=True)
        filtered = band_pass.filtered(squares.reshape(-1, len(steps))).reshape(squares.shape)
        return np.ascontiguousarray(filtered[:, margin:-margin, margin:-margin])


def are_spread(places: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Whether things at these rows and columns can speak for the whole stage."""
    return len(places) >= _FEWEST and np.hypot(*(places / shape).std(axis=0)) > _LEAST_SPREAD


def strongest(sizes: np.ndarray, noise: float) -> np.ndarray:
    """The rows and columns of the highest pixels, no two of them close together."""
    height, width = (-(-size // _TILES) for size in sizes.shape)
    padded = np.zeros((_TILES * height, _TILES * width), np.float32)
    padded[: sizes.shape[0], : sizes.shape[1]] = sizes
    tiles = padded.reshape(_TILES, height, _TILES, width).swapaxes(1, 2).reshape(_TILES**2, -1)
    corners = np.column_stack(np.divmod(np.arange(_TILES**2), _TILES)) * (height, width)
    order = np.argsort(-tiles.max(axis=1), kind="stable")
    places = (corners + np.column_stack(np.divmod(tiles.argmax(axis=1), width)))[order]
    close = np.abs(places[:, None] - places).max(axis=2) < 8
    places = places[~np.tril(close, -1).any(axis=1)][:_MOST]
    heights = padded[*places.T]
    return places[heights > max(_ABOVE_NOISE * noise, _OF_STRONG * heights[:_FEWEST].min())]


def _summits(surfaces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place of each surface's top, from a paraboloid, and its height; 0 if it has none."""
    count, side, _ = surfaces.shape
    best = np.column_stack(np.divmod(surfaces.reshape(count, -1).argmax(axis=1), side))
    inner, steps = best.clip(1, side - 2), np.arange(-1, 2)[:, None]
    near = surfaces[np.arange(count), (inner[:, 0] + steps)[:, None], inner[:, 1] + steps]
    dy, dx = (near[2, 1] - near[0, 1]) / 2, (near[1, 2] - near[1, 0]) / 2
    yy, xx = 2 * near[1, 1] - near[2, 1] - near[0, 1], 2 * near[1, 1] - near[1, 2] - near[1, 0]
    xy = (near[2, 0] + near[0, 2] - near[2, 2] - near[0, 0]) / 4
    # An edge or a scratch says nothing of a shift along itself.
    determinant = xx * yy - xy * xy
    is_top = (inner == best).all(axis=1) & (determinant > _LEAST_ROUNDNESS * (xx + yy) ** 2)
    fractions = np.array([xx * dy - xy * dx, yy * dx - xy * dy])
    return best + (fractions / np.where(is_top, determinant, np.inf)).T, near[1, 1] * is_top


@njit(cache=True, nogil=True, fastmath=True)
def _correlations(surroundings: np.ndarray, patches: np.ndarray) -> np.ndarray:
    """Of each patch, at each place within its surroundings."""
    count, side, _ = patches.shape
    width = surroundings.shape[1]
    found = np.empty((count, width - side + 1, width - side + 1))
    # A patch is laid out as wide as its surroundings, to make one long loop of many short ones.
    known = np.zeros((side - 1) * width + side, np.float32)
    inside = known.copy()
    for own in range(count):
        for row in range(side):
            for column in range(side):
                known[row * width + column] = patches[own, row, column]
                inside[row * width + column] = 1
        pixels = surroundings[own].reshape(-1)
        for down in range(found.shape[1]):
            for across in range(found.shape[2]):
                seen, product, energy = (
                    pixels[down * width + across :],
                    np.float32(0),
                    np.float32(0),
                )
                for place in range(len(known)):
                    product += seen[place] * known[place]
                    energy += seen[place] * seen[place] * inside[place]
                found[own, down, across] = product / (np.sqrt(energy) + 1e-30)
    return found
