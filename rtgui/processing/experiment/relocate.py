"""Finding an experiment's movies again, after they or the experiment have moved."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.identity import has_signature, series_names
from rtgui.processing.experiment.schema import StoredSource
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.paths import plain, reachable

# Opening must stay quick beside a crowded folder or on a network drive.
_MOST_ENTRIES = 500
_MOST_RENAMED = 50


def missing_movies(experiment: Experiment) -> list[Recording]:
    """Recordings whose movie is gone, or has been replaced by another. Reads a little of each."""
    return [recording for recording, now in changed_movies(experiment) if now is None]


def changed_movies(experiment: Experiment) -> list[tuple[Recording, Recording | None]]:
    """Each recording whose file is not as it was; with the movie as it is, if it has only grown."""
    return [
        (recording, _grown(recording, recording.source.path))
        for recording in experiment.recordings
        if recording.source.kind == "movie"
        and not has_signature(
            recording.source.path, recording.source.signature, recording.plane.series
        )
    ]


def _grown(recording: Recording, path: Path) -> Recording | None:
    from rtgui.processing.experiment.intake import reopened  # which loads every reader

    return reopened(recording, path) if recording.source.fingerprint else None


def relocated(recording: Recording, path: Path) -> Recording:
    """The recording with its movie at `path`. Raises InputError if that is another movie."""
    source = recording.source
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    # A file dialog can only pick a frame, where the recording is the folder of frames.
    for candidate in (path, path.parent):
        if _matches(candidate, source.signature) or _grown(recording, candidate):
            return replace(recording, source=source.model_copy(update={"path": candidate}))
    raise InputError(
        f"{path.name}: this is not the movie of {recording.name}; its content differs from that "
        f"of {source.path.name}. Add it as a new recording instead."
    )


def portable_paths(path: Path, folder: Path) -> tuple[str, str | None]:
    """`path` as an absolute one and as seen from `folder`, both with forward slashes."""
    if not path.is_absolute() and _parsed(path.as_posix()).is_absolute():
        return path.as_posix(), None  # from another system, and not found on this one
    absolute = Path(os.path.normpath(plain(path).absolute()))
    try:
        return absolute.as_posix(), Path(os.path.relpath(absolute, plain(folder))).as_posix()
    except ValueError:  # on another drive
        return absolute.as_posix(), None


def find_source(source: StoredSource, folder: Path) -> Path:
    """Where the source of an experiment in `folder` is now; failing that, where it was."""
    saved = _parsed(source.path)
    was = reachable(Path(saved.as_posix()))
    likely = [was]
    if source.relative_path:
        relative = source.relative_path
        if isinstance(saved, PureWindowsPath):
            relative = PureWindowsPath(relative).as_posix()
        # First, so that a copied project uses its own copy of the movie.
        likely.insert(0, reachable(Path(os.path.normpath(plain(folder) / relative))))
    for candidate in likely:
        if _matches(candidate, source.signature):
            return candidate
    # A table's points are in the experiment, so it is not worth a search.
    if source.kind == "movie" and source.signature:
        for candidate in _nearby(saved, folder, [path.parent for path in likely]):
            if _matches(candidate, source.signature):
                return candidate
    return was


def _nearby(saved: PurePath, folder: Path, former_folders: list[Path]) -> Iterator[Path]:
    roots = folder, folder.parent
    for root in roots:
        for length in range(1, min(len(saved.parts), 5)):
            yield root.joinpath(*saved.parts[-length:])
    for root in roots:
        yield from (entry / saved.name for entry in _entries(root))
    for root in dict.fromkeys([folder, *former_folders]):
        alike = (entry for entry in _entries(root) if entry.suffix.lower() == saved.suffix.lower())
        yield from islice(alike, _MOST_RENAMED)


def _entries(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return sorted(Path(entry.path) for entry in islice(entries, _MOST_ENTRIES))
    except (OSError, ValueError):
        return []


def _matches(path: Path, wanted: str) -> bool:
    return any(has_signature(path, wanted, series) for series in series_names(path))


def _parsed(text: str) -> PurePath:
    windows = PureWindowsPath(text)
    return windows if windows.drive else PurePosixPath(text)
