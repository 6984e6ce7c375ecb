"""The selected track under the movie: its speed, turning rate and turns over time."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.turns import Frames, TurnActions
from rtgui.gui.widgets import marks
from rtgui.gui.widgets.controls import button, plain_label, plain_tooltip
from rtgui.gui.widgets.marks import pen, place, scatter
from rtgui.gui.widgets.plots import ThemedPlots
from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.content import MODEL_COLOUR
from rtgui.processing.report.overlay.style import run_symbols
from rtgui.processing.report.overlay.symbols import (
    BLIND,
    HAND,
    HEURISTIC,
    RUN_COLOURS,
    TURNS,
    Symbol,
)
from rtgui.processing.report.overlay.track_data import TrackData, status_text
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tracks.marks import events

_TITLES = "Speed<br>µm/s", "Turning<br>rad/s", "P(turn)"
_ROW_SHARES, _GAP = (7, 6, 4), 3
_LEAST_LINES = 3.8, 5.8, 7.5  # of text, for one, two and three plots above the axis of time
_SIGN_HEIGHT, _HAND_SIGN_HEIGHT = 0.82, 0.36
_LEAST_TURNING = 10  # rad/s on the axis, or the noise of a straight run would look like turns
_MOST_SMOOTH_POINTS = 1_000

_LEAST_LETTERS, _ROOMY_LETTERS = 42, 84  # the width without and with the switches' labels
_MARK_LETTERS = 56  # from which the button that marks a turn has its label


class TimeSeries(ThemedPlots):
    """Clicking, or dragging the cursor, moves the movie. The wheel zooms in on time."""

    def __init__(self, state: ViewerState, turns: TurnActions, with_model: bool = True) -> None:
        super().__init__()
        self._state, self._turns, self._most_plots = state, turns, 3 if with_model else 2
        document = self._document = state.document
        self._span: object = None
        self.setMinimumHeight(math.ceil(_LEAST_LINES[0] * self.fontMetrics().height()))
        self.setAccessibleName("Time series")
        self.setToolTip(
            "P(turn) is the model's probability that the cell is turning. "
            * with_model
            + "Click or drag the cursor to move the movie; turn the wheel to zoom. "
            "Double-click to mark a turn by hand, and drag your mark or its edges"
        )
        self.ci.setSpacing(_GAP)
        self._titles = [self.ci.addLabel(text, row, 0) for row, text in enumerate(_TITLES)]
        self.curves: list[pg.PlotCurveItem] = []
        self._faint: list[pg.PlotCurveItem] = []
        self.cursors: list[pg.InfiniteLine] = []
        self._bands: dict[Symbol, Bands] = {}
        for row in range(len(_TITLES)):
            self._add_row(row)
        self.by_hand = HandBands(self.plots[0], self._move_turn)
        self._shade = pg.PlotCurveItem(fillLevel=0, pen=None)
        self._shade.setZValue(-1)
        self.plots[-1].addItem(self._shade, ignoreBounds=True)
        self._time_title = pg.TextItem("Time, s", anchor=(1, 0))
        self._time_title.setPos(-8, 0)
        self._share_height()
        self.plots[1].addItem(zero := pg.InfiniteLine(0, 0))
        self._likely = pg.InfiniteLine(0.5, 0)
        self._guides = zero, self._likely
        self.plots[-1].addItem(self._likely)
        self.plots[-1].setYRange(-0.25, 1.25, padding=0)
        self.plots[-1].getAxis("left").setTicks([[(0, ""), (1, "1")]])
        self.no_model = pg.TextItem(anchor=(0, 0.15))
        self.no_model.setParentItem(self.plots[-1].getViewBox())
        self.restyle()

        self.scene().sigMouseClicked.connect(self._click)
        document.frame_changed.connect(self._show_cursor)
        state = self._state
        for signal in (document.track_selected, state.tracks_changed, state.display_changed):
            signal.connect(self._show_track)
        self._show_track()

    def sizeHint(self) -> QSize:
        return QSize(400, 9 * self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.plots:  # the base class resizes itself before there are any
            self._share_height()
        super().resizeEvent(event)

    def restyle(self) -> None:
        super().restyle()
        theme = colours()
        for title, text in zip(self._titles, _TITLES, strict=True):
            title.setText(
                text,
                color=theme.text,
                size=f"{0.85 * self.fontInfo().pointSizeF():.1f}pt",
                justify="right",
            )
        for curve, faint, cursor in zip(self.curves, self._faint, self.cursors, strict=True):
            curve.setPen(pen(theme.text))
            faint.setPen(pen(theme.disabled))
            cursor.setPen(pen(theme.error, 2))
            cursor.setHoverPen(pen(theme.error, 4))
        fill = QColor(MODEL_COLOUR)
        fill.setAlpha(90)
        self.curves[-1].setPen(pen(theme.link))
        self._shade.setBrush(fill)
        for guide in self._guides:
            guide.setPen(theme.line, style=Qt.PenStyle.DashLine)
            guide.setZValue(-1)
        for text in (self.no_model, self._time_title):
            text.setColor(theme.muted)
            text.setFont(self.plots[0].getAxis("left").style["tickFont"])

    def _add_row(self, row: int) -> None:
        plot = self.add_plot(row, 1)
        plot.setMouseEnabled(x=True)
        plot.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("-100") + 4)
        if row:
            plot.setXLink(self.plots[0])
        faint, curve = pg.PlotCurveItem(), pg.PlotCurveItem()
        cursor = pg.InfiniteLine(0, movable=True)
        cursor.setCursor(Qt.CursorShape.SplitHCursor)
        cursor.sigDragged.connect(self._drag)
        for item in (faint, curve, cursor):
            plot.addItem(item, ignoreBounds=True)
        self.curves.append(curve)
        self._faint.append(faint)
        self.cursors.append(cursor)

    def _share_height(self) -> None:
        """On a low screen the lower plots give way, and the movie keeps its room."""
        line = self.fontMetrics().height()
        count = max(
            sum(self.height() >= least * line for least in _LEAST_LINES[: self._most_plots]), 1
        )
        _, top, _, bottom = self.ci.layout.getContentsMargins()
        scale = line + 3
        room = self.height() - top - bottom - scale - (count - 1) * _GAP
        for row, (title, plot) in enumerate(zip(self._titles, self.plots, strict=True)):
            last, axis = row == count - 1, plot.getAxis("bottom")
            height = room * _ROW_SHARES[row] / sum(_ROW_SHARES[:count]) * (row < count)
            title.setVisible(row < count)
            plot.setVisible(row < count)
            title.setMaximumHeight(height)
            axis.setStyle(showValues=last)
            axis.setHeight(scale if last else 1)
            self.ci.layout.setRowFixedHeight(row, height + scale * last)
            if last:
                self._time_title.setParentItem(axis)

    def _show_track(self) -> None:
        tracks, display = self._state.tracks, self._state.display
        rows = tracks.paths.rows_of(self._document.track) if tracks else np.arange(0)
        if tracks is None or tracks.review is None or len(rows) == 0:
            self._span = None
            return
        frames, kept = tracks.paths.frame[rows], tracks.paths.kept[rows]
        time = frames / tracks.review.fps
        turning = tracks.review.points["turning_rate_rad_s"].to_numpy()[rows]
        chance = np.full(len(rows), np.nan)
        if display.model:
            chance = tracks.probability[rows].astype(float)
        # No line crosses a missed frame.
        unbroken = np.append(np.diff(frames) == 1, False)
        smooth = len(rows) <= _MOST_SMOOTH_POINTS
        for row, values in enumerate((tracks.speed[rows], turning, chance)):
            known = np.isfinite(values)
            for curve, shown in ((self._faint[row], known), (self.curves[row], known & kept)):
                joined = (unbroken & np.roll(shown, -1))[shown]
                curve.setData(time[shown], values[shown], connect=joined, antialias=smooth)
        self._shade.setData(*_outline(time, np.where(kept, chance, np.nan), unbroken))
        self._scale(tracks, rows, time, turning)
        self._show_marks(tracks, rows, tracks.review.fps)
        self.no_model.setText(self._why_no_model(tracks, chance))
        self._likely.setVisible(bool(np.isfinite(chance).any()))
        self._show_cursor()

    def _show_marks(self, tracks: TrackData, rows: np.ndarray, fps: float) -> None:
        display, frame = self._state.display, tracks.paths.frame
        spans: dict[Symbol, tuple[np.ndarray, np.ndarray]] = {}
        if display.heuristic:
            own = tracks.tumbles.among(rows)
            spans[HEURISTIC] = tracks.tumbles.first[own], tracks.tumbles.last[own]
        if display.model:
            own = tracks.turns.among(rows)
            first, last = tracks.turns.first[own], tracks.turns.last[own]
            for kind, symbol in tracks.kinds.items():
                alike = tracks.turn[first] == kind
                spans[symbol] = first[alike], last[alike]
        for symbol, noted in ((BLIND, tracks.blind), (HAND, tracks.hand)):
            spans[symbol] = noted.first[noted.among(rows)], noted.last[noted.among(rows)]
        self.by_hand.show(frame[np.column_stack(spans[HAND])].tolist(), fps)
        running = tracks.paths.kept[rows] & (tracks.turn[rows] == 0)
        for run, symbol in enumerate(run_symbols(tracks, display)):
            marked = (running & (tracks.run[rows] == run)).astype(np.int8)
            first, last = events(tracks.paths.track[rows], frame[rows], marked, fps)
            spans[symbol] = rows[first], rows[last]
        for symbol in spans.keys() - self._bands.keys():
            self._bands[symbol] = self._make_bands(symbol)
        for symbol, bands in self._bands.items():
            first, last = spans.get(symbol, (rows[:0], rows[:0]))
            bands.show((frame[first] - 0.5) / fps, (frame[last] + 0.5) / fps)

    def _make_bands(self, symbol: Symbol) -> "Bands":
        """Each has a lane of its own, so that colour is not all that tells them apart."""
        speed, turning, _ = self.plots
        if not symbol.shape:  # a kind of run
            low = 0.11 * RUN_COLOURS.index(symbol.colour)
            return Bands(speed, symbol, low, low + 0.11, 255)
        if symbol in (HAND, BLIND):
            return Bands(speed, symbol, 0, 1, 45, _HAND_SIGN_HEIGHT)
        return Bands(turning if symbol == HEURISTIC else speed, symbol, 0, 1, 85)

    def _why_no_model(self, tracks: TrackData, chance: np.ndarray) -> str:
        if not self._state.display.model or np.isfinite(chance).any():
            return ""
        if not tracks.analysed:
            return "Run the analysis to see the model's probability"
        return "The model has no probability for this track"

    def _scale(
        self, tracks: TrackData, rows: np.ndarray, time: np.ndarray, turning: np.ndarray
    ) -> None:
        fastest = np.nanmax(tracks.speed[rows], initial=0) or 1
        sharpest = np.nanmax(np.abs(turning), initial=_LEAST_TURNING)
        for plot, low, high in ((self.plots[0], 0, fastest), (self.plots[1], -sharpest, sharpest)):
            plot.setYRange(low, high, padding=0.14)
            top = high - high % 10 ** math.floor(math.log10(high))  # its leading digit
            ticks = (0, top) if low == 0 else (-top, top)
            plot.getAxis("left").setTicks([[(value, f"{value:g}") for value in ticks]])
        span = self._document.track, time[0], time[-1]
        if span != self._span:  # a changed setting leaves the zoom alone
            self._span = span
            margin = 0.015 * (time[-1] - time[0]) or 0.5
            left, right = time[0] - margin, time[-1] + margin
            for plot in self.plots:
                plot.setLimits(xMin=left, xMax=right)
            self.plots[0].setXRange(left, right, padding=0)

    def _show_cursor(self) -> None:
        if self._span is None or not (fps := self._state.playback.fps):
            return
        now = self._document.frame / fps
        for cursor in self.cursors:
            cursor.setValue(now)
        left, right = self.plots[0].viewRange()[0]
        first, last = self.plots[0].getViewBox().state["limits"]["xLimits"]
        dragging = any(cursor.moving for cursor in self.cursors)
        if first <= now <= last and not left <= now <= right and not dragging:
            half = (right - left) / 2
            self.plots[0].setXRange(now - half, now + half, padding=0)

    def _drag(self, cursor: pg.InfiniteLine) -> None:
        self._go_to(cursor.value())

    def _click(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._go_to(self.plots[0].getViewBox().mapSceneToView(event.scenePos()).x())
            if event.double():
                self._turns.toggle()

    def _move_turn(self, old: Frames, new: Frames) -> None:
        before = self._document.experiment
        self._turns.move(old, new)
        if self._document.experiment is before:
            self._show_track()  # the band goes back to its frames

    def _go_to(self, time: float) -> None:
        playback = self._state.playback
        if playback.fps:
            playback.set_playing(False)
            playback.go_to(
                round(float(np.clip(time, *self.plots[0].viewRange()[0])) * playback.fps)
            )
            self._show_cursor()


def _outline(time: np.ndarray, values: np.ndarray, unbroken: np.ndarray) -> tuple[np.ndarray, ...]:
    """Drops to 0 at each break: pyqtgraph would fill a broken curve across its gaps."""
    known = np.isfinite(values)
    onward = unbroken & known & np.roll(known, -1)
    heights = np.column_stack((values * np.roll(onward, 1), values * onward))
    return time[known].repeat(2), heights[known].ravel()


class Bands:
    """They fill the heights from `low` to `high`, in shares of the plot, and carry their shape."""

    def __init__(
        self,
        plot: pg.PlotItem,
        symbol: Symbol,
        low: float,
        high: float,
        alpha: int,
        sign: float = _SIGN_HEIGHT,
    ) -> None:
        self._plot, self._shares = plot, (low, high, sign)
        colour = QColor(symbol.colour)
        colour.setAlpha(alpha)
        # The outline keeps a band in sight that is narrower than a pixel.
        self._bars = pg.BarGraphItem(x0=[0], x1=[0], y0=0, y1=0, pen=colour, brush=colour)
        self._bars.setZValue(-2)
        plot.addItem(self._bars, ignoreBounds=True)
        self._signs = scatter(replace(symbol, size=9)) if symbol.shape else None
        if self._signs:
            plot.addItem(self._signs, ignoreBounds=True)

    def show(self, starts: np.ndarray, ends: np.ndarray) -> None:
        """Call it once the plot has its vertical range."""
        low, high, sign = np.interp(self._shares, (0, 1), self._plot.viewRange()[1])
        self._bars.setVisible(len(starts) > 0)
        if len(starts):
            self._bars.setOpts(x0=starts, x1=ends, y0=low, y1=high)
        if self._signs:
            place(self._signs, (starts + ends) / 2, np.full(len(starts), sign))


class HandBands:
    """The turns that were marked by hand. Each can be dragged, as a whole or by an edge."""

    def __init__(self, plot: pg.PlotItem, moved: Callable[[Frames, Frames], None]) -> None:
        self.bands: list[pg.LinearRegionItem] = []
        self._plot, self._moved, self._fps = plot, moved, 1.0
        self._turns: list[Frames] = []

    def show(self, turns: list[Frames], fps: float) -> None:
        self._turns, self._fps = [(first, last) for first, last in turns], fps
        while len(self.bands) < len(turns):
            self.bands.append(self._band())
        for at, band in enumerate(self.bands):
            band.setVisible(at < len(turns))
        for band, (first, last) in zip(self.bands, turns, strict=False):
            with QSignalBlocker(band):
                band.setRegion(((first - 0.5) / fps, (last + 0.5) / fps))

    def _band(self) -> pg.LinearRegionItem:
        clear, lit = QColor(HAND.colour), QColor(HAND.colour)
        clear.setAlpha(40)
        lit.setAlpha(110)
        edge, lit_edge = pen(HAND.colour), pen(HAND.colour, 2)
        band = pg.LinearRegionItem(brush=clear, hoverBrush=lit, pen=edge, hoverPen=lit_edge)
        band.setZValue(10)  # over the cursor, which stands on a turn that was just marked
        band.setCursor(Qt.CursorShape.OpenHandCursor)
        for line in band.lines:
            line.setCursor(Qt.CursorShape.SizeHorCursor)
        band.sigRegionChangeFinished.connect(self._report)
        self._plot.addItem(band, ignoreBounds=True)
        return band

    def _report(self, band: pg.LinearRegionItem) -> None:
        start, end = (time * self._fps for time in band.getRegion())
        first = round(start + 0.5)
        if (at := self.bands.index(band)) < len(self._turns):
            self._moved(self._turns[at], (first, max(round(end - 0.5), first)))


class TrackDetail(QWidget):
    """Hides itself while no track is selected."""

    appeared = Signal()

    def __init__(self, state: ViewerState, actions: ReviewActions, parent: QWidget) -> None:
        super().__init__(parent)
        self._state = state
        document = self._document = state.document
        steps, switches = actions.tracks, actions.view
        self._model_switch = switches.model
        self.title = plain_label(role="heading")
        self.title.setWordWrap(False)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.series = TimeSeries(state, actions.turns)

        self.setMinimumWidth(_LEAST_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        self._switches: list[QToolButton] = []
        row = QHBoxLayout()
        row.setContentsMargins(8, 0, 4, 2)
        row.setSpacing(2)
        row.addWidget(self.title, 1)
        self.mark = button(actions.turns.mark, labelled=True)
        row.addWidget(self.mark)
        row.addWidget(button(actions.turns.unmark))
        for action, mark in ((switches.heuristic, HEURISTIC), (switches.model, TURNS[Turn.TUMBLE])):
            action.setIcon(marks.icon(mark))
            action.setIconVisibleInMenu(False)
            self._switches.append(button(action))
            row.addWidget(self._switches[-1])
        for text, help, back, forward in (
            ("Turn", "Step through the marked turns", steps.previous_tumble, steps.next_tumble),
            (
                "Disagree", "Step through the turns that only one of the two marks",
                steps.previous_disagreement, steps.next_disagreement,
            ),
        ):  # fmt: skip
            label = QLabel(text)
            label.setToolTip(help)
            row.addSpacing(4)
            for widget in (button(back), label, button(forward)):
                row.addWidget(widget)
        row.addWidget(button(steps.deselect))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.series, 1)

        for signal in (document.track_selected, self._state.tracks_changed):
            signal.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.appeared.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_labels(
            self.width() >= _ROOMY_LETTERS * self.fontMetrics().horizontalAdvance("0")
        )

    def _show_labels(self, shown: bool) -> None:
        """Without room for them, the movie's legend still names the symbols."""
        styles = Qt.ToolButtonStyle
        roomy = self.width() >= _MARK_LETTERS * self.fontMetrics().horizontalAdvance("0")
        self.mark.setToolButtonStyle(
            styles.ToolButtonTextBesideIcon if roomy else styles.ToolButtonIconOnly
        )
        for switch in self._switches:
            switch.setToolButtonStyle(
                styles.ToolButtonTextBesideIcon if shown else styles.ToolButtonIconOnly
            )

    def _refresh(self) -> None:
        tracks, track = self._state.tracks, self._document.track
        reason = tracks.reason(track) if tracks else None
        self.setVisible(reason is not None)
        if tracks is not None and track is not None and reason is not None:
            self.title.setText(f"Track {tracks.name(track)}  ·  {status_text(reason)}")
            self._model_switch.setIcon(marks.icon(TURNS[(*tracks.kinds, Turn.TUMBLE)[0]]))
            self.title.setToolTip(plain_tooltip(self.title.text()))
