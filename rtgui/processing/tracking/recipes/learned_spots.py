"""The spots of one frame after another, found in threads while the caller links them."""

from collections.abc import Generator, Sequence

from rtgui.processing.core.progress import Progress
from rtgui.processing.tracking.frames import map_frames
from rtgui.processing.tracking.learned.detector import Detections
from rtgui.processing.tracking.learned.learning import Learning, stuck_cells
from rtgui.processing.tracking.recipes.interface import LINKING

_MOST_KEPT_PIXELS = 30_000_000


class SpotFinder:
    """Keeps the spots of a short stretch of frames, which a preview links again and again."""

    def __init__(self, learning: Learning) -> None:
        self.detector, self.stuck_cells = learning.detector, stuck_cells(learning)
        self._kept: dict[int, Detections | None] = {}

    def frames(
        self, indices: Sequence[int], progress: Progress
    ) -> Generator[tuple[int, Detections | None]]:
        """Frame numbers with their spots."""
        movie = self.detector.filter.movie
        room = _MOST_KEPT_PIXELS // self.detector.filter.binned_background.size
        wanted = set(indices[:room] if len(indices) < len(movie) else ())
        if not wanted <= self._kept.keys():
            self._kept = {index: own for index, own in self._kept.items() if index in wanted}
        kept = self._kept

        def find(index: int) -> Detections | None:
            return kept[index] if index in kept else self.detector.in_frame(index)

        with map_frames(find, movie, indices, LINKING, progress) as results:
            for index, found in zip(indices, results, strict=True):
                yield int(movie.frame_numbers[index]), found
                if index in wanted:
                    kept[index] = found
