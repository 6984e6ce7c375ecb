"""Applies a sample sheet to the open recordings, and opens those that it names besides."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rtgui.gui.runtime.jobs import Job
from rtgui.gui.services.reading import Reader
from rtgui.gui.state.document import Document
from rtgui.gui.state.recording_status import names
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.sample_sheet import Row, SampleSheet, read_sample_sheet
from rtgui.processing.experiment.state import Recording
from rtgui.processing.experiment.storage import is_experiment
from rtgui.processing.files.reading import counted

_DESCRIBED = "name", "group", "calibration", "gradient_deg", "chamber"


class SampleSheets:
    """`add` takes newly opened recordings into the document."""

    def __init__(
        self, document: Document, reader: Reader, add: Callable[[list[Recording]], None]
    ) -> None:
        self._document, self._reader, self._add = document, reader, add

    def open(self, path: Path) -> None:
        work = Job(f"Opening {path.name}", lambda _: read_sample_sheet(path), self._apply)
        self._document.reading.submit(work)

    def _apply(self, sheet: SampleSheet) -> None:
        document = self._document
        recordings = [item for item in document.experiment.recordings if item.truth is None]
        try:
            rows = sheet.rows_for([(item.source.path, item.name) for item in recordings])
            further = sheet.rows_besides(rows)
        except InputError as error:
            document.problem.emit(str(error))
            return
        shares, changes = Counter(rows), {}
        for recording, row in zip(recordings, rows, strict=True):
            if row:
                described = row.applied_to(recording, shares[row] == 1)
                changes[recording.id] = {name: getattr(described, name) for name in _DESCRIBED}
        document.change_recordings(f"Apply {sheet.path.name}", changes)
        if changes and not further:  # files that are opened speak for themselves, in the list
            count = counted(len(changes), "recording")
            document.message.emit(f"{sheet.path.name} describes {count}.")
        if lacking := [item for item in recordings if item.id not in changes]:
            document.problem.emit(f"{sheet.path.name} has no row for {names(lacking)}.")
        for notice in sheet.notices:
            document.problem.emit(notice.message)
        for row in further:
            if is_experiment(row.path):
                document.problem.emit(
                    f"{row.path.name} was not opened: a window holds one experiment at a time."
                )
            else:
                self._reader.read(row.path.absolute(), partial(self._take, row))

    def _take(self, row: Row, recordings: list[Recording]) -> None:
        self._add([row.applied_to(item, len(recordings) == 1) for item in recordings])
