"""Reads recordings in the background; and again, for another plane or other columns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.columns import ColumnsDialog
from rtgui.gui.runtime.jobs import Job
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.state.calibration import carried_over
from rtgui.gui.state.document import Document
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.identity import known_as
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Plane
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping

_FIRST_PLANE = Plane()
# No table can be read by this, so the importer answers with its preview.
_ASK = ColumnMapping(x=0, y=0)
_CHOOSE_ANEW = "The table is read anew. Its edits are dropped, until you choose Undo."


class Reader(QObject):
    def __init__(self, window: QWidget, document: Document, errors: ErrorReporter) -> None:
        super().__init__(window)
        self._window, self._document, self._errors = window, document, errors
        document.plane_requested.connect(self._change_plane)
        document.positions_requested.connect(self._add_positions)
        document.columns_requested.connect(self._change_columns)

    def read(
        self,
        path: Path,
        take: Callable[[list[Recording]], None],
        columns: ColumnMapping | None = None,
        plane: Plane = _FIRST_PLANE,
    ) -> None:
        """Asks about a table's columns if need be. `take` is not called if it cannot be read."""

        def fail(error: Exception) -> None:
            reason = self._errors.explain(error)
            if not isinstance(error, AmbiguousColumns):
                self._document.problem.emit(reason)
                return
            reason = _CHOOSE_ANEW if columns is _ASK else reason
            dialog = ColumnsDialog(self._window, path.name, reason, error)
            if prompts.accepted(dialog):
                self.read(path, take, dialog.mapping())

        work = partial(read_recordings, path, columns, plane)
        self._document.reading.submit(Job(f"Opening {path.name}", work, take, on_error=fail))

    def _change_columns(self, recording_id: str) -> None:
        document, old = self._document, self._document.experiment.recording(recording_id)
        if old is None:
            return

        def swap(opened: list[Recording]) -> None:
            present = document.experiment.recordings
            outdated = [item for item in present if item.source.path == old.source.path]
            with document.one_step("Choose other columns"):
                for recording in outdated:
                    document.remove_recording(recording)
                for new in opened:
                    was = next((item for item in outdated if item.name == new.name), None)
                    if len(outdated) == len(opened) == 1:
                        was, new = outdated[0], replace(new, name=outdated[0].name)
                    document.add_recording(_described_like(was or old, new))
            document.select_recording(opened[0].id)

        self.read(old.source.path, swap, _ASK)

    def _change_plane(self, recording_id: str, plane: Plane) -> None:
        document = self._document

        def change(opened: list[Recording]) -> None:
            if (present := document.experiment.recording(recording_id)) is None:
                return
            others = (each for each in document.experiment.recordings if each is not present)
            if twin := known_as(opened[0], others):
                document.problem.emit(f"That plane is in use already, as {twin.name}.")
                return
            # Each position has frames, timestamps and warnings of its own.
            source = opened[0].source
            calibration = carried_over(present, source.found)
            document.change_recording(
                recording_id, "Choose another plane",
                plane=plane, source=source, calibration=calibration,
            )  # fmt: skip

        if recording := document.experiment.recording(recording_id):
            self.read(recording.source.path, change, plane=plane)

    def _add_positions(self, recording_id: str) -> None:
        document, first = self._document, self._document.experiment.recording(recording_id)
        if first is None:
            return

        def take(opened: list[Recording]) -> None:
            (new,) = opened
            name = f"{new.name} position {new.plane.position + 1}"
            calibration = carried_over(first, new.source.found)
            if known_as(new, document.experiment.recordings) is None:
                document.add_recording(
                    replace(_described_like(first, new), name=name, calibration=calibration)
                )

        for position in range(first.source.axes.get("position", 1)):
            plane = first.plane.model_copy(update={"position": position})
            self.read(first.source.path, take, plane=plane)


def _described_like(old: Recording, new: Recording) -> Recording:
    """Other columns may be in another unit, so the pixel size is only proposed."""
    size = old.calibration.pixel_size
    proposed = new.calibration.pixel_size or (size and size.model_copy(update={"confirmed": False}))
    return replace(
        new,
        calibration=carried_over(old, new.calibration).model_copy(update={"pixel_size": proposed}),
        group=old.group or new.group,
        gradient_deg=old.gradient_deg,
        chamber=old.chamber,
    )


def read_recordings(
    path: Path, columns: ColumnMapping | None, plane: Plane, progress: Progress
) -> list[Recording]:
    from rtgui.processing.experiment.intake import open_recordings

    recordings = open_recordings(path, plane=plane, columns=columns, progress=progress)
    return prepared(recordings)


def prepared(recordings: list[Recording]) -> list[Recording]:
    for recording in recordings:
        _ = recording.tracking and recording.tracking.digest  # here, not in the GUI thread
    return recordings
