"""Writes tracks as a session that TrackMate's "Load a TrackMate file" opens."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from rtgui._version import __version__
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.tracks.table import track_bounds

_FORMAT = "7.0.0"  # the version of TrackMate whose layout this is
_RADIUS_UM = 1.0  # where a cell's area is unknown
_LARGEST_ID = 2**31 - 1
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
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
    """The images that tracks belong to."""

    pixel_size: float
    fps: float
    file: Path | None = None
    shape: tuple[int, int] | None = None  # rows, columns


def write_trackmate_session(
    path: Path, points: pd.DataFrame, stack: Stack, label: Callable[[int], str] = str
) -> None:
    """In µm and seconds. `points` also has `image`, the place of its frame in the stack."""
    spots = pd.DataFrame(
        {
            "ID": np.arange(len(points)),
            "FRAME": points["image"].to_numpy(),
            "POSITION_T": points["frame"].to_numpy() / stack.fps,
            "POSITION_X": points["x_um"].to_numpy(),
            "POSITION_Y": points["y_um"].to_numpy(),
            "POSITION_Z": points["z_um"].to_numpy() if "z_um" in points else 0.0,
            "RADIUS": np.sqrt(points["area_um2"] / np.pi).fillna(_RADIUS_UM).round(3).to_numpy(),
        }
    )
    with atomic_write(Path(path)) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<TrackMate version="{_FORMAT}" from="rtgui {__version__}">\n'
            '  <Model spatialunits="micron" timeunits="sec">\n'
        )
        file.writelines(_declarations())
        file.writelines(_spots(spots))
        file.writelines(_tracks(points["track"].to_numpy(), spots["POSITION_T"].tolist(), label))
        file.write(f"  </Model>\n  <Settings>\n{_image(spots, stack)}{_SETTINGS}")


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


def _spots(spots: pd.DataFrame) -> Iterator[str]:
    spots = spots.sort_values("FRAME", kind="stable")
    columns = [spots[name].to_numpy() for name in spots]
    pattern = " ".join(f'{name}="{{!r}}"' for name in spots)
    yield f'    <AllSpots nspots="{len(spots)}">\n'
    for start, stop in pairwise(track_bounds(columns[1]).tolist()):
        yield f'      <SpotsInFrame frame="{columns[1][start]}">\n'
        for row in zip(*(column[start:stop].tolist() for column in columns), strict=True):
            yield (
                f'        <Spot {pattern.format(*row)} name="ID{row[0]}" QUALITY="1.0" '
                'VISIBILITY="1" />\n'
            )
        yield "      </SpotsInFrame>\n"
    yield "    </AllSpots>\n"


def _tracks(track: np.ndarray, times: list[float], label: Callable[[int], str]) -> Iterator[str]:
    """A track is its links, so that a lone point is a spot without one."""
    spans = [span for span in pairwise(track_bounds(track).tolist()) if span[1] - span[0] > 1]
    numbers = [int(track[start]) for start, _ in spans]
    ids = numbers if all(0 <= n <= _LARGEST_ID for n in numbers) else list(range(len(spans)))
    yield "    <AllTracks>\n"
    for index, (start, stop) in enumerate(spans):
        yield (
            f'      <Track name={_quoted(label(numbers[index]))} TRACK_ID="{ids[index]}" '
            f'TRACK_INDEX="{index}" NUMBER_SPOTS="{stop - start}">\n'
        )
        for source, target in pairwise(range(start, stop)):
            yield (
                f'        <Edge SPOT_SOURCE_ID="{source}" SPOT_TARGET_ID="{target}" '
                f'EDGE_TIME="{(times[source] + times[target]) / 2!r}" />\n'
            )
        yield "      </Track>\n"
    yield "    </AllTracks>\n    <FilteredTracks>\n"
    yield from (f'      <TrackID TRACK_ID="{number}" />\n' for number in ids)
    yield "    </FilteredTracks>\n"


def _image(spots: pd.DataFrame, stack: Stack) -> str:
    """Without a file, TrackMate shows the tracks on an empty image."""
    size, file = float(stack.pixel_size), stack.file
    reach = (spots[name].to_numpy().max(initial=0) / size for name in ("POSITION_Y", "POSITION_X"))
    rows, columns = stack.shape or (min(int(pixels) + 1, _LARGEST_ID) for pixels in reach)
    frames = spots["FRAME"].to_numpy().max(initial=0) + 1
    return (
        f"    <ImageData filename={_quoted(file.name if file else '')} "
        f"folder={_quoted(str(file.parent) if file else '')} "
        f'width="{columns}" height="{rows}" nslices="1" nframes="{frames}" pixelwidth="{size!r}" '
        f'pixelheight="{size!r}" voxeldepth="{size!r}" timeinterval="{1 / float(stack.fps)!r}" />\n'
        f'    <BasicSettings xstart="0" xend="{columns - 1}" ystart="0" yend="{rows - 1}" '
        f'zstart="0" zend="0" tstart="0" tend="{frames - 1}" />\n'
    )


def _quoted(text: str) -> str:
    return quoteattr(_NOT_IN_XML.sub("\ufffd", text))
