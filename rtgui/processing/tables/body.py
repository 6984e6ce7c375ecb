"""The rows of data in a sheet, without what people put between them when they join tables."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, Step, portion
from rtgui.processing.files.reading import shortened
from rtgui.processing.files.spreadsheets import unguarded
from rtgui.processing.files.units import is_unit, micrometres
from rtgui.processing.tables.numbers import MISSING, is_number, to_numbers
from rtgui.processing.tables.programs import RTGUI, Roles, program_of
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.sheet import Outline, Sheet

_LABEL_ROLES = ("track", "recording", "unit")
_MOST_BAD_CELLS = 0.1  # of a column that the tracks can do without
_MOST_SPARE_COLUMNS = 12
_FAILED_FORMULA = re.compile(r"#[A-Z/0]+[!?]")
_WHOLE = re.compile(r"-?[0-9]+([.,]0*)?")

_MOST_FOOTER_ROWS = 20
_WITH_UNIT = re.compile(r"^\s*([-+−]?[0-9.,]+)\s*([a-zµμ]{1,12})\s*$")


class Body:
    def __init__(self, sheet: Sheet, shape: Outline, roles: Roles, progress: Progress) -> None:
        self.sheet, self.shape, self._progress = sheet, shape, portion(progress, 0.8, 1)
        self.program = program_of(shape.header)
        numeric = {index for role, index in roles.items() if role not in _LABEL_ROLES}
        labels = set(roles.values()) - numeric
        cells = sheet.columns(shape, numeric, labels, portion(progress, 0, 0.8))
        self._notices, self._units = sheet.notices, list(shape.units)
        self._cells, self.block = without_repeated_headers(
            sheet, shape, roles["x"], without_footer(cells, roles)
        )

    def pause(self) -> None:
        """Lets the work be cancelled."""
        self._progress(Step(f"Reading {self.sheet.path.name}", 1))

    def load(self, indices: Iterable[int]) -> None:
        """Reads further columns, in one pass over the file."""
        if new := set(indices) - set(self._cells):
            self._cells = self._cells.join(
                self.sheet.columns(self.shape, set(), new, self._progress)[sorted(new)]
            )

    def spare_columns(self, roles: Roles) -> list[int]:
        """Those without a role that may group rows: text, whole numbers or few different ones."""

        def rank(index: int) -> int:
            cells = [row[index] for row in self.shape.sample if row[index] not in MISSING]
            distinct = len(set(cells))
            if not cells or (distinct == len(cells) > 20 and not all(map(_WHOLE.fullmatch, cells))):
                return 0
            if not all(map(is_number, cells)):
                return 3
            return 2 if distinct <= len(cells) / 20 else int(all(map(_WHOLE.fullmatch, cells)))

        ranks = {i: rank(i) for i in range(len(self.shape.header)) if i not in roles.values()}
        spare = sorted(filter(ranks.get, ranks), key=lambda index: -ranks[index])
        self.load(spare[:_MOST_SPARE_COLUMNS])
        return spare[:_MOST_SPARE_COLUMNS]

    def labels(self, index: int) -> tuple[np.ndarray, list[str]]:
        self.load([index])
        return labels_of(self._cells[index], verbatim=self.program is RTGUI)

    def numbers(
        self, index: int, whole: bool = False, faults: list[InputError] | None = None
    ) -> np.ndarray:
        self.load([index])
        where = self.sheet.locator(self.shape.name(index))
        cells, unit = without_unit(self._cells[index])
        if unit:
            self._cells[index], self._units[index] = cells, unit
        return to_numbers(cells, self.sheet.decimal, whole, where, faults)

    def tracks(self, roles: Roles) -> RawTracks:
        """A row for each of the body's. Without a track column, each block is a track."""
        notices = list(self._notices)
        self.load(roles.values())
        values = {
            role: self.numbers(roles[role], role == "frame")
            for role in ("x", "y", "frame" if "frame" in roles else "time")
        }
        for role in sorted({"time", "z"} & roles.keys() - values.keys()):
            values |= self._if_readable(role, roles[role], notices)
        self.pause()
        track, labels = (
            self.labels(roles["track"]) if "track" in roles else labels_of(pd.Series(self.block))
        )
        if is_named_once(track[np.isfinite(values["x"])]):
            track = pd.Series(track).where(track >= 0).ffill().fillna(-1).to_numpy(int)
            message = "each track id is given once, so it is taken for the rows below it too."
            notices.append(self.sheet.notice("ids_filled_down", message))
        unit = self._unit_beside(roles)
        return RawTracks(
            track,
            labels,
            *(values["x"], values["y"], values.get("z"), values.get("frame"), values.get("time")),
            length_unit=length_unit(self.sheet, self._units[roles["x"]], self._units[roles["y"]])
            or unit,
            depth_unit=(self._units[roles["z"]] or unit) if "z" in roles else "",
            time_unit=self._units[roles["time"]] if "time" in roles else "",
            own=self.program is RTGUI,
            may_branch=self.program.may_branch,
            first_frame=self.program.first_frame if "frame" in roles else None,
            notices=tuple(notices),
        )

    def _if_readable(self, role: str, index: int, notices: list[Notice]) -> dict[str, np.ndarray]:
        """Clock times or a failed formula beside frame numbers are no reason to refuse."""
        faults: list[InputError] = []
        values = self.numbers(index, faults=faults)
        if not faults:
            return {role: values}
        subject = (self.sheet.path.name,)  # with which a fault's message opens
        few = len(faults) <= max(1, _MOST_BAD_CELLS * np.isfinite(values).sum())
        if few and np.isfinite(values).any():
            message = f"{faults[0]} Such cells count as empty."
            notices.append(Notice(code="unread_cells", message=message, subject=subject))
            return {role: values}
        message = f"{faults[0]} That column is not read."
        notices.append(Notice(code="unread_columns", message=message, subject=subject))
        return {}

    def _unit_beside(self, roles: Roles) -> str:
        """Imaris states the unit of its positions in a column."""
        units = list(filter(is_unit, self.labels(roles["unit"])[1])) if "unit" in roles else []
        if len(set(map(micrometres, units))) > 1:
            raise InputError(
                f"{self.sheet.path.name}: some rows are in {shortened(units[0])}, and others in "
                f"{shortened(units[-1])}. Give all positions one unit."
            )
        return units[0] if units else ""


def length_unit(sheet: Sheet, x: str, y: str) -> str:
    if x and y and micrometres(x) != micrometres(y):
        raise InputError(
            f"{sheet.path.name}: x is in {shortened(x)} but y in {shortened(y)}. "
            "Give both one unit."
        )
    return x if x and y else ""


def labels_of(column: pd.Series, verbatim: bool = False) -> tuple[np.ndarray, list[str]]:
    """Each row's index into the distinct texts of a column; -1 where it is empty.

    Unless `verbatim`, words such as "NA" count as empty.
    """
    codes, cells = pd.factorize(column)
    texts = pd.Series([_label(cell, verbatim) for cell in cells], dtype=object)
    merged, labels = pd.factorize(texts)
    return np.append(merged, -1)[codes], list(labels)


def _label(cell: object, verbatim: bool) -> str | None:
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    text = text.replace("\xa0", " ").strip()
    if not text or (not verbatim and (text in MISSING or _FAILED_FORMULA.fullmatch(text))):
        return None
    return unguarded(text)


def without_footer(cells: pd.DataFrame, roles: dict[str, int]) -> pd.DataFrame:
    """Without the remarks below the last position."""
    last = cells[[roles["x"], roles["y"]]].tail(_MOST_FOOTER_ROWS).to_numpy(object)[::-1]
    placed = (any(is_number(_WITH_UNIT.sub(r"\1", str(c))) for c in row) for row in last)
    footer = next((count for count, found in enumerate(placed) if found), 0)
    return cells.iloc[: len(cells) - footer]


def without_repeated_headers(
    sheet: Sheet, shape: Outline, x: int, cells: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray]:
    """Tables that were pasted one below another: their rows, and which table each is from."""
    block = np.zeros(len(cells), int)
    if not shape.header[x] or cells[x].dtype.kind in "iuf":
        return cells, block
    above = {row[x] for row in sheet.head[: shape.start] if len(row) > x and row[x]}
    texts = cells[x].astype(str).str.strip()
    is_header = texts.isin({text for text in above if not is_number(text)}).to_numpy()
    block = np.cumsum(is_header & ~np.concatenate(([False], is_header[:-1])))
    return cells[~is_header], block[~is_header]


def without_unit(column: pd.Series) -> tuple[pd.Series, str]:
    """A column whose every number has the same unit after it, as in "0.05 s"; and that unit."""
    if column.dtype.kind in "iuf":
        return column, ""
    texts = column.dropna()
    first = _WITH_UNIT.fullmatch(str(texts.iloc[0])) if len(texts) else None
    if first is None or not is_unit(first[2]):
        return column, ""
    numbers, units = (part for _, part in texts.astype(str).str.extract(_WITH_UNIT).items())
    return (numbers.reindex(column.index), first[2]) if (units == first[2]).all() else (column, "")


def is_named_once(track: np.ndarray) -> bool:
    """Whether each track's id stands only beside its first point, as with merged cells."""
    named = track[track >= 0]
    return bool(0 < len(named) < len(track) / 2 and track[0] >= 0 and np.bincount(named).max() == 1)
