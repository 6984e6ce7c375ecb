"""Which column of a table holds what."""

from itertools import islice

from pydantic import NonNegativeInt

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.record import Record
from rtgui.processing.files.reading import shortened

ROLES = ("track", "frame", "time", "x", "y", "z")
EXAMPLE = "track=1,frame=2,x=3,y=4"

# An index that counts from 0, or a name in the header.
Column = NonNegativeInt | str


class ColumnMapping(Record):
    """A frame or a time column is needed. Without a track column, the table is one track."""

    track: Column | None = None
    frame: Column | None = None
    time: Column | None = None
    x: Column
    y: Column
    z: Column | None = None


class NotTracks(InputError):
    """The file is whole, but is something else: a note, or another program's settings."""


class WrongColumns(InputError):
    """The values cannot be tracks, most likely because a column was taken for another."""

    def __init__(self, message: str) -> None:
        super().__init__(message, ["columns"])


class AmbiguousColumns(InputError):
    """A person must say which column is which; `header` and `rows` are a preview for that."""

    def __init__(
        self,
        message: str,
        header: list[str],
        rows: list[list[str]],
        guess: ColumnMapping | None = None,
    ) -> None:
        super().__init__(message, ["columns"])
        self.header, self.rows, self.guess = header, rows, guess

    @property
    def beginning(self) -> str:
        """The preview in one sentence, for where no table can be shown."""
        named = any(name != f"Column {n}" for n, name in enumerate(self.header, 1))
        first = self.header if named or not self.rows else self.rows[0]
        cells = (f"{n}: {shortened(cell, 20 if named else 9)}" for n, cell in enumerate(first, 1))
        return f"It begins {', '.join(islice(cells, 20))}."


def parse_columns(text: str) -> ColumnMapping:
    """Reads "track=1,frame=2,x=3,y=4": column numbers from 1, or names in the header."""

    def refusal(cause: str) -> InputError:
        return InputError(f"the choice of columns is not valid: {cause}.", ["columns"])

    chosen: dict[str, int | str] = {}
    for part in filter(str.strip, text.split(",")):
        role, _, column = (side.strip() for side in part.partition("="))
        role = role.lower()
        if role not in ROLES or not column:
            raise refusal(f'"{shortened(part)}" is not ROLE=COLUMN, of {", ".join(ROLES)}')
        if role in chosen:
            raise refusal(f"{role} is given twice")
        if column.isdecimal() and len(column) < 10:
            if int(column) == 0:
                raise refusal("columns count from 1")
            chosen[role] = int(column) - 1
        else:
            chosen[role] = column
    if not {"x", "y"} <= chosen.keys() or not {"frame", "time"} & chosen.keys():
        raise refusal("x, y and either frame or time are needed")
    return ColumnMapping.model_validate(chosen)
