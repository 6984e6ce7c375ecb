"""Swimming parameters counted from the heuristic recogniser's marks."""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.inference.measures.pool import Bootstrap, PooledPoints, standard_error
from rtgui.processing.inference.results import Estimate, Estimates
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings


def heuristic_estimates(samples: Sequence[Sample], settings: Settings) -> Estimates:
    """The tumble rate is per second of running, so that it is one over the run time, like λ."""
    pool = PooledPoints(samples)
    bootstrap = Bootstrap(pool, settings.inference)
    marks = pool.column("tumble_heuristic")
    running = np.where(marks == 0, pool.seconds, 0.0)
    # Each tumble's values stand on the point in its middle.
    duration, angle = np.full((2, len(marks)), np.nan)
    offset = 0
    for sample in pool.samples:
        rows = offset + _middle_rows(sample)
        found = rows >= offset
        duration[rows[found]] = sample.tumbles["duration_s"].to_numpy()[found]
        angle[rows[found]] = np.degrees(sample.tumbles["angle_rad"].to_numpy(float)[found])
        offset += len(sample.points)

    total = bootstrap.totals
    tumbles, run_s, tumble_s = total(np.isfinite(duration)), total(running), total(duration)
    with np.errstate(divide="ignore", invalid="ignore"):
        draws = {
            "tumble_rate": tumbles / run_s,
            "relaxation_rate": tumbles / tumble_s,
            "swimming_speed": total(running * pool.speed) / run_s,
            "tumble_time": tumble_s / tumbles,
            "run_time": run_s / tumbles,
            "tumble_bias": tumble_s / run_s,
            "mean_tumble_angle": total(angle) / total(np.isfinite(angle)),
        }
    # Resampling a few tracks, or a few tumbles, says nothing about the error.
    supported = dict.fromkeys(draws, bootstrap.supports(np.isfinite(duration)))
    supported["swimming_speed"] = bootstrap.supports(marks == 0)
    return {
        name: Estimate.of(values[0], standard_error(values[1:]) if supported[name] else None)
        for name, values in draws.items()
    }


def _middle_rows(sample: Sample) -> np.ndarray:
    """Where each tumble's middle is among the sample's points, or -1."""
    tumbles = sample.tumbles
    middles = tumbles[["track"]].assign(frame=(tumbles["start_frame"] + tumbles["end_frame"]) // 2)
    rows = sample.points[["track", "frame"]].assign(row=np.arange(len(sample.points)))
    return middles.merge(rows, how="left")["row"].fillna(-1).to_numpy(np.int64)
