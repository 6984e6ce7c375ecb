import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.tables.columns import AmbiguousColumns, ColumnMapping, parse_columns
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import ROWS, assert_rows, lines, read, renumbered

TRACKMATE = (
    "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME",
    "ID{n},{n},{track},{x},{y},0.0,{time},{frame}",
)
TRACKMATE_7 = (
    "\nLabel,Spot ID,Track ID,X,Y,Z,T,Frame" * 2 + "\n,,,(micron),(micron),(micron),(sec),"
)
PROGRAMS = {
    "TrackMate 6": (*TRACKMATE, (None, None)),
    "TrackMate 7": (TRACKMATE[0] + TRACKMATE_7, TRACKMATE[1], (20, 1)),
    "trackpy": (
        "frame,y,x,mass,frame,particle",
        "{frame},{y},{x},3.5,{frame},{track}.0",
        (None, None),
    ),
    "MOSAIC": (" ,Trajectory,Frame,x,y,z,m0", "{n},{track},{frame},{x},{y},0,2.6", (None, None)),
    "Manual Tracking": (
        " \tTrack n°\tSlice n°\tX\tY\tDistance\tVelocity\tPixel Value",
        "{n}\t{track}\t{frame}\t{x}\t{y}\t-1\t-1\t88",
        (None, None),
    ),
    "MTrackJ points": (
        "Nr\tTID\tPID\tx [micron]\ty [micron]\tt [sec]\tv [micron/sec]",
        "{n}\t{track}\t{n}\t{x}\t{y}\t{time}\tNA",
        (20, 1),
    ),
    "by hand": ("Cell #,Time (s),X pos [nm],Y pos [nm]", "{track},{time},{x},{y}", (20, 1e-3)),
    "milliseconds": ("id,t_ms,x_px,y_px", "{track},{time},{x},{y}", (20_000, None)),
    "frames as time": ("TRACK_ID,TIME_frame,X_com,Y_com", "{track},{frame},{x},{y}", (None, None)),
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_columns_and_units_are_recognised(path, program):
    header, row, expected = PROGRAMS[program]
    imported = read(path, lines(header, row))
    assert_rows(imported)
    assert (scales(imported), imported.notices) == (expected, ())


def test_unnamed_columns_come_with_a_preview_and_can_be_mapped(path):
    with pytest.raises(AmbiguousColumns, match=r"no names.*which column") as caught:
        read(path, lines("", "{x} {y} {frame} {track}"))
    assert caught.value.header == ["Column 1", "Column 2", "Column 3", "Column 4"]
    assert (caught.value.rows[0], caught.value.guess) == (["1010.25", "-1.125", "0", "2"], None)
    assert_rows(read(path, columns="x=1,y=2,frame=3,track=4"))


def test_columns_are_mapped_by_name(path):
    text = lines("Spur,Bild,Rechts,Unten")
    assert_rows(read(path, text, "track=spur, frame=Bild, x=Rechts, y=4"))


@pytest.mark.parametrize(
    ("header", "row", "columns", "cause"),
    [
        ("track,frame,x,y,x_um", "{track},{frame},{x},{y},1", None, "could each be the x"),
        ("track,x,y", "{track},{x},{y}", None, "recognised as frame or time"),
        ("frame,x,y", "{frame},{x},{y}", None, "no column names the track"),
        ("id,frame,x,y", "{n},{frame},{x},{y}", None, "no track has more than one point"),
        ("track,frame,x,y", "{track},{time},{x},{y}", None, "no frame number"),
        ("track,frame,x,y", "{track},1,{x},{y}", None, "several positions in one frame"),
        ("a,b,c,d", "{track},{frame},{x},{y}", "frame=2,x=3,y=9", "no column 9"),
        ("a,b,c,d", "{track},{frame},{x},{y}", "frame=2,x=3,y=3", "two meanings"),
        ("a,b,c,d", "{track},{frame},{x},{y}", "frame=2,x=3,y=e", 'named "e"'),
    ],
)
def test_doubtful_columns_are_left_to_a_person(path, header, row, columns, cause):
    with pytest.raises(AmbiguousColumns, match=f"^{path.name}: .*{cause}") as caught:
        read(path, lines(header, row), columns)
    assert (caught.value.header, len(caught.value.rows)) == (header.split(","), len(ROWS))


def test_one_path_needs_no_track_column(path):
    imported = read(path, lines("frame,x,y", "{frame},{x},{y}", ROWS[:5]))
    assert_rows(imported, renumbered(0, 0)[:5])


def test_the_flag_counts_from_one():
    assert parse_columns("Time=1,x=2,y=up") == ColumnMapping(time=0, x=1, y="up")


@pytest.mark.parametrize("text", ["", "x=1,y=2", "frame=0,x=1,y=2", "x=1,x=2", "speed=3", "1,2,3"])
def test_a_bad_flag_is_explained(text):
    with pytest.raises(InputError, match=r"^the choice of columns"):
        parse_columns(text)
