"""TrackMate's two kinds of XML: the full model, and the plain "Tracks" export."""

import io
import math
import re
from collections import defaultdict
from pathlib import Path
from xml.sax import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.reading import check_table_size, counted, notice, shortened
from rtgui.processing.files.units import micrometres
from rtgui.processing.movies.claims import is_pixel_size, scaled
from rtgui.processing.tables.columns import NotTracks
from rtgui.processing.tables.raw import RawTracks

_CHUNK_BYTES = 500_000
_SPOT = ("POSITION_X", "POSITION_Y", "POSITION_Z", "FRAME", "POSITION_T")

Point = tuple[float, ...]  # as _SPOT


class _Content(ContentHandler):
    """Keeps the numbers as the parser passes them, since a tree would be many times larger."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.root = path, ""
        self.settings: dict[str, dict[str, str]] = defaultdict(dict)
        self.points: list[Point] = []
        self.rows: dict[str, int] = {}  # by spot id
        self.particle: list[int] = []  # of each point
        self.labels: list[str] = []
        self.edges: list[list[tuple[str, str]]] = []  # of each track
        self.shown: set[str] = set()

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self.root = self.root or name
        if self.root not in ("TrackMate", "Tracks"):
            raise NotTracks(f"{self.path.name}: it is XML, but not from TrackMate.")
        match name:
            case "Spot":
                self.rows[attrs["ID"]] = len(self.points)
                self.points.append(tuple(float(attrs.get(key, "nan")) for key in _SPOT))
            case "detection":
                self.particle.append(len(self.labels) - 1)
                self.points.append((*(float(attrs.get(key, "nan")) for key in "xyzt"), math.nan))
            case "particle":
                self.labels.append(attrs.get("id", str(len(self.labels))))
            case "Track":
                self.labels.append(attrs["TRACK_ID"])
                self.edges.append([])
            case "Edge":
                self.edges[-1].append((attrs["SPOT_SOURCE_ID"], attrs["SPOT_TARGET_ID"]))
            case "TrackID":
                self.shown.add(attrs["TRACK_ID"])
            case "Tracks" | "TrackMate" | "Model" | "ImageData" | "FilteredTracks":
                self.settings[name] = dict(attrs.items())


def read_trackmate(path: Path, data: bytes, progress: Progress) -> RawTracks:
    """`data` is UTF-8, whatever the file declares."""
    from defusedxml.expatreader import create_parser

    content, parser = _Content(path), create_parser(forbid_dtd=True)
    parser.setContentHandler(content)
    declaration = re.match(rb"\s*<\?xml[^>]*>", data)
    stream = io.BytesIO(data)
    stream.seek(declaration.end() if declaration else 0)
    while chunk := stream.read(_CHUNK_BYTES):
        parser.feed(chunk)
        check_table_size(path, rows=len(content.points))
        progress(Step(f"Reading {path.name}", stream.tell() / len(data)))
    parser.close()
    x, y, z, frame, time = np.array(content.points, float).reshape(-1, len(_SPOT)).T
    if content.root == "TrackMate":
        return _model(path, content, x, y, z, frame, time)
    stated = content.settings["Tracks"]
    return RawTracks(
        np.array(content.particle, int),
        content.labels,
        *(x, y, z, frame),
        length_unit=stated.get("spaceUnits", ""),
        depth_unit=stated.get("spaceUnits", ""),
        time_unit=stated.get("timeUnits", ""),
        interval=scaled(stated.get("frameInterval"), 1),
        source="TrackMate's",
        first_frame=0,
        own=stated.get("from", "").startswith("rtgui"),
    )


def _model(path: Path, content: _Content, *columns: np.ndarray) -> RawTracks:
    x, y, z, frame, time = columns
    track = np.full(len(x), -1)
    wanted = np.ones(len(x), bool)
    hidden = branched = off_path = 0
    for index, (label, edges) in enumerate(zip(content.labels, content.edges, strict=True)):
        if unknown := [spot for edge in edges for spot in edge if spot not in content.rows]:
            raise InputError(
                f"{path.name}: a track has spot {shortened(unknown[0])}, which is missing."
            )
        links = [(content.rows[source], content.rows[target]) for source, target in edges]
        members = list({row for link in links for row in link})
        wanted[members] = False
        if "FilteredTracks" in content.settings and label not in content.shown:
            hidden += 1
            continue
        longest = _longest_path(links, frame)
        track[longest], wanted[longest] = index, True
        branched += len(longest) < len(members)
        off_path += len(members) - len(longest)
    notices = []
    if hidden:
        message = f"left out {counted(hidden, 'track')} that TrackMate's own filters hide."
        notices.append(notice(path, "hidden_tracks", message))
    if branched:
        message = (
            f"found branches (splits or merges) in {counted(branched, 'track')}. The longest path "
            f"through each is kept, and {counted(off_path, 'point')} on other branches left out."
        )
        notices.append(notice(path, "branching_tracks", message))
    model = content.settings["Model"]
    unit = model.get("spatialunits", "")
    width = scaled(content.settings["ImageData"].get("pixelwidth"), 1)
    interval = scaled(content.settings["ImageData"].get("timeinterval"), 1)
    own = content.settings["TrackMate"].get("from", "").startswith("rtgui")
    if own and interval:  # Its FRAME counts images, which leaves out dropped frames.
        frame = np.rint(time / interval)
    # An image that was never calibrated claims 1 µm per pixel, or a printer's resolution.
    if width and not own and not is_pixel_size(scaled(width, micrometres(unit))):
        if not math.isclose(width, 1, rel_tol=1e-4):
            message = (
                f"its image claims pixels of {width:.4g} {shortened(unit)}, which is no "
                "microscope's calibration. Its positions are read in pixels."
            )
            notices.append(notice(path, "unknown_unit", message))
        x, y, z, unit = x / width, y / width, z / width, ""
    return RawTracks(
        track,
        content.labels,
        *(x, y, z, frame, time),
        length_unit=unit,
        depth_unit=unit,
        time_unit=model.get("timeunits", ""),
        source="TrackMate's",
        first_frame=0,
        own=own,
        notices=tuple(notices),
    ).rows(wanted)


def _longest_path(links: list[tuple[int, int]], frame: np.ndarray) -> list[int]:
    """The rows along the path with the most spots, forward in time."""
    forward = [(a, b) if frame[a] < frame[b] else (b, a) for a, b in links if frame[a] != frame[b]]
    length: dict[int, int] = {}
    before: dict[int, int] = {}
    for source, target in sorted(forward, key=lambda link: frame[link[0]]):
        if frame[source] < frame[target] and length.get(source, 0) + 1 > length.get(target, 0):
            length[target], before[target] = length.get(source, 0) + 1, source
    path = [max(length, key=length.__getitem__)] if length else []
    while path and path[-1] in before:
        path.append(before[path[-1]])
    return path
