"""What is known of the programs that write a table with a row for each point.

Their columns are found by name, as in any table. An entry says what the names do not.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from rtgui.processing.tables.sheet import Outline

Roles = dict[str, int]  # the column of each role
# Why these columns give no tracks, and the columns to propose in their place.
Objection = Callable[[Outline, Roles], tuple[str, Roles] | None]


@dataclass(frozen=True)
class Program:
    marks: str  # names that its header has, in lower case and without signs
    first_frame: int | None = None  # what it calls a movie's first image
    may_branch: bool = False  # it gives one id to all branches of a track
    objection: Objection = lambda shape, roles: None


def _names(header: list[str]) -> list[str]:
    return [re.sub("[^a-z0-9]", "", cell.lower()) for cell in header]


def _objects_not_tracked(shape: Outline, roles: Roles) -> tuple[str, Roles] | None:
    column = _names(shape.header).index("objectnumber")
    if roles.get("track") != column or len({row[column] for row in shape.sample}) < 2:
        return None
    cause = (
        "its objects are not tracked: CellProfiler numbers them anew in each image. Add the "
        "module TrackObjects to the pipeline, or open the movie itself"
    )
    return cause, {role: index for role, index in roles.items() if role != "track"}


def _no_interval(shape: Outline, roles: Roles) -> tuple[str, Roles] | None:
    if "frame" in roles or len({row[roles["time"]] for row in shape.sample}) > 1:
        return None
    cause = (
        "all its times are the same, as when the movie's frame interval was 0 in ImageJ. Open "
        "MTrackJ's .mdf file, which has the frames. If no track skips a frame, PID can stand "
        "for the frame"
    )
    others = {role: index for role, index in roles.items() if role != "time"}
    return cause, others | {"frame": _names(shape.header).index("pid")}


RTGUI = Program("recording track frame times xum yum kept")
PROGRAMS = {
    "rtgui": RTGUI,
    "CellProfiler": Program("imagenumber objectnumber", 1, objection=_objects_not_tracked),
    "Imaris": Program("positionx category time", 1),
    "TrackMate": Program("positionx positiony frame", 0, may_branch=True),
    "MTrackJ": Program("tid pid", objection=_no_interval),
    "ImageJ's Manual Tracking": Program("trackn slicen", 1),
    "MOSAIC": Program("trajectory frame m0", 0),
    "trackpy": Program("particle frame", 0),
    "FastTrack": Program("xbody imagenumber", 0),
}


def program_of(header: list[str]) -> Program:
    """The first whose marks it has."""
    names = set(_names(header))
    known = (program for program in PROGRAMS.values() if names >= set(program.marks.split()))
    return next(known, Program(""))
