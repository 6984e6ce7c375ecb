"""What rtgui tells its users when something is wrong.

A message is whole by itself, and names no flag, keyword or control. `options` names what the user
could set to mend it, as the keywords of `rtgui.analyze` do: "fps", "pixel_size", "columns",
"channel". Each front end words that in its own terms. Code tells causes apart by an error's class
or a notice's code, never by wording.
"""

from collections.abc import Iterable
from typing import Any, get_args

from pydantic import model_validator

from rtgui.processing.core.catalogue import Kind, kind_of
from rtgui.processing.core.catalogue import Severity as Severity
from rtgui.processing.core.record import Record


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
    """A warning that travels with results: what was seen, and what to do about it.

    Never write a name at the start of `message`: use `about` and `within`, which keep it as a field
    too. The whole message reads "scope: subject: text".
    """

    code: str  # declared in the catalogue
    message: str
    severity: Severity = "caution"  # unless given, the usual one of its kind
    options: tuple[str, ...] = ()
    subject: tuple[str, ...] = ()  # the recordings, the file or the ranges that it is about
    scope: str = ""  # the part of the analysis that raised it, such as "Group WT"

    def __str__(self) -> str:
        return self.message

    @model_validator(mode="before")
    @classmethod
    def _with_usual_severity(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and isinstance(fields.get("code"), str):
            return {"severity": kind_of(fields["code"]).severity} | fields
        return fields

    @property
    def kind(self) -> Kind:
        return kind_of(self.code)

    @property
    def is_routine(self) -> bool:
        """Whether good runs commonly have it, so that it must not look like a warning."""
        return self.kind.routine and self.severity == "note"

    def at_most(self, severity: Severity) -> "Notice":
        """For a notice about a part of the data, which does not spoil the whole."""
        return self.model_copy(update={"severity": max(self.severity, severity, key=urgency)})

    @property
    def text(self) -> str:
        """The message without its scope and subject."""
        return self.message.removeprefix(_opening(self.scope, self.subject))

    @property
    def unscoped(self) -> "Notice":
        return self._opened("", self.subject)

    def about(self, *subject: str) -> "Notice":
        """With this subject, in place of any other."""
        return self._opened(self.scope, subject)

    def within(self, scope: str) -> "Notice":
        return self._opened(f"{scope}: {self.scope}" if self.scope else scope, self.subject)

    def _opened(self, scope: str, subject: tuple[str, ...]) -> "Notice":
        message = _opening(scope, subject) + self.text
        return self.model_copy(update={"message": message, "scope": scope, "subject": subject})


def _opening(scope: str, subject: tuple[str, ...]) -> str:
    return "".join(f"{part}: " for part in (scope, ", ".join(subject)) if part)


def urgency(severity: Severity) -> int:
    """Sorts problems first and notes last."""
    return get_args(Severity).index(severity)
