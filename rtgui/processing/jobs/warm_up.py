"""Compiles the kernels ahead of the first analysis. numba keeps them for later starts.

Small simulations, taken to results, reach the kernels with the types of real use. Building an
installer names each kernel that is not reached.
"""

import tempfile
from pathlib import Path

from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.jobs.analysis import analyse
from rtgui.processing.jobs.batch import Batch, track_all
from rtgui.processing.jobs.simulation import demo, simulated_movie, simulated_table
from rtgui.processing.swimming.simulator import SPECIES, SPECIES_FPS, Scenario
from rtgui.processing.swimming.synthetic_movie import MovieScenario
from rtgui.processing.tracking.warm_up import compile_kernels


def warm_up(progress: Progress) -> None:
    compile_kernels(portion(progress, 0, 0.3))
    with tempfile.TemporaryDirectory(prefix="rtgui-", ignore_cleanup_errors=True) as folder:
        runs = _demo, _smoothed_in_space, _other_camera
        for done, run in enumerate(runs):
            run(Path(folder), portion(progress, 0.3 + 0.2 * done, 0.5 + 0.2 * done))


def _demo(folder: Path, progress: Progress) -> None:
    experiment = demo(folder, portion(progress, 0, 0.2), small=True)
    batch = Batch(experiment, tuple(item.id for item in experiment.recordings))
    tracked = track_all(batch, portion(progress, 0.2, 0.4))
    analyse(tracked.experiment, portion(progress, 0.4, 1))


def _smoothed_in_space(folder: Path, progress: Progress) -> None:
    fps = SPECIES_FPS["vibrio"]
    scenario = Scenario(tracks=100, chamber="tracked_3d", fps=fps, smoothing_s=1.5 / fps)
    recording = simulated_table(
        folder / "tracks.csv", SPECIES["vibrio"], scenario, progress=portion(progress, 0, 0.3)
    )
    analyse(Experiment((recording,)), portion(progress, 0.3, 1))


def _other_camera(folder: Path, progress: Progress) -> None:
    scenario = MovieScenario(
        width=64, height=64, frames=10, cells=3, optics="ideal", depth="16-bit"
    )
    simulated_movie(folder / "optics.tif", SPECIES["e-coli"], scenario, progress=progress)
