"""The exact paths of cells, before any microscope has seen them."""

import math

import numpy as np
import pandas as pd

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.core.threads import thread_pool
from rtgui.processing.swimming.closed_forms import direction_decay_rates
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.simulator import kernel_layout as at
from rtgui.processing.swimming.simulator.event_kernel import Strategy, swim_in_events
from rtgui.processing.swimming.simulator.laws import banks
from rtgui.processing.swimming.simulator.paper_kernel import swim_as_in_the_paper
from rtgui.processing.swimming.simulator.swimmer import Modulation, Swimmer

_FINE_STEP_S = 1e-3
_STEPS_PER_BATCH = 400_000
# The start is forgotten to within exp(-7), or 0.1%.
_MEMORIES = 7.0
_LONGEST_BURN_IN_S = 300.0
_WOBBLE_FREQUENCY_SPREAD = 0.25


def swim(
    parameters: Parameters,
    modulation: Modulation | None,
    lengths: np.ndarray,
    fps: float,
    speed_spread: float,
    random: np.random.Generator,
    progress: Progress = silent,
    *,
    in_space: bool = False,
    flow: tuple[float, float] = (0.0, 0.0),
    height_um: float = 0.0,
) -> pd.DataFrame:
    """Exact tracks of `lengths` frames, from the origin and frame 0. `parameters` may be a Swimmer.

    With a `height_um`, cells swim between two glasses, and z is their height above the lower.
    Besides the columns of a table of points, with `z_um` if in space, it has

    - `true_speed_um_s`, through the fluid; `true_heading_rad`, in the image; and in space
      `true_pitch_rad`, out of the image;
    - `true_tumbling`, in a turn of any kind; `true_turn`, a `Turn`; and `true_run`, a `Run`, which
      within a turn is that of the run before it;
    - `true_starts`, how many turns began since the frame before, and `true_start_kind`, the last.
    """
    swimmer = Swimmer.of(parameters)
    step_s = 1 / fps / math.ceil(1 / fps / _FINE_STEP_S - 1e-9)
    out, _ = integrate(
        swimmer, modulation or Modulation(), lengths, 1 / fps, step_s, speed_spread, in_space,
        random, progress, height_um,
    )  # fmt: skip
    track = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)
    first = np.repeat(np.cumsum(lengths) - lengths, lengths).astype(np.int64)
    frame = np.arange(len(track), dtype=np.int64) - first
    place = out[: at.Z + 1 if in_space else at.Z]
    place[:2] += np.outer(flow, frame / fps)
    if swimmer.brownian_diffusivity:
        kick = math.sqrt(2 * swimmer.brownian_diffusivity / fps)
        walk = np.cumsum(random.normal(0, kick, place.shape), axis=1)
        walk[2:] *= not height_um  # it would take a cell through the glass
        place += walk - walk[:, first]
    if swimmer.wobble_um:
        place += _wobble(swimmer, out, lengths, frame / fps, random)[: len(place)]
    space = {"z_um": out[at.Z], "true_pitch_rad": out[at.PITCH]} if in_space else {}
    return pd.DataFrame(
        {
            "track": track,
            "frame": frame,
            "x_um": out[at.X],
            "y_um": out[at.Y],
            "area_um2": np.nan,
            "true_speed_um_s": out[at.SPEED],
            "true_heading_rad": out[at.HEADING],
            "true_tumbling": out[at.TURN] > 0,
            "true_turn": out[at.TURN].astype(np.int8),
            "true_run": out[at.RUN].astype(np.int8),
            "true_starts": out[at.STARTS].astype(np.int16),
            "true_start_kind": out[at.START_KIND].astype(np.int8),
            **space,
        }
    )


def integrate(
    swimmer: Swimmer,
    modulation: Modulation,
    lengths: np.ndarray,
    frame_s: float,
    step_s: float,
    speed_spread: float,
    in_space: bool,
    random: np.random.Generator,
    progress: Progress = silent,
    height_um: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The arrays `out` and `tally` of `kernel_layout`."""
    cells = _cells(swimmer, speed_spread, len(lengths), random)
    gradient = math.radians(modulation.gradient_deg)
    setup = at.Setup(
        in_space, float(height_um), math.cos(gradient), math.sin(gradient), float(frame_s),
        float(step_s), *burn_in(swimmer, modulation),
    )  # fmt: skip
    values = at.Seven(*(float(getattr(swimmer, name)) for name in PARAMETER_NAMES))
    amplitudes = at.Seven(*modulation.amplitudes)
    events = None if swimmer.is_papers else (Strategy.of(swimmer), banks(swimmer))
    bounds = np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)
    out = np.empty((at.OUT_ROWS, bounds[-1]))

    # Batches depend on the tracks alone, so the result does not depend on the number of threads.
    per_frame = max(frame_s / max(step_s, _FINE_STEP_S), 1)
    steps = np.cumsum(lengths * per_frame + setup.burn_in / setup.coarse_step)
    cuts = [0, *(np.flatnonzero(np.diff(steps // _STEPS_PER_BATCH)) + 1), len(lengths)]

    def run(first: int, stop: int, stream: np.random.Generator) -> np.ndarray:
        tally, own = np.zeros(at.TALLY_SHAPE), cells[:, first:stop].copy()
        common = out, tally, bounds[first : stop + 1], own, setup, values, amplitudes, stream
        if events:
            swim_in_events(*common, *events)
        else:
            swim_as_in_the_paper(*common)
        return tally

    total = np.zeros(at.TALLY_SHAPE)
    with thread_pool() as pool:
        batches = pool.map(run, cuts[:-1], cuts[1:], random.spawn(len(cuts) - 1))
        for done, tally in enumerate(batches, 1):
            total += tally
            progress(Step("Simulating tracks", done / (len(cuts) - 1)))
    return out, total


def burn_in(swimmer: Swimmer, modulation: Modulation) -> tuple[float, float]:
    """How long a cell swims before its first frame, and in how long steps.

    Steps of any length are exact for speed and state while the parameters stand still, so they
    need only resolve how a run's heading, and with it the modulation, wanders.
    """
    rate, run = swimmer.tumble_rate, swimmer.run_diffusivity
    duration = _MEMORIES / (swimmer.relaxation_rate * (1 - abs(modulation.relaxation_rate)))
    slowest = _MEMORIES / _LONGEST_BURN_IN_S
    if not swimmer.is_papers:
        duration += _MEMORIES / max(rate * math.exp(-swimmer.rate_spread), slowest)
    if not any(modulation.amplitudes):
        return float(duration), float(duration)
    if swimmer.is_papers:
        slow, _ = direction_decay_rates(
            rate, swimmer.relaxation_rate, run, swimmer.tumble_diffusivity
        )
        duration += _MEMORIES / max(slow, slowest)
    circling = abs(swimmer.circling_rate) + swimmer.circling_spread
    return float(duration), 0.005 / min(max(run, circling / 20, 0.02), 1.0)


def _cells(
    swimmer: Swimmer, speed_spread: float, count: int, random: np.random.Generator
) -> np.ndarray:
    def around_one(log_spread: float) -> np.ndarray:
        return random.lognormal(-(log_spread**2) / 2, log_spread, count)

    cells = np.empty((3, count))
    log_spread = math.sqrt(math.log1p(speed_spread**2))
    cells[at.CELL_SPEED] = swimmer.swimming_speed * around_one(log_spread)
    cells[at.CELL_RATE], cells[at.CELL_CIRCLING] = swimmer.tumble_rate, swimmer.circling_rate
    # Nothing is drawn for what is switched off, so that a seed keeps its tracks as options grow.
    if swimmer.rate_spread:
        cells[at.CELL_RATE] *= around_one(swimmer.rate_spread)
    if swimmer.circling_spread:
        cells[at.CELL_CIRCLING] += random.normal(0, swimmer.circling_spread, count)
    return cells


def _wobble(
    swimmer: Swimmer,
    out: np.ndarray,
    lengths: np.ndarray,
    time_s: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Offsets in x, y and z on a helix about the heading, which narrows as the cell slows."""
    hertz = swimmer.wobble_hz * random.normal(1, _WOBBLE_FREQUENCY_SPREAD, len(lengths))
    turns = np.repeat(hertz, lengths) * time_s + np.repeat(random.random(len(lengths)), lengths)
    radius = swimmer.wobble_um * np.clip(out[at.SPEED] / swimmer.swimming_speed, 0, 1)
    left, up = radius * np.cos(2 * np.pi * turns), radius * np.sin(2 * np.pi * turns)
    cos, sin, back = np.cos(out[at.HEADING]), np.sin(out[at.HEADING]), up * np.sin(out[at.PITCH])
    return np.array([-left * sin - back * cos, left * cos - back * sin, up * np.cos(out[at.PITCH])])
