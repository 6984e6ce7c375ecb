"""The one way in: what a path holds, for the window, the command, sample sheets and watching.

Whether a recording is one that is there already is for `identity` to say.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.identity import (
    check_unchanged,
    fingerprint,
    known_as,
    length,
    series_names,
    signature,
    with_frames,
)
from rtgui.processing.experiment.state import Recording, Source
from rtgui.processing.files.reading import counted, notice, reading, shortened
from rtgui.processing.movies.acquisition_folder import movie_of, positions_in, read_log
from rtgui.processing.movies.folder import stack_in
from rtgui.processing.movies.formats import MOVIE_SUFFIXES, is_movie, is_single_image, open_movie
from rtgui.processing.movies.frame_names import (
    FRAME_SUFFIXES,
    SeveralSeries,
    frame_series,
    image_files,
)
from rtgui.processing.movies.source import Movie, Plane
from rtgui.processing.movies.tiff.parts import parts_of
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping
from rtgui.processing.tables.formats import TABLE_SUFFIXES, Likeness, import_tracks, likeness
from rtgui.processing.tracks.tracked import Tracking

_IN_EVERY_RUN = re.compile(r"Default|Pos\d+|Full resolution")  # Micro-Manager's inner folders


def open_recordings(
    path: Path,
    *,
    plane: Plane = Plane(),  # noqa: B008
    join: bool = False,
    columns: ColumnMapping | None = None,
    progress: Progress = silent,
) -> list[Recording]:
    """`plane` applies to a movie and `columns` to a table, which may hold several recordings.

    A TIFF opens together with the numbered files that a camera split it into, where the cells carry
    on from one into the next. With `join`, their names suffice.
    Raises InputError; AmbiguousColumns if a person must map the table's columns.
    """
    path = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps the name that the user knows)
    path = movie_of(path)
    progress(Step(f"Opening {path.name}", 0.0))
    if is_movie(path):
        return [_movie(path, plane, join)]
    try:
        return _tables(path, columns, progress)
    except InputError as error:
        known = path.suffix.lower() in TABLE_SUFFIXES or isinstance(error, AmbiguousColumns)
        if known or not os.path.isfile(path):  # noqa: PTH113 (never raises)
            raise
        raise InputError(
            f"{error} rtgui opens movies ({', '.join(MOVIE_SUFFIXES)}), folders of frames and "
            f"track tables ({', '.join(TABLE_SUFFIXES)})."
        ) from error


@contextmanager
def recorded_movie(recording: Recording) -> Iterator[Movie]:
    """Raises InputError if the file has been cut short or overwritten, before or in the block."""
    path, plane = recording.source.path, recording.plane
    with open_movie(path, plane) as movie:
        before = _stamps(movie)
        check_unchanged(recording, movie)
        yield movie
    if _stamps(movie) != before:
        with open_movie(path, plane) as again:
            check_unchanged(recording, again)


def _stamps(movie: Movie) -> list[tuple[int, int]]:
    with reading(movie.path, "a movie"):
        return [(each.st_size, each.st_mtime_ns) for each in map(Path.stat, movie.files)]


def reopened(recording: Recording, path: Path) -> Recording | None:
    """The movie at `path`, if that is the recording's and has lost no frames."""
    # The camera may have begun another series of frames in its folder.
    for series in [recording.plane.series] if recording.plane.series else series_names(path):
        with suppress(InputError):
            plane = recording.plane.model_copy(update={"series": series})
            for opened in open_recordings(path, plane=plane):
                if known_as(opened, [recording]) and length(opened) >= length(recording):
                    return opened
    return None


def open_arrival(
    path: Path, known: Sequence[Recording], progress: Progress = silent, series: str = ""
) -> list[Recording]:
    """What a file in a watched folder holds, opened as any recording of it in `known` was."""
    tables = [old for old in known if old.source.kind == "table" and old.source.path == path]
    if tables and signature(path) in [old.source.signature for old in tables]:
        return []  # a person may have chosen its columns
    first = Plane(series=series)
    chosen = {old.plane.model_copy(update={"parts": 1, "series": series}) for old in known}
    found = []
    for plane in () if tables else chosen - {first}:
        with suppress(InputError):
            opened = open_recordings(path, plane=plane, progress=progress)
            found += [each for each in opened if known_as(each, known)]
    opened = open_recordings(path, plane=first, progress=progress)
    return [*found, *(each for each in opened if not found or known_as(each, known))]


def _movie(path: Path, plane: Plane, join: bool) -> Recording:
    with reading(path, "a movie"):
        parts = parts_of(path, plane, insist=join) if plane.parts == 1 else [path]
    if len(parts) > 1:
        path, plane = parts[0], plane.model_copy(update={"parts": len(parts)})
    with open_movie(path, plane) as movie:
        source = Source(
            kind="movie",
            path=path,
            signature=with_frames(signature(path, plane.series), len(movie)),
            fingerprint=fingerprint(movie),
            found=movie.calibration,
            shape=movie.shape,
            frames=int(movie.frame_numbers[-1]) + 1,
            axes=movie.axes,
            notices=movie.notices,
        )
    name = path.name if path.is_dir() else path.stem.removesuffix(".ome")
    if plane.series:
        name = re.sub(r"[\W_]*\d+$", "", Path(plane.series).stem) or name
    if _IN_EVERY_RUN.fullmatch(name):
        name = f"{path.parent.name}/{name}"
    return Recording(name, source, source.found, plane)


def _tables(path: Path, columns: ColumnMapping | None, progress: Progress) -> list[Recording]:
    tables = import_tracks(path, columns, progress)
    mark = signature(path)
    return [
        Recording(
            table.name or path.stem,
            Source(
                kind="table",
                path=path,
                signature=mark,
                found=table.calibration,
                first_frame=table.first_frame,
                stuck_cells=table.stuck_cells,
                notices=table.notices,
            ),
            table.calibration,
            group=table.group,
            tracking=Tracking(
                table.points,
                pixel_size=1.0,
                names=table.names,
                corrections=table.corrections,
            ),
        )
        for table in tables
    ]


@dataclass(frozen=True)
class Offer:
    """The whole sequence, for a person who has chosen some of its frames."""

    path: Path  # what to open
    plane: Plane
    files: tuple[Path, ...]  # the movie's, in order
    chosen: tuple[Path, ...]  # those of the chosen files that it stands for


def with_offers(paths: Sequence[Path]) -> list[Path | Offer]:
    """`paths`, with one offer in place of all those that are frames of one movie."""
    items: list[Path | Offer] = []
    covered: set[Path] = set()
    # Whoever selects all files of a folder selects its side files too.
    beside = {path.parent for path in paths if path.suffix.lower() in FRAME_SUFFIXES}
    for path in paths:
        if path not in covered and not (path.parent in beside and movie_of(path) != path):
            offer = _offer(path, paths) if path.suffix.lower() in FRAME_SUFFIXES else None
            covered.update(offer.chosen if offer else ())
            items.append(offer or path)
    return items


def _offer(path: Path, chosen: Sequence[Path]) -> Offer | None:
    # Whatever is wrong with the file is said when it is opened.
    with suppress(InputError, OSError):
        return _sequence(path, chosen)
    return None


def _sequence(frame: Path, chosen: Sequence[Path]) -> Offer | None:
    folder = frame.parent
    images = image_files(folder)
    # The names come first, since looking into a file takes longer.
    if not frame_series(folder, images, frame.name) or not is_single_image(frame):
        return None
    places = frame_series(folder, images, frame.name, read_log(folder).channels).places
    axes = {axis: index for axis, index in places[frame].items() if axis != "T"}
    files = [file for file, place in places.items() if place.items() >= axes.items()]
    files.sort(key=lambda file: places[file]["T"])
    series = files[0].name
    with suppress(InputError):
        series = "" if frame_series(folder, images).places.keys() == places.keys() else series
    plane = Plane(
        channel=axes.get("C", 0), position=axes.get("P", 0), z=axes.get("Z", 0), series=series
    )
    return Offer(folder, plane, tuple(files), tuple(file for file in chosen if file in places))


_PICTURES = set(FRAME_SUFFIXES) - set(MOVIE_SUFFIXES)
# rtgui writes these beside tracks.csv, with the same tracks.
_COPIES = (".napari.csv", ".napari-layer.csv", ".trackmate.xml", ".trackmate-session.xml")


def tables_in(path: Path) -> tuple[list[Path], list[Notice]]:
    """Just `path`, unless it is a folder with tables and without a movie."""
    try:
        with os.scandir(path) as entries:
            shown = [entry for entry in entries if entry.name[0] not in ".~"]
        names = [entry.name for entry in shown if entry.is_file()]
    except OSError:  # Whatever is wrong with it is told when it is opened.
        return [path], []
    from natsort import natsorted

    suffixes = [Path(name).suffix.lower() for name in names]
    tables = natsorted(name for name in names if name.lower().endswith(TABLE_SUFFIXES))
    pictures = sum(suffix in _PICTURES for suffix in suffixes)
    # A few plots may lie beside tables, and a few tables beside frames.
    if pictures > len(tables) or set(suffixes) & set(MOVIE_SUFFIXES):
        return [path], []
    copies = (*_COPIES, "results.xlsx") if "tracks.csv" in tables else ()
    found = {name: likeness(path / name) for name in tables if not name.endswith(copies)}
    least = Likeness.UNNAMED if Likeness.TRACKS in found.values() else Likeness.OTHER_NUMBERS
    chosen = [name for name in found if found[name] >= least]
    if not chosen:
        return [path], []
    notices = []
    if others := [shortened(name, 60) for name in found if name not in chosen]:
        message = (
            f"read {counted(len(chosen), 'table')}, and left out {counted(len(others), 'file')} "
            f"in which no tracks are recognised, such as {', '.join(others[:3])}."
        )
        notices.append(notice(path.absolute(), "other_files", message))
    if inner := natsorted(entry.name for entry in shown if _holds_frames(path / entry.name)):
        message = (
            f"read its {counted(len(chosen), 'table')}, and not the images in "
            f"{shortened(inner[0], 60)}. To track a folder of frames, choose that folder itself."
        )
        notices.append(notice(path.absolute(), "other_files", message))
    return [path / name for name in chosen], notices


def recordings_in(path: Path, depth: int = 3) -> tuple[list[Path], list[Notice]]:
    """As `tables_in`, and a folder also gives way to its movies or to what its folders hold.

    That is for the window, where a person sees the list before anything is pooled.
    """
    with suppress(OSError):
        if depth and path.is_dir() and (held := _held(path, depth))[0]:
            return held
    return tables_in(path)


def _held(folder: Path, depth: int) -> tuple[list[Path], list[Notice]]:
    from natsort import natsorted

    if positions_in(folder) or _is_one_movie(folder):
        return [folder], []
    entries = natsorted((entry for entry in folder.iterdir() if entry.name[0] not in ".~"), key=str)
    named = (entry for entry in entries if entry.suffix.lower() in MOVIE_SUFFIXES)
    found, notices = tables_in(folder)
    if not (has_tables := found != [folder]):
        found = [entry for entry in named if not is_single_image(entry)]
    inner = [entry for entry in entries if entry.is_dir() and depth > 1]
    for entry in inner:
        # What rtgui wrote repeats the recordings, and frames beside tables have been remarked on.
        if not (entry / "experiment.rtexp").exists() and not (has_tables and _holds_frames(entry)):
            files, more = _held(entry, depth - 1)
            found, notices = found + files, notices + more
    return found, notices


def _is_one_movie(folder: Path) -> bool:
    """Of single frames, or of the files of one TIFF."""
    images = image_files(folder)
    try:
        if stack := stack_in(folder):
            movies = [e for e in folder.iterdir() if e.suffix.lower() in MOVIE_SUFFIXES]
            with open_movie(stack) as movie:
                return len(movies) > 1 and set(movies) <= set(movie.files)
        frame_series(folder, images)
    except InputError as error:
        return isinstance(error, SeveralSeries) and is_single_image(images[0])
    return tables_in(folder)[0] == [folder]


def _holds_frames(path: Path) -> bool:
    with suppress(OSError):
        return len(image_files(path)) > 1
    return False
