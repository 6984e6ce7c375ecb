"""What rtgui tells its users when something is wrong.

A message is whole by itself, and names no flag, keyword or control. `options` names what the user
could set to mend it, as the keywords of `rtgui.analyze` do: "fps", "pixel_size", "columns",
"channel". Each front end words that in its own terms. Code tells causes apart by an error's class
or a notice's code, never by wording.
"""

from collections.abc import Iterable
from typing import Literal

from rtgui.processing.record import Record

# A problem means that the values must not be quoted; a note only says what was done.
Severity = Literal["problem", "caution", "note"]


class InputError(Exception):
    """A file or an option cannot be used. The message names it and the cause, for the user."""

    def __init__(self, message: str = "", options: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.options = tuple(options)


class MissingCalibration(InputError):
    """The frame rate or the pixel size is unknown, and is never guessed."""


class SingleImage(InputError):
    """The file is whole, but is one picture: a snapshot, or one frame of a folder."""


class Notice(Record):
    """A warning that travels with results: what was seen, and what to do about it."""

    code: str
    message: str
    severity: Severity = "caution"
    options: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.message

    def about(self, subject: str) -> "Notice":
        return self.model_copy(update={"message": f"{subject}: {self.message}"})
