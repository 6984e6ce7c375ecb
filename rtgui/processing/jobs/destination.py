"""An output folder. It holds the files of one run, and those that rtgui did not write stay."""

import math
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event

import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled, Progress, Step, portion, silent
from rtgui.processing.core.threads import alongside, waited_for
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.files.paths import reachable, same_file
from rtgui.processing.files.writing import prepare_folder, rename
from rtgui.processing.jobs.exports import EXPERIMENT, EXPORTS, TRACKS, Export, Writer, allowed_name

_PREFIX = "rtgui-"


@dataclass(frozen=True)
class Destination:
    folder: Path
    exports: Sequence[Export]
    inputs: Sequence[Path] = ()  # besides the files of the recordings
    attended: bool = False  # a person has agreed to replace the `earlier` files

    def files(self, experiment: Experiment) -> dict[str, tuple[Export, Writer]]:
        """What is to be written, by file name."""
        files: dict[str, tuple[Export, Writer]] = {}
        recordings = [each for each in experiment.recordings if not experiment.original_of(each)]
        for export in self.exports:
            if export.each_recording:
                for stem, each in zip(_stems(r.name for r in recordings), recordings, strict=True):
                    files[f"{stem}.{export.name}"] = export, export.of(each.id)
            elif export.suits(experiment):
                taken = export.gives_way and _is_foreign(self.folder / export.name, export)
                files[_PREFIX * taken + export.name] = export, export.write
        return files

    def earlier(self, experiment: Experiment) -> list[Path]:
        """The files of an earlier run, which these replace or would contradict."""
        files = self.files(experiment)
        named = {name: export for name, (export, _) in files.items()}
        for export in EXPORTS.values():
            if not export.each_recording:
                named |= {export.name: export, _PREFIX * export.gives_way + export.name: export}
            elif any(self.folder.glob(f"*.{export.name}")):
                named |= {f"{stem}.{export.name}": export for stem in self._earlier_stems()}
        return [
            self.folder / name
            for name, export in named.items()
            if export.made(self.folder / name)
            if name in files or not self._is_input(self.folder / name, experiment)
        ]

    def prepare(self, experiment: Experiment, progress: Progress = silent) -> list[Path]:
        """Creates the folder, and returns the `earlier` files. Call it before the work, too.

        Raises InputError if a file cannot, or must not, be written.
        """
        files = self.files(experiment)
        for name, (export, _) in files.items():
            path = self.folder / name
            if self._is_input(path, experiment) and not _is_renewed(path, export, experiment):
                raise InputError(
                    f"{path}: this input would be overwritten by an output. Choose another folder."
                )
            if _is_foreign(path, export):
                raise InputError(
                    f"{path}: this is not a file as rtgui wrote it, and it would be overwritten "
                    "by an output. Rename it, or choose another folder."
                )
        prepare_folder(self.folder, tuple(files))
        earlier = self.earlier(experiment)
        prepare_folder(self.folder, tuple(path.name for path in earlier))
        if self.folder / EXPERIMENT.name in earlier:
            self._protect_edits(experiment if EXPERIMENT.name in files else Experiment(), progress)
        return earlier

    def write(self, experiment: Experiment, progress: Progress = silent) -> None:
        """Puts all files in the place of the earlier run's or, if it fails or is stopped, none."""
        first_run = not self.prepare(experiment, portion(progress, 0, 0))
        with drafts_in(self.folder) as drafts:
            try:
                _write_all(experiment, self.files(experiment), drafts, progress)
            except Exception as error:
                # All the other files can be made again from this one.
                if first_run and not isinstance(error, Cancelled):
                    with suppress(OSError):
                        rename(drafts / EXPERIMENT.name, self.folder / EXPERIMENT.name)
                raise
            earlier = self.prepare(experiment, portion(progress, 1, 1))
            progress(Step("Putting the files in place", 1))  # the last chance to cancel
            exchange(earlier, drafts, self.folder)

    def _is_input(self, path: Path, experiment: Experiment) -> bool:
        sources = (*self.inputs, *(each.source.path for each in experiment.recordings))
        return any(same_file(path, source) for source in sources)

    def _protect_edits(self, successor: Experiment, progress: Progress) -> None:
        path = self.folder / EXPERIMENT.name
        try:
            earlier = load_experiment(path, progress).recordings
        except InputError:
            return
        for old in earlier:
            new = successor.recording(old.id)
            if old.edits and not (new and (self.attended or _has_edits_of(new, old))):
                raise InputError(
                    f"{path}: it holds hand edits, which this run would overwrite. Choose another "
                    "folder."
                )

    def _earlier_stems(self) -> list[str]:
        """Of the recordings in tracks.csv. An export under another name is no part of that run."""
        with suppress(OSError, ValueError):
            table = pd.read_csv(self.folder / TRACKS.name, usecols=[0], dtype=str, na_filter=False)
            return _stems(table.iloc[:, 0].unique())
        return []


def _stems(names: Iterable[str]) -> list[str]:
    stems: list[str] = []
    for name in names:
        stem = allowed_name(re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "recording")
        while stem.casefold() in map(str.casefold, stems):
            stem += "_"
        stems.append(stem)
    return stems


def _write_all(
    experiment: Experiment,
    files: dict[str, tuple[Export, Writer]],
    folder: Path,
    progress: Progress,
) -> None:
    stopped, total = Event(), sum(export.effort for export, _ in files.values())
    done = dict.fromkeys(files, 0.0)
    second = {name for name, (export, _) in files.items() if export.alongside}
    second = second if len(second) < len(files) else set()  # or the first would only wait
    first = [name for name in files if name not in second]
    own_total = sum(files[name][0].effort for name in first)
    stages = {False: "", True: "Writing the tables"}  # the latest of each thread

    def report(aside: bool) -> None:
        # What the second thread has done counts in step with the first, or the bar would leap.
        own, besides = (sum(done[name] for name in names) for names in (first, second))
        progress(Step(stages[aside], own / own_total * (own_total + besides) / total))

    def note(name: str, export: Export, step: Step) -> None:
        done[name], stages[name in second] = step.fraction * export.effort, step.stage
        if name not in second:
            report(aside=False)
        elif stopped.is_set():
            raise Cancelled

    def write_each(aside: bool) -> None:
        for name, (export, write) in files.items():
            if (name in second) == aside:
                write(experiment, folder / name, partial(note, name, export))
                done[name] = export.effort

    with alongside(partial(write_each, aside=True)) as others:
        try:
            write_each(aside=False)
            waited_for(others, partial(report, aside=True))
        except (Cancelled, KeyboardInterrupt):
            stopped.set()
            raise


@contextmanager
def drafts_in(folder: Path) -> Iterator[Path]:
    # Not with tempfile: on Windows, files from its folders stay closed to the user's colleagues.
    drafts = reachable(folder / f".rtgui-{secrets.token_hex(4)}")
    try:
        drafts.mkdir()
        yield drafts
    except InputError as error:
        error.args = (str(error).replace(str(drafts), str(folder)),)
        raise
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def exchange(earlier: Sequence[Path], drafts: Path, folder: Path) -> None:
    """The old files all leave before a new one comes, so not even a crash mixes two runs."""
    moves = [(path, drafts / f"earlier {path.name}") for path in earlier]
    moves += [(path, folder / path.name) for path in drafts.iterdir()]
    try:
        for source, target in moves:
            rename(source, target)
    except BaseException:
        for source, target in reversed(moves):
            if not source.exists():
                rename(target, source)
        raise


def _is_foreign(path: Path, export: Export) -> bool:
    with suppress(OSError):
        return path.is_file() and path.stat().st_size > 0 and not export.made(path)
    return False


def _is_renewed(path: Path, export: Export, experiment: Experiment) -> bool:
    """Whether an input is an earlier output, and would be made again from the same things."""
    if export is EXPERIMENT:
        with suppress(InputError):
            return _makings(load_experiment(path)) == _makings(experiment)
    as_read = all(_is_as_read_from(path, recording) for recording in experiment.recordings)
    return export is TRACKS and export.made(path) and as_read


def _makings(experiment: Experiment) -> object:
    """Without the tracks, which a newer rtgui makes anew."""
    described = [
        (r.id, r.calibration_values(), r.design, r.remarks, r.included)
        for r in experiment.recordings
    ]
    return experiment.settings, described


def _is_as_read_from(path: Path, recording: Recording) -> bool:
    found = recording.source.found.fps
    if not (found and recording.calibration.complete and same_file(path, recording.source.path)):
        return False
    fps, pixel_size = recording.scale()
    return math.isclose(fps, found.value, rel_tol=1e-6) and pixel_size == 1 and not recording.edits


def _has_edits_of(new: Recording, old: Recording) -> bool:
    carried = old.edits_for(new.tracking) if new.tracking else None
    return bool(carried and not carried.lost and new.edits[: len(carried.edits)] == carried.edits)
