"""Motion that an estimator may not describe: drift, idle cells, circling and reversals.

Each check needs an effect that is both large enough to matter and beyond chance. None depends on
the pixel size.
"""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.measures.bootstrap import independent_units
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample
from rtgui.processing.inference.setup.circling import circling_rate

_SURE = 3.5  # standard errors; chance gives more about once in 4,000 tries
_CHORD_S = 0.2

_LEAST_DRIFT = 0.05  # of the mean speed
_SURE_DRIFT = 8.0  # Rayleigh's statistic, which chance exceeds once in e⁸ = 3,000 tries
_IDLE_TRACK = 0.1  # the share of its time in which it swims
_MOST_IDLE, _MOST_PAUSED = 0.15, 0.01  # of the analysed time
_MOST_CIRCLERS = 0.05
_FEWEST_CIRCLERS = 3
_MOST_CIRCLING_RAD_S = 0.3
_REVERSAL_S = 0.3
_FEWEST_REVERSALS_PER_S = 0.02


def drift(sample: Sample) -> Notice | None:
    """Net motion of one recording's cells, unless it is along its gradient."""
    pool = PooledPoints([sample])
    step, seconds = pool.steps()
    if not step.any():
        return None
    # Without drift each track is as likely to point the other way, which gives the scatter.
    moved = np.add.reduceat(step, pool.bounds[:-1])
    if sample.gradient_deg is None:
        sure = abs(moved.sum()) ** 2 > _SURE_DRIFT * (np.abs(moved) ** 2).sum()
        where = f"towards {round(np.degrees(np.angle(moved.sum()))) % 360}° (0° is right, 90° down)"
        advice = "If they follow a gradient, set its direction. Otherwise"
    else:
        moved = (moved * np.exp(-1j * np.radians(sample.gradient_deg))).imag
        sure = _beyond_chance(moved * np.sign(moved.sum()))
        where = "across the gradient"
        advice = "Check the direction of the gradient. If it is right,"
    if not sure or abs(moved.sum()) < _LEAST_DRIFT * np.abs(step).sum():
        return None
    return Notice(
        code="drift",
        message=f"the cells drift at {abs(moved.sum()) / seconds.sum():.2g} µm/s "
        f"{where}. {advice} the liquid flows or the stage moves, which distorts speeds and "
        "angles: seal the chamber, let it settle, and record again.",
    ).about(sample.name)


def idle_cells(pool: PooledPoints) -> Notice | None:
    """Whole tracks that do not swim, which only a person can have let through the filters."""
    swimming = np.nan_to_num(pool.column("swimming"), nan=1)
    idle = (np.bincount(pool.track, swimming) < _IDLE_TRACK * pool.lengths)[pool.track]
    if not idle.any() or (share := np.average(idle, weights=pool.seconds)) <= _MOST_IDLE:
        return None
    return Notice(
        code="idle_cells",
        severity="problem",
        message=f"For {share:.0%} of the analysed time, the tracks are of cells that are stuck, "
        "drift or only diffuse, which shifts the values by more than their errors. Switch the "
        "track filters on, or exclude these tracks.",
    )


def rejected_circlers(pool: PooledPoints, rejected: int) -> Notice | None:
    share = rejected / max(rejected + len(pool.lengths), 1)
    if rejected < _FEWEST_CIRCLERS or share < _MOST_CIRCLERS:
        return None
    return Notice(
        code="circling",
        message=f"Cells swim in circles, as they do near a surface, and {rejected:,} tracks "
        f"({share:.0%}) were rejected for it. To measure these cells too, raise the filters' "
        "highest circling rate; to avoid them, focus at least 20 µm from the glass.",
    )


def tight_circles(pool: PooledPoints) -> Notice | None:
    """Of tracks that the filters rejected for too little displacement."""
    if circling_rate(pool) <= _MOST_CIRCLING_RAD_S:
        return None
    return Notice(
        code="circling",
        message="Cells swim in tight circles, as they do near a surface, and so get nowhere. Focus "
        "at least 20 µm from the glass, or lower the filters' least displacement.",
    )


def beyond_the_paper(samples: Sequence[Sample]) -> tuple[Notice, ...]:
    """What the published estimator does not allow for."""
    pool = PooledPoints(samples)
    found = [*map(drift, samples), _idling(pool), _circling(pool), _reversals(pool)]
    return tuple(filter(None, found))


def _idling(pool: PooledPoints) -> Notice | None:
    if pool.seconds @ (pool.column("swimming") < 0.5) <= _MOST_PAUSED * pool.seconds.sum():
        return None
    return Notice(
        code="idle_cells",
        severity="caution",
        message="The published estimator takes cells that pause or stick for endless tumbles, "
        "which shifts its tumble rate and DT. Cut such stretches off, or use the calibrated one.",
        options=("method",),
    )


def _circling(pool: PooledPoints) -> Notice | None:
    if circling_rate(pool) <= _MOST_CIRCLING_RAD_S:
        return None
    return Notice(
        code="circling",
        message="Cells swim in circles, as they do near a surface. The published estimator takes "
        "that for rotational diffusion, so that D0 comes out too high. The calibrated one fits it.",
        options=("method",),
    )


def _reversals(pool: PooledPoints) -> Notice | None:
    """Diffusion of the heading, however fast, never makes 180° more likely than 130°."""
    frames = pool.frames(_CHORD_S / 2)
    before = pool.chords(frames)
    after = pool.later(before, frames + pool.frames(_REVERSAL_S))
    shorter = np.minimum(np.abs(before), np.abs(after))
    known = np.isfinite(shorter)
    if not known.any():
        return None
    # The direction of a cell that hardly moves is noise.
    running = shorter > np.median(shorter[known]) / 2
    turn = np.degrees(np.abs(np.angle(after * before.conj())))
    back, aside = running & (turn > 150), running & (turn > 115) & (turn <= 145)
    excess = (back - 1.15 * aside) * pool.seconds
    per_second = excess.sum() / pool.seconds[known].sum() / _REVERSAL_S
    if per_second < _FEWEST_REVERSALS_PER_S or not _beyond_chance(_by_unit(pool, excess)):
        return None
    return Notice(
        code="reversals",
        message="Cells often reverse, by nearly 180°, as Pseudomonas and Vibrio do. The published "
        "estimator knows only tumbles, so its tumble rate, tumble time, DT and tumble angle do not "
        "describe these cells. The calibrated one fits reversals.",
        options=("method",),
    )


def _by_unit(pool: PooledPoints, values: np.ndarray) -> np.ndarray:
    return np.bincount(independent_units(pool), values)


def _beyond_chance(sums: np.ndarray) -> bool:
    """Whether independent terms add up to more than they would with random signs."""
    return bool(sums.sum() > _SURE * np.sqrt((sums**2).sum()))
