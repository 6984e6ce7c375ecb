"""The picture that shows why a pattern was chosen: the angles of the turns, measured without it."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.solver import Match
from rtgui.processing.inference.estimators.calibrated.statistics import same_piece
from rtgui.processing.inference.estimators.calibrated.twin.batch import Batch, Trial
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.measures.curves import density
from rtgui.processing.inference.results import TurnAngles
from rtgui.processing.tracks.grid import Grid

_CENTRES = np.arange(5.0, 180, 10)
_GAP_S = 0.15  # between the direction before a turn and that after it
_SLIGHTEST_DEG = 30.0
_SLOWEST = 0.3  # of the typical speed: a slower cell has no direction
_PARTS = 4


def turn_angles(twin: Twin, matches: Iterable[Match]) -> TurnAngles | None:
    """With a curve for each pattern among `matches`, of which the later replace the earlier."""

    def histogram(angles: Sequence[np.ndarray]) -> list[float]:
        return np.nan_to_num(density(np.concatenate(angles), _CENTRES)).tolist()

    data = histogram([_angles(block.grid, block) for block in twin.blocks])
    blocks = zip(twin.blocks, twin.batches, strict=True)
    parts = [(block, batch) for block, batches in blocks for batch in batches[:_PARTS]]
    candidates = {}
    for pattern, match in {m.space.model.strategy.pattern: m for m in matches}.items():
        trial = match.space.trial(match.point)
        candidates[pattern] = histogram(twin.workers.map(partial(_simulated_angles, trial), parts))
    if not any(data):
        return None
    return TurnAngles(angle_deg=_CENTRES.tolist(), data=data, candidates=candidates)


def _simulated_angles(trial: Trial, part: tuple[Block, Batch]) -> np.ndarray:
    return _angles(part[1].tracks(trial).evened().grid, part[0])


def _angles(grid: Grid, block: Block) -> np.ndarray:
    """Wherever the direction changes more than just before and after."""
    span = block.design.span
    lag = span + max(round(_GAP_S / grid.step_s), 1)
    if len(grid.x) <= lag + span:
        return np.zeros(0)
    steps = np.array([axis[span:] - axis[:-span] for axis in grid.axes])
    size = np.linalg.norm(steps, axis=0)
    moving = same_piece(grid, span) & (size > _SLOWEST * block.design.length)
    known = moving[lag:] & moving[:-lag] & same_piece(grid, lag + span)
    cosine = (steps[:, lag:] * steps[:, :-lag]).sum(0) / (size[lag:] * size[:-lag]).clip(min=1e-30)
    angle = np.degrees(np.arccos(cosine.clip(-1, 1))) * known
    return angle[(angle > _SLIGHTEST_DEG) & (angle == maximum_filter1d(angle, 2 * lag + 1))]
