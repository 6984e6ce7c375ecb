"""Tracks that stand one below another, each under a title such as "Track 3", as Icy writes them."""

import re
from collections.abc import Iterable

import pandas as pd

from rtgui.processing.core.progress import Progress
from rtgui.processing.tables.headers import candidates
from rtgui.processing.tables.numbers import is_number
from rtgui.processing.tables.sheet import LoadedSheet, Sheet, header_row

_TITLE = re.compile(
    r"\W*(?:track|trajectory|cell|particle|bacterium|object)[\W_]*(?:no?|nr|id|number)?[\W_]*"
    r"([0-9]{1,18})(?:\.0)?\W*",
    re.IGNORECASE,
)


def with_titles_as_column(sheet: Sheet, progress: Progress) -> Sheet:
    """The same rows, with each one's track in a last column. Other sheets stay as they are."""
    top = header_row(sheet.head)
    start = next((n for n, row in enumerate(sheet.head) if sum(map(is_number, row)) > 1), 0)
    named = top is not None and "track" in candidates(sheet.head[top])
    if named or not any(map(_title, sheet.head[:start])):
        return sheet
    cells = sheet.all_cells(progress).astype(object)
    cells = cells.reindex(range(cells.index.max() + 1))
    brief = cells[cells.count(axis=1).between(1, 3)]
    titles = pd.Series([_title(row) for row in brief.to_numpy()], brief.index, object).dropna()
    if len(titles) < 2:
        return sheet
    cells.loc[titles.index] = None
    track = titles.reindex(cells.index).ffill().where(cells.notna().any(axis=1))
    if top is not None:
        track[top] = "track"
    filled = cells.dropna(axis=1, how="all").columns.max()
    cells = cells.loc[:, :filled].assign(track=track)
    titled = LoadedSheet(sheet.path, cells.set_axis(range(filled + 2), axis=1), sheet.name)
    titled.decimal = sheet.decimal
    return titled


def _title(row: Iterable[object]) -> str | None:
    match = _TITLE.fullmatch(" ".join(str(cell) for cell in row if pd.notna(cell))[:200])
    return match[1] if match else None
