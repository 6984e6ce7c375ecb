"""A folder of track tables stands for the tables in it."""

import os
from contextlib import suppress
from pathlib import Path

from rtgui.processing.core.problems import Notice
from rtgui.processing.files.reading import counted, notice, shortened
from rtgui.processing.movies.formats import MOVIE_SUFFIXES
from rtgui.processing.movies.frame_names import FRAME_SUFFIXES, image_files
from rtgui.processing.tables.formats import TABLE_SUFFIXES, Likeness, likeness

_PICTURES = set(FRAME_SUFFIXES) - set(MOVIE_SUFFIXES)
# rtgui writes these beside tracks.csv, with the same tracks.
_COPIES = (".napari.csv", ".napari-layer.csv", ".trackmate.xml", ".trackmate-session.xml")


def tables_in(path: Path) -> tuple[list[Path], list[Notice]]:
    """Just `path`, unless it is a folder with tables and without a movie."""
    from natsort import natsorted

    try:
        with os.scandir(path) as entries:
            shown = [entry for entry in entries if entry.name[0] not in ".~"]
        names = [entry.name for entry in shown if entry.is_file()]
    except OSError:  # Whatever is wrong with it is told when it is opened.
        return [path], []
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


def _holds_frames(path: Path) -> bool:
    with suppress(OSError):
        return len(image_files(path)) > 1
    return False
