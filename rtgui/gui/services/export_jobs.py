"""What each export runs in its job. Imports come late, so that the window need not wait."""

from collections.abc import Callable
from pathlib import Path

from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.report.overlay.view import View

Writer = Callable[[Experiment, Path, Progress], None]


def report(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.jobs.exports import write_html, write_pdf

    (write_pdf if path.suffix.lower() == ".pdf" else write_html)(experiment, path, progress)


def workbook(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.jobs.exports import write_workbook

    write_workbook(experiment, path, progress)


def parameters(experiment: Experiment, path: Path, _: Progress) -> None:
    from rtgui.processing.jobs.exports import write_parameters_csv

    write_parameters_csv(experiment, path)


def cells(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.jobs.exports import write_cells_csv

    write_cells_csv(experiment, path, progress)


def groups(experiment: Experiment, path: Path, _: Progress) -> None:
    from rtgui.processing.jobs.exports import write_groups_csv

    write_groups_csv(experiment, path)


def tumbles(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.jobs.exports import write_tumbles_csv

    write_tumbles_csv(experiment, path, progress)


def tracks(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.jobs.exports import write_tracks_csv

    write_tracks_csv(experiment, path, experiment.is_analysed, progress)


def tracks_for(
    form: str, recording_id: str, experiment: Experiment, path: Path, progress: Progress
) -> None:
    from rtgui.processing.report.exports import write_tracks

    write_tracks(form, recording_id, experiment, path, progress)


def clip(
    recording: Recording,
    frames: tuple[int, int],
    view: View,
    experiment: Experiment,
    path: Path,
    progress: Progress,
) -> None:
    from rtgui.processing.report.clip import write_clip

    present = experiment.recording(recording.id) or recording
    write_clip(experiment, present, path, *frames, progress, view)


def still(
    recording: Recording, frame: int, view: View, experiment: Experiment, path: Path, _: Progress
) -> None:
    from rtgui.processing.report.still import write_still

    write_still(experiment, experiment.recording(recording.id) or recording, path, frame, view)
