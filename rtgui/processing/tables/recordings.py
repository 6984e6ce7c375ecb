"""Parts a table that joins several recordings, in each of which the track ids start anew."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from rtgui.processing.core.progress import Pause
from rtgui.processing.tables.body import Body, Roles
from rtgui.processing.tables.headers import heading
from rtgui.processing.tables.numbers import is_number
from rtgui.processing.tables.physics import Steps, steps_of
from rtgui.processing.tables.raw import RawTracks

_LONG_GAP = 10  # frames
_MOST_COLUMNS, _MOST_COMBINED = 5, 3
_FEWEST_ROWS = 5  # in a recording, on average


@dataclass(frozen=True, eq=False)
class Parts:
    codes: np.ndarray  # of each row: an index into `names`, or -1
    names: list[str]
    reason: str = ""  # what tells them apart, unless the table says so itself

    def within(self, other: "Parts") -> "Parts":
        size = len(other.names) + 1
        codes, pairs = pd.factorize((self.codes + 1) * size + other.codes + 1)
        own, its = ["", *self.names], ["", *other.names]
        names = [f"{own[pair // size]} {its[pair % size]}".strip() for pair in pairs]
        return Parts(codes, names, " and ".join(filter(None, (self.reason, other.reason))))

    def steps(self, raw: RawTracks, pause: Pause) -> Steps:
        """With the same id in two parts as two tracks."""
        apart = raw.track + (self.codes + 1) * len(raw.labels)
        return steps_of(replace(raw, track=np.where(raw.track < 0, -1, apart)), pause)

    def of(self, raw: RawTracks) -> list[RawTracks]:
        used = np.flatnonzero(~raw.blank)
        groups = pd.Series(used).groupby(self.codes[used]).indices
        return [
            replace(raw.rows(used[rows]), name=self.names[code] if code >= 0 else "")
            for code, rows in groups.items()
        ] or [raw]


def stated_parts(body: Body, roles: Roles, raw: RawTracks) -> Parts:
    """By a recording column, or else by a repeated header after which ids recur."""
    whole, used = Parts(np.full(len(raw.x), -1), []), ~raw.blank
    if "recording" in roles:
        codes, names = body.labels(roles["recording"])
        # A "file" column may name each frame's image instead.
        explicit = heading(body.shape.header[roles["recording"]]).rank == 0
        several = len(np.unique(codes[used & (codes >= 0)])) > 1
        if explicit or (several and _varies_within(codes[used], raw.moments[used])):
            whole = Parts(codes, names)
    body.pause()
    pasted = len(whole.names) < 2 and body.block.any()
    if pasted and _varies_within(raw.track[used], body.block[used]):
        return _numbered(body, body.block)
    return whole


def hidden_parts(body: Body, roles: Roles, raw: RawTracks, stated: Parts, steps: Steps) -> Parts:
    """`stated`, parted further if some columns, or the order of the rows, mend broken tracks."""
    suspect = steps.broken | (steps.elapsed > _LONG_GAP)  # across which any leap is possible
    if not suspect.any():
        return stated
    columns = []
    for index in body.spare_columns({r: i for r, i in roles.items() if r != "recording"}):
        codes, names = body.labels(index)
        worded = not all(map(is_number, names[:100]))
        if _changes_with(codes, steps, suspect):
            title = body.shape.header[index]
            names = names if worded else [f"{title} {name}".strip() for name in names]
            columns.append(Parts(codes, names, f"column {body.shape.name(index)}"))
    in_order = [
        _numbered(body, codes, "the order of its rows")
        for codes in _restarts(raw)
        if "track" in roles and _changes_with(codes, steps, suspect) and _all_recur(codes, raw)
    ]
    sizes = range(1, _MOST_COMBINED + 1)
    for ways in (*(combinations(columns[:_MOST_COLUMNS], n) for n in sizes), zip(in_order)):
        best, most = stated, 0
        for way in ways:
            parts = stated
            for further in way:
                parts = parts.within(further)
            if (gain := _regular_steps(parts, parts.steps(raw, body.pause), steps)) > most:
                best, most = parts, gain
        if most:
            return best
    return stated


def constants(body: Body, parts: Parts, column: str) -> dict[str, str]:
    """By the recording's name, the text of a column that is the same in all its rows."""
    header = [cell.lower().replace(" ", "_") for cell in body.shape.header]
    if column not in header:
        return {}
    codes, texts = body.labels(header.index(column))
    pairs = pd.DataFrame({"part": parts.codes, "text": codes})[(parts.codes >= 0) & (codes >= 0)]
    pairs = pairs.drop_duplicates().drop_duplicates("part", keep=False)
    return {parts.names[part]: texts[text] for part, text in pairs.to_numpy()}


def _changes_with(codes: np.ndarray, steps: Steps, suspect: np.ndarray) -> bool:
    changes = codes[steps.start] != codes[steps.stop]
    few = codes.max() < len(codes) / _FEWEST_ROWS
    return bool(few and changes.any() and suspect[changes].mean() > 0.5)


def _all_recur(codes: np.ndarray, raw: RawTracks) -> bool:
    """Whether each part has a whole track whose id another part has too."""
    rows = pd.DataFrame({"part": codes, "track": raw.track})[raw.track >= 0].value_counts()
    tracks = rows[rows > 2].reset_index()
    return tracks["part"][tracks["track"].duplicated(keep=False)].nunique() == codes.max() + 1


def _regular_steps(parts: Parts, after: Steps, before: Steps) -> int:
    """How many there are in these parts; 0 unless they mend the tracks and each holds some."""
    regular = np.bincount(parts.codes[after.start[after.regular]], minlength=len(parts.names))
    mended = after.are_sound or after.broken.sum() < before.broken.sum() / 5
    kept = regular.sum() >= max(after.points / 2, 0.95 * before.regular.sum())
    return int(regular.sum()) if mended and kept and np.count_nonzero(regular > 2) > 1 else 0


def _restarts(raw: RawTracks) -> list[np.ndarray]:
    """Counts of how often the ids, and the frames, have fallen back up to each row."""
    columns = pd.Series(raw.track).where(raw.track >= 0), pd.Series(raw.moments)
    numbers = pd.to_numeric(pd.Series(raw.labels, dtype=object), errors="coerce")
    orders = [columns[0].map(numbers), *columns]
    return [(order.ffill().diff() < 0).cumsum().to_numpy() for order in orders]


def _numbered(body: Body, codes: np.ndarray, reason: str = "") -> Parts:
    names = [f"{body.sheet.path.stem} part {number + 1}" for number in range(codes.max() + 1)]
    return Parts(codes, names, reason)


def _varies_within(group: np.ndarray, values: np.ndarray) -> bool:
    """Whether the rows of some group, other than that of -1, differ in their values."""
    return bool((pd.Series(values[group >= 0]).groupby(group[group >= 0]).nunique() > 1).any())
