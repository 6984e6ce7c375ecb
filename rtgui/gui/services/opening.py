"""Bringing files, demos, simulations and recovered work into the document."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.document import Document
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.reading import Reader, SampleSheets, follow, growth_message, prepared
from rtgui.gui.services.saving import AutosaveSlot, Saver, abandoned_slots
from rtgui.gui.services.watching import STOPPED
from rtgui.gui.user_files import data_folder, remember_recent
from rtgui.gui.widgets.controls import make_action
from rtgui.gui.workers import Job
from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.experiment.identity import known_as, repeat_notice
from rtgui.processing.experiment.sample_sheet import SHEET_SUFFIXES, is_sample_sheet
from rtgui.processing.experiment.sheet_filling import suggested
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.experiment.storage import EXPERIMENT_SUFFIX, is_experiment, load_experiment
from rtgui.processing.files.paths import reachable, same_file

if TYPE_CHECKING:
    from rtgui.gui.dialogs.simulate import SimulateDialog
    from rtgui.processing.experiment.intake import Offer

_Listing = tuple[list["Path | Offer"], list[Path], list[Notice]]  # the paths are sample sheets


class Opener(QObject):
    added = Signal()  # a recording that the user opened is now the selected one

    def __init__(
        self, window: QWidget, document: Document, errors: ErrorReporter, saver: Saver
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._errors, self._saver = window, document, errors, saver
        self._reader = Reader(window, document, errors)
        self._sheets = SampleSheets(document, self._reader, self._take)

    def choose_files(self) -> None:
        self.open(prompts.files_to_open(self._window, "Open", file_kinds()))

    def choose_folder(self) -> None:
        if folder := prompts.folder(self._window, "Open a folder of frames or of recordings"):
            self.open([folder])

    def choose_sample_sheet(self) -> None:
        kinds = f"Sample sheets (*{' *'.join(SHEET_SUFFIXES)});;All files (*)"
        if path := prompts.file_to_open(self._window, "Import a sample sheet", kinds):
            self._sheets.open(path)

    def open_later(self, paths: Sequence[Path]) -> None:
        """For a drop: a question asked during one would freeze the program that it came from."""
        QTimer.singleShot(0, self, partial(self.open, paths))

    def open(self, paths: Sequence[Path]) -> None:
        """An experiment replaces the present one; the other paths are then added to it."""
        paths = [reachable(path.absolute()) for path in paths]
        experiments = [path for path in paths if is_experiment(path)]
        if not experiments:
            if paths:
                self._submit(f"Opening {paths[0].name}", partial(_listed, paths), self._add)
        elif self._saver.may_discard():
            first = experiments[0]

            def adopt(experiment: Experiment) -> None:
                self._saver.adopt(experiment, first)
                remember_recent(first)
                for other in experiments[1:]:
                    self._document.problem.emit(
                        f"{other.name} was not opened: a window holds one experiment at a time."
                    )
                self.open([path for path in paths if path not in experiments])

            self._submit(f"Opening {first.name}", partial(_loaded, first), adopt)

    def _add(self, listed: _Listing) -> None:
        items, sheets, notices = listed
        for item in items:
            if not isinstance(item, Path):
                self._offer(item)
            elif item not in sheets:
                self._reader.read(item, self._take)
        for path in sheets:  # last, since they describe the others
            self._sheets.open(path)
        for notice in notices:
            self._document.problem.emit(notice.message)
        if len(items) > 1:  # its turn comes once they are all read
            self._submit("Opening", lambda _: None, self._offer_design)

    def _offer_design(self, _: None) -> None:
        if suggested(self._document.experiment.recordings):
            self._document.sheet_requested.emit()

    def _offer(self, offer: "Offer") -> None:
        count, span = len(offer.files), f"from {offer.files[0].name} to {offer.files[-1].name}"
        text = f"These are frames of a movie. Open all {count:,} of them, {span}?"
        if len(offer.chosen) == 1:
            text = f"This is one frame of a movie. Open all {count:,} frames, {span}?"
        if prompts.ask(self._window, "Open the sequence?", text, "Open Sequence", harmless=True):
            self._reader.read(offer.path, self._take, plane=offer.plane)

    def start_afresh(self) -> None:
        if self._saver.may_discard():
            self._saver.adopt(Experiment())

    def open_demo(self, kind: str) -> None:
        """`kind` is "plain", "gradient", "experiment" or "small". The demo is analysed at once."""

        def work(progress: Progress) -> Experiment:
            from rtgui.processing.jobs.simulation import demo, experiment_demo, gradient_demo

            folder = data_folder() / "demo"
            if kind == "gradient":
                return _ready(gradient_demo(folder, progress))
            if kind == "experiment":
                return _ready(experiment_demo(folder / "experiment", progress))
            return _ready(demo(folder, progress, small=kind == "small"))

        def adopt(experiment: Experiment) -> None:
            self._saver.adopt(experiment, disposable=True)
            self._document.analysis_requested.emit()

        if self._saver.may_discard():
            self._saver.adopt(Experiment())  # lets go of the movie of an earlier demo
            self._submit("Simulating the demo", work, adopt)

    def begin(self, paths: Sequence[Path], demo: str | None) -> None:
        """What the command line named, unless the user prefers work that a crash left behind."""
        if self._offer_recovery():
            return
        if demo:
            self.open_demo(demo)
        self.open(paths)

    def _offer_recovery(self) -> bool:
        for slot in abandoned_slots():
            text = f"rtgui did not close properly. Unsaved work was kept: {slot.description()}."
            answer = prompts.ask(self._window, "Recover work?", text, "Recover", "Delete", "Later")
            if answer:
                self._recover(slot)
                return True
            slot.release(delete=answer is False)
        return False

    def _recover(self, slot: AutosaveSlot) -> None:
        def fail(error: Exception) -> None:
            slot.release(delete=False)
            self._report(error)

        def adopt(experiment: Experiment) -> None:
            watched = slot.watched()
            self._saver.adopt_recovered(slot, experiment)
            if watched:
                self._document.problem.emit(
                    f"{STOPPED} rtgui was watching {watched} when it closed. Choose Watch folder "
                    "to go on, and to add what has arrived since."
                )

        self._submit("Recovering work", partial(_loaded, slot.file), adopt, fail)

    def _take(self, recordings: list[Recording]) -> None:
        document = self._document
        if not self._saver.leave_simulation():
            return
        remember_recent(recordings[0].source.path)
        new: list[Recording] = []
        for recording in recordings:
            old = known_as(recording, [*document.experiment.recordings, *new])
            if old is None:
                new.append(recording)
            elif follow(document, old, recording):
                if grown := growth_message(old, recording):
                    document.message.emit(grown)
            elif recording.plane.parts == 1:  # each part of a movie opens as the whole
                document.problem.emit(repeat_notice(recording, old).message)
        first = document.recording is None
        document.add_recording(*new)
        # Of many files only the last is shown, since that takes longer than reading one.
        if first or len(document.reading.waiting) <= 1:
            document.select_recording((old or recording).id)
            self.added.emit()

    def _submit(
        self,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        fail: Callable[[Exception], None] | None = None,
    ) -> None:
        self._document.reading.submit(Job(title, work, done, on_error=fail))

    def _report(self, error: Exception) -> None:
        self._document.problem.emit(self._errors.explain(error))


def _loaded(path: Path, _: Progress) -> Experiment:
    return _ready(load_experiment(path))


def _ready(experiment: Experiment) -> Experiment:
    prepared(experiment.recordings)
    return experiment


def _listed(paths: Sequence[Path], progress: Progress) -> _Listing:
    """A folder gives way to its recordings, and the frames of a movie to an offer of the whole."""
    from rtgui.processing.experiment.intake import recordings_in, with_offers

    listed = [recordings_in(path) for path in paths]
    items = with_offers([path for found, _ in listed for path in found])
    sheets = []
    for done, item in enumerate(items):
        progress(Step("Looking through the files", done / len(items)))
        if isinstance(item, Path) and is_sample_sheet(item):
            sheets.append(item)
    return items, sheets, [notice for _, notices in listed for notice in notices]


def file_kinds() -> str:
    """The filters of a file dialog."""
    from rtgui.processing.movies.formats import MOVIE_SUFFIXES
    from rtgui.processing.movies.frame_names import FRAME_SUFFIXES
    from rtgui.processing.tables.formats import TABLE_SUFFIXES

    movies = tuple(dict.fromkeys((*MOVIE_SUFFIXES, *FRAME_SUFFIXES)))
    kinds = {
        "Movies, tracks and experiments": (*movies, *TABLE_SUFFIXES, EXPERIMENT_SUFFIX),
        "Movies and frames": movies,
        "Tables of tracks": TABLE_SUFFIXES,
        "Experiments": (EXPERIMENT_SUFFIX,),
        "All files": ("",),
    }
    return ";;".join(f"{name} (*{' *'.join(suffixes)})" for name, suffixes in kinds.items())


class Simulator(QObject):
    """A simulation is an experiment of its own, and so is never pooled with real cells."""

    def __init__(self, window: QWidget, document: Document, saver: Saver) -> None:
        super().__init__(window)
        self._window, self._document, self._saver = window, document, saver
        self._dialog: SimulateDialog | None = None  # kept, with what the user chose last
        self.start = make_action(
            self, "Si&mulate…", "See what an experiment can resolve, on cells with known values",
            self._load, picture="dice-multiple-outline", short="Simulate",
        )  # fmt: skip

    def _load(self) -> None:
        # The simulator brings numba, which would freeze the window while it loads.
        def work(_: object) -> object:
            return import_module("rtgui.processing.jobs.simulation")

        self._document.reading.submit(Job("Loading", work, self._show))

    def _show(self, _: object) -> None:
        from rtgui.gui.dialogs.simulate import SimulateDialog

        if self._dialog is None:
            self._dialog = SimulateDialog(self._window)
            self._dialog.accepted.connect(partial(self._simulate, self._dialog))
        self._dialog.open()

    def _simulate(self, dialog: "SimulateDialog") -> None:
        document, simulation = self._document, dialog.simulation()
        path = prompts.file_to_save(
            self._window, "Simulate into", "simulated", simulation.file_kind
        )
        if path is None:
            return

        def work(progress: Progress) -> list[Recording]:
            return prepared([simulation.write(path, progress)])

        real = [item for item in document.experiment.recordings if item.truth is None]
        if any(same_file(path, item.source.path) for item in real):
            document.problem.emit(f"{path.name} is one of your recordings. Choose another name.")
        elif self._saver.may_discard():
            self._saver.adopt(Experiment(settings=document.settings))
            document.reading.submit(Job("Simulating", work, self._analyse))

    def _analyse(self, made: list[Recording]) -> None:
        self._saver.adopt(Experiment(tuple(made), self._document.settings), disposable=True)
        self._document.analysis_requested.emit()
