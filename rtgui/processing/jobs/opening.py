"""From named inputs and options to one experiment, with every input checked before work starts."""

import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, silent
from rtgui.processing.experiment.calibration_checks import without_playback_rate
from rtgui.processing.experiment.identity import known_as, length, repeat_notice
from rtgui.processing.experiment.intake import open_recordings, tables_in
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.experiment.overlap import check_same_group
from rtgui.processing.experiment.relocate import missing_movies
from rtgui.processing.experiment.sample_sheet import Row, SampleSheet
from rtgui.processing.experiment.state import Experiment, Recording, same_group
from rtgui.processing.experiment.storage import is_experiment, load_experiment
from rtgui.processing.files.paths import same_file
from rtgui.processing.files.reading import notice, reading
from rtgui.processing.jobs.batch import Batch, skipped
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import Settings
from rtgui.processing.tables.columns import EXAMPLE, AmbiguousColumns


def gather(
    inputs: Sequence[Input],
    options: Options,
    progress: Progress = silent,
    sheet: SampleSheet | None = None,
) -> Batch:
    """Settings come from the first experiment among the inputs, then the preset, then options.

    A row of the sheet overrules the options. One that is about none of the inputs adds an input.
    """
    if not inputs and sheet is None:
        raise InputError("Name at least one input: a movie, a track table or an experiment.")
    pool = _Pool(options, progress, sheet)
    # A pattern such as *.csv takes in the sheet too.
    inputs = [item for item in inputs if not (sheet and same_file(item.path, sheet.path))]
    inputs = pool.with_folders_listed(inputs)
    # Experiments first, since the settings come from them.
    pool.add_all([item for item in inputs if is_experiment(item.path)])
    inputs = [*inputs, *pool.only_in_sheet(inputs)]
    if options.plane() != Plane() and all(is_experiment(item.path) for item in inputs):
        raise InputError(
            f"{inputs[0].path.name}: an experiment keeps the channel, position and Z that were "
            "chosen for it. To choose others, give the movie itself."
        )
    pool.add_all([item for item in inputs if not is_experiment(item.path)])
    return pool.batch(inputs)


def with_remedies(problem: InputError | Notice, option: Callable[[str], str], example: str) -> str:
    """Its message, with the options that would mend it as a front end spells them.

    `example` is how it gives a value to `columns`, with {} for that value.
    """
    sentences = [str(problem)]
    if isinstance(problem, AmbiguousColumns):
        sentences.append(problem.beginning)
    if problem.options:
        sentences.append(f"Use {' and '.join(map(option, problem.options))}.")
    if "columns" in problem.options:
        sentences.append(f"For example: {example.format(EXAMPLE)}")
    return " ".join(sentences)


class _Pool:
    """The recordings of the inputs so far."""

    def __init__(self, options: Options, progress: Progress, sheet: SampleSheet | None) -> None:
        self.options, self._progress, self._sheet = options, progress, sheet
        self.failures: list[InputError] = []
        self._settings: Settings | None = None
        self._inputs: dict[Input, list[Recording]] = {}
        self._to_track: list[str] = []
        self._notices: list[Notice] = sheet.notices if sheet else []
        self._rows_used: set[Row | None] = set()

    def with_folders_listed(self, inputs: Sequence[Input]) -> list[Input]:
        """With the tables of a folder in place of it."""
        listed = []
        for item in inputs:
            paths, notices = tables_in(item.path)
            listed += [replace(item, path=path) for path in paths]
            self._notices += notices
        return listed

    def only_in_sheet(self, inputs: Sequence[Input]) -> list[Input]:
        """The files of the rows that are about no input, and no recording of an experiment."""
        if self._sheet is None:
            return []
        used = {*self._rows_used, *self._sheet.rows_for([(item.path, "") for item in inputs])}
        further = [Input(row.path) for row in self._sheet.rows_besides(used)]
        self.add_all([item for item in further if is_experiment(item.path)])
        return further

    def add_all(self, inputs: Sequence[Input]) -> None:
        for item in inputs:
            try:
                self._add(item)
            except InputError as error:
                if not self.options.keep_going:
                    raise
                self.failures.append(error)

    def _add(self, item: Input) -> None:
        if item in self._inputs:
            self._notices.append(
                notice(item.path, "repeated_input", "it is given twice, and counts once.")
            )
            return
        opened = self._open(item.path)
        own_settings = self.options.applied_to(opened.settings)
        settings = self._settings or own_settings
        recordings = list(self._described(opened.recordings, item))
        to_track = list(_to_track(recordings, opened.settings, settings, item.path))
        recordings = list(self._unknown(recordings))
        if is_experiment(item.path) and own_settings != settings:
            message = "it has other settings than the first experiment, which apply."
            self._notices.append(notice(item.path, "other_settings", message))
        self._settings = settings
        self._inputs[item] = recordings
        self._to_track += to_track

    def batch(self, order: Sequence[Input]) -> Batch:
        """In the order given, which decides the group that others are compared with."""
        if self._settings is None:
            raise self.failures[0]
        experiment = Experiment(settings=self._settings)
        recordings = [r for item in dict.fromkeys(order) for r in self._inputs.get(item, ())]
        names = Counter(recording.name for recording in recordings)
        for recording in recordings:
            if names[recording.name] > 1:
                folder = recording.source.path.absolute().parent.name
                recording = replace(recording, name=f"{folder}/{recording.name}")
            experiment = experiment.with_recording(recording)
        notices = (*map(skipped, self.failures), *self._notices)
        paths = tuple(item.path for item in order) + ((self._sheet.path,) if self._sheet else ())
        to_track = tuple(each for each in self._to_track if experiment.recording(each))
        return Batch(experiment, to_track, notices, self.options.keep_going, paths)

    def _open(self, path: Path) -> Experiment:
        if is_experiment(path):
            experiment = load_experiment(path, self._progress)
            if not experiment.recordings:
                raise InputError(f"{path.name}: this experiment has no recordings.")
            return experiment
        plane, columns = self.options.plane(), self.options.column_mapping()
        with reading(path, "a recording"):
            found = open_recordings(
                path, plane=plane, join=self.options.join, columns=columns, progress=self._progress
            )
        return Experiment(tuple(found))

    def _unknown(self, recordings: Iterable[Recording]) -> Iterator[Recording]:
        """Those that no earlier input holds. A longer one takes the place of its beginning."""
        for recording in recordings:
            old = known_as(recording, chain(*self._inputs.values()))
            if old is None:
                yield recording
                continue
            check_same_group(recording, old)
            if length(recording) <= length(old):
                self._notices.append(repeat_notice(recording, old))
                continue
            if not old.edits:
                self._notices.append(repeat_notice(old, recording))
                self._inputs = {
                    i: [r for r in rs if r is not old] for i, rs in self._inputs.items()
                }
            yield recording

    def _described(self, recordings: Sequence[Recording], item: Input) -> Iterator[Recording]:
        """With what the options, the input's group and the sheet say of them."""
        rows = self._rows(recordings, item)
        for recording, row in zip(recordings, rows, strict=True):
            recording = self.options.imposed_on(recording, "given as an option")
            if row:
                options = replace(row.options, in_pixels=self.options.in_pixels)
                recording = replace(row, options=options).applied_to(
                    recording, rows.count(row) == 1
                )
            recording = replace(recording, calibration=without_playback_rate(recording.calibration))
            if item.group is not None:
                if row and row.group and not same_group(row.group, item.group):
                    raise InputError(
                        f"{item.path.name}: it is given in the group {item.group}, but row "
                        f"{row.line} of the sample sheet puts it in {row.group}."
                    )
                recording = replace(recording, group=item.group)
            if any(recording.id == other.id for other in chain(*self._inputs.values())):
                recording = replace(recording, id=uuid.uuid4().hex)
            yield recording

    def _rows(self, recordings: Sequence[Recording], item: Input) -> list[Row | None]:
        sheet = self._sheet
        if sheet is None:
            return [None] * len(recordings)
        rows = sheet.rows_for([(item.path, "")]) * len(recordings)
        if is_experiment(item.path):
            own = sheet.rows_for([(r.source.path, r.name) for r in recordings])
            rows = [row or general for row, general in zip(own, rows, strict=True)]
        self._rows_used.update(rows)
        if lacking := [r.name for r, row in zip(recordings, rows, strict=True) if row is None]:
            message = f"it has no row for {', '.join(lacking)}, which is used all the same."
            self._notices.append(notice(sheet.path, "not_in_sample_sheet", message))
        return rows


def _to_track(
    recordings: Sequence[Recording], saved: Settings, settings: Settings, path: Path
) -> Iterator[str]:
    """The ids of one input's movies that need tracking. Raises InputError if it is unusable.

    Tracks that are stale but cannot be made again are kept, and so are an experiment's unusable
    recordings beside usable ones; the results warn of both.
    """
    asked_anew = (saved.segmentation, saved.tracking) != (settings.segmentation, settings.tracking)
    faults = []
    recordings = [recording for recording in recordings if recording.included]
    if not recordings:
        raise InputError(f"{path.name}: none of its recordings is ticked.")
    for recording in recordings:
        try:
            recording.scale()
        except InputError as error:
            faults.append(error)
            continue
        if recording.is_tracked(settings):
            continue
        obstacle = _obstacle(recording, path, asked_anew)
        if obstacle is None:
            yield recording.id
        elif recording.tracking is None:
            faults.append(
                InputError(f"{path.name}: {recording.name} has no tracks, and {obstacle}")
            )
        elif asked_anew:
            raise InputError(
                f"{path.name}: other segmentation or tracking settings mean tracking "
                f"{recording.name} again, but {obstacle}"
            )
    if len(faults) == len(recordings) or (faults and not is_experiment(path)):
        raise faults[0]


def _obstacle(recording: Recording, path: Path, asked_anew: bool) -> str | None:
    """Why a movie cannot be tracked."""
    if recording.edits and asked_anew:
        return "that would discard its hand edits. To start afresh, give the movie itself."
    if is_experiment(path) and missing_movies(Experiment((recording,))):
        return f"its movie is not at {recording.source.path}. Put it beside the experiment."
    return None
