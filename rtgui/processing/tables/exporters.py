"""Writes tracks for TrackMate, napari and trackpy, so that they lie on the cells of the movie."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rtgui._version import __version__
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.files.spreadsheets import Cells, in_xml, lots, numbers, write_csv
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.tracks.table import track_bounds

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_LARGEST_NAPARI_ID = 1_000_000  # It reserves memory for every id up to the largest.
_FORMAT = "7.0.0"  # the version of TrackMate whose layout this is
_RADIUS_UM = 1.0  # where a cell's area is unknown
_LARGEST_ID = 2**31 - 1
# The name, the dimension and whether it is whole. TrackMate ignores features that are not declared.
_FEATURES = {
    "Spot": {
        "QUALITY": ("Quality", "QUALITY", False),
        "POSITION_X": ("X", "POSITION", False),
        "POSITION_Y": ("Y", "POSITION", False),
        "POSITION_Z": ("Z", "POSITION", False),
        "POSITION_T": ("T", "TIME", False),
        "FRAME": ("Frame", "NONE", True),
        "RADIUS": ("Radius", "LENGTH", False),
        "VISIBILITY": ("Visibility", "NONE", True),
    },
    "Edge": {
        "SPOT_SOURCE_ID": ("Source spot ID", "NONE", True),
        "SPOT_TARGET_ID": ("Target spot ID", "NONE", True),
        "EDGE_TIME": ("Edge time", "TIME", False),
    },
    "Track": {
        "TRACK_INDEX": ("Track index", "NONE", True),
        "TRACK_ID": ("Track ID", "NONE", True),
        "NUMBER_SPOTS": ("Number of spots in track", "NONE", True),
    },
}
# TrackMate's reader fails or complains without any of these. An empty display is the user's own.
_SETTINGS = f"""\
    <DetectorSettings DETECTOR_NAME="MANUAL_DETECTOR" RADIUS="{_RADIUS_UM}" />
    <InitialSpotFilter feature="QUALITY" value="0.0" isabove="true" />
    <SpotFilterCollection />
    <TrackerSettings TRACKER_NAME="MANUAL_TRACKER" />
    <TrackFilterCollection />
    <AnalyzerCollection><SpotAnalyzers /><EdgeAnalyzers /><TrackAnalyzers /></AnalyzerCollection>
  </Settings>
  <GUIState state="ConfigureViews" />
  <DisplaySettings />
</TrackMate>
"""


@dataclass(frozen=True)
class Stack:
    """The images that tracks belong to.

    The writers take points that also have `image`, the place of their frame in the stack.
    """

    pixel_size: float
    fps: float
    file: Path | None = None
    shape: tuple[int, int] | None = None  # rows, columns
    stretch: float = 1.0  # the height of its pixels over their width
    label: Callable[[int], str] = str  # of a track


def write_trackpy_table(
    path: Path, points: pd.DataFrame, stack: Stack, progress: Progress = silent
) -> None:
    """A CSV in pixels, with trackpy's column names in the order of napari's Tracks layer."""
    y, x = (points[name] / stack.pixel_size for name in ("y_um", "x_um"))
    columns = {"particle": _napari_ids(points), "frame": points["frame"], "y": y, "x": x}
    write_csv(path, list(columns), [pd.DataFrame(columns)], progress)


def write_napari_layer(
    path: Path, points: pd.DataFrame, stack: Stack, progress: Progress = silent
) -> None:
    """napari opens it as points by its names, and takes it as tracks by its order."""
    size = stack.pixel_size
    places = [points[name] / size for name in ("z_um", "y_um", "x_um") if name in points]
    if stack.stretch != 1:
        places[-2] = (places[-2] + 0.5) / stack.stretch - 0.5
    axes = {f"axis-{n}": column for n, column in enumerate([points["image"], *places])}
    columns = {"track_id": _napari_ids(points), **axes}
    write_csv(path, list(columns), [pd.DataFrame(columns)], progress)


def _napari_ids(points: pd.DataFrame) -> np.ndarray:
    track = points["track"].to_numpy()
    small = track.min(initial=0) >= 0 and track.max(initial=0) <= _LARGEST_NAPARI_ID
    return track if small else pd.factorize(track)[0]


def write_trackmate_xml(
    path: Path, points: pd.DataFrame, stack: Stack, progress: Progress = silent
) -> None:
    """TrackMate's "Tracks" XML, in µm and seconds. Its readers ignore our `id` of a track."""
    track = points["track"].to_numpy()
    bounds = track_bounds(track)
    sizes = np.diff(bounds).tolist()
    places = points.reindex(columns=["frame", "x_um", "y_um", "z_um"], fill_value=0.0)
    detections = _nested(
        "particle",
        bounds,
        lambda index: f'nSpots="{sizes[index]}" id="{track[bounds[index]]}"',
        "detection",
        places.set_axis(["t", "x", "y", "z"], axis=1),
    )
    head = (
        f'{_DECLARATION}<Tracks nTracks="{len(sizes)}" spaceUnits="micron" '
        f'frameInterval="{1 / float(stack.fps)!r}" timeUnits="sec" from="rtgui {__version__}">\n'
    )
    _write(path, [head, detections, "</Tracks>\n"], progress)


def write_trackmate_session(
    path: Path, points: pd.DataFrame, stack: Stack, progress: Progress = silent
) -> None:
    """What TrackMate's "Load a TrackMate file" opens, in µm and seconds."""
    spots = pd.DataFrame(
        {
            "ID": np.arange(len(points)),
            "FRAME": points["image"].to_numpy(),
            "POSITION_T": points["frame"].to_numpy() / stack.fps,
            "POSITION_X": points["x_um"].to_numpy(),
            "POSITION_Y": points["y_um"].to_numpy(),
            "POSITION_Z": points["z_um"].to_numpy() if "z_um" in points else 0.0,
            "RADIUS": np.sqrt(points["area_um2"] / np.pi).fillna(_RADIUS_UM).round(3).to_numpy(),
        },
        copy=False,
    )
    head = (
        f'{_DECLARATION}<TrackMate version="{_FORMAT}" from="rtgui {__version__}">\n'
        '  <Model spatialunits="micron" timeunits="sec">\n'
    )
    tracks = _tracks(points["track"].to_numpy(), spots["POSITION_T"].to_numpy(), stack.label)
    end = f"  </Model>\n  <Settings>\n{_image(spots, stack)}{_SETTINGS}"
    _write(path, [head, *_declarations(), _spots(spots), tracks, end], progress)


def _write(path: Path, parts: Iterable[str | Iterator[bytes]], progress: Progress) -> None:
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        for part in parts:
            for lot in [part.encode()] if isinstance(part, str) else part:
                progress(Step(f"Writing {path.name}", 0))
                file.write(lot)


def _nested(
    outer: str,
    bounds: np.ndarray,
    described: Callable[[int], str],
    inner: str,
    rows: pd.DataFrame,
    *more: bytes | Cells,
) -> Iterator[bytes]:
    """An element for each span of `bounds`, around one for each row with its columns and `more`."""

    def openings(lot: slice) -> list[bytes]:
        cells = [b""] * (lot.stop - lot.start)
        for index in range(*np.searchsorted(bounds, [lot.start, lot.stop])):
            opening = f"    </{outer}>\n" * (index > 0) + f"    <{outer} {described(index)}>\n"
            cells[bounds[index] - lot.start] = opening.encode()
        return cells

    pieces: list[bytes | Cells] = [openings, f"      <{inner}".encode()]
    for name in rows:
        pieces += f' {name}="'.encode(), numbers(rows[name]), b'"'
    yield from lots(len(rows), *pieces, *more, b" />\n")
    yield f"    </{outer}>\n".encode() * (len(rows) > 0)


def _declarations() -> Iterator[str]:
    yield "    <FeatureDeclarations>\n"
    for kind, features in _FEATURES.items():
        yield f"      <{kind}Features>\n"
        for key, (name, dimension, whole) in features.items():
            yield (
                f'        <Feature feature="{key}" name="{name}" shortname="{name}" '
                f'dimension="{dimension}" isint="{str(whole).lower()}" />\n'
            )
        yield f"      </{kind}Features>\n"
    yield "    </FeatureDeclarations>\n"


def _spots(spots: pd.DataFrame) -> Iterator[bytes]:
    yield f'    <AllSpots nspots="{len(spots)}">\n'.encode()
    order = np.argsort(spots["FRAME"].to_numpy(), kind="stable")
    yield b""  # a chance to cancel
    spots = spots.take(order)
    frames = spots["FRAME"].to_numpy()
    bounds = track_bounds(frames)
    more = b' name="ID', numbers(spots["ID"]), b'" QUALITY="1.0" VISIBILITY="1"'
    yield from _nested(
        "SpotsInFrame", bounds, lambda n: f'frame="{frames[bounds[n]]}"', "Spot", spots, *more
    )
    yield b"    </AllSpots>\n"


def _tracks(track: np.ndarray, times: np.ndarray, label: Callable[[int], str]) -> Iterator[bytes]:
    """A track is its links, so that a lone point is a spot without one."""
    source = np.flatnonzero(np.diff(track) == 0)
    bounds = track_bounds(track[source])
    own = track[source[bounds[:-1]]].tolist()
    ids = own if all(0 <= number <= _LARGEST_ID for number in own) else range(len(own))
    edges = {
        "SPOT_SOURCE_ID": source,
        "SPOT_TARGET_ID": source + 1,
        "EDGE_TIME": (times[source] + times[source + 1]) / 2,
    }

    def described(index: int) -> str:
        return (
            f'name="{in_xml(label(own[index]))}" TRACK_ID="{ids[index]}" TRACK_INDEX="{index}" '
            f'NUMBER_SPOTS="{bounds[index + 1] - bounds[index] + 1}"'
        )

    yield b"    <AllTracks>\n"
    yield from _nested("Track", bounds, described, "Edge", pd.DataFrame(edges, copy=False))
    yield b"    </AllTracks>\n    <FilteredTracks>\n"
    yield from lots(len(ids), b'      <TrackID TRACK_ID="', numbers(np.array(ids)), b'" />\n')
    yield b"    </FilteredTracks>\n"


def _image(spots: pd.DataFrame, stack: Stack) -> str:
    """Without a file, TrackMate shows the tracks on an empty image."""
    size, file = float(stack.pixel_size), stack.file
    reach = (spots[name].to_numpy().max(initial=0) / size for name in ("POSITION_Y", "POSITION_X"))
    rows, columns = stack.shape or (min(int(pixels) + 1, _LARGEST_ID) for pixels in reach)
    rows, frames = round(rows / stack.stretch), spots["FRAME"].to_numpy().max(initial=0) + 1
    return (
        f'    <ImageData filename="{in_xml(file.name) if file else ""}" '
        f'folder="{in_xml(str(file.parent)) if file else ""}" width="{columns}" height="{rows}" '
        f'nslices="1" nframes="{frames}" pixelwidth="{size!r}" voxeldepth="{size!r}" '
        f'pixelheight="{size * stack.stretch!r}" timeinterval="{1 / float(stack.fps)!r}" />\n'
        f'    <BasicSettings xstart="0" xend="{columns - 1}" ystart="0" yend="{rows - 1}" '
        f'zstart="0" zend="0" tstart="0" tend="{frames - 1}" />\n'
    )


# By the end of the file's name.
WRITERS = {
    "trackmate.xml": write_trackmate_xml,
    "trackmate-session.xml": write_trackmate_session,
    "napari.csv": write_trackpy_table,
    "napari-layer.csv": write_napari_layer,
}
