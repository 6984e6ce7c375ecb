"""Tables with a pair of columns for each track, as MTrack2 and people with spreadsheets make."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.files.reading import counted, shortened
from rtgui.processing.files.units import is_unit, micrometres, seconds
from rtgui.processing.tables.body import labels_of, length_unit
from rtgui.processing.tables.headers import (
    Heading,
    heading,
    keyed_heading,
    keyed_pairs,
    numbered_pairs,
)
from rtgui.processing.tables.numbers import MISSING, is_number, to_numbers
from rtgui.processing.tables.physics import are_centroids, are_one_cell
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.sheet import Sheet

_HEADER_ROWS = 50
_SECTION = re.compile(r"Tracks ([0-9]{1,9}) to [0-9]+")  # MTrack2 goes on below after 75 tracks.

Block = dict[str, int]  # the columns of one track, by role


@dataclass(frozen=True)
class _Layout:
    top: int  # the row of the header
    blocks: list[Block]
    labels: list[str]


def has_tracks_side_by_side(sheet: Sheet) -> bool:
    return _layout(sheet.head) is not None


def read_side_by_side(sheet: Sheet, progress: Progress) -> RawTracks | None:
    """None if the sheet is not laid out so."""
    if (layout := _layout(sheet.head)) is None:
        return None
    header = sheet.head[layout.top]
    cells = sheet.all_cells(progress).reindex(columns=range(len(header))).loc[layout.top + 1 :]
    if cells.isna().all(axis=None):
        raise InputError(f"{sheet.path.name}: it has a header but no rows of numbers.")
    units = _units(sheet, layout)
    cells, first_track = _data_rows(cells, layout.blocks[0])

    def column(role: str, block: Block) -> np.ndarray:
        where = sheet.locator(f'{block[role] + 1} ("{shortened(header[block[role]])}")')
        return to_numbers(cells[block[role]], sheet.decimal, role == "frame", where)

    values = {
        role: np.concatenate([column(role, block) for block in layout.blocks])
        for role in units
        if role != "time" or "frame" not in units or seconds(units["time"])
    }
    notices = sheet.notices
    if not values.keys() & {"frame", "time"}:
        rows = cells.index.to_numpy(float) - cells.index.min()
        values["frame"] = np.tile(rows, len(layout.blocks))
        message = "no column is recognised as frame or time, so each row is read as one frame."
        notices += (sheet.notice("rows_as_frames", message),)
    if lone := _lone_axes(header, layout):
        message = f'its column "{shortened(header[lone[0]])}" lacks its x or y, and is not read.'
        notices += (sheet.notice("unread_tracks", message),)
    track, labels = _tracks(cells, layout, first_track)
    raw = RawTracks(
        track,
        labels,
        *(values["x"], values["y"], values.get("z"), values.get("frame"), values.get("time")),
        length_unit=length_unit(sheet, units["x"], units["y"]),
        depth_unit=units.get("z", ""),
        time_unit=units.get("time", ""),
    )
    paths = raw.places.reshape(len(layout.blocks), -1)
    # Rows in which no cell is seen say nothing: tracks differ in length.
    wanted = ~(np.isnan(raw.x) & np.isnan(raw.y)).reshape(paths.shape)
    if twins := [n for n in range(1, len(paths)) if are_one_cell(paths[n - 1], paths[n])]:
        if len(twins) == len(paths) - 1:  # a row for each point, with working columns beside it
            return None
        wanted[twins] = False
        one, other = (shortened(header[layout.blocks[twins[0] + n]["x"]]) for n in (-1, 0))
        message = (
            f"left out {counted(len(twins), 'pair')} of columns that follow the same cell as the "
            f'pair before, as "{other}" follows "{one}".'
        )
        notices += (sheet.notice("same_cells", message, "note", ["columns"]),)
    raw = raw.rows(wanted.ravel())
    if any(re.fullmatch("Flag[0-9]+", cell) for cell in header):
        return _from_mtrack2(sheet, replace(raw, notices=notices))
    return replace(raw, notices=notices)


def _from_mtrack2(sheet: Sheet, raw: RawTracks) -> RawTracks:
    """It writes centroids in whichever unit the image had, and does not say which."""
    raw = replace(raw, first_frame=1)
    if are_centroids(raw.x, raw.y):
        return raw
    message = "MTrack2 does not say whether its positions are in pixels or in µm."
    return replace(raw, notices=(*raw.notices, sheet.notice("unstated_unit", message)))


def _layout(head: list[list[str]]) -> _Layout | None:
    for top, header in enumerate(head[:_HEADER_ROWS]):
        plain = set(numbered_pairs(header))
        chosen = [pair for pair in keyed_pairs(header) if pair[1:] in plain]
        if len(chosen) < 2:
            continue
        # The same position in pixels and in µm is one track.
        if len({micrometres(keyed_heading(header[x])[0].unit) for _, x, _ in chosen}) > 1:
            unstated = [not keyed_heading(header[x])[0].unit for _, x, _ in chosen]
            if len({key for key, _, _ in chosen}) < len(chosen) or not any(unstated):
                return None
        blocks = _blocks(head[: top + 1], chosen)
        if not blocks:
            return None
        if not blocks[0].keys() & {"frame", "time"} and not any(0 in b.values() for b in blocks):
            blocks = [block | _clock(head[top + 1 :]) for block in blocks]
        return _Layout(top, blocks, _labels(head[:top], chosen))
    return None


def _clock(rows: list[list[str]]) -> Block:
    """A first column that rises from row to row counts frames or time, whatever its name."""
    cells = [row[0] for row in rows if row and is_number(row[0])]
    values = pd.to_numeric(pd.Series(cells, dtype=object).replace(",", ".", regex=True), "coerce")
    if len(values) < 3 or not (values.diff()[1:] > 0).all():
        return {}
    return {"frame" if (values % 1 == 0).all() else "time": 0}


def _lone_axes(header: list[str], layout: _Layout) -> list[int]:
    """Columns that are named like those of a track, but have no partner."""
    read = {block[axis] for block in layout.blocks for axis in "xy"}
    patterns = {re.sub("[0-9]+", "", header[index]) for index in read}
    alike = (i for i, cell in enumerate(header) if re.sub("[0-9]+", "", cell) in patterns)
    return [index for index in alike if index not in read]


def _blocks(rows: list[list[str]], pairs: list[tuple[str, int, int]]) -> list[Block]:
    """Empty if one track column serves all pairs: the table then has a row for each point."""
    keys = {"", *(key for key, _, _ in pairs)}
    numbers = {re.sub("[^0-9]", "", key) for key in keys}
    # A name that is merged over two rows stands in the upper one.
    above = rows[-2] if len(rows) > 1 else []
    header = [cell or _cell(above, i) for i, cell in enumerate(rows[-1])]
    meanings: dict[int, Heading] = {}
    for index, cell in enumerate(header):
        meaning, key = keyed_heading(cell)
        if heading(cell).role:
            meanings[index] = heading(cell)
        elif key in keys | numbers and rows[-1][index]:
            meanings[index] = meaning
    blocks = [{"x": x, "y": y} for _, x, y in pairs]
    for role in ("track", "frame", "time", "z"):
        ranks = {index: item.rank for index, item in meanings.items() if item.role == role}
        columns = [index for index, rank in ranks.items() if rank == min(ranks.values())]
        if len(columns) != len(blocks):
            if role == "track" and columns and rows[-1][columns[0]]:
                return []
            columns = columns[:1] * len(blocks) if role in ("frame", "time") else []
        for block, index in zip(blocks, columns, strict=False):
            block[role] = index
    return blocks


def _labels(above: list[list[str]], pairs: list[tuple[str, int, int]]) -> list[str]:
    """From the header if it tells the pairs apart, or from titles above it, or else by count."""
    keys = [key for key, _, _ in pairs]
    options = [[re.sub("[^0-9]", "", key) for key in keys], keys]
    starts = [0, *(y + 1 for _, _, y in pairs)]
    for row in above[::-1][:2]:
        spans = (row[start : x + 1] for start, (_, x, _) in zip(starts, pairs, strict=False))
        options.append([next(filter(None, reversed(span)), "") for span in spans])
    distinct = (labels for labels in options if len(set(labels) - {""}) == len(pairs))
    return next(distinct, [str(number + 1) for number in range(len(pairs))])


def _units(sheet: Sheet, layout: _Layout) -> dict[str, str]:
    """Of each role, from the header or the row below it. A unit stated once holds for all."""
    header, below = [*sheet.head[layout.top : layout.top + 2], []][:2]
    above = sheet.head[layout.top - 1] if layout.top else []
    units = {}
    for role in layout.blocks[0].keys() - {"track"}:
        stated = []
        for index in (block[role] for block in layout.blocks):
            name, under = header[index] or _cell(above, index), _cell(below, index)
            stated.append(under if is_unit(under) else keyed_heading(name)[0].unit)
        stated = [unit.strip("()[]") for unit in stated if unit]
        if len({(micrometres(unit), seconds(unit)) for unit in stated}) > 1:
            raise InputError(f"{sheet.path.name}: its columns of {role} differ in their units.")
        units[role] = stated[0] if stated else ""
    return units


def _data_rows(cells: pd.DataFrame, block: Block) -> tuple[pd.DataFrame, np.ndarray]:
    """Without units, section titles and what follows the tracks; and each row's first track."""
    lead = cells[block.get("frame", block.get("time", block["x"]))].map(_text)
    first_track = lead.str.extract(_SECTION)[0].astype(float)
    blank = cells.isna().all(axis=1).to_numpy()
    worded = ~(lead.isin(MISSING) | lead.map(is_number) | first_track.notna()).to_numpy(bool)
    numeric = cells[block["x"]].map(_text).map(is_number) | lead.map(is_number)
    begun = np.cumsum(numeric.to_numpy(bool)) > 0
    last_rows = np.cumsum(numeric.to_numpy(bool)[::-1])[::-1] <= 1
    ended = np.cumsum(begun & worded & (np.roll(blank, 1) | last_rows)) > 0
    rows = begun & ~ended & first_track.isna().to_numpy()
    return cells[rows], first_track.ffill().fillna(1).to_numpy(int)[rows]


def _tracks(
    cells: pd.DataFrame, layout: _Layout, first_track: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    columns = []
    for number, (block, label) in enumerate(zip(layout.blocks, layout.labels, strict=True)):
        if "track" in block:
            codes, ids = labels_of(cells[block["track"]].infer_objects().ffill())
            columns.append(np.array([*ids, label], object)[codes])
        elif (first_track > 1).any():
            columns.append((first_track + number).astype(object))
        else:
            columns.append(np.full(len(cells), label, object))
    if len(set().union(*columns)) < sum(len(set(column)) for column in columns):
        named = zip(layout.labels, columns, strict=True)
        columns = [np.array([f"{label}: {n}" for n in ids], object) for label, ids in named]
    return labels_of(pd.Series(np.concatenate(columns), dtype=object))


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _text(cell: Any) -> str:
    return "" if pd.isna(cell) else str(cell)
