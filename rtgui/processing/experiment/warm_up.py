"""Compiles the kernels ahead of the first analysis. numba keeps them for later starts."""

import tempfile
from pathlib import Path

from rtgui.processing.experiment.analysis import analyse
from rtgui.processing.experiment.batch import Batch, track_all
from rtgui.processing.experiment.simulation import demo
from rtgui.processing.progress import Progress, portion


def analyse_small_demo(progress: Progress) -> None:
    """A small movie, taken to results, reaches the kernels with the types of real use."""
    with tempfile.TemporaryDirectory(prefix="rtgui-", ignore_cleanup_errors=True) as folder:
        experiment = demo(Path(folder), portion(progress, 0, 0.2), small=True)
        batch = Batch(experiment, tuple(item.id for item in experiment.recordings))
        tracked = track_all(batch, portion(progress, 0.2, 0.4))
        analyse(tracked.experiment, portion(progress, 0.4, 1))
