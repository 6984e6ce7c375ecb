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

    @property
    def complete(self) -> bool:
        return self.fps is not None and self.pixel_size is not None

    @property
    def confirmed(self) -> bool:
        return all(item is not None and item.confirmed for item in (self.fps, self.pixel_size))

    def overridden(self, fps: float | None, pixel_size: float | None, source: str) -> "Calibration":
        """This calibration with the values that a person gave in place of its own."""

        def pick(given: float | None, own: Measure | None) -> Measure | None:
            return own if given is None else Measure(value=given, source=source, confirmed=True)

        return Calibration(fps=pick(fps, self.fps), pixel_size=pick(pixel_size, self.pixel_size))
