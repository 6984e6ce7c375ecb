"""A multi-page TIFF, or several that continue each other."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.claims import Claims
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie
from rtgui.processing.movies.tiff.frames import TiffFrame
from rtgui.processing.movies.tiff.parts import numbered_like
from rtgui.processing.movies.tiff.stack import Stack, read_stack


class TiffMovie(StoredMovie):
    kind = "a TIFF movie"

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        stack = read_stack(self.path, plane)
        self.axes, self.notices = stack.axes, stack.notices
        if plane.parts > 1:
            stack = self._joined(stack, plane)
        self._frames, self._truncated = list(stack.frames.values()), stack.truncated
        self.files |= {frame.encoding.path for frame in self._frames}
        return list(stack.frames), stack.claims

    def _joined(self, first: Stack, plane: Plane) -> Stack:
        files = numbered_like(self.path)
        files = files[files.index(self.path) :][: plane.parts]
        if len(files) < plane.parts:
            raise InputError(
                f"{self.path.name}: it was joined from {plane.parts} files, but the one after "
                f"{files[-1].name} is missing."
            )
        stacks = [first, *(read_stack(file, plane) for file in files[1:])]
        frames: dict[int, TiffFrame] = {}
        start = 0
        for stack in stacks:
            frames |= {start + time: frame for time, frame in stack.frames.items()}
            start += max(stack.claims.frames, max(stack.frames, default=-1) + 1)
        stamps = [stack.claims.times_s for stack in stacks if stack.claims.times_s is not None]
        times = np.concatenate(stamps) if len(stamps) == len(stacks) else None
        message = f"it is joined from {len(files)} files, up to {files[-1].name}."
        self._add_notice("joined_parts", message, "note")
        announced = start if stacks[-1].claims.frames else 0
        claims = replace(first.claims, times_s=times, frames=announced)
        truncated = any(stack.truncated for stack in stacks)
        return replace(first, frames=frames, claims=claims, truncated=truncated)

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        return self._frames[index].read(out)
