"""DeepLabCut's CSV: a row for each frame, with x, y and a likelihood for each body part."""

import re
from collections import defaultdict

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.files.reading import counted, shortened
from rtgui.processing.tables.numbers import to_numbers
from rtgui.processing.tables.physics import are_one_cell
from rtgui.processing.tables.raw import RawTracks, complex_places
from rtgui.processing.tables.sheet import Sheet

_LEAST_LIKELIHOOD = 0.6  # DeepLabCut's own default, `pcutoff`
_MIDDLE = re.compile("cent|mid|body", re.IGNORECASE)
_ANATOMY = re.compile(
    "cent|mid|body|head|tail|pole|tip|end|front|back|rear|nose|ant|post|flag|left|right|top|bottom",
    re.IGNORECASE,
)


def is_deeplabcut(sheet: Sheet) -> bool:
    return _levels(sheet).keys() >= {"bodyparts", "coords"}


def read_deeplabcut(sheet: Sheet, progress: Progress) -> RawTracks:
    """A track for each individual. Without individuals it is one, unless its parts part ways."""
    levels = _levels(sheet)
    cells = sheet.all_cells(progress).loc[max(levels.values()) + 1 :].dropna(how="all")

    def column(index: int) -> np.ndarray:
        return to_numbers(cells[index], sheet.decimal, index == 0, sheet.locator(str(index + 1)))

    names = {level: sheet.head[row] for level, row in levels.items()}
    columns: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    owners = names.get("individuals", [""] * len(names["coords"]))
    for index, (*key, axis) in enumerate(
        zip(owners, names["bodyparts"], names["coords"], strict=False)
    ):
        # Beside individuals, "single" holds landmarks that belong to none of them.
        if key[0] != "single" or len(set(owners[1:])) == 1:
            columns[key[0], key[1]][axis] = index
    paths, doubtful = {}, {}
    for part, axes in columns.items():
        if {"x", "y"} <= axes.keys() and len(cells):
            path = complex_places(column(axes["x"]), column(axes["y"]))
            chance = column(axes["likelihood"]) if "likelihood" in axes else np.ones(len(path))
            unlikely = (chance < _LEAST_LIKELIHOOD) & np.isfinite(path)
            paths[part], doubtful[part] = np.where(unlikely, np.nan, path), int(unlikely.sum())
    if not paths:
        raise InputError(f"{sheet.path.name}: it has DeepLabCut's header, but no positions.")
    chosen = _one_for_each_cell(paths)
    notices = sheet.notices
    if len(chosen) < len(paths):
        message = f'each cell is followed by one body part, such as "{shortened(chosen[0][1])}".'
        notices += (sheet.notice("unread_columns", message, "note"),)
    if count := sum(doubtful[part] for part in chosen):
        message = (
            f"left out {counted(count, 'point')} with a likelihood below {_LEAST_LIKELIHOOD}. "
            "Each leaves a gap in its track."
        )
        notices += (sheet.notice("unlikely_points", message, "note"),)
    places = np.concatenate([paths[part] for part in chosen])
    return RawTracks(
        np.repeat(np.arange(len(chosen)), len(cells)),
        [owner or name for owner, name in chosen],
        places.real,
        places.imag,
        frame=np.tile(column(0), len(chosen)),
        length_unit="pixels",
        first_frame=0,
        notices=notices,
    ).rows(np.isfinite(places))


def _levels(sheet: Sheet) -> dict[str, int]:
    """The row of each level of the header."""
    firsts = ("".join(row[:1]).lower() for row in sheet.head[:10])
    known = ("individuals", "bodyparts", "coords")
    return {first: row for row, first in enumerate(firsts) if first in known}


def _one_for_each_cell(paths: dict[tuple[str, str], np.ndarray]) -> list[tuple[str, str]]:
    """The middle of the body, or else the part that is seen most: a mean of parts would jump."""
    chosen: list[tuple[str, str]] = []
    seen = {part: np.isfinite(path).sum() for part, path in paths.items()}
    for part in sorted(paths, key=lambda part: (not _MIDDLE.search(part[1]), -seen[part])):
        if seen[part] and not any(
            part[0] == other[0]
            and (
                part[0]
                or _name_one_body(part[1], other[1])
                or not _part_ways(paths[part], paths[other])
            )
            for other in chosen
        ):
            chosen.append(part)
    return [part for part in paths if part in chosen] or [next(iter(paths))]


def _name_one_body(*names: str) -> bool:
    """As "head" and "tail" do, or "head2" and "tail2"."""
    numbers = {re.sub("[^0-9]", "", name) for name in names}
    return len(numbers) == 1 and all(map(_ANATOMY.search, names))


def _part_ways(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether no body can join them, be it long, stuck, or spinning on a tether."""
    both = np.isfinite(one + other)
    one, other = one[both], other[both]
    if len(one) < 5:
        return True
    low, middle, high = np.quantile(np.abs(one - other), (0.1, 0.5, 0.9))
    extent = max(np.std(one), np.std(other))
    # Parts that only jitter get no farther than a step. Those of a spinning cell come back.
    step = max(np.median(np.abs(np.diff(path))) for path in (one, other))
    travels = extent > 2 * step and not are_one_cell(one, other)
    return bool(travels and (high - low > extent / 2 or middle > 3 * extent))
