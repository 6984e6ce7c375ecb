"""Reads recordings in the background, follows files that grow or move, applies sample sheets."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.forms import ColumnsDialog
from rtgui.gui.document import Document, carried_over, names
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.identity import followed, known_as, length, supersedes
from rtgui.processing.experiment.relocate import changed_movies, relocated
from rtgui.processing.experiment.sample_sheet import Row, SampleSheet, read_sample_sheet
from rtgui.processing.experiment.sheet_columns import DESCRIBED
from rtgui.processing.experiment.state import Recording, Source
from rtgui.processing.experiment.storage import is_experiment
from rtgui.processing.files.reading import counted
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import Settings
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping

_FIRST_PLANE = Plane()
# No table can be read by this, so the importer answers with its preview.
_ASK = ColumnMapping(x=0, y=0)
_CHOOSE_ANEW = "The table is read anew. Its edits are dropped, until you choose Undo."

_GONE = "The movie of"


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
                document.remove_recording(*outdated)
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
                # What was drawn on one field of view says nothing of another.
                alike = _described_like(replace(first, point_source=None, regions=()), new)
                document.add_recording(replace(alike, name=name, calibration=calibration))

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
        included=old.included,
        **replace(old, group=old.group or new.group).design | old.remarks,
    )


def read_recordings(
    path: Path, columns: ColumnMapping | None, plane: Plane, progress: Progress
) -> list[Recording]:
    from rtgui.processing.experiment.intake import open_recordings

    recordings = open_recordings(path, plane=plane, columns=columns, progress=progress)
    return prepared(recordings)


def prepared(recordings: Sequence[Recording]) -> list[Recording]:
    """The window asks these at once. They are slow the first time, and are then remembered."""
    for recording in recordings:
        recording.rows_key(Settings())
        calibration_notices(recording)
    return list(recordings)


class Locator(QObject):
    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self.jobs = JobQueue(self)
        self._movies: dict[str, Source] = {}
        self._closed = False
        document.locating_requested.connect(self._ask)
        document.changed.connect(self._follow)
        document.loaded.connect(self.check)
        document.jobs.idle.connect(self.check)

    def check(self) -> None:
        """In the background, since a network drive that has gone takes long to say so."""
        experiment = self._document.experiment
        if (self._movies or self._document.missing) and not self._closed:
            self.jobs.submit_latest(Job("", lambda _: changed_movies(experiment), self._note))

    def shut_down(self) -> None:
        self._closed = True
        self.jobs.shut_down()

    def _follow(self) -> None:
        recordings = self._document.experiment.recordings
        movies = {r.id: r.source for r in recordings if r.source.kind == "movie"}
        if movies != self._movies:
            self._movies = movies
            self.check()

    def _note(self, changed: list[tuple[Recording, Recording | None]]) -> None:
        document = self._document
        for seen, opened in changed:
            old = document.experiment.recording(seen.id)
            if opened and old and old.source == seen.source and follow(document, old, opened):
                document.message.emit(growth_message(old, opened))
        missing = [recording for recording, opened in changed if opened is None]
        missing = [item for item in missing if self._movies.get(item.id) == item.source]
        ids = frozenset(item.id for item in missing)
        if ids == self._document.missing:
            return
        self._document.problem_solved.emit(_GONE)
        if missing:
            self._document.problem.emit(
                f"{_GONE} {names(missing)} has been moved, changed or deleted. Its tracks and "
                "results are kept. To find it, select it under Recordings and choose Locate."
            )
        self._document.set_missing(ids)

    def _ask(self, recording_id: str) -> None:
        document = self._document
        wanted = document.experiment.recording(recording_id)
        if wanted is None:
            return
        title = f"Locate {wanted.source.path.name} (of a folder, choose any frame)"
        path = prompts.file_to_open(self._window, title, "All files (*)")
        if path is None:
            return
        others = [r for r in document.experiment.recordings if r.id in document.missing]

        def work(_: object) -> list[Recording]:
            found = [relocated(wanted, path)]
            # Movies are usually moved together.
            for other in others:
                with suppress(InputError):
                    beside = found[0].source.path.with_name(other.source.path.name)
                    found.append(relocated(other, beside))
            return found

        def store(found: list[Recording]) -> None:
            for recording in found:
                document.change_recording(recording.id, "Locate a movie", source=recording.source)
                document.set_failure(recording.id, None)
            self.check()

        document.reading.submit(Job(f"Locating {wanted.name}", work, store))


def follow(document: Document, old: Recording, opened: Recording) -> bool:
    """Puts a later state of a recording in its place. False if it is none, or would cost edits.

    This is nothing that the user did, so it is not for Undo.
    """
    if not supersedes(opened, old):
        return False
    if opened.tracking:  # a table
        carried = old.edits_for(opened.tracking)
        if carried.lost:
            document.problem.emit(
                f"{old.name} has grown, but your edits do not fit its new tracks. To analyse all "
                "of it, remove it and add it again."
            )
            return False
        document.store_tracking(old.id, opened.tracking, carried.edits)
    document.store_recording(followed(document.experiment.recording(old.id) or old, opened))
    document.set_failure(old.id, None)
    return True


def growth_message(old: Recording, opened: Recording) -> str:
    """Empty if it has not grown."""
    if length(opened) <= length(old):
        return ""
    unit = "points" if opened.tracking else "frames"
    return f"{old.name} has grown from {length(old):,} to {length(opened):,} {unit}."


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
                changes[recording.id] = {name: getattr(described, name) for name in DESCRIBED}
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
