"""What rtgui tells its users when something is wrong."""

from typing import Literal

from rtgui.processing.record import Record

# A problem means that the values must not be quoted; a note only says what was done.
Severity = Literal["problem", "caution", "note"]


class InputError(Exception):
    """A file or an option cannot be used. The message names it and the cause, for the user."""


class MissingCalibration(InputError):
    """The frame rate or the pixel size is unknown, and is never guessed."""


class Notice(Record):
    """A warning that travels with results: what was seen, and what to do about it."""

    code: str
    message: str
    severity: Severity = "caution"

    def about(self, subject: str) -> "Notice":
        return self.model_copy(update={"message": f"{subject}: {self.message}"})
