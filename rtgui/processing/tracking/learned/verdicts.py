"""Which spots may be cells, which surely are, and how well they are in focus."""

from typing import NamedTuple

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import LEAN
from rtgui.processing.tracking.learned.shapes import spot_sizes
from rtgui.processing.tracking.learned.spots import Spots

OUT_OF_FOCUS = 0.75  # see `Verdicts.focus`; points below it are followed, but not reported
# Of a typical cell's width. Wider spots are out of focus or clumps, and narrower ones are noise.
_WIDEST_CLEAR, _WIDEST, _NARROWEST_CLEAR = 2.0, 3.5, 0.35
# A dim cell is in focus all the same, if it is about as sharp as the best and far above the noise.
_SHARP, _FAR_ABOVE_NOISE = 1.25, 12.0
# What is dim and does not swim may be a speck of dirt. To count as a cell it must be this far above
# either the threshold of the focus or the noise.
_BOLD_FOCUS, _BOLD_NOISE = 1.35, 9.5


class Verdicts(NamedTuple):
    too_large: np.ndarray
    usable: np.ndarray  # whether a spot may lie on a track
    clear: np.ndarray  # whether it is surely a cell; a track needs some such spots
    focus: np.ndarray  # 1 or more for a cell that is in focus
    idle_focus: np.ndarray  # the same if it does not swim


class Criteria(NamedTuple):
    """For one frame, as in `Detector`. A threshold is a contrast, and a multiple of the noise."""

    in_focus: tuple[float, float]
    clear: tuple[float, float]
    width: float
    longest: float
    sharp: float
    reject_at_edge: bool
    is_given: bool


def judged(spots: Spots, distinct: np.ndarray, filter_sigma: float, criteria: Criteria) -> Verdicts:
    flags, focuses = np.empty((3, len(distinct)), bool), np.empty((2, len(distinct)))
    verdicts = Verdicts(*flags, *focuses)
    lengths, widths = spot_sizes(spots.size, spots.stretch, filter_sigma)
    _judge(spots, distinct, lengths, widths, criteria, verdicts)
    return verdicts


@njit(**LEAN)
def _judge(
    spots: Spots,
    distinct: np.ndarray,
    lengths: np.ndarray,
    widths: np.ndarray,
    criteria: Criteria,
    out: Verdicts,
) -> None:
    in_focus, clear = criteria.in_focus, criteria.clear
    usual = max(criteria.width, 1.8)  # below that, widths are too rough to judge by
    for spot in range(len(distinct)):
        peak, noise, width = spots.peak[spot], spots.noise[spot], widths[spot]
        too_large = width > _WIDEST * usual or lengths[spot] > criteria.longest
        usable = not (too_large or (criteria.reject_at_edge and spots.at_edge[spot]))
        fits = _NARROWEST_CLEAR * criteria.width < width < _WIDEST_CLEAR * usual
        is_clear = usable and fits and distinct[spot] and peak > max(clear[0], clear[1] * noise)
        out.too_large[spot], out.usable[spot], out.clear[spot] = too_large, usable, is_clear
        focus = peak / max(in_focus[0], in_focus[1] * noise)
        if spots.across[spot] < _SHARP * criteria.sharp:
            focus = max(focus, peak / (_FAR_ABOVE_NOISE * noise))
        bold = min(_BOLD_FOCUS * in_focus[0], _BOLD_NOISE * noise) + 1e-30
        out.focus[spot] = focus
        out.idle_focus[spot] = focus if criteria.is_given else min(focus, peak / bold)
