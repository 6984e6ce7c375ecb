"""What a user asks of an unattended run, on the command line or in a notebook."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast, get_args

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.calibration_checks import scaled_once
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import ChamberChoice, Settings
from rtgui.processing.settings.presets import load_preset, with_values
from rtgui.processing.tables.columns import ColumnMapping, parse_columns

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
    gradient_deg: float | None = None
    chamber: str | None = None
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
        if self.chamber not in (None, *get_args(ChamberChoice)):
            raise InputError(f"the chamber is {self.chamber!r}, but it must be auto, thin or deep.")
        for axis in ("channel", "position", "z"):
            if getattr(self, axis) < 1:
                raise InputError(f"{axis} is {getattr(self, axis)}, but it counts from 1.", [axis])
        # Now, so that a bad option cannot pass for a bad input that may be skipped.
        self.column_mapping()
        self.applied_to(Settings())

    def plane(self) -> Plane:
        return Plane(channel=self.channel - 1, position=self.position - 1, z=self.z - 1)

    def column_mapping(self) -> ColumnMapping | None:
        return None if self.columns is None else parse_columns(self.columns)

    def imposed_on(self, recording: Recording, source: str) -> Recording:
        """With the calibration, gradient and chamber that are given. `source` says by what."""
        given = recording.calibration.overridden(self.fps, self.pixel_size, source)
        gradient = self.gradient_deg
        return replace(
            recording,
            calibration=scaled_once(recording, given),
            gradient_deg=recording.gradient_deg if gradient is None else float(gradient) % 360,
            chamber=cast(ChamberChoice, self.chamber or recording.chamber),
        )

    def applied_to(self, settings: Settings) -> Settings:
        given = {
            section: {name: value for name, value in values.items() if value is not None}
            for section, values in self.settings.items()
        }
        return with_values(load_preset(self.preset, settings) if self.preset else settings, given)


def _check_range(option: str, name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(
            f"{name} is {value:g}, but it must be a positive number, from {low:g} to {high:g}.",
            [option],
        )
