"""What an ideal estimator would report for simulated cells."""

import math
from functools import lru_cache

import numpy as np

from rtgui.processing.settings import Section
from rtgui.processing.swimming.closed_forms import spreading
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.patterns import PATTERNS, Turn
from rtgui.processing.swimming.simulator import kernel_layout as at
from rtgui.processing.swimming.simulator.swimmer import Modulation, Swimmer
from rtgui.processing.swimming.simulator.swimming import burn_in, integrate

# Some 100,000 turns, which give each mean to about 0.3%.
_CELLS, _TURNS_EACH = 10_000, 10
_LONGEST_S = 100.0


def true_values(
    parameters: Parameters, scenario: Section, modulation: Modulation | None = None
) -> dict[str, float]:
    """By the keys of `parameters.QUANTITIES`; one that has no meaning for these cells is absent.

    `scenario` is that of tracks or of a movie. Rates, times, speeds and angles are means over the
    whole population, in all directions. Those that are not simply what was asked for are counted on
    many cells. The swimming speed is that of runs once the cell has recovered from its turn; two
    run speeds are weighted by their time.
    """
    swimmer, seen = Swimmer.of(parameters), scenario.model_dump()
    modulation = modulation if modulation and any(modulation.amplitudes) else Modulation()
    values = _of_swimming(swimmer, modulation, seen.get("chamber", "thin") != "thin")
    if swimmer.circling_rate or swimmer.circling_spread:
        values["circling_rate"] = swimmer.circling_rate
    optional = {
        "depth_of_field": seen.get("chamber") in ("deep", "surface")
        and seen.get("depth_of_field_um"),
        "circling_spread": swimmer.circling_spread,
        "rate_spread": swimmer.rate_spread,
        "brownian_diffusivity": swimmer.brownian_diffusivity,
        "wobble": swimmer.wobble_um,
        "smoothing": seen.get("smoothing_s"),
        "position_noise": seen.get("position_noise_um"),
        "speed_spread": seen.get("speed_spread"),
    }
    values |= {key: value for key, value in optional.items() if value}
    if seen.get("flow_x") or seen.get("flow_y"):
        values |= {key: seen[key] for key in ("flow_x", "flow_y")}
    return {key: float(value) for key, value in values.items() if math.isfinite(value)}


@np.errstate(all="ignore")  # a smooth swimmer has no run time
def _of_swimming(swimmer: Swimmer, modulation: Modulation, in_space: bool) -> dict[str, float]:
    tally = _counted(swimmer, modulation, in_space)
    sums = tally.sum(axis=1)
    alike = not (swimmer.rate_spread or any(modulation.amplitudes))
    rate = np.float64(swimmer.tumble_rate) if alike else sums[at.RUNS] / sums[at.RUN_TIME]
    relaxation = swimmer.relaxation_rate
    if modulation.relaxation_rate and sums[at.TURNS]:
        relaxation = sums[at.TURNS] / sums[at.TURN_TIME]
    speed = sums[at.RUN_PATH] / sums[at.RUN_TIME]
    if not PATTERNS[swimmer.pattern].run_names and not modulation.swimming_speed:
        speed = swimmer.swimming_speed
    values = {
        "tumble_rate": rate,
        "relaxation_rate": relaxation,
        "swimming_speed": speed,
        "speed_fluctuation": swimmer.speed_fluctuation,
        "jump_height": swimmer.jump_height,
        "run_diffusivity": swimmer.run_diffusivity,
        "tumble_time": 1 / relaxation,
        "run_time": 1 / rate,
        "tumble_bias": rate / relaxation,
        "turning_share": rate / (rate + relaxation),
        "mean_tumble_angle": np.degrees(sums[at.TURN_ANGLE] / sums[at.TURNS]),
    }
    if PATTERNS[swimmer.pattern].run_names:
        return values | _of_two_runs(swimmer, tally, rate)
    if swimmer.pattern == "tumble" and (swimmer.is_papers or swimmer.angle_law == "diffusive"):
        values["tumble_diffusivity"] = swimmer.tumble_diffusivity
    # The formula knows no gradient, and no cells that differ.
    if swimmer.is_papers and alike:
        values["long_time_diffusivity"] = spreading(values, 3 if in_space else 2)
    return values


def _of_two_runs(swimmer: Swimmer, tally: np.ndarray, rate: float) -> dict[str, float]:
    runs, time, path = tally[[at.RUNS, at.RUN_TIME, at.RUN_PATH], :2]
    angles = np.degrees(tally[at.TURN_ANGLE] / tally[at.TURNS])
    # Scaled to agree with the rate, where that is known exactly.
    run_times, speeds = time / runs * runs.sum() / time.sum() / rate, path / time
    values = {
        "reversal_share": (1 - swimmer.pause_share) / (2 if swimmer.pattern == "flick" else 1),
        "reversal_angle": angles[Turn.REVERSAL],
        "speed_ratio": speeds.max() / speeds.min(),
        "run_time_shape": swimmer.run_shape,
    }
    if swimmer.pattern == "flick":
        values |= {"forward_run_time": run_times[0], "backward_run_time": run_times[1]}
        return values | {"flick_angle": angles[Turn.FLICK]}
    values |= {"fast_speed": speeds[0], "slow_speed": speeds[1]}
    return values | {"fast_run_time": run_times[0], "slow_run_time": run_times[1]}


@lru_cache(maxsize=64)
def _counted(swimmer: Swimmer, modulation: Modulation, in_space: bool) -> np.ndarray:
    cycle_s = 1 / max(swimmer.tumble_rate, 1e-9) + 1 / swimmer.relaxation_rate
    watched_s = min(_TURNS_EACH * cycle_s, _LONGEST_S)
    cells = _CELLS
    if swimmer.rate_spread:  # then it is the number of cells that limits the precision
        cells, watched_s = 5 * cells, watched_s / 5
    _, step_s = burn_in(swimmer, modulation)
    two_frames, random = np.full(cells, 2), np.random.default_rng(0)
    return integrate(swimmer, modulation, two_frames, watched_s, step_s, 0, in_space, random)[1]
