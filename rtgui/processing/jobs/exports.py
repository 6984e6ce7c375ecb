"""Every file that is written from an experiment. Drawing libraries load only when needed."""

import importlib
import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from rtgui.processing.core.progress import Progress, Step, portion, silent
from rtgui.processing.core.threads import alongside, thread_pool
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.files.csv_file import write_csv
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.jobs.destination import prepare_destination
from rtgui.processing.report.cell_table import CELL_COLUMNS, cell_table
from rtgui.processing.report.content import Picture, Report
from rtgui.processing.report.estimate_table import GROUP_COLUMNS, group_table
from rtgui.processing.report.exports import write_tracks
from rtgui.processing.report.facts import current_results
from rtgui.processing.report.point_tables import (
    TUMBLE_COLUMNS,
    track_columns,
    track_table,
    tumble_table,
)
from rtgui.processing.report.summary import PARAMETER_COLUMNS, parameter_table, results_summary

OUTPUT_NAMES = (
    "results.json", "parameters.csv", "tracks.csv", "tumbles.csv", "report.html", "report.pdf",
    "cells.csv",
)  # fmt: skip
_HEADERS = {"cells.csv": CELL_COLUMNS, "groups.csv": GROUP_COLUMNS}
_LIBRARIES = "matplotlib", "matplotlib.text", "matplotlib.figure", "reportlab.platypus", "jinja2"


# A file's form is also the end of its name.
_FORMS = {
    "trackmate": ("trackmate.xml", "trackmate-session.xml"),
    "napari": ("napari.csv", "napari-layer.csv"),
}

Writer = Callable[[Experiment, Path, Progress], None]


def export_writers(experiment: Experiment, kinds: Iterable[str]) -> dict[str, Writer]:
    """File names for "xlsx", "trackmate" and "napari", each with the function that writes it."""
    writers: dict[str, Writer] = {}
    for kind in dict.fromkeys(kinds):
        if kind == "xlsx":
            writers["results.xlsx"] = write_workbook
            continue
        for recording in experiment.recordings:
            stem = re.sub(r"[^\w-]+", "_", recording.name).strip("_")[:60] or "recording"
            while f"{stem}.{_FORMS[kind][0]}".casefold() in map(str.casefold, writers):
                stem += "_"
            for form in _FORMS[kind]:
                writers[f"{stem}.{form}"] = partial(write_tracks, form, recording.id)
    return writers


def write_outputs(experiment: Experiment, folder: Path, progress: Progress = silent) -> None:
    """Write the `output_names` into `folder`. Raises InputError if the results are out of date."""
    summary = json.dumps(results_summary(experiment), indent=2, allow_nan=False)
    prepare_destination(experiment, folder, output_names(experiment, folder))
    # The slow part comes first, so that cancelling rarely leaves new files among old ones.
    report, images = _illustrated(experiment, portion(progress, 0, 0.7))
    from rtgui.processing.report.html_page import save_html
    from rtgui.processing.report.pdf_file import save_pdf

    save_pdf(report, images, folder / "report.pdf", portion(progress, 0.7, 0.85))
    save_html(report, images, folder / "report.html")
    with atomic_write(folder / "results.json") as temporary:
        temporary.write_text(summary + "\n", encoding="utf-8")
    write_parameters_csv(experiment, folder / "parameters.csv")
    cells, groups = (folder / _free_name(folder, name) for name in _HEADERS)
    with thread_pool(1) as pool:
        tables = pool.map(partial(cell_table, experiment), experiment.pool)
        write_tracks_csv(experiment, folder / "tracks.csv", True, portion(progress, 0.85, 0.97))
        write_tumbles_csv(experiment, folder / "tumbles.csv", portion(progress, 0.97, 0.98))
        write_csv(cells, CELL_COLUMNS, tables, portion(progress, 0.98, 1))
    if _has_groups(experiment):
        write_groups_csv(experiment, groups)
    elif _is_ours(groups, GROUP_COLUMNS):
        with suppress(OSError):
            groups.unlink()  # it would pass for a part of these results


def output_names(experiment: Experiment, folder: Path) -> tuple[str, ...]:
    names = (*OUTPUT_NAMES, "groups.csv") if _has_groups(experiment) else OUTPUT_NAMES
    return tuple(_free_name(folder, name) if name in _HEADERS else name for name in names)


def _has_groups(experiment: Experiment) -> bool:
    return any(recording.group.strip() for recording in experiment.recordings)


def _free_name(folder: Path, name: str) -> str:
    """Users give these names to their own tables and sample sheets, which must not be lost."""
    taken = os.path.lexists(folder / name) and not _is_ours(folder / name, _HEADERS[name])
    return f"rtgui-{name}" if taken else name


def _is_ours(path: Path, columns: Sequence[str]) -> bool:
    with suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(1000).startswith(",".join(columns))
    return False


def write_tracks_csv(
    experiment: Experiment, path: Path, analysed: bool, progress: Progress = silent
) -> None:
    tables = (track_table(experiment, recording, analysed) for recording in experiment.pool)
    write_csv(path, track_columns(experiment, analysed), tables, progress)


def write_tumbles_csv(experiment: Experiment, path: Path, progress: Progress = silent) -> None:
    tables = (tumble_table(experiment, recording) for recording in experiment.pool)
    write_csv(path, TUMBLE_COLUMNS, tables, progress)


def write_cells_csv(experiment: Experiment, path: Path, progress: Progress = silent) -> None:
    tables = (cell_table(experiment, recording) for recording in experiment.pool)
    write_csv(path, CELL_COLUMNS, tables, progress)


def write_groups_csv(experiment: Experiment, path: Path) -> None:
    table = group_table(current_results(experiment))
    write_csv(path, GROUP_COLUMNS, [table], encoding="utf-8-sig")


def write_parameters_csv(experiment: Experiment, path: Path) -> None:
    # Without a byte-order mark, Excel garbles the µ and λ in it.
    write_csv(path, PARAMETER_COLUMNS, [parameter_table(experiment)], encoding="utf-8-sig")


def write_html(experiment: Experiment, path: Path, progress: Progress = silent) -> None:
    report, images = _illustrated(experiment, progress)
    from rtgui.processing.report.html_page import save_html

    save_html(report, images, path)


def write_pdf(experiment: Experiment, path: Path, progress: Progress = silent) -> None:
    report, images = _illustrated(experiment, portion(progress, 0, 0.8))
    from rtgui.processing.report.pdf_file import save_pdf

    save_pdf(report, images, path, portion(progress, 0.8, 1))


def write_workbook(experiment: Experiment, path: Path, progress: Progress = silent) -> None:
    """The CSV tables, the warnings and the report's tables, as sheets of an xlsx file."""
    from rtgui.processing.report.workbook import save_workbook

    save_workbook(experiment, path, progress)


def _load_libraries(progress: Progress) -> None:
    """One by one, since together they take longer than a cancelled job may run on."""
    for library in _LIBRARIES:
        progress(Step("Drawing the report", 0))
        importlib.import_module(library)


def _illustrated(experiment: Experiment, progress: Progress) -> tuple[Report, dict[str, bytes]]:
    """The report, and a PNG image for the key of each of its plots."""
    from rtgui.processing.report.still import as_png, track_still

    for recording in experiment.pool:
        progress(Step("Drawing the report", 0))
        review(recording, experiment.settings)  # remembered, and slow only the first time
    with alongside(lambda: track_still(experiment)) as drawing:
        _load_libraries(progress)
        from rtgui.processing.report.composition import compose_report, with_picture
        from rtgui.processing.report.figures import PlotRenderer

        report, renderer, packed = compose_report(experiment), PlotRenderer(), {}
        with thread_pool(1) as packer:
            for done, plot in enumerate(report.plots):
                progress(Step("Drawing the report", done / len(report.plots)))
                packed[plot.key] = packer.submit(as_png, renderer.image(plot))
            images = {key: png.result() for key, png in packed.items()}
    still = drawing.result()
    picture = Picture("still", still.png, still.width, still.height, still.caption)
    return with_picture(report, picture), images
