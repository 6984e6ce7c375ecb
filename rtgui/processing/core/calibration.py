"""Frame rate and pixel size, each with where it came from."""

from pydantic import Field

from rtgui.processing.core.record import Record


class Measure(Record):
    value: float = Field(gt=0, allow_inf_nan=False)
    source: str  # in words, such as "OME metadata" or "entered by you"
    confirmed: bool = False  # a person typed or accepted it


class Calibration(Record):
    fps: Measure | None = None
    pixel_size: Measure | None = None  # µm per pixel, or per unit of a table's x and y
    # In place of `fps`: a rate in the file that may not be the camera's. Its `source` says why.
    doubted_fps: Measure | None = None
    # One that was given for a table which is, or may be, in µm already. Its `source` says why.
    unapplied_pixel_size: Measure | None = None

    @property
    def complete(self) -> bool:
        return self.fps is not None and self.pixel_size is not None

    @property
    def confirmed(self) -> bool:
        return all(item is not None and item.confirmed for item in (self.fps, self.pixel_size))

    def overridden(self, fps: float | None, pixel_size: float | None, source: str) -> "Calibration":
        """This calibration with the values that a person gave in place of its own."""
        changes: dict[str, Measure | None] = {}
        if fps is not None:
            changes |= {
                "fps": Measure(value=fps, source=source, confirmed=True),
                "doubted_fps": None,
            }
        if pixel_size is not None:
            given = Measure(value=pixel_size, source=source, confirmed=True)
            changes |= {"pixel_size": given, "unapplied_pixel_size": None}
        return self.model_copy(update=changes)
