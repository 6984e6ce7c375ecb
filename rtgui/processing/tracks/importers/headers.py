"""Recognises the names that people and programs give to columns."""

import re
from dataclasses import dataclass
from functools import lru_cache

from rtgui.processing.files.units import is_unit, plain_spelling


def _numbered(nouns: str) -> list[str]:
    endings = ("", "id", "n", "no", "nr", "num", "number", "index", "idx", "name", "label")
    return [noun + end for noun in nouns.split() for end in endings] + [
        "id" + noun for noun in nouns.split()
    ]


def _coordinate(axis: str) -> list[list[str]]:
    words = "position pos coord coordinate centroid center centre com location loc locationcenter"
    combined = [name for word in words.split() for name in (axis + word, word + axis)]
    return [[axis, *combined], [axis + "m", axis + "c", "c" + axis]]


# A name in an earlier list outranks those in later ones: TrackMate has both ID and TRACK_ID.
_NAMES = {
    "track": [
        [*_numbered("track trajectory traj trace tracking"), "tid", "tracks"],
        _numbered("particle"),
        _numbered("cell bacterium bacteria swimmer"),
        ["id", *_numbered("object"), "trackobjectslabel"],
        ["label"],
    ],
    "frame": [
        [*_numbered("frame"), "frames", "timeframe", "tframe"],
        [*_numbered("slice"), "imagenumber", "timestep", "timeindex"],
    ],
    "time": [
        ["t", "time", "positiont", "post", "timestamp", "elapsedtime", "timepoint"],
        ["seconds"],
    ],
    "x": _coordinate("x"),
    "y": _coordinate("y"),
    "z": _coordinate("z"),
    "recording": [
        ["recording"],
        _numbered("file movie video"),
        _numbered("experiment replicate fov well"),
    ],
}
_RANKS = {
    name: (role, rank)
    for role, ranks in _NAMES.items()
    for rank, names in enumerate(ranks)
    for name in names
}


@dataclass(frozen=True)
class Heading:
    role: str | None
    rank: int
    unit: str


@lru_cache(maxsize=4096)
def heading(cell: str) -> Heading:
    """What a header cell such as "x [µm]" or "Track n°" stands for."""
    text = plain_spelling(cell[:100]).replace("â°", "").replace("\ufffdm", "um")
    words = re.findall(r"[a-z0-9]+", text)
    unit = ""
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]\s*", text):
        words, unit = re.findall(r"[a-z0-9]+", bracketed[1]), bracketed[2].strip()
    elif len(words) > 1 and is_unit(words[-1]):
        unit = words.pop()
        if words[-1] == "in":
            words.pop()
    elif joined := re.fullmatch(r"([xyz])(um|nm|px)|(time)(s|ms|sec)", "".join(words)):
        words, unit = [joined[1] or joined[3]], joined[2] or joined[4]
    role, rank = _RANKS.get("".join(words), (None, 0))
    if role == "time" and unit in ("frame", "frames"):
        role, rank = "frame", 1
    if words == ["seconds"]:
        unit = "s"
    if role in ("x", "y", "z") and "/" in unit:  # a velocity
        role = None
    return Heading(role, rank, unit)


def candidates(header: list[str]) -> dict[str, list[int]]:
    """For each role that the header names, the columns with the best claim to it."""
    headings = [heading(cell) for cell in header]
    found: dict[str, list[int]] = {}
    for role in _NAMES:
        ranks = {index: item.rank for index, item in enumerate(headings) if item.role == role}
        if ranks:
            best = min(ranks.values())
            found[role] = [index for index, rank in ranks.items() if rank == best]
    return found
