"""Reads the order of a folder's frames from their file names."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.name_times import NameTimes, in_24_hours, name_times
from rtgui.processing.movies.tiff import TIFF_SUFFIXES

FRAME_SUFFIXES = (*TIFF_SUFFIXES, ".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm")

_NUMBER = re.compile(r"([0-9]+)")
_LABELS = {
    **dict.fromkeys(("t", "time", "frame"), "T"),
    **dict.fromkeys(("c", "ch", "channel", "w"), "C"),
    **dict.fromkeys(("p", "pos", "position", "xy", "s"), "P"),
    **dict.fromkeys(("z", "slice"), "Z"),
}
_MICRO_MANAGER_1 = re.compile(r"img_([0-9]{9})_(.*)_([0-9]{3})")  # time, channel by its name, Z
_METAMORPH_CHANNEL = re.compile(r"(_w[0-9])[^_]*(?=(?:_s[0-9]+)?_t[0-9]+$)")  # then its name

Place = dict[str, int]
Family = dict[Path, str]  # with the names as they are read


class SeveralSeries(InputError):
    """The folder's images are not one movie."""


@dataclass(frozen=True)
class Series:
    places: dict[Path, Place]  # T rises with time; other axes count from 0
    strays: list[Path]
    times_s: dict[Path, float] = field(default_factory=dict)  # if the names hold them
    counted: bool = True  # whether T is a number from the name, and not made of its time
    unit_assumed: bool = False  # as in NameTimes

    @property
    def first(self) -> Path:
        return min(self.places, key=lambda file: self.places[file]["T"])


def image_files(folder: Path) -> list[Path]:
    """The folder's images by name, without hidden ones."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if not entry.name.startswith((".", "~"))]
    return [folder / name for name in sorted(names) if name.lower().endswith(FRAME_SUFFIXES)]


def frame_series(
    folder: Path, files: list[Path], member: str = "", channels: Sequence[str] = ()
) -> Series:
    """The largest family of files whose names differ only in their numbers.

    Given the name of a `member`, it is that file's family. `channels` orders those that have names.
    """
    families = [f for f in _families(files, channels) if not member or folder / member in f]
    if not families or len(families[0]) < 2:
        raise InputError(
            f"{folder.name}: it holds no series of numbered frames, such as frame_001.tif, "
            "frame_002.tif (TIFF, PNG, JPEG, BMP or PGM). To open movies, tables or folders of "
            "frames that lie within it, choose those themselves."
        )
    rivals = [family for family in families if len(family) > max(1, len(families[0]) / 2)]
    if len(rivals) > 1:
        raise _several_series(folder, min(rivals[0]), min(rivals[1]))
    family = families[0]
    series = _series(family, files)
    if series is None and member:
        series = _series(next(run for run in _runs(family) if folder / member in run), files)
    if series is None:
        raise _several_series(folder, min(families[0]), max(families[0]))
    return series


def all_series(files: list[Path]) -> list[Series]:
    """Each series of frames whose order is beyond doubt, the largest family first."""
    found = []
    for family in _families(files, ()):
        if series := _series(family, files):
            found.append(series)
            continue
        runs = [_series(run, files) for run in _runs(family) if len(run) > 1]
        # Else each second of a clock in an unknown form would be a run.
        if all(run and run.counted and run.places[run.first]["T"] <= 1 for run in runs):
            found += filter(None, runs)
    return found


def _runs(family: Family) -> list[Family]:
    """Such as run1_001 and run2_001, where the last number counts the frames."""
    runs: dict[tuple[str, ...], Family] = defaultdict(dict)
    for file, name in family.items():
        runs[tuple(_NUMBER.findall(name)[:-1])][file] = name
    return list(runs.values())


def _families(files: list[Path], channels: Sequence[str]) -> list[Family]:
    """The largest first."""
    old = {file: found for file in files if (found := _MICRO_MANAGER_1.fullmatch(file.stem))}
    order = list(dict.fromkeys([*channels, *sorted({found[2] for found in old.values()})]))
    families: dict[tuple[str, str], Family] = defaultdict(dict)
    for file in files:
        name = _METAMORPH_CHANNEL.sub(r"\1", in_24_hours(file.stem))
        if found := old.get(file):
            name = f"img_t{found[1]}_c{order.index(found[2])}_z{found[3]}"
        if _NUMBER.search(name):
            families[_NUMBER.sub("/", name).lower(), file.suffix.lower()][file] = name
    # Among 0.95 and 1.05, a whole second may be written as 1.
    for (pattern, suffix), family in list(families.items()):
        head, point, tail = pattern.rpartition("/./")
        if point and len(whole := families.get((f"{head}/{tail}", suffix), {})) <= len(family) + 1:
            for file, name in list(whole.items()):
                end = list(_NUMBER.finditer(name))[head.count("/")].end()
                family[file] = f"{name[:end]}.0{whole.pop(file)[end:]}"
    return sorted(families.values(), key=len, reverse=True)


def _series(family: Family, files: list[Path]) -> Series | None:
    names, strays = list(family.values()), [file for file in files if file not in family]
    times = name_times(names) if len(names) > 1 else None
    axes = _axes(times.rest if times else names)
    counted = axes is not None
    if times and not counted:
        axes = _axes_by_time(times)
    if axes is None:
        return None
    for axis in axes.keys() - {"T"}:
        rank = {value: index for index, value in enumerate(sorted(set(axes[axis])))}
        axes[axis] = [rank[value] for value in axes[axis]]
    places = {file: {axis: axes[axis][row] for axis in axes} for row, file in enumerate(family)}
    if times is None:
        return Series(places, strays)
    seconds = dict(zip(family, (times.nanoseconds / 1e9).tolist(), strict=True))
    return Series(places, strays, seconds, counted, times.unit_assumed)


def _varying(names: list[str]) -> list[tuple[str | None, list[int]]]:
    """Each number that differs among the names, with the axis that the word before it names."""
    parts = [_NUMBER.split(name) for name in names]
    fields = [
        (_label(parts[0][i - 1]), [int(part[i]) for part in parts])
        for i in range(1, len(parts[0]), 2)
    ]
    return [(label, values) for label, values in fields if len(set(values)) > 1]


def _named_axes(fields: list[tuple[str | None, list[int]]]) -> dict[str, list[int]]:
    """Channels, positions and Z planes beside a counter that runs on through all of them."""
    return {
        label: values
        for label, values in fields
        if label and label != "T" and len(set(values)) ** 2 <= len(values)
    }


def _axes(names: list[str]) -> dict[str, list[int]] | None:
    """The numbers along each axis; None if the names do not order the frames."""
    fields = _varying(names)
    if counters := [values for _, values in fields if len(set(values)) == len(names)]:
        # Beside a counter there may be some other number, which spans more.
        counter = min(counters, key=lambda values: max(values) - min(values))
        axes = _named_axes(fields)
        order = sorted(range(len(names)), key=counter.__getitem__)
        # A number that leaps about is no counter, if it shuffles the numbers before it.
        leaps = max(counter) - min(counter) > 2 * len(names)
        before = [values for _, values in fields[: [v for _, v in fields].index(counter)]]
        shuffled = any(
            [values[row] for row in order] != sorted(values)
            for values in before
            if values not in axes.values()
        )
        return None if leaps and shuffled else {"T": counter, **axes}
    labels = [label for label, _ in fields]
    if labels.count(None) == 1 and "T" not in labels:
        labels[labels.index(None)] = "T"
    axes = {str(label): values for label, (_, values) in zip(labels, fields, strict=True)}
    distinct = len(set(zip(*axes.values(), strict=True))) == len(names)
    clear = None not in labels and "T" in axes and len(axes) == len(fields) and distinct
    return axes if clear else None


def _axes_by_time(times: NameTimes) -> dict[str, list[int]] | None:
    fields, moments = _varying(times.rest), times.nanoseconds.tolist()
    axes = {"T": moments, **_named_axes(fields)}
    if len(set(zip(*axes.values(), strict=True))) == len(moments):
        return axes
    # A clock in whole seconds, and a counter that starts anew in each of them.
    seconds = np.unique(times.nanoseconds)
    if len(fields) == 1 and len(seconds) > 2 and (np.diff(seconds) == 10**9).all():
        pairs = list(zip(moments, fields[0][1], strict=True))
        rank = {pair: index for index, pair in enumerate(sorted(pairs))}
        return {"T": [rank[pair] for pair in pairs]} if len(rank) == len(pairs) else None
    return None


def _label(text_before: str) -> str | None:
    words = re.findall(r"[a-z]+", text_before.lower())
    return _LABELS.get(words[-1]) if words else None


def _several_series(folder: Path, one: Path, other: Path) -> InputError:
    return SeveralSeries(
        f"{folder.name}: it holds more than one series of frames (see {one.name} and "
        f"{other.name}), so their order is unclear. Put each series in a folder of its own."
    )
