"""Recognises the names that people and programs give to columns."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from rtgui.processing.files.units import is_unit, plain_spelling


def _numbered(nouns: str) -> list[str]:
    endings = ("", "id", "n", "no", "nr", "num", "number", "index", "idx", "name", "label")
    return [noun + end for noun in nouns.split() for end in endings] + [
        "id" + noun for noun in nouns.split()
    ]


def _coordinate(axis: str) -> list[list[str]]:
    words = "position pos coord coordinate centroid center centre com location loc locationcenter"
    combined = [name for word in words.split() for name in (axis + word, word + axis)]
    # FastTrack follows head, body and tail; CellProfiler also has the centre of a shape.
    lesser = [axis + "m", axis + "c", "c" + axis, axis + "body", "areashapecenter" + axis]
    return [[axis, *combined], lesser]


# A name in an earlier list outranks those in later ones: TrackMate has both ID and TRACK_ID.
_NAMES = {
    "track": [
        [*_numbered("track trajectory traj trace tracking"), "tid", "tracks", "trackobjectslabel"],
        _numbered("particle"),
        _numbered("cell bacterium bacteria swimmer"),
        ["id", *_numbered("object")],
        ["label"],
        _numbered("parent"),  # a spot's track in Imaris, but a mother cell elsewhere
    ],
    "frame": [
        [*_numbered("frame"), "frames", "timeframe", "tframe"],
        [*_numbered("slice timesample"), "imagenumber", "timestep", "timeindex"],
        ["metadataframenumber", "metadataframe", "metadatat", "groupindex"],
    ],
    "time": [
        ["t", "time", "positiont", "post", "timestamp", "elapsedtime", "timepoint"],
        ["seconds"],
        ["birth"],  # of a spot in Imaris, which lives for one frame
    ],
    "x": _coordinate("x"),
    "y": _coordinate("y"),
    "z": _coordinate("z"),
    "unit": [["unit", "units"]],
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
# CellProfiler puts the name of the objects before these, and a linking distance after the first.
_MEASUREMENT = re.compile(r".*?(trackobjectslabel|(?:location|areashape)center[xyz])[0-9]*")
_NUMBERED = re.compile(
    r"((cell|track|trajectory|traj|particle|bacterium|object|id)( no?)? )?[0-9]+|"
)


@dataclass(frozen=True)
class Heading:
    role: str | None
    rank: int
    unit: str


@lru_cache(maxsize=4096)
def heading(cell: str) -> Heading:
    """What a header cell such as "x [µm]" or "Track n°" stands for."""
    return _meaning(*_words_and_unit(cell))


@lru_cache(maxsize=4096)
def keyed_heading(cell: str) -> tuple[Heading, str]:
    """The same for "X2" or "cell 2 x (µm)", and the rest of its words: "2" or "cell 2"."""
    words, unit = _words_and_unit(re.sub("(?<=[a-z])(?=[XYZ]\\b)|(?<=^[xyz])(?=[A-Z])", " ", cell))
    words = re.findall("[a-z]+|[0-9]+", " ".join(words))[:8]
    if len(words) > 2 and words[-1].isdecimal() and is_unit(words[-2]):  # "x_um.1", by pandas
        unit = words.pop(-2)
    spans = sorted(combinations(range(len(words) + 1), 2), key=lambda span: span[0] - span[1])
    for roles in (("x", "y", "z"), ("frame", "time"), ("track",)):
        for start, stop in spans:
            meaning = _meaning(words[start:stop], unit)
            # In "x c" of a third cell, the c is its key and no centre.
            if meaning.role in roles and (meaning.rank == 0 or "x" not in roles):
                return meaning, " ".join(words[:start] + words[stop:])
    return Heading(None, 0, unit), ""


def keyed_pairs(header: list[str]) -> list[tuple[str, int, int]]:
    """The key and the columns of each x that has a y with the same key."""
    found: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for index, cell in enumerate(header):
        if re.search("[xyXY]", cell) and (keyed := keyed_heading(cell))[0].role:
            found[keyed[0].role, keyed[1]].append(index)
    pairs = (
        (key, x, y)
        for (role, key), columns in found.items()
        if role == "x"
        for x, y in zip(columns, found.get(("y", key), ()), strict=False)
    )
    return sorted(pairs, key=lambda pair: pair[1])


def numbered_pairs(header: list[str]) -> list[tuple[int, int]]:
    """The columns of x and y in a header such as "x, y, x2, y2" or "cell 1 x, cell 1 y"."""
    return [(x, y) for key, x, y in keyed_pairs(header) if _NUMBERED.fullmatch(key)]


def _words_and_unit(cell: str) -> tuple[list[str], str]:
    text = plain_spelling(cell[:100])
    words = re.findall(r"[a-z0-9]+", text)
    unit = ""
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]([\s._0-9]*)", text):
        words = re.findall(r"[a-z0-9]+", f"{bracketed[1]} {bracketed[3]}")
        unit = bracketed[2].strip()
    elif len(words) > 1 and is_unit(words[-1]):
        unit = words.pop()
        if words[-1] == "in":
            words.pop()
    elif joined := re.fullmatch(r"([xyz])(um|nm|px)|(time)(s|ms|sec)", "".join(words)):
        words, unit = [joined[1] or joined[3]], joined[2] or joined[4]
    return words, unit


def _meaning(words: list[str], unit: str) -> Heading:
    name = "".join(words)
    if measurement := _MEASUREMENT.fullmatch(name):
        name = measurement[1]
    role, rank = _RANKS.get(name, (None, 0))
    if role == "time" and unit in ("frame", "frames"):
        role, rank = "frame", 1
    if words == ["birth"] and not unit:
        role = None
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
