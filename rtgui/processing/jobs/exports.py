"""Every file that is written from an experiment, each declared once.

An export that is added here is offered by the command and by the window's menu, and is known again
in output folders and watched ones. Writers import late, so that neither has to wait for them.
"""

import json
import re
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.schema import MANIFEST
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import save_experiment
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report.panels import FigureChoice

Writer = Callable[[Experiment, Path, Progress], None]
Mark = Callable[[Path], bool]

_RESERVED = re.compile(r"^(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)
_SEARCHED_BYTES = 2**26


@dataclass(frozen=True)
class Export:
    name: str  # of the file; if there is one for each recording, the end of it
    write: Writer
    mark: Mark  # tells such a file, from this release or an earlier one, from the user's own
    label: str = ""  # in the window's menu
    tip: str = ""
    flag: str = ""  # for --export; without one, every analysis writes it
    needs_results: bool = True
    each_recording: bool = False
    suits: Callable[[Experiment], bool] = lambda _: True
    gives_way: bool = False  # users name their own tables so, and ours then takes a prefix
    alongside: bool = False  # in a second thread; not for one that may load matplotlib
    effort: float = 1  # its share of the progress

    def of(self, recording_id: str) -> Writer:
        """The writer for one recording."""

        def write(experiment: Experiment, path: Path, progress: Progress) -> None:
            alone = tuple(each for each in experiment.recordings if each.id == recording_id)
            self.write(replace(experiment, recordings=alone), path, progress)

        return write

    def made(self, path: Path) -> bool:
        """Whether rtgui wrote that file, as this export."""
        with suppress(OSError, KeyError, zipfile.BadZipFile):
            return path.is_file() and self.mark(path)
        return False


def asked_for(flags: Collection[str]) -> list[Export]:
    return [export for export in EXPORTS.values() if export.flag in flags]


def analysis_exports(
    flags: Collection[str] = (), figure: FigureChoice | None = None
) -> list[Export]:
    """What every analysis writes, those with `flags`, and the files of a chosen `figure`."""
    if figure is None:
        return asked_for({"", *flags})
    return [*asked_for({"", *flags} - {"figure"}), *_figure_exports(figure)]


def figure_writer(choice: FigureChoice) -> Writer:
    """The suffix of the path decides between the drawing and its numbers."""

    def write(experiment: Experiment, path: Path, progress: Progress) -> None:
        from rtgui.processing.report.paper_figure import save_figure, save_numbers

        save = save_numbers if path.suffix.lower() == ".xlsx" else save_figure
        save(choice, experiment, path, progress)

    return write


def _figure_exports(choice: FigureChoice) -> list[Export]:
    write = figure_writer(choice)
    marks: dict[str, Mark] = {
        ".pdf": _holds(b"/Creator (rtgui figure)"),
        ".svg": _begins(b"(?!.*inkscape).*<dc:title>rtgui figure</dc:title>"),
        ".xlsx": partial(_is_workbook, sheet=b"Panels of the figure"),
    }
    return [
        Export(f"figure{suffix}", write, mark, flag="figure", gives_way=True, effort=10)
        for suffix, mark in marks.items()
    ]


def is_own_output(path: Path) -> bool:
    """Under whatever name it was saved. A watched folder must not feed on such files."""
    name = path.name.lower()
    if name.endswith(".mp4"):
        from rtgui.processing.report.clip import CLIP_MARK

        with suppress(OSError):
            return _holds(CLIP_MARK.encode(), 2**20)(path)
    return any(
        name.endswith(each.name if each.each_recording else Path(each.name).suffix)
        and each.made(path)
        for each in EXPORTS.values()
    )


def allowed_name(name: str) -> str:
    """A file name that Windows takes: to it, CON.csv is a device."""
    return _RESERVED.sub(r"\1_", re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name))


def _begins(pattern: bytes) -> Mark:
    def mark(path: Path) -> bool:
        with path.open("rb") as file:
            return bool(re.match(rb"(?s)(\xef\xbb\xbf)?" + pattern, file.read(1000)))

    return mark


def _holds(text: bytes, near_the_end: int = _SEARCHED_BYTES) -> Mark:
    def mark(path: Path) -> bool:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - near_the_end))
            return text in file.read()

    return mark


def _is_experiment(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return MANIFEST in archive.namelist()


def _is_workbook(path: Path, sheet: bytes = b"All estimates") -> bool:
    """Once a person has saved it from a spreadsheet program, it is theirs."""
    with zipfile.ZipFile(path) as book:
        if b'name="%b"' % sheet not in book.read("xl/workbook.xml"):
            return False
        origin = book.read("docProps/core.xml") + book.read("docProps/app.xml")
    return not re.search(rb"<cp:lastModifiedBy>[^<]|LibreOffice", origin)


def _report(kind: str, experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.report.document import save_report

    save_report(kind, experiment, path, progress)


def _results(experiment: Experiment, path: Path, _: Progress) -> None:
    from rtgui.processing.report.result_tables import results_summary

    text = json.dumps(results_summary(experiment), indent=2, allow_nan=False)
    with atomic_write(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _workbook(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.report.result_tables import save_workbook

    save_workbook(experiment, path, progress)


def _parameters(experiment: Experiment, path: Path, _: Progress) -> None:
    from rtgui.processing.files.spreadsheets import write_csv
    from rtgui.processing.report.result_tables import PARAMETER_COLUMNS, parameter_table

    # Without a byte-order mark, Excel garbles the µ and λ in it.
    write_csv(path, PARAMETER_COLUMNS, [parameter_table(experiment)], encoding="utf-8-sig")


def _groups(experiment: Experiment, path: Path, _: Progress) -> None:
    from rtgui.processing.files.spreadsheets import write_csv
    from rtgui.processing.report.facts import current_results
    from rtgui.processing.report.result_tables import GROUP_COLUMNS, group_table

    write_csv(path, GROUP_COLUMNS, [group_table(current_results(experiment))], encoding="utf-8-sig")


def _cells(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.files.spreadsheets import write_csv
    from rtgui.processing.report.track_tables import CELL_COLUMNS, cell_table

    tables = (cell_table(experiment, recording, progress) for recording in experiment.pool)
    write_csv(path, CELL_COLUMNS, tables, progress)


def _tumbles(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.files.spreadsheets import write_csv
    from rtgui.processing.report.track_tables import TUMBLE_COLUMNS, tumble_table

    tables = (tumble_table(experiment, recording, progress) for recording in experiment.pool)
    write_csv(path, TUMBLE_COLUMNS, tables, progress)


def _tracks(experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.files.spreadsheets import write_csv
    from rtgui.processing.report.track_tables import track_columns, track_table

    analysed = experiment.analysis_is_current
    tables = (track_table(experiment, recording, analysed) for recording in experiment.pool)
    write_csv(path, track_columns(experiment, analysed), tables, progress)


def _tracks_as(form: str, experiment: Experiment, path: Path, progress: Progress) -> None:
    from rtgui.processing.report.track_tables import write_tracks

    for recording in experiment.pool:
        write_tracks(form, recording.id, experiment, path, progress)


def _for_program(name: str, start: bytes, flag: str, label: str, tip: str) -> Export:
    write, mark = partial(_tracks_as, name), _begins(start)
    export = Export(name, write, mark, label, tip, flag)
    return replace(export, needs_results=False, each_recording=True, alongside=True)


EXPERIMENT = Export("experiment.rtexp", save_experiment, _is_experiment, alongside=True)
TRACKS = Export(
    "tracks.csv", _tracks, _begins(b"recording,track,frame,time_s,x_um,y_um,kept"),
    "&Tracks as CSV…", "A row for each point of every recording", needs_results=False,
    alongside=True, effort=12,
)  # fmt: skip
# In the order of writing, and of the menu.
EXPORTS = {
    "experiment": EXPERIMENT,
    "pdf": Export("report.pdf", partial(_report, "pdf"), _holds(b"/Creator (rtgui)"), effort=80),
    "html": Export("report.html", partial(_report, "html"), _holds(b" by rtgui ")),
    "results": Export(
        "results.json", _results, _begins(rb'\{\s*"format": \d+,\s*"method": "')
    ),
    "workbook": Export(
        "results.xlsx", _workbook, _is_workbook,
        "Tables as &Excel Workbook…", "All the tables and warnings in one file", "xlsx", effort=80,
    ),
    "parameters": Export(
        "parameters.csv", _parameters, _begins(b"parameter,value,error,unit,method"),
        "&Parameters as CSV…", "A row for each value, with its error and unit",
    ),
    "groups": Export(
        "groups.csv", _groups, _begins(b"group,recording,parameter,value,error,unit,low_95"),
        "&Groups as CSV…", "The values of each group and of its recordings, for Prism or R",
        suits=lambda experiment: any(
            r.group.strip() or r.day or r.dose is not None for r in experiment.recordings
        ),
        gives_way=True,
    ),
    "cells": Export(
        "cells.csv", _cells, _begins(b"recording,group,track,kept,reason,start_s"),
        "Cells as CS&V…", "A row for each track, with its own measures",
        gives_way=True, alongside=True,
    ),
    "tumbles": Export(
        "tumbles.csv", _tumbles, _begins(b"recording,track,recogniser,start_frame"),
        "T&umbles as CSV…", "A row for each tumble", alongside=True,
    ),
    "tracks": TRACKS,
    **{export.name: export for export in _figure_exports(FigureChoice())},
    "trackmate": _for_program(
        "trackmate-session.xml", b'.* from="rtgui ', "trackmate",
        "Tracks for Track&Mate…", "The selected recording, as a session that TrackMate loads",
    ),
    "napari": _for_program(
        "napari-layer.csv", b"track_id,axis-0,axis-1", "napari",
        "Tracks for &napari…", "The selected recording, as a layer that napari opens",
    ),
    "trackpy": _for_program(
        "napari.csv", b"particle,frame,y,x", "napari",
        "Tracks for trackp&y…", "The selected recording's tracks as CSV, in pixels",
    ),
    "matlab": _for_program(
        "trackmate.xml", b'.* from="rtgui ', "trackmate",
        "Tracks for MATLA&B…", "The selected recording's tracks, for importTrackMateTracks",
    ),
}  # fmt: skip
