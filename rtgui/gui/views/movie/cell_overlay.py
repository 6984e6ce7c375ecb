"""The objects that the segmentation preview found in the frame on show."""

import math

import pyqtgraph as pg

from rtgui.gui.review.previews import Segmented
from rtgui.gui.widgets.marks import ACCEPTED, REJECTED, add_to, place, resize, scatter

_RING_OVER_CELL = 3.5  # diameters, that of the cell being a disc's of its area
_MOST_MARKS = 4_000  # the mask still shows every object


class CellOverlay:
    def __init__(self, view: pg.ViewBox) -> None:
        self._view = view
        self._shown: Segmented | None = None
        self._accepted, self._rejected = scatter(ACCEPTED), scatter(REJECTED)
        add_to(view, 15, self._rejected, self._accepted)

    def show(self, segmented: Segmented | None) -> None:
        if segmented is not self._shown:
            self._shown = segmented
            self.redraw()

    def redraw(self) -> None:
        """Rings grow with the zoom, so that they surround a cell and do not hide it."""
        if self._shown is None:
            place(self._accepted)
            place(self._rejected)
            return
        cells, pixel_size = self._shown.found.cells, self._shown.pixel_size
        points = cells[["x_um", "y_um"]].to_numpy() / pixel_size
        accepted = cells["accepted"].to_numpy()
        area = cells.loc[accepted, "area_um2"].median() if accepted.any() else 0
        ring = _RING_OVER_CELL * 2 * math.sqrt(area / math.pi)
        ring *= self._view.width() / self._view.viewRect().width() / pixel_size
        for item, own, size in (
            (self._accepted, points[accepted], round(min(max(ring, 10), 100))),
            (self._rejected, points[~accepted], REJECTED.size),
        ):
            own = own[:: max(1, math.ceil(len(own) / _MOST_MARKS))]
            item.clear()
            resize(item, size)
            place(item, own[:, 0], own[:, 1])
