"""Points as a file gives them, before any rule is applied."""

from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import Notice

_LARGEST = 1e15  # coordinate; arithmetic on larger ones could overflow


@dataclass(frozen=True)
class RawTracks:
    """Arrays with one entry for each row, NaN where a cell is empty."""

    track: np.ndarray  # an index into `labels`, or -1 for a row without a track
    labels: list[str]
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray | None = None
    frame: np.ndarray | None = None
    time: np.ndarray | None = None
    length_unit: str = ""
    depth_unit: str = ""  # of z
    time_unit: str = ""
    interval: float | None = None  # between frames in `time_unit`, if stated
    source: str = "the table's"  # begins a Measure's source
    own: bool = False  # rtgui wrote it, so an interval of one second is no placeholder
    may_branch: bool = False  # its program gives one id to all branches of a track
    name: str = ""  # of the recording, if the file holds several
    group: str = ""
    stuck_cells: float = 0  # that are on no track, as rtgui's own table states
    first_frame: int | None = None  # what its program calls a movie's first image, if known
    notices: tuple[Notice, ...] = ()

    @property
    def moments(self) -> np.ndarray:
        """The column that orders the points."""
        column = self.time if self.frame is None else self.frame
        assert column is not None
        return column

    @property
    def places(self) -> np.ndarray:
        return complex_places(self.x, self.y)

    @property
    def complete(self) -> np.ndarray:
        """Whether each row has a position, and a frame or time."""
        return np.maximum(np.maximum(abs(self.x), abs(self.y)), abs(self.moments) / 1e6) < _LARGEST

    @property
    def blank(self) -> np.ndarray:
        columns = self.x, self.y, self.z, self.frame, self.time
        return np.all([np.isnan(column) for column in columns if column is not None], axis=0)

    def rows(self, chosen: np.ndarray) -> "RawTracks":
        columns = {name: getattr(self, name) for name in ("track", "x", "y", "z", "frame", "time")}
        return replace(self, **{name: c[chosen] for name, c in columns.items() if c is not None})


def complex_places(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x + iy; NaN where either is missing or absurd."""
    known = np.maximum(abs(x), abs(y)) < _LARGEST
    return np.where(known, x, np.nan) + 1j * np.where(known, y, np.nan)
