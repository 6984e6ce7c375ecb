"""Finds the whole movie that a chosen file is only a piece of: one frame, or one part."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.acquisition_folder import movie_of
from rtgui.processing.movies.acquisition_log import read_log
from rtgui.processing.movies.formats import is_single_image
from rtgui.processing.movies.frame_names import FRAME_SUFFIXES, frame_series, image_files
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.tiff.parts import parts_of


@dataclass(frozen=True)
class Offer:
    path: Path  # what to open
    plane: Plane
    files: tuple[Path, ...]  # the movie's, in order
    chosen: tuple[Path, ...]  # those of the chosen files that it stands for


def with_offers(paths: Sequence[Path]) -> list[Path | Offer]:
    """`paths`, with one offer in place of all those that are pieces of one movie."""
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
        if len(parts := parts_of(path, Plane())) > 1:
            own = tuple(file for file in chosen if file in parts)
            return Offer(parts[0], Plane(parts=len(parts)), tuple(parts), own)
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
