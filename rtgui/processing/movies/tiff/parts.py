"""Recognises a TIFF movie that a camera split into numbered files, as many do at 2 or 4 GB.

Nothing in such files says that they belong together, and separate recordings are numbered just so.
What tells them apart is whether the cells carry on from the end of one into the start of the next.
"""

import re
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import to_grey
from rtgui.processing.movies.tiff import TIFF_SUFFIXES
from rtgui.processing.movies.tiff.frames import TiffFrame
from rtgui.processing.movies.tiff.stack import read_stack

# Such as run_2, run_X2, run@0001, run-file002 and run (2). The first part may have no number.
_NUMBERED = re.compile(
    r"(.*?)([-_ .]*(?:(part|file|(?<=_)x|@)[-_ ]?)?\(?(\d+)(?:[-_ ]?of[-_ ]?\d+)?\)?(?:\.ome)?)?",
    re.IGNORECASE,
)
_BINS = 4, 8, 16, 32  # pixels; the first is taken in which cells still are a frame later
# How alike two frames must be, at least and in units of chance, and how much longer than a step the
# seam may then be. Small cells in a noisy picture meet only the second, which allows less.
_EVIDENCE = (0.25, 4, 1.5), (0.1, 6, 1.1)


def numbered_like(path: Path) -> list[Path]:
    """The files, this one among them, whose names differ in a last number that rises by one."""
    base, _ = _split(path)
    alike = [file for file in path.parent.iterdir() if file.suffix == path.suffix]
    runs = []
    # A name that ends in a number may itself be the first part, as in run1, run1_2.
    for stem in dict.fromkeys((path.stem, base)):
        numbered = {n: file for file in alike for b, n in [_split(file)] if b == stem and n >= 0}
        bare = path.with_name(stem + path.suffix)
        if numbered and bare in alike and min(numbered) <= 2:
            numbered[min(numbered) - 1] = bare
        for number in [number for number, file in numbered.items() if file == path]:
            first = last = number
            while first - 1 in numbered:
                first -= 1
            while last + 1 in numbered:
                last += 1
            runs.append([numbered[each] for each in range(first, last + 1)])
    return next((run for run in runs if len(run) > 1), [path])


def parts_of(path: Path, plane: Plane, insist: bool = False) -> list[Path]:
    """The files that seem to be one movie with this one, in order; else only itself.

    With `insist`, a person has said that it is split: if the pictures show no parts, the names do.
    """
    if path.suffix.lower() not in TIFF_SUFFIXES or not path.is_file():
        return [path]
    files = numbered_like(path)

    @cache
    def frames(file: Path) -> list[TiffFrame]:
        """Empty for a file that cannot be a part: it is unreadable, or has its own set."""
        with suppress(InputError), reading(file, "a TIFF movie"):
            found = list(read_stack(file, plane).frames.values())
            return found if all(frame.encoding.path == file for frame in found) else []
        return []

    def follows(at: int, by_name: bool) -> bool:
        before, after = frames(files[at - 1]), frames(files[at])
        if len(before) < 2 or not after or _form(before[0]) != _form(after[0]):
            return False
        with suppress(InputError), reading(files[at], "a TIFF movie"):
            seen = None if by_name else _carries_on(before, after)
            return (by_name or _is_called_a_part(files[at])) if seen is None else seen
        return False

    for by_name in (False, True) if insist else (False,):
        first = last = files.index(path)
        while first > 0 and follows(first, by_name):
            first -= 1
        while last + 1 < len(files) and follows(last + 1, by_name):
            last += 1
        if last > first:
            return files[first : last + 1]
    return [path]


def _split(path: Path) -> tuple[str, int]:
    """The name without its number, and that number or -1."""
    found = _NUMBERED.fullmatch(path.stem)
    return (found[1], int(found[4])) if found and found[4] else (path.stem, -1)


def _is_called_a_part(path: Path) -> bool:
    found = _NUMBERED.fullmatch(path.stem)
    return bool(found and found[3])


def _form(frame: TiffFrame) -> tuple[object, ...]:
    return frame.encoding.shaped, frame.encoding.dtype


def _carries_on(before: list[TiffFrame], after: list[TiffFrame]) -> bool | None:
    """Whether the seam is like any other step; None if steps show nothing to go by.

    Taking an earlier frame from each picture leaves what moves. The two pictures of a comparison
    lose different ones, so that they have nothing in common but the cells.
    """
    if len(before) < 6:
        return None
    frames = before[0], before[len(before) // 2 - 1], before[-2], before[-1], after[0]
    images = np.array([to_grey(frame.read()) for frame in frames])
    sizes = [size for size in _BINS if 4 * size <= min(images.shape[1:])]
    for (least, chances, longest), size in product(_EVIDENCE, sizes):
        start, middle, previous, last, following = _smoothed(images, size)
        usual = _likeness(last - middle, previous - start)
        if usual > max(least, chances / np.sqrt(last.size)):
            # Slow cells and drifting light make any two frames alike, so the step counts too.
            seam = _likeness(last - middle, following - start)
            step, leap = np.std(last - previous), np.std(last - following)
            return bool(seam > 0.6 * usual and leap < longest * step)
    return None


def _smoothed(images: np.ndarray, size: int) -> np.ndarray:
    """Sums over squares of twice `size`, which overlap by half."""
    count, rows, columns = len(images), images.shape[1] // size, images.shape[2] // size
    blocks = images[:, : rows * size, : columns * size].reshape(count, rows, size, columns, size)
    sums = blocks.sum(axis=2, dtype=np.float32).sum(axis=3)
    sums = sums[:, 1:] + sums[:, :-1]
    return sums[:, :, 1:] + sums[:, :, :-1]


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    spread = float(one.std()) * float(other.std())
    return float(np.mean((one - one.mean()) * (other - other.mean()))) / spread if spread else 0.0
