"""The parameters of one cell, from one long track."""

from dataclasses import replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import block_of
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.reliability import vague, without
from rtgui.processing.inference.estimators.calibrated.reported import with_errors
from rtgui.processing.inference.estimators.calibrated.solver import Problem
from rtgui.processing.inference.estimators.calibrated.twin import Twin, Workers
from rtgui.processing.inference.estimators.calibrated.unknowns import (
    Space,
    Values,
    noise_names,
    unknowns_for,
)
from rtgui.processing.inference.estimators.calibrated.weights import Scatter
from rtgui.processing.inference.results import Estimates
from rtgui.processing.inference.sample import Sample
from rtgui.processing.model.parameters import DERIVED, PARAMETER_NAMES
from rtgui.processing.tracks.grid import on_grid

_PIECE_S = 6.0  # the track is resampled in pieces, each longer than a swimmer remembers
_TWIN_S = 1_500.0
_LOOSENESS = 1.0


def fit_single_track(
    sample: Sample, pooled: Values, resamples: int, rng: np.random.Generator, crew: Workers
) -> Estimates:
    """One track is too little for η and the extras, which keep their `pooled` values."""
    grid, _ = on_grid(sample.points, sample.fps)
    bounds = np.union1d(grid.bounds, np.arange(0, len(grid.x), round(1 + _PIECE_S / grid.step_s)))
    grid = replace(grid, bounds=bounds, track=np.arange(len(bounds) - 1))
    block = block_of(grid, np.zeros((len(grid), 2)), (0,))
    if not pooled or not len(block.design.lags):
        return {}
    free = [*(name for name in PARAMETER_NAMES if name != "jump_height"), *noise_names(0)]
    space = Space(unknowns_for([block]), free, pooled | {"speed_spread": 0.0, "rate_spread": 0.0})
    point = space.point({name: v for name, v in pooled.items() if name != "swimming_speed"})
    twin = Twin([block], _TWIN_S, 1, rng, crew)
    for central in (False, True):
        scatter = Scatter.at(twin, space.values(point), parts=1)
        problem = Problem(twin, space, scatter.whitener(_LOOSENESS))
        match = problem.descend(point, 3, 1.0, lambda values: None, central)
        point = match.point
    found = with_errors(Solution(twin, match, scatter), resamples, rng)
    limits = dict(zip(free, (point <= space.low) | (point >= space.high), strict=True))
    on_limit = {name for name in ("tumble_rate", "relaxation_rate") if limits[name]}
    found = without(found, vague(found) | on_limit)
    return {name: found[name] for name in (*PARAMETER_NAMES, *DERIVED) if name != "jump_height"}
