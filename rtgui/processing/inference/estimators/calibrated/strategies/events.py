"""What the strategies share whose turns are events: a cell slows, turns and speeds up again."""

from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.strategies import angles, laws
from rtgui.processing.inference.estimators.calibrated.twin.swimming import QUANTILES, Swimming
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values, detail

UNKNOWNS = {
    "relaxation_rate": Unknown(7, 0.25, 120),
    "jump_height": Unknown(0.82, 0, 1, power=0, step=0.06, prior=2.5),
    "speed_memory": replace(detail(3.0, 0.05, 40, 3.0), detail=False),
    "slowing_s": replace(detail(0.04, 0.004, 0.4, 2.0), detail=False),
    "recovery_s": replace(detail(0.045, 0.004, 0.6, 2.0), detail=False),
    # Under 1, most turns would be too brief to see, and any number of them would fit.
    "duration_shape": detail(2.0, 0.9, 25, 2.0),
    "sweep": Unknown(0.75, 0.02, 1, power=0, step=0.15, prior=3, detail=True),
    "sweep_delay": Unknown(0.5, 0, 1, power=0, step=0.2, prior=2, detail=True),
    "fluctuation_growth": Unknown(0.5, -0.5, 1.5, power=0, step=0.25, prior=2.5, detail=True),
    "fluctuation_skew": Unknown(0.3, -1.5, 2.5, power=0, step=0.4, prior=1.5, detail=True),
}
# For cells that reverse, with two kinds of run.
ALTERNATING = UNKNOWNS | {
    "relaxation_rate": Unknown(12, 0.25, 120),
    "reversal_shortfall": Unknown(12, 1, 32, floor=6, imitates=32),  # degrees under 180
    "run_time_contrast": Unknown(0, -2.5, 2.5, power=0, step=0.2, prior=4),  # ln(first / second)
    "run_time_shape": Unknown(1.3, 0.7, 10, step=0.2, prior=5),
}
DIRECTIONAL = (
    "tumble_rate", "relaxation_rate", "swimming_speed", "speed_fluctuation", None,
    "run_diffusivity", None,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Turns:
    """The turns that end one kind of run. Each field has a value for each quantile, or for all."""

    angle: np.ndarray
    kind: np.ndarray | int
    next_run: np.ndarray | int
    stretch: np.ndarray | float = 1.0  # of the duration, in proportion


def swimming(values: Values, first: Turns, second: Turns) -> Swimming:
    """Both kinds of run must be equally frequent, unless the second never comes."""

    def table(field: str, dtype: type) -> np.ndarray:
        both: np.ndarray = np.empty((2, QUANTILES), dtype)
        both[0], both[1] = getattr(first, field), getattr(second, field)
        return both

    relaxation, spread = values["relaxation_rate"], values.get("rate_spread", 0.0)
    runs = laws.durations(values.get("run_time_shape", 1.0))
    shares = _time_shares(values)
    means = 2 * shares[:, None] / laws.median_rate(values["tumble_rate"], relaxation, spread)
    turn_s = laws.durations(values["duration_shape"], values.get("duration_tail", 0.0)) / relaxation
    stretch = table("stretch", np.float32)
    return Swimming(
        run_s=(means * runs).astype(np.float32),
        first_run_s=(means * laws.remainders(runs)).astype(np.float32),
        turn_s=turn_s.astype(np.float32),
        angle=table("angle", np.float32),
        stretch=stretch / stretch.mean(),
        turn=table("kind", np.int8),
        next_run=table("next_run", np.int8),
        run_speed=_speeds(values).astype(np.float32),
        first_share=float(shares[0]) if np.any(first.next_run) else 1.0,
        speed=values["swimming_speed"],
        fluctuation=values["speed_fluctuation"],
        memory=values["speed_memory"],
        run_diffusivity=values["run_diffusivity"],
        speed_spread=values["speed_spread"],
        rate_spread=spread,
        jump=values["jump_height"],
        slowing_s=values["slowing_s"],
        recovery_s=values["recovery_s"],
        sweep=values["sweep"],
        sweep_delay=values["sweep_delay"],
        fluctuation_growth=values["fluctuation_growth"],
        fluctuation_skew=values["fluctuation_skew"],
    )


def _time_shares(values: Values) -> np.ndarray:
    times = np.exp(np.array([0.5, -0.5]) * values.get("run_time_contrast", 0.0))
    return times / times.sum()


def _speeds(values: Values) -> np.ndarray:
    """Of each kind of run, over their mean in time."""
    speeds = np.exp(np.array([0.5, -0.5]) * values.get("speed_contrast", 0.0))
    return speeds / (speeds @ _time_shares(values))


def run_times(values: Values) -> np.ndarray:
    return 2 * _time_shares(values) / max(values["tumble_rate"], 1e-300)


def two_speeds(values: Values) -> Values:
    slow, fast = np.sort(_speeds(values)) * values["swimming_speed"]
    return {"speed_ratio": fast / slow, "fast_speed": fast, "slow_speed": slow}


def derived(cell: Swimming, in_space: bool) -> Values:
    angle = float(cell.angle.mean(dtype=float))
    if cell.turn_diffusivity:
        some, durations = slice(4, None, 8), cell.turn_s.reshape(16, -1).mean(1)
        spreads = cell.turn_diffusivity * np.outer(cell.stretch[0, some], durations).astype(float)
        angle += angles.widening(cell.angle[0, some].astype(float), spreads, in_space)
    return {
        "mean_tumble_angle": float(np.degrees(angle)),
        "long_time_diffusivity": _spreading(cell, 3 if in_space else 2),
    }


def _spreading(cell: Swimming, dimensions: int) -> float:
    """The integral of the velocity autocorrelation of the median cell, for each axis.

    The little way that a cell makes in a turn is left out.
    """
    loss = max((dimensions - 1) * cell.run_diffusivity, 1e-4)
    runs, speed = cell.run_s.astype(float), cell.speed * cell.run_speed
    forgotten = -np.expm1(-loss * runs).mean(1)
    reach = speed * forgotten / loss
    within = speed**2 * (runs.mean(1) - forgotten / loss) / loss
    # [kind of run, kind of the next]: how much of the direction carries over.
    wander = (dimensions - 1) * cell.turn_diffusivity * cell.turn_s[4::8].astype(float)
    kept = np.cos(cell.angle) * np.exp(-cell.stretch[..., None] * wander).mean(-1)
    carried = np.array([(kept * (cell.next_run == kind)).mean(1) for kind in (0, 1)]).T
    later = carried @ np.linalg.solve(np.eye(2) - (1 - forgotten)[:, None] * carried, reach)
    cycle = runs.mean() + cell.turn_s.mean()
    return float((within + reach * later).mean() / cycle / dimensions)
