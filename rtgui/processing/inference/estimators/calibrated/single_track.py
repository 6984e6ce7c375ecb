"""The parameters of one cell, from one long track."""

from dataclasses import replace

import numpy as np

from rtgui.processing.core.threads import Workers
from rtgui.processing.inference.estimators.calibrated.blocks import blocks_of
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.model import Model, Space
from rtgui.processing.inference.estimators.calibrated.reliability import vague, without
from rtgui.processing.inference.estimators.calibrated.reported import with_errors
from rtgui.processing.inference.estimators.calibrated.solver import Problem
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.estimators.calibrated.weights import Scatter
from rtgui.processing.inference.results import Estimates
from rtgui.processing.inference.sample import Sample
from rtgui.processing.swimming.parameters import DERIVED, PARAMETER_NAMES

_PIECE_S = 6.0  # the errors come from pieces of the track, each longer than a swimmer remembers
_TWIN_S = 1_500.0
_LOOSENESS = 1.0
# One track is too little for the rest, which keep the values of all tracks together.
_OWN = {*PARAMETER_NAMES, "tumble_angle", "circling_rate"} - {"jump_height"}
_BETWEEN_CELLS = ("speed_spread", "rate_spread", "circling_spread", "noise_spread")


def fit_single_track(
    sample: Sample, model: Model, pooled: Values, rng: np.random.Generator, workers: Workers
) -> Estimates:
    """A cell that stays in focus for so long swims along a surface, even in a deep chamber."""
    points = sample.points
    pieces = (points["frame"] - points["frame"].min()) // round(_PIECE_S * sample.fps)
    chamber = "thin" if sample.setup.chamber == "deep" else sample.setup.chamber
    sample = replace(
        sample,
        points=points.assign(track=pieces),
        filters=sample.filters.model_copy(update={"enabled": False}),
        setup=replace(sample.setup, chamber=chamber),
    )
    if not (blocks := blocks_of([sample])):
        return {}
    held = {name: value for name, value in pooled.items() if name not in _OWN}
    space = Space(model, blocks, held | dict.fromkeys(_BETWEEN_CELLS, 0.0))
    point = space.point({name: v for name, v in pooled.items() if name != "swimming_speed"})
    twin = Twin(blocks, 1, rng, workers, part_s=_TWIN_S)
    for _ in range(2):
        scatter = Scatter.at(twin, space.trial(point), parts=1)
        problem = Problem(twin, space, scatter.whitener(_LOOSENESS))
        match = problem.descend(point, 3, 1.0)
        point = match.point
    found = with_errors(Solution(twin, replace(match, slopes=problem.slopes(point)), scatter))
    limits = dict(zip(space.free, (point <= space.low) | (point >= space.high), strict=True))
    on_limit = {name for name in ("tumble_rate", "relaxation_rate") if limits[name]}
    found = without(found, vague(found) | on_limit)
    return {n: found[n] for n in (*PARAMETER_NAMES, *DERIVED) if n in found and n != "jump_height"}
