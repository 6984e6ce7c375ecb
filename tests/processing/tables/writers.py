"""The sample tracks in the formats that are not delimited text."""

import io
from itertools import groupby, pairwise

import pandas as pd
from scipy.io import savemat

from tests.processing.tables.samples import ROWS

TRACKS = {track: list(rows) for track, rows in groupby(ROWS, lambda row: row[0])}


def trackmate_tracks(units='spaceUnits="micron" frameInterval="50" timeUnits="ms"'):
    particles = (
        "".join(f'<detection t="{frame}" x="{x}" y="{y}" z="0"/>' for _, frame, x, y in rows)
        for rows in TRACKS.values()
    )
    body = "".join(f"<particle>{detections}</particle>\n" for detections in particles)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<Tracks {units}>{body}</Tracks>'


def trackmate_model(unit="µm", pixel=0.5, branch=(), shown=(2, 7)):
    """`branch` holds the frames of spots that split off track 2 after its first spot."""
    rows = ROWS + [(2, frame, 1, 1) for frame in branch]
    spots = "".join(
        f'<Spot ID="{n}" FRAME="{frame}" POSITION_T="{frame / 20}" POSITION_X="{x}" '
        f'POSITION_Y="{y}" POSITION_Z="0"/>\n'
        for n, (_, frame, x, y) in enumerate(rows)
    )
    links = {
        2: [*pairwise([0, *range(len(ROWS), len(rows))]), *pairwise(range(5))],
        7: pairwise(range(9, 4, -1)),  # TrackMate's edges may point backwards in time.
    }
    tracks = "".join(
        f'<Track TRACK_ID="{track}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in pairs)
        + "</Track>"
        for track, pairs in links.items()
    )
    filtered = "".join(f'<TrackID TRACK_ID="{track}"/>' for track in shown)
    return (
        f'<TrackMate><Model spatialunits="{unit}" timeunits="sec"><AllSpots>{spots}</AllSpots>'
        f"<AllTracks>{tracks}</AllTracks><FilteredTracks>{filtered}</FilteredTracks></Model>"
        f'<Settings><ImageData pixelwidth="{pixel}"/></Settings></TrackMate>'
    )


def mtrackj(point="{x} {y} 1.0 {frame}.0 1.0"):
    text = "MTrackJ 1.5.1 Data File\nAssembly 1 FF0000\nCluster 1 FF0000\n"
    for track, rows in TRACKS.items():
        text += f"Track {track} FF0000 true\n"
        for n, (_, frame, x, y) in enumerate(rows, 1):
            text += f"Point {n} {point.format(x=x, y=y, frame=frame)}\n"
    return text + "End of MTrackJ Data File\n"


def matlab(compressed=False, **variables):
    file = io.BytesIO()
    savemat(file, variables, do_compression=compressed)
    return file.getvalue()[:20].ljust(116) + file.getvalue()[116:]  # without the date


def workbook(startrow=0, **sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=startrow)
    return file.getvalue()
