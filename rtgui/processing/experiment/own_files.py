"""Recognises what rtgui has written itself, so that a watched folder does not feed on it."""

from pathlib import Path

CLIP_MARK = "A clip made by rtgui"

_EXPORT_ENDINGS = ".napari.csv", ".napari-layer.csv", ".xlsx"
_HEADER = b"recording,track,"
_SEARCHED_BYTES = 2**20


def is_own_output(path: Path) -> bool:
    if path.name.lower().endswith(_EXPORT_ENDINGS):
        return True
    try:
        with path.open("rb") as file:
            if path.suffix.lower() != ".mp4":
                start = file.read(300)
                return start.startswith(_HEADER) or b' from="rtgui ' in start
            # An MP4's description comes last, and the comment last within it.
            file.seek(max(0, path.stat().st_size - _SEARCHED_BYTES))
            return CLIP_MARK.encode() in file.read()
    except OSError:
        return False
