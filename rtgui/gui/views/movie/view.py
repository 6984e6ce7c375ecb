"""The middle of the window: the movie, its controls, and the selected track over time."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QMenu,
    QSizePolicy,
    QSplitter,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
    QWidgetAction,
)

from rtgui.gui.dialogs import prompts
from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.track_actions import TrackActions
from rtgui.gui.review.view_actions import ViewActions
from rtgui.gui.views.movie.canvas import MovieCanvas
from rtgui.gui.views.movie.contrast import ContrastPanel
from rtgui.gui.views.movie.transport import Transport
from rtgui.gui.views.track.detail import TrackDetail
from rtgui.gui.widgets.theme import icon
from rtgui.processing.tracks.edits import Edit


class MovieView(QWidget):
    def __init__(self, state: ViewerState, actions: ReviewActions) -> None:
        super().__init__()
        self._state, self._edits = state, actions.tracks
        self.canvas, self.transport = MovieCanvas(state), Transport(state, actions.view)
        self.contrast = ContrastPanel(self._state)

        self.setFocusProxy(self.canvas)
        upper = QWidget()
        _stack(
            upper, self._tool_bar(actions.view, actions.tracks), self.canvas, self.transport
        ).setStretch(1, 1)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.setChildrenCollapsible(False)
        splitter.addWidget(upper)
        self.detail = TrackDetail(state, actions, splitter)
        splitter.setStretchFactor(0, 3)
        splitter.setStretchFactor(1, 1)
        self._splitter, self._bar_was_moved = splitter, False
        self.detail.appeared.connect(self._share_height)
        splitter.splitterMoved.connect(self._leave_height)
        _stack(self, splitter)

        actions.tracks.doubted.connect(self._question, Qt.ConnectionType.QueuedConnection)
        self._state.feed.changed.connect(self._refresh)
        self._state.tracks_changed.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._state.set_display(watching=True)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._state.playback.set_playing(False)
        self._state.set_display(watching=False)

    def _tool_bar(self, view: ViewActions, edit: TrackActions) -> QToolBar:
        bar = QToolBar()
        bar.setIconSize(QSize(16, 16))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

        self.contrast_button = _menu_button(
            "Contrast",
            "contrast-circle",
            "Choose the grey levels that are shown as black and white",
        )
        holder = QWidgetAction(self.contrast_button)
        holder.setDefaultWidget(self.contrast)
        self.contrast_button.menu().addAction(holder)
        self.trails_button = _menu_button(
            "Trails", "chart-timeline-variant", "Choose which tracks are drawn, and their colours"
        )
        menu = self.trails_button.menu()
        menu.setToolTipsVisible(True)
        menu.addActions(view.drawn)
        menu.addSeparator()
        menu.addActions(list(view.colourings.values()))

        bar.addWidget(self.contrast_button)
        bar.addWidget(self.trails_button)
        bar.addAction(view.follow)
        bar.addSeparator()
        bar.addActions([edit.region, edit.gradient])
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(gap)
        for action in (view.zoom_out, view.zoom_in, view.zoom_fit):
            bar.addAction(action)
            made = bar.widgetForAction(action)
            assert isinstance(made, QToolButton)
            made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        return bar

    def _share_height(self) -> None:
        """The plots get what they need, but the movie keeps most."""
        if self._bar_was_moved:
            return
        total = self._splitter.height()
        plots = min(max(self.detail.sizeHint().height(), total // 4), total // 3)
        self._splitter.setSizes([total - plots, plots])

    def _leave_height(self) -> None:
        self._bar_was_moved = True

    def _question(self, doubt: str, edit: Edit) -> None:
        if prompts.ask(self, "Join these tracks?", doubt, "Join anyway"):
            self._edits.make(edit)

    def _refresh(self) -> None:
        self.contrast_button.setEnabled(self._state.feed.levels is not None)
        self.trails_button.setEnabled(self._state.tracks is not None)


def _menu_button(text: str, picture: str, help: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setIcon(icon(picture))
    button.setToolTip(help)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(QMenu(button))
    return button


def _stack(parent: QWidget, *widgets: QWidget) -> QVBoxLayout:
    column = QVBoxLayout(parent)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(0)
    for widget in widgets:
        column.addWidget(widget)
    return column
