"""What is wrong with the tracks themselves, before any estimator is believed.

Motion that an estimator may not describe: drift, idle cells, circling and reversals.

Each check needs an effect that is both large enough to matter and beyond chance. None depends on
the pixel size.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.measures.motility import swims, tracked_samples
from rtgui.processing.inference.measures.pool import PooledPoints, independent_units
from rtgui.processing.inference.sample import Sample, track_count, track_seconds
from rtgui.processing.tracks.filters import REASONS
from rtgui.processing.tracks.motility import motility

# Seconds of track in all. E. coli tumbles about once in each.
_LEAST_S = 15.0
_ENOUGH_S = 200.0
PLAUSIBLE_UM_S = (3.0, 150.0)
_USUAL_UM_S, _CHORD_S = 20.0, 0.1
_IF_THEY_SWIM = "If you see cells swim, check the frame rate, the pixel size and the tracking."
_NOT_SWIMMING = (
    "the objects stay in place, diffuse or drift with the liquid, and do not keep a direction of "
    "their own as swimmers do"
)

_SURE = 3.5  # standard errors; chance gives more about once in 4,000 tries

_LEAST_DRIFT = 0.05  # of the mean speed
_SURE_DRIFT = 8.0  # Rayleigh's statistic, which chance exceeds once in e⁸ = 3,000 tries
_IDLE_TRACK = 0.1  # the share of its time in which it swims
_MOST_IDLE, _MOST_PAUSED = 0.15, 0.01  # of the analysed time
_MOST_CIRCLERS = 0.05
_FEWEST_CIRCLERS = 3
_MOST_CIRCLING_RAD_S = 0.3
_REVERSAL_S = 0.3
_FEWEST_REVERSALS_PER_S = 0.02

_CIRCLING_CHORDS_S = (0.2, 0.05)  # the shorter for tight circles
_LARGEST_RUN_TURN = 0.5  # rad between chords; larger turns count less and less


@dataclass(frozen=True, eq=False)
class Checked:
    samples: list[Sample]  # as given, but one in which nothing swims has lost its tracks
    notices: tuple[Notice, ...]
    blocked: bool  # no parameter may be given


def check(samples: Sequence[Sample]) -> Checked:
    usable, notices = _without_lifeless(samples)
    blocking = obstacles(usable)
    notices += blocking or scarcity(usable)

    found = [drift(sample) for sample in usable if blocking]
    if any(notice.code == "nothing_swimming" for notice in blocking):
        found += [_implausible_speed(sample) for sample in samples if _swims_too_slowly(sample)]
    else:
        # A wrong calibration or tight circles may be why the filters kept nothing.
        pool = PooledPoints(_swimmers(usable) if blocking else usable)
        found += map(_implausible_speed, pool.samples)
        circlers = rejected_circlers(pool, _rejections(usable)["circling"])
        found += [circlers or (tight_circles(pool) if blocking else None)]
        found += [idle_cells(pool)]
    return Checked(usable, (*notices, *filter(None, found)), bool(blocking))


def scarcity(samples: Sequence[Sample]) -> tuple[Notice, ...]:
    """A warning if these tracks allow only rough parameters."""
    if track_seconds(samples) >= _ENOUGH_S:
        return ()
    message = (
        f"There are only {_amount(samples)}. The errors are large, and are themselves rough. "
        "Record longer, or more fields."
    )
    return (Notice(code="too_little_data", message=message),)


def obstacles(samples: Sequence[Sample]) -> tuple[Notice, ...]:
    """Why these tracks allow no parameters at all; empty if they do."""
    verdict = swims(samples)
    # Only a stretch without gaps that fills the smoothing window has a speed.
    enough = sum(sample.points["speed_um_s"].count() / sample.fps for sample in samples) >= _LEAST_S
    if verdict and enough:
        return ()
    rejections, cause = _rejections(samples), ""
    if verdict is False:
        cause = _NOT_SWIMMING
    elif not rejections and not track_count(samples):
        cause = "no moving cell was found"
    if cause:
        message = f"Nothing seems to swim, so there are no parameters: {cause}. "
        return (Notice(code="nothing_swimming", message=message + _IF_THEY_SWIM),)
    message = (
        f"There is too little data for any parameter: {_amount(samples)}. It takes at least "
        f"{_LEAST_S:g} s of clear swimming without gaps, and some hundreds for useful errors. "
        "Record longer, or add recordings."
    )
    if rejections:
        counts = (f"{REASONS[why].lower()}: {count:,}" for why, count in rejections.most_common())
        message += f" Also check the filters, which rejected tracks ({'; '.join(counts)})."
    return (Notice(code="too_little_data", message=message, severity="problem"),)


def _without_lifeless(samples: Sequence[Sample]) -> tuple[list[Sample], list[Notice]]:
    """Keeps a recording in which nothing swims from spoiling the others."""
    lifeless = [sample for sample in samples if swims([sample]) is False]
    if len(lifeless) == len(samples):
        return list(samples), []
    notices = [
        Notice(
            code="nothing_swimming",
            message=f"it is left out: {_NOT_SWIMMING}. {_IF_THEY_SWIM}",
            severity="caution",
        ).about(sample.name)
        for sample in lifeless
    ]
    emptied = {sample: replace(sample.only([]), tracked=sample.tracked) for sample in lifeless}
    return [emptied.get(sample, sample) for sample in samples], notices


def _swimmers(samples: Sequence[Sample]) -> list[Sample]:
    """With all the points at which a cell swims, kept or not."""
    return [
        replace(each, points=each.points[each.points["swimming"] > 0.5])
        for each in tracked_samples(samples)
    ]


def _swims_too_slowly(sample: Sample) -> bool:
    """Whether the cells would pass for swimmers under another calibration."""
    (tracked,), speed = tracked_samples([sample]), _median_speed(sample)
    if not 0 < speed < PLAUSIBLE_UM_S[0]:
        return False
    points = tracked.points
    faster = points.assign(**points[["x_um", "y_um"]] * _USUAL_UM_S / speed)
    return bool(np.mean(motility(faster, sample.fps).swimming > 0.5) > 0.5)


def _median_speed(sample: Sample) -> float:
    """Of the kept cells or, if there is none, of all."""
    pool = PooledPoints([sample] if len(sample.points) else tracked_samples([sample]))
    frames = max(round(_CHORD_S * sample.fps), 1)
    speeds = np.abs(pool.chords(frames)) * sample.fps / frames
    return float(np.nanmedian(speeds)) if np.isfinite(speeds).any() else np.nan


def _implausible_speed(sample: Sample) -> Notice | None:
    median, (slowest, fastest) = _median_speed(sample), PLAUSIBLE_UM_S
    if not (median < slowest or median > fastest):
        return None
    return Notice(
        code="implausible_speed",
        message=f"the median speed is {median:,.{1 if median < 10 else 0}f} µm/s, "
        f"but most bacteria swim at {slowest:g} to {fastest:g} µm/s. Check the frame rate "
        f"({sample.fps:g} fps) and the pixel size: a wrong one scales the results.",
    ).about(sample.name)


def _rejections(samples: Sequence[Sample]) -> Counter[str]:
    return sum((Counter(sample.rejections) for sample in samples), Counter())


def _amount(samples: Sequence[Sample]) -> str:
    tracks = track_count(samples)
    return f"{track_seconds(samples):,.0f} s of swimming in {tracks:,} track{'s' * (tracks != 1)}"


def drift(sample: Sample) -> Notice | None:
    """Net motion of one recording's cells, unless it is along its gradient."""
    pool = PooledPoints([sample])
    step, seconds = pool.steps()
    if not step.any():
        return None
    # Without drift each track is as likely to point the other way, which gives the scatter.
    moved = np.add.reduceat(step, pool.bounds[:-1])
    if not sample.is_directed:
        sure = abs(moved.sum()) ** 2 > _SURE_DRIFT * (np.abs(moved) ** 2).sum()
        where = f"towards {round(np.degrees(np.angle(moved.sum()))) % 360}° (0° is right, 90° down)"
        advice = "If they follow a gradient, set its direction. Otherwise"
    else:
        across = 1j * np.exp(1j * pool.gradient)
        moved = np.add.reduceat(across * (step * across.conj()).real, pool.bounds[:-1])
        sure = _beyond_chance((moved * moved.sum().conj()).real)
        where = "across the gradient"
        given = "direction of the gradient" if sample.point_source is None else "source's place"
        advice = f"Check the {given}. If it is right,"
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
    frames = pool.frames(_CHORD_S)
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


def circling_rate(pool: PooledPoints) -> float:
    """Roughly, the turning in rad/s that outlasts a tumble, to whichever side; 0 within chance."""
    return max(_lasting_turn(pool, pool.frames(chord_s)) for chord_s in _CIRCLING_CHORDS_S)


def _lasting_turn(pool: PooledPoints, frames: np.ndarray) -> float:
    chords = pool.chords(frames)
    turn = np.angle(pool.later(chords, frames) * chords.conj())
    rate = turn / (1 + (turn / _LARGEST_RUN_TURN) ** 4) / (frames[pool.track] * pool.seconds)
    unit = independent_units(pool)

    def sure_mean(values: np.ndarray) -> float:
        sums = np.bincount(unit, np.nan_to_num(values))
        return float(np.nanmean(values)) if abs(sums.sum()) > _SURE * np.linalg.norm(sums) else 0.0

    # Cells that all curve one way show in the mean, and a mixture in what each keeps doing.
    lasting = sure_mean(rate * pool.later(rate, 2 * frames + 1))
    return max(abs(sure_mean(rate)), np.sqrt(max(lasting, 0.0)))
