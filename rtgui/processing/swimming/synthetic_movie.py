"""A movie of simulated cells, with shading, noise and stuck cells, whose true tracks are known."""

import math
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from numba import njit
from pydantic import model_validator

from rtgui.processing.core.progress import Progress, Step, portion, silent
from rtgui.processing.settings import Section, setting
from rtgui.processing.swimming.optics import IDEAL_REACH_UM, Optics, draw_ideal
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import (
    MOST_POINTS,
    Modulation,
    flow_setting,
    fps_setting,
    spread_setting,
    swim,
)

# Exact tracks of the given lengths in frames, as from `swim`. Those of cells in space also have
# `z_um`, and may have `true_pitch_rad`, the angle of the body out of the plane.
Swim = Callable[[np.ndarray, np.random.Generator, Progress], pd.DataFrame]

# Cells differ by up to these shares, in the length of their axis and in contrast.
_AXIS_SPREAD, _CONTRAST_SPREAD = 0.375, 0.2
_IDEAL_AXIS_UM = 1.2
# Cells in space fill this distance on either side of the focus; farther ones would hardly show.
_DEEPEST_UM = 20.0
IN_FOCUS_UM = 4.0  # up to here from the focus, a cell has about half its contrast or more
# Each row takes its noise from a random place in a bank, far faster than drawing it afresh.
_NOISE_BANK = 1 << 18
_BACKGROUND = {8: 110.0, 16: 12_000.0}
_LARGEST_CLASSIC_TIFF = 2**32 - 2**26


class MovieScenario(Section):
    """The microscope and the sample of a simulated movie."""

    fps: float = fps_setting()
    pixel_size_um: float = setting(
        0.5, "Pixel size", "The width of a pixel in the sample.", "µm", (0.05, 1.5), 0.025
    )
    width: int = setting(640, "Width", "Columns of each frame.", "px", (32, 8192), 64)
    height: int = setting(480, "Height", "Rows of each frame.", "px", (32, 8192), 64)
    frames: int = setting(400, "Frames", "The length of the movie.", "", (2, 100_000), 100)
    cells: int = setting(
        70, "Swimming cells", "How many are in view and in focus, on average.", "", (0, 20_000), 10
    )
    stuck_cells: int = setting(8, "Stuck cells", "Cells that never move.", "", (0, 20_000), 1)
    speed_spread: float = spread_setting()
    chamber: Literal["thin", "deep"] = setting(
        "thin", "Chamber", "Cells swim in a plane, or in space and through the focus."
    )
    flow_x: float = flow_setting("x")
    flow_y: float = flow_setting("y")
    optics: Literal["real", "ideal"] = setting(
        "real", "Optics",
        "Real optics show thin cells, which blur away from the focus. Ideal ones show fat, "
        "sharp cells that are all alike.",
    )  # fmt: skip
    polarity: Literal["dark", "bright"] = setting(
        "dark", "Cells are",
        "Dark with a halo, as in phase contrast, or bright, as in dark field and fluorescence.",
    )  # fmt: skip
    shape: Literal["rod", "blob"] = setting(
        "rod", "Cell shape", "Rods that point where they swim, or round blobs."
    )
    cell_width_um: float = setting(
        1.0, "Cell width", "As real optics show it.", "µm", (0.3, 5), 0.1
    )
    cell_length_um: float = setting(
        2.6, "Cell length", "The mean length of rods in real optics.", "µm", (0.3, 30), 0.2
    )
    contrast: float = setting(
        0.45, "Contrast", "How much a cell differs from the background.",
        "of the background", (0.01, 0.9), 0.05,
    )  # fmt: skip
    noise: float = setting(
        0.02, "Camera noise", "The standard deviation of each pixel.",
        "of the background", (0, 0.3), 0.01,
    )  # fmt: skip
    shading: float = setting(
        0.25, "Shading", "How much darker the darkest corner is.",
        "of the background", (0, 0.8), 0.05,
    )  # fmt: skip
    depth: Literal["8-bit", "16-bit"] = setting("8-bit", "Bit depth", "The size of each pixel.")

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.cells * self.frames > MOST_POINTS:
            raise ValueError(
                f"that would be over {MOST_POINTS:,} points; simulate fewer cells or frames"
            )
        return self

    @model_validator(mode="after")
    def _shows_its_depth(self) -> Self:
        if self.chamber == "deep" and self.optics == "ideal":
            raise ValueError("a deep chamber needs real optics, since ideal ones have no focus")
        return self


def write_movie(
    path: Path,
    parameters: Parameters,
    scenario: MovieScenario,
    modulation: Modulation | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> pd.DataFrame:
    """`film` the simulator's cells. `parameters` may be a `Swimmer`."""
    deep, flow = scenario.chamber == "deep", (scenario.flow_x, scenario.flow_y)

    def swimming(lengths: np.ndarray, random: np.random.Generator, part: Progress) -> pd.DataFrame:
        fps, spread = scenario.fps, scenario.speed_spread
        return swim(
            parameters, modulation, lengths, fps, spread, random, part, in_space=deep, flow=flow
        )

    return film(path, swimming, scenario, seed, progress, deep=deep)


def film(
    path: Path,
    swimming: Swim,
    scenario: MovieScenario,
    seed: int = 0,
    progress: Progress = silent,
    *,
    deep: bool = False,
) -> pd.DataFrame:
    """Stream a calibrated OME-TIFF to `path`, and return the true tracks of the swimmers in view.

    The tracks are as from `swimming`, with the origin at the centre of the top-left pixel. A cell
    gets a new track each time that it comes into view. In a `deep` chamber cells must have `z_um`,
    which becomes their distance from the focus; the tracks include those that are out of focus.
    """
    import tifffile

    random = np.random.default_rng(seed)
    camera = _Camera(scenario, _DEEPEST_UM if deep else 0.0)
    cells = _swimmers(swimming, scenario, camera.margin_um, deep, random, portion(progress, 0, 0.1))
    dtype = np.dtype(np.uint8 if scenario.depth == "8-bit" else np.uint16)
    shape = scenario.frames, scenario.height, scenario.width
    tifffile.imwrite(
        path,
        _frames(cells, scenario, camera, dtype, random, portion(progress, 0.1, 1)),
        shape=shape,
        dtype=dtype,
        photometric="minisblack",
        bigtiff=math.prod(shape) * dtype.itemsize > _LARGEST_CLASSIC_TIFF,
        ome=True,
        metadata={
            # Left to itself, tifffile would put the time and the computer's address here.
            "UUID": str(uuid.UUID(bytes=random.bytes(16), version=4)),
            "Name": "Simulated by rtgui",
            "axes": "TYX",
            "PhysicalSizeX": scenario.pixel_size_um,
            "PhysicalSizeXUnit": "µm",
            "PhysicalSizeY": scenario.pixel_size_um,
            "PhysicalSizeYUnit": "µm",
            "TimeIncrement": 1 / scenario.fps,
            "TimeIncrementUnit": "s",
        },
    )
    return _tracks_in_view(cells, scenario)


class _Camera:
    """Draws the scenario's kind of cell through its kind of optics."""

    def __init__(self, scenario: MovieScenario, deepest_um: float) -> None:
        self._scenario, self._optics = scenario, None
        axis, reach = _IDEAL_AXIS_UM, IDEAL_REACH_UM
        if scenario.optics == "real":
            self._optics = Optics(
                "phase contrast" if scenario.polarity == "dark" else "dark field",
                scenario.cell_width_um, scenario.pixel_size_um, deepest_um,
            )  # fmt: skip
            axis = max(scenario.cell_length_um - scenario.cell_width_um, 0)
            reach = self._optics.reach_um
        self._axis_um = axis if scenario.shape == "rod" else 0.0
        self.margin_um = reach + self._axis_um + 2 * scenario.pixel_size_um

    def bodies(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Rows of the length of a cell's axis and its contrast."""
        sign = 1 if self._scenario.polarity == "bright" else -1
        spread = np.array([_AXIS_SPREAD, _CONTRAST_SPREAD]) * (self._optics is not None)
        typical = np.array([self._axis_um, sign * self._scenario.contrast])
        return typical * (1 + spread * random.uniform(-1, 1, (count, 2)))

    def draw(self, image: np.ndarray, poses: np.ndarray, bodies: np.ndarray) -> None:
        """`poses` are rows of x, y, z, heading and pitch."""
        centres, (heading, pitch), contrasts = poses[:, :3], poses[:, 3:].T, bodies[:, 1].copy()
        level = np.cos(pitch)
        axes = np.column_stack([level * np.cos(heading), level * np.sin(heading), np.sin(pitch)])
        axes *= bodies[:, :1]
        if self._optics:
            self._optics.draw(image, centres, axes, contrasts, self._axis_um)
        else:
            draw_ideal(image, centres, axes, contrasts, self._scenario.pixel_size_um)


def _swimmers(
    swimming: Swim,
    scenario: MovieScenario,
    margin: float,
    deep: bool,
    random: np.random.Generator,
    progress: Progress,
) -> pd.DataFrame:
    """Every cell in every frame, in a periodic box whose seams lie out of sight.

    Nothing reflects or replaces a cell, so the edges leave its swimming as it is. `lap` changes
    where it crosses a seam.
    """
    # For each axis, the extent of what is counted, and of what lies beyond it on either side.
    extents = {
        "x_um": (scenario.width * scenario.pixel_size_um, margin),
        "y_um": (scenario.height * scenario.pixel_size_um, margin),
    }
    if deep:
        extents["z_um"] = 2 * IN_FOCUS_UM, _DEEPEST_UM - IN_FOCUS_UM
    count = round(scenario.cells * math.prod(1 + 2 * rim / size for size, rim in extents.values()))
    lengths = np.full(count, scenario.frames)
    cells = swimming(lengths, random, progress)
    cells["lap"] = 0.0
    for place, (axis, (size, rim)) in enumerate(extents.items()):
        start = np.repeat(random.uniform(0, size + 2 * rim, count), lengths)
        laps, within = np.divmod(cells[axis].to_numpy() + start, size + 2 * rim)
        cells[axis] = within - (_DEEPEST_UM if axis == "z_um" else rim)
        cells["lap"] += 3**place * laps
    return cells


def _tracks_in_view(cells: pd.DataFrame, scenario: MovieScenario) -> pd.DataFrame:
    x, y = (cells[axis] / scenario.pixel_size_um + 0.5 for axis in ("x_um", "y_um"))
    seen = cells[x.between(0, scenario.width) & y.between(0, scenario.height)]
    track, frame, lap = (seen[name].to_numpy() for name in ("track", "frame", "lap"))
    enters = np.zeros(len(seen), np.int64)
    enters[1:] = (np.diff(track) != 0) | (np.diff(frame) != 1) | (np.diff(lap) != 0)
    return seen.drop(columns="lap").assign(track=np.cumsum(enters)).reset_index(drop=True)


def _frames(
    cells: pd.DataFrame,
    scenario: MovieScenario,
    camera: _Camera,
    dtype: np.dtype,
    random: np.random.Generator,
    progress: Progress,
) -> Iterator[np.ndarray]:
    height, width, level = scenario.height, scenario.width, _BACKGROUND[8 * dtype.itemsize]
    down, across = np.linspace(-0.4, 0.6, height)[:, None], np.linspace(-0.6, 0.4, width)
    falloff = down**2 + across**2
    light = (level * (1 - scenario.shading * falloff / falloff.max())).astype(np.float32)
    view = (np.array([width, height]) - 1) * scenario.pixel_size_um
    stuck = random.uniform(0, (*view, 0, np.pi, 0), (scenario.stuck_cells, 5))
    still = np.ones_like(light)
    camera.draw(still, stuck, camera.bodies(len(stuck), random))

    names = ["x_um", "y_um", "z_um", "true_heading_rad", "true_pitch_rad"]
    poses = cells.reindex(columns=names, fill_value=0.0).to_numpy()
    bodies = camera.bodies(len(cells) // scenario.frames, random)
    noise = random.normal(0, scenario.noise * level, _NOISE_BANK + width).astype(np.float32)
    scene = np.empty_like(still)
    for number in range(scenario.frames):
        progress(Step("Writing the movie", number / scenario.frames))
        np.copyto(scene, still)
        camera.draw(scene, poses[number :: scenario.frames], bodies)
        scene *= light
        frame = np.empty((height, width), dtype)
        _expose(frame, scene, noise, random.integers(_NOISE_BANK, size=height), np.iinfo(dtype).max)
        yield frame


@njit(cache=True, nogil=True)
def _expose(
    frame: np.ndarray, scene: np.ndarray, noise: np.ndarray, offsets: np.ndarray, brightest: int
) -> None:
    zero, half, top = np.float32(0), np.float32(0.5), np.float32(brightest)
    for row in range(len(frame)):
        pixels, values, errors = frame[row], scene[row], noise[offsets[row] :]
        for column in range(len(pixels)):
            pixels[column] = np.int32(min(max(values[column] + errors[column] + half, zero), top))
