"""Zeiss CZI."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.files.limits import MAX_FRAMES, check_frame_size
from rtgui.processing.movies import czi_file
from rtgui.processing.movies.axes import select
from rtgui.processing.movies.claims import Claims, scaled
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie


class ZeissMovie(StoredMovie):
    kind = "a Zeiss CZI movie"

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        blocks = czi_file.read_blocks(self.path)
        values = {
            axis: sorted({block.plane.get(axis, 0) for block in blocks})
            for axis in (*blocks[0].plane, "T")
        }
        sizes = {"P" if axis == "S" else axis: len(found) for axis, found in values.items()}
        selection = select(self.path, sizes, plane)
        self.axes, self.notices = selection.axes, selection.notices
        fixed = {
            a: values[a][selection.fixed["P" if a == "S" else a]]
            for a in values
            if a != selection.time_axis
        }
        scene = [block for block in blocks if block.plane.get("S", 0) == fixed.get("S", 0)]
        chosen = [b for b in scene if all(b.plane.get(a, 0) == at for a, at in fixed.items())]
        if not chosen:
            return [], Claims()
        # Channels may differ in it, and the smaller copies of a pyramid are left out.
        fineness = max(block.fineness for block in chosen)
        scene, chosen = ([b for b in each if b.fineness == fineness] for each in (scene, chosen))
        self._top, self._left = min(b.top for b in scene), min(b.left for b in scene)
        self._size = (
            max(block.top + block.rows for block in scene) - self._top,
            max(block.left + block.columns for block in scene) - self._left,
        )
        check_frame_size(self.path, *self._size)

        tiles: dict[int, list[czi_file.Block]] = {}
        for block in sorted(chosen, key=lambda block: block.tile):
            tiles.setdefault(block.plane.get(selection.time_axis, 0), []).append(block)
        numbers = sorted(tiles)
        self._tiles = [tiles[number] for number in numbers]
        # A Z stack that is read as a movie has one stamp for all its planes.
        timed = numbers if selection.time_axis == "T" else []
        return numbers, _claims(self.path, timed, fineness)

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        tiles = [(block, czi_file.read_pixels(self.path, block)) for block in self._tiles[index]]
        first = tiles[0][1]
        frame = np.zeros((*self._size, first.shape[2]), first.dtype)
        for block, pixels in tiles:
            top, left = block.top - self._top, block.left - self._left
            frame[top : top + block.rows, left : left + block.columns] = pixels
        return frame


def _claims(path: Path, numbers: list[int], fineness: tuple[float, float]) -> Claims:
    from defusedxml import ElementTree

    root = ElementTree.fromstring(czi_file.read_xml(path) or b"<ImageDocument/>")
    height, width = (
        scaled(root.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value"), 1e6 / fine)
        for axis, fine in zip("YX", fineness, strict=True)
    )
    positions = "Metadata/Information/Image/Dimensions/T/Positions/"
    listed = [scaled(text, 1) for text in root.findtext(positions + "List/Offsets", "").split()]
    offsets = czi_file.read_timestamps(path) or listed
    stamped = bool(offsets) and all(0 <= number < len(offsets) for number in numbers)
    # Some programs count SizeT from time 0, even if the first frame is a later one.
    first = numbers[0] if numbers else MAX_FRAMES
    return Claims(
        "CZI metadata",
        (width, height),
        scaled(root.findtext(positions + "Interval/Increment"), 1),
        np.array(offsets, float)[numbers] if stamped else None,
        only_asked=True,
        frames=int(scaled(root.findtext("Metadata/Information/Image/SizeT"), 1) or 0) - first,
        pixel_shape=fineness[1] / fineness[0],
    )
