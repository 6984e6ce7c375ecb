"""The folder that Micro-Manager makes for one acquisition: its positions, and its side files."""

import re
from contextlib import suppress
from pathlib import Path

from rtgui.processing.movies.frame_names import image_files

_SIDE_FILE = re.compile(
    r"(.*_MMStack.*_)?metadata\.txt|NDTiff\.index|comments\.txt|DisplaySettings\.json"
    r"|display_(settings|and_comments)\.txt"
)
_STACK = re.compile(r"(.*_MMStack)(.*)\.ome\.tif")


def positions_in(folder: Path) -> list[Path]:
    """The folder or the first stack of each stage position; none if the folder is one itself."""
    from natsort import natsorted

    if images := image_files(folder):
        return natsorted(_first_stacks(images), key=str)
    # An NDTiff before version 3 has its frames there, beside any smaller copies of them.
    if (folder / "Full resolution" / "NDTiff.index").is_file():
        return [folder / "Full resolution"]
    logged = (inner for inner in folder.iterdir() if (inner / "metadata.txt").is_file())
    return natsorted(filter(image_files, logged), key=str)


def _first_stacks(images: list[Path]) -> list[Path]:
    found = {file: parts for file in images if (parts := _STACK.fullmatch(file.name))}
    labels = {parts[2] for parts in found.values()}
    # A position's further files are named as its first, with _1, _2 and so on.
    firsts = [
        file
        for file, parts in found.items()
        if not ((further := re.fullmatch(r"(.*)_\d+", parts[2])) and further[1] in labels)
    ]
    one_run = len({parts[1] for parts in found.values()}) == 1
    return firsts if one_run and len(firsts) > 1 else []


def movie_of(path: Path) -> Path:
    """The folder, for a file that only accompanies the images in it; else `path`."""
    with suppress(OSError):
        if _SIDE_FILE.fullmatch(path.name) and path.is_file():
            folder = path.absolute().parent
            if image_files(folder) or positions_in(folder):
                return folder
    return path
