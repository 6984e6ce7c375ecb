"""The folder that Micro-Manager makes for one acquisition: its positions, log and side files."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import read_text
from rtgui.processing.movies.frame_names import image_files

_SIDE_FILE = re.compile(
    r"(.*_MMStack.*_)?metadata\.txt|NDTiff\.index|comments\.txt|DisplaySettings\.json"
    r"|display_(settings|and_comments)\.txt"
)
_STACK = re.compile(r"(.*_MMStack)(.*)\.ome\.tif")

_KEY = re.compile(r'[\s,{]*"((?:[^"\\]|\\.)*)"\s*:\s*')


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


@dataclass(frozen=True)
class AcquisitionLog:
    summary: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)  # of each frame, by its file's stem

    @property
    def channels(self) -> list[str]:
        names = self.summary.get("ChNames")
        return [str(name) for name in names] if isinstance(names, list) else []


def read_log(folder: Path) -> AcquisitionLog:
    """As far as it is whole: the log of a run that crashed or still goes on just breaks off."""
    try:
        text = read_text(folder / "metadata.txt")  # Java writes in the system's code page.
    except InputError:
        return AcquisitionLog()
    log, decoder, end = AcquisitionLog(), json.JSONDecoder(strict=False), 0
    while key := _KEY.match(text, end):
        try:
            entry, end = decoder.raw_decode(text, key.end())
        except ValueError:
            break
        if not isinstance(entry, dict):
            continue
        if key[1] == "Summary":
            log.summary.update(entry)
        elif name := _file_name(key[1], entry):
            log.texts[PureWindowsPath(name).stem] = text[key.end() : end]
    return log


def _file_name(key: str, entry: dict[str, Any]) -> str:
    if key.startswith("Metadata-"):  # version 2
        return key.removeprefix("Metadata-")
    if found := re.fullmatch(r"FrameKey-(\d+)-\d+-(\d+)", key):  # version 1.4
        made = f"img_{int(found[1]):09}_{entry.get('Channel', '')}_{int(found[2]):03}.tif"
        return str(entry.get("FileName", made))
    return ""
