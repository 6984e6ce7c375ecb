"""What a user asks of an unattended run, on the command line or in a notebook."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.calibration_checks import scaled_once
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import ChamberChoice, Settings
from rtgui.processing.settings.presets import load_preset, with_values
from rtgui.processing.tables.columns import ColumnMapping, parse_columns
from rtgui.processing.tracks.edits import NamedRegion, PointSource

# Far beyond any microscope or table unit; they stop absurd values before arithmetic overflows.
_FPS_LIMITS = 1e-4, 1e6
_PIXEL_SIZE_LIMITS = 1e-6, 1e7


@dataclass(frozen=True)
class Input:
    path: Path
    group: str | None = None


@dataclass(frozen=True)
class Options:
    """None leaves the matter to the file or the experiment. Bad values raise InputError."""

    fps: float | None = None
    pixel_size: float | None = None
    in_pixels: bool = False  # the x and y of tables are pixels, whatever the files say
    gradient_deg: float | None = None
    chamber: str | None = None
    stimulus_s: float | None = None
    source: tuple[float, float] | None = None  # in µm
    regions: str | None = None  # as for `parse_regions`
    channel: int = 1
    position: int = 1
    z: int = 1
    join: bool = False
    columns: str | None = None
    preset: Path | None = None
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # over the preset's
    keep_going: bool = False

    def __post_init__(self) -> None:
        _check_range("fps", "the frame rate", self.fps, *_FPS_LIMITS)
        _check_range("pixel_size", "the pixel size", self.pixel_size, *_PIXEL_SIZE_LIMITS)
        if self.gradient_deg is not None and not math.isfinite(self.gradient_deg):
            raise InputError(f"the gradient is {self.gradient_deg}, but it must be an angle.")
        if self.stimulus_s is not None and not 0 <= self.stimulus_s < math.inf:
            raise InputError(
                f"the stimulus is at {self.stimulus_s:g}, but it must be given in seconds from the "
                "recording's start."
            )
        if self.source is not None:
            if len(self.source) != 2 or not all(map(math.isfinite, self.source)):
                raise InputError(f"the source is {self.source}, but it must be an x and a y in µm.")
            if self.gradient_deg is not None:
                raise InputError("a source takes the place of a gradient. Give one of the two.")
        if self.chamber not in (None, *get_args(ChamberChoice)):
            known = ", ".join(get_args(ChamberChoice))
            raise InputError(f"the chamber is {self.chamber!r}, but it must be one of {known}.")
        for axis in ("channel", "position", "z"):
            if getattr(self, axis) < 1:
                raise InputError(f"{axis} is {getattr(self, axis)}, but it counts from 1.", [axis])
        # Now, so that a bad option cannot pass for a bad input that may be skipped.
        self.column_mapping()
        self.design()
        self.applied_to(Settings())

    def plane(self) -> Plane:
        return Plane(channel=self.channel - 1, position=self.position - 1, z=self.z - 1)

    def column_mapping(self) -> ColumnMapping | None:
        return None if self.columns is None else parse_columns(self.columns)

    def imposed_on(self, recording: Recording, source: str) -> Recording:
        """With the calibration and the `design` that are given. `source` says by what."""
        given = recording.calibration.overridden(self.fps, self.pixel_size, source)
        if self.pixel_size is not None and not self.in_pixels:
            given = scaled_once(recording, given)
        return replace(recording, calibration=given, **self.design())

    def design(self) -> dict[str, Any]:
        """The fields of a recording that these options set."""
        fields: dict[str, Any] = {"chamber": self.chamber} if self.chamber else {}
        if self.stimulus_s is not None:
            fields["stimulus_s"] = float(self.stimulus_s)
        if self.gradient_deg is not None:
            fields |= {"gradient_deg": float(self.gradient_deg) % 360, "point_source": None}
        if self.source is not None:
            x, y = self.source
            fields |= {"gradient_deg": None, "point_source": PointSource(x=x, y=y)}
        if self.regions is not None:
            fields["regions"] = parse_regions(self.regions)
        return fields

    def applied_to(self, settings: Settings) -> Settings:
        given = {
            section: {name: value for name, value in values.items() if value is not None}
            for section, values in self.settings.items()
        }
        return with_values(load_preset(self.preset, settings) if self.preset else settings, given)


def parse_regions(text: str) -> tuple[NamedRegion, ...]:
    """From "near=0,0,100,400; far=...": two opposite corners in µm, or all of a polygon's."""
    regions = []
    for part in filter(None, map(str.strip, text.split(";"))):
        name, _, numbers = part.rpartition("=")
        try:
            x, y = (tuple(map(float, numbers.split(",")[axis::2])) for axis in (0, 1))
            if len(x) == len(y) == 2:
                x, y = (x[0], x[1], x[1], x[0]), (y[0], y[0], y[1], y[1])
            corners = tuple(zip(x, y, strict=True))
            regions.append(NamedRegion(name=name.strip(), corners=corners, unit="um"))
        except ValueError:
            name = ""
        if not name.strip():
            raise InputError(
                f'the region "{part}" must be a name and its corners in µm, as in near=0,0,100,400.'
            )
    return tuple(regions)


def _check_range(option: str, name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(
            f"{name} is {value:g}, but it must be a positive number, from {low:g} to {high:g}.",
            [option],
        )
