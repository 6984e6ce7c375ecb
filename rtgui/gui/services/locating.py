"""Keeps recordings up with files that grow or move, and lets the user say where one is."""

from contextlib import suppress

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.runtime.jobs import Job, JobQueue
from rtgui.gui.state.document import Document
from rtgui.gui.state.recording_status import names
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.identity import followed, length, supersedes
from rtgui.processing.experiment.relocate import changed_movies, relocated
from rtgui.processing.experiment.state import Recording, Source

_GONE = "The movie of"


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
