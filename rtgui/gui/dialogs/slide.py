"""The pixel size, from a length that is known: on a micrometer slide, or a scale bar."""

from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.forms import FormDialog
from rtgui.gui.review.previews import FrameFeed
from rtgui.gui.widgets.controls import PositiveField, plain_label, show_text, size_in_letters
from rtgui.gui.widgets.ruler import Ruler
from rtgui.gui.widgets.theme import icon
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.state import Recording
from rtgui.processing.report.overlay.style import automatic_levels, to_screen

_SHORT_PX = 50  # one pixel is 2% of this


class SlideDialog(FormDialog):
    """It starts with a frame of the recording, and with the ruler's `ends` on that, if any."""

    def __init__(
        self,
        parent: QWidget,
        recording: Recording,
        frame: int,
        ends: tuple[complex, complex] | None = None,
    ) -> None:
        explanation = (
            "Drag along a scale bar, or straight across many divisions of a micrometer slide, and "
            "enter that length. Turn the wheel to zoom in, and drag the ends into place."
        )
        super().__init__(parent, "Pixel size from a slide or scale bar", explanation, "Use")
        self._recording, self._name, self._doubt, self._fault = recording, "", "", ""
        self.canvas = pg.GraphicsView(background="#0e1013")
        self.canvas.setCursor(Qt.CursorShape.CrossCursor)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the length is typed next
        self.view = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.canvas.setCentralItem(self.view)
        self._image = pg.ImageItem(axisOrder="row-major")
        self._image.setPos(-0.5, -0.5)
        self.view.addItem(self._image)
        self.ruler = Ruler(self.canvas, self.view, "{:.1f} px".format)
        self.browse = QPushButton(icon("folder-open-outline"), "Open an image of a slide…")
        self.browse.setToolTip("Taken with the same objective, camera and binning as the movie")
        self.browse.setAutoDefault(False)
        self.shown, self.warning = plain_label(role="muted"), plain_label(role="warning")
        self.known = PositiveField("such as 100 for ten divisions of 10 µm")
        self.outcome = plain_label(role="heading")
        above = QHBoxLayout()
        above.addWidget(self.browse)
        above.addWidget(self.shown, 1)
        self.column.insertLayout(1, above)
        self.column.insertWidget(2, self.canvas, 1)
        self.form.addRow("True length, µm", self.known)
        self.form.addRow("Pixel size", self.outcome)
        self.add(self.warning)
        size_in_letters(self, 110, 44)

        self._feed, self._jobs = FrameFeed(self), JobQueue(self)
        self._feed.changed.connect(self._show_frame)
        self.browse.clicked.connect(self._choose)
        for signal in (self.ruler.changed, self.known.valueChanged):
            signal.connect(self._refresh)
        self._feed.show(recording, frame, (0, 0))
        self.ruler.show(ends)

    @property
    def busy(self) -> bool:
        return self._feed.busy or self._jobs.busy

    @property
    def pixel_size(self) -> float:
        """0 until it is known."""
        length = self.ruler.length
        return float(f"{self.known.value() / length:.5g}") if length >= 1 else 0.0

    @property
    def source(self) -> str:
        return f"{self.known.value():g} µm measured as {self.ruler.length:.1f} px in {self._name}"

    def done(self, result: int) -> None:
        self._feed.shut_down()
        self._jobs.shut_down()
        super().done(result)

    def _show_frame(self) -> None:
        if not self._name and (screen := self._feed.picture.screen) is not None:
            self._show(self._recording.name, screen)

    def _show(self, name: str, screen: np.ndarray) -> None:
        self._name, self.ruler.stroke.active = name, True
        self._image.setImage(screen, autoLevels=False, levels=None)
        self.view.autoRange(padding=0.01, items=[self._image])
        self.shown.setText(f"{name}, {screen.shape[1]} × {screen.shape[0]} pixels")
        own, self._doubt = self._recording.source.shape, ""
        if own and own != screen.shape:
            self._doubt = (
                f"The movie has {own[1]} × {own[0]} pixels, unlike this image. Cropping does no "
                "harm, but other binning or a resized image gives a wrong pixel size."
            )
        self._refresh()

    def _choose(self) -> None:
        path = prompts.file_to_open(self, "Open an image of a slide", "Images and movies (*)")
        if path is not None:
            self._read(path)

    def _read(self, path: Path) -> None:
        def work(_: Progress) -> np.ndarray:
            from rtgui.processing.movies.formats import first_image

            image = first_image(path)
            return to_screen(image, automatic_levels(image))

        def done(screen: np.ndarray) -> None:
            self._fault = ""
            self.ruler.show(None)
            self._show(path.name, screen)
            self.known.setFocus()

        def failed(error: Exception) -> None:
            self._fault = str(error)
            self._refresh()
            if not isinstance(error, InputError):
                raise error

        self._jobs.submit_latest(Job("Read an image", work, done, on_error=failed))

    def _refresh(self) -> None:
        size, length, doubts = self.pixel_size, self.ruler.length, [self._fault, self._doubt]
        wanted = "enter the true length" if length >= 1 else "draw the line first"
        self.outcome.setText(f"{size:.4g} µm" if size else f"– ({wanted})")
        if size and length < _SHORT_PX:
            doubts.append(f"One pixel is {1 / length:.0%} of this line. A longer one is better.")
        show_text(self.warning, " ".join(doubts).strip())
        self.go.setEnabled(bool(size and self._name))
