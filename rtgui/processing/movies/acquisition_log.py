"""The metadata.txt that Micro-Manager keeps beside separate image files."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.text import read_text

_KEY = re.compile(r'[\s,{]*"((?:[^"\\]|\\.)*)"\s*:\s*')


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
