"""Compiles the kernels ahead of the first analysis. numba keeps them for later starts.

A small demo, taken to results, and a tiny movie reach the kernels with the types of real use.
"""

import tempfile
from pathlib import Path

import numpy as np

from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.inference.calibrated.simulation import simulate
from rtgui.processing.inference.calibrated.worlds import draw_world
from rtgui.processing.jobs.analysis import analyse
from rtgui.processing.jobs.batch import Batch, track_all
from rtgui.processing.jobs.simulation import demo, simulated_movie
from rtgui.processing.swimming.patterns import PATTERNS
from rtgui.processing.swimming.simulator import SPECIES
from rtgui.processing.swimming.synthetic_movie import MovieScenario
from rtgui.processing.tracking.warm_up import compile_kernels


def warm_up(progress: Progress) -> None:
    compile_kernels(portion(progress, 0, 0.3))
    with tempfile.TemporaryDirectory(prefix="rtgui-", ignore_cleanup_errors=True) as folder:
        _demo(Path(folder), portion(progress, 0.3, 0.9))
        _other_cells_and_camera(Path(folder), portion(progress, 0.9, 1))
    _filtered_world()


def _demo(folder: Path, progress: Progress) -> None:
    experiment = demo(folder, portion(progress, 0, 0.2), small=True)
    batch = Batch(experiment, tuple(item.id for item in experiment.recordings))
    tracked = track_all(batch, portion(progress, 0.2, 0.4))
    analyse(tracked.experiment, portion(progress, 0.4, 1))


def _other_cells_and_camera(folder: Path, progress: Progress) -> None:
    """Gradual turns, ideal optics and 16 bits each have a kernel that the demo does not use."""
    scenario = MovieScenario(
        width=64, height=64, frames=10, cells=3, optics="ideal", depth="16-bit"
    )
    simulated_movie(folder / "optics.tif", SPECIES["e-coli"], scenario, progress=progress)


def _filtered_world() -> None:
    """The estimator simulates these filters only for tracks that seem to have passed one."""
    random = np.random.default_rng(0)
    pattern, laws = draw_world(random)
    simulate(PATTERNS[pattern], laws._replace(smoothing=0.1, straightening=0.5), 1, random)
