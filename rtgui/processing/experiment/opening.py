"""Turns a movie, a folder of frames or a track table into recordings."""

import os
import re
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.identity import fingerprint
from rtgui.processing.experiment.signature import signature, with_frames
from rtgui.processing.experiment.state import Recording, Source
from rtgui.processing.files.reading import notice, reading
from rtgui.processing.movies.acquisition_folder import movie_of
from rtgui.processing.movies.formats import MOVIE_SUFFIXES, is_movie, open_movie
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.tiff.parts import parts_of
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping
from rtgui.processing.tables.formats import TABLE_SUFFIXES, import_tracks
from rtgui.processing.tracks.tracked import Tracking

SPLIT = "split_recording"


def open_recordings(
    path: Path,
    *,
    plane: Plane = Plane(),  # noqa: B008
    join: bool = False,
    columns: ColumnMapping | None = None,
    progress: Progress = silent,
) -> list[Recording]:
    """`plane` applies to a movie and `columns` to a table, which may hold several recordings.

    With `join`, a TIFF opens together with the numbered files that a camera split it into.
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


def _movie(path: Path, plane: Plane, join: bool) -> Recording:
    with reading(path, "a movie"):
        parts = parts_of(path, plane, insist=join) if plane.parts == 1 else [path]
    notices = []
    if len(parts) > 1 and join:
        path, plane = parts[0], plane.model_copy(update={"parts": len(parts)})
    elif len(parts) > 1:
        message = (
            f"it seems to be one of {len(parts)} parts of a movie that the camera split, from "
            f"{parts[0].name} to {parts[-1].name}. Apart, they count as separate recordings."
        )
        notices.append(notice(path, SPLIT, message, options=["join"]))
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
            notices=(*movie.notices, *notices),
        )
    name = path.name if path.is_dir() else path.stem.removesuffix(".ome")
    if plane.series:
        name = re.sub(r"[\W_]*\d+$", "", Path(plane.series).stem) or name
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
                notices=table.notices,
            ),
            table.calibration,
            tracking=Tracking(table.points, pixel_size=1.0, names=table.names),
        )
        for table in tables
    ]
