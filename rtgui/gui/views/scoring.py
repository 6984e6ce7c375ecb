"""Scoring a random sample of tracks blind, and how the automatic marks compare."""

from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QStackedLayout,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.dialogs import prompts
from rtgui.gui.document import Document
from rtgui.gui.review.actions import ViewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.turns import TurnActions
from rtgui.gui.views.movie.canvas import MovieCanvas
from rtgui.gui.views.movie.view import Transport
from rtgui.gui.views.track import TimeSeries
from rtgui.gui.widgets.controls import make_action, plain_label, show_text, size_in_letters
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.scoring import (
    Agreement,
    Stretch,
    agreement,
    alone,
    unscored_sample,
)
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.report.provenance import agreement_table
from rtgui.processing.tracks.edits import Mark, Score
from rtgui.processing.tracks.marks import numbered_spans

_ROUND = 30  # tracks
_PLAYING_RATE = "0.5×"  # at which a key is still pressed in time
_HOW = (
    "Mark every tumble or other turn that you see, then go on. Space plays, the arrow keys step, "
    "and A marks. You can also double-click the plot, and drag a mark or its edges. "
    "Grey ends do not count."
)


class _Drawn(NamedTuple):
    stretch: Stretch
    whole: Recording  # as it was when the stretch was drawn
    alone: Recording


class _Sheet(QWidget):
    """One stretch at a time, in a document of its own that holds no automatic mark."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.document, self._track = Document(self), 0
        settings = experiment.settings.changed("filters", enabled=False)
        self.document.load(Experiment(settings=settings))
        self.state = ViewerState(self.document)
        self.state.set_display(watching=True, heuristic=False, model=False, trails=False)
        self.turns, view = TurnActions(self.state), ViewActions(self.state)
        undo = make_action(self, "Undo", "", self.document.undo_stack.undo, "Ctrl+Z")
        self.addActions([*self.turns.all, *view.moves, view.zoom_in, view.zoom_out, undo])
        self.heading = plain_label(role="heading")
        self.canvas, transport = MovieCanvas(self.state), Transport(self.state, view)
        transport.rate.setCurrentText(_PLAYING_RATE)
        self.series = TimeSeries(self.state, self.turns, with_model=False)
        self.mark, self.unmark = _button("Mark turn (A)"), _button("Delete turn (Del)")
        self.back, self.finish = _button("Back"), _button("Finish")
        self.next = _button("Next track (Enter)", "primary")
        self.finish.setToolTip("See the agreement. This track counts only once you press Next")
        onward = make_action(self, "Next", "", self.next.click, "Return Enter")
        onward.setAutoRepeat(False)  # a held key would pass tracks unseen
        self.addAction(onward)
        for made, action in ((self.mark, self.turns.mark), (self.unmark, self.turns.unmark)):
            made.setIcon(action.icon())
            made.setEnabled(action.isEnabled())
            made.clicked.connect(action.trigger)
            action.enabledChanged.connect(made.setEnabled)

        column = QVBoxLayout(self)
        for widget in (self.heading, plain_label(_HOW), self.canvas, transport, self.series):
            column.addWidget(widget, {self.canvas: 5, self.series: 2}.get(widget, 0))
        column.addLayout(_row([self.mark, self.unmark], [self.finish, self.back, self.next]))
        self.setFocusProxy(self.canvas)
        for signal in (self.document.track_selected, self.state.tracks_changed):
            signal.connect(self._hold_track)

    def show_stretch(self, drawn: _Drawn, earlier: Score | None) -> None:
        assert drawn.alone.tracking is not None
        track, frames = drawn.stretch.track, drawn.alone.tracking.points["frame"]
        first, last = int(frames.min()), int(frames.max())
        turns = earlier.turns if earlier else ()
        marks = tuple(Mark(track=track, first=start, last=end) for start, end in turns)
        self._track, self.state.playback.within = track, range(first, last + 1)
        self.state.playback.set_playing(False)
        self.document.undo_stack.clear()
        if (
            drawn.alone.source.kind == "table"
        ):  # its field is that of its points, and must be laid out anew
            self.document.load(Experiment(settings=self.document.settings))
        self.document.store_recording(replace(drawn.alone, edits=marks))
        self.document.select_recording(drawn.alone.id)
        self.document.select_track(None)
        self.state.playback.go_to(first)

    def score(self, stretch: Stretch) -> Score:
        recording = self.document.recording
        assert recording is not None and recording.tracking is not None
        track, frame = (recording.tracking.points[name].to_numpy() for name in ("track", "frame"))
        first, last = numbered_spans(track, recording.noted().hand)
        marked = zip(frame[first].tolist(), frame[last].tolist(), strict=True)
        turns = tuple(turn for turn in marked if stretch.first <= sum(turn) // 2 <= stretch.last)
        return Score(track=stretch.track, first=stretch.first, last=stretch.last, turns=turns)

    def _hold_track(self) -> None:
        """A click beside it must not let go of it. Nor can it be passed before it is drawn."""
        tracks = self.state.tracks
        self.next.setEnabled(tracks is not None)
        if tracks and self.document.track is None and self._track in tracks.paths.ids:
            self.document.select_track(self._track)


class _Outcome(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading, self.warning = plain_label(role="heading"), plain_label(role="warning")
        self.sentence, self._note = plain_label(role="note"), plain_label(role="muted")
        self.sentence.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._cells = QGridLayout()
        self._cells.setHorizontalSpacing(28)
        self.copy, self.delete = _button("Copy the sentence"), _button("Delete the scores")
        self.more, self.leave = _button("Score more tracks"), _button("Close", "primary")
        self.copy.clicked.connect(lambda: QGuiApplication.clipboard().setText(self.sentence.text()))
        column = QVBoxLayout(self)
        column.setSpacing(12)
        column.addWidget(self.heading)
        column.addLayout(self._cells)
        for widget in (self._note, self.warning, self.sentence):
            column.addWidget(widget)
        column.addLayout(_row([self.copy], []))
        column.addStretch(1)
        column.addLayout(_row([self.delete], [self.more, self.leave]))
        self.show_agreement(None, "Drawing tracks…", False)

    def show_agreement(self, found: Agreement | None, if_none: str, more: bool) -> None:
        while (item := self._cells.takeAt(0)) and (cell := item.widget()):
            cell.hide()
            cell.deleteLater()
        table = agreement_table(found) if found else None
        for row, texts in enumerate((table.header, *table.rows) if table else ()):
            for column, text in enumerate(texts):
                label = plain_label(text, "" if row else "muted")
                label.setWordWrap(False)
                self._cells.addWidget(label, row, column)
            self._cells.setColumnStretch(len(texts), 1)
        self.heading.setText(table.title if table else if_none)
        saved = "\nYour scores are part of the experiment, and of its report."
        show_text(self._note, table.note + saved if table else "")
        show_text(self.sentence, found.sentence() if found else "")
        no_model = (
            "There are no current marks of a fitted model. Run all, and they are compared too."
        )
        show_text(self.warning, no_model if found and "model" not in found.marked else "")
        for made in (self.copy, self.delete):
            made.setVisible(found is not None)
        self.more.setEnabled(more)


class ScoringDialog(QDialog):
    """Each track is stored in `document` as soon as it is passed."""

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent)
        self.setWindowTitle("Score turns blind")
        self._document, self._jobs = document, JobQueue(self)
        self._sample: list[_Drawn] = []
        self._scores: dict[int, Score] = {}
        self._place = 0
        sheet, outcome = self.sheet, self.outcome = _Sheet(document.experiment), _Outcome()
        self._pages = QStackedLayout(self)
        self._pages.addWidget(outcome)
        self._pages.addWidget(sheet)
        size_in_letters(self, 125, 50)
        sheet.next.clicked.connect(self._pass)
        sheet.back.clicked.connect(lambda: self._go_to(self._place - 1))
        sheet.finish.clicked.connect(lambda: self._assess(begin=False))
        outcome.more.clicked.connect(lambda: self._go_to(0))
        outcome.delete.clicked.connect(self._delete)
        outcome.leave.clicked.connect(self.accept)
        self._assess(begin=True)

    @property
    def busy(self) -> bool:
        return self._jobs.busy or self.sheet.state.busy

    def done(self, result: int) -> None:
        self._jobs.shut_down()
        self.sheet.state.shut_down()
        super().done(result)

    def _assess(self, begin: bool) -> None:
        """With `begin`, scoring starts at once where there is no outcome to show."""
        experiment = self._document.experiment

        def work(_: Progress) -> tuple[Agreement | None, list[_Drawn]]:
            pool = {recording.id: recording for recording in experiment.pool}
            drawn = ((own, pool[own.recording_id]) for own in unscored_sample(experiment, _ROUND))
            sample = [_Drawn(own, r, alone(r, own, experiment.settings)) for own, r in drawn]
            return agreement(experiment), sample

        def done(outcome: tuple[Agreement | None, list[_Drawn]]) -> None:
            (found, self._sample), self._scores = outcome, {}
            if_none = "No track is scored yet." if self._sample else "No track is kept to score."
            self.outcome.show_agreement(found, if_none, bool(self._sample))
            if begin and found is None and self._sample:
                self._go_to(0)

        def failed(error: Exception) -> None:
            self.outcome.show_agreement(None, "The tracks cannot be scored.", False)
            raise error

        self.sheet.state.playback.set_playing(False)
        self.outcome.show_agreement(None, "One moment…", False)
        self._pages.setCurrentWidget(self.outcome)
        self._jobs.submit_latest(Job("Compare marks", work, done, on_error=failed))

    def _go_to(self, place: int) -> None:
        if place == len(self._sample):
            self._assess(begin=False)
            return
        self._place = place
        self._pages.setCurrentWidget(self.sheet)
        self.sheet.heading.setText(f"Track {place + 1} of {len(self._sample)}, drawn at random")
        self.sheet.back.setEnabled(place > 0)
        self.sheet.show_stretch(self._sample[place], self._scores.get(place))
        self.sheet.setFocus()

    def _pass(self) -> None:
        stretch, then, _ = self._sample[self._place]
        now = self._document.experiment.recording(then.id)
        if now is None or now.tracking is not then.tracking:  # a job has made its tracks anew
            self._assess(begin=False)
            return
        score = self.sheet.score(stretch)
        if score != self._scores.get(self._place):
            self._scores[self._place] = score
            self._document.change_recording(
                now.id, "Score a track blind", edits=(*now.edits, score)
            )
        self._go_to(self._place + 1)

    def _delete(self) -> None:
        text = "Delete all blind scores of this experiment? Undo brings them back."
        if prompts.ask(self, "Delete the scores?", text, "Delete"):
            changes = {
                r.id: {"edits": tuple(edit for edit in r.edits if not isinstance(edit, Score))}
                for r in self._document.experiment.recordings
            }
            self._document.change_recordings("Delete the blind scores", changes)
            self._assess(begin=False)


def _button(text: str, role: str = "") -> QPushButton:
    """Space and Enter are the keys of scoring, so no button takes them."""
    made = QPushButton(text, autoDefault=False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setProperty("role", role)
    return made


def _row(left: list[QPushButton], right: list[QPushButton]) -> QHBoxLayout:
    row = QHBoxLayout()
    for made in (*left, *right):
        row.addWidget(made)
    row.insertStretch(len(left), 1)
    return row
