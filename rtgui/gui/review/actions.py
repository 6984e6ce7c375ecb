"""The actions that the movie view, the Tracks panel and the menus all offer."""

from PySide6.QtWidgets import QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.track_actions import TrackActions
from rtgui.gui.review.view_actions import ViewActions


class ReviewActions:
    """Their keys work wherever the focus is in `window`. A second set would make them ambiguous."""

    def __init__(self, state: ViewerState, window: QWidget) -> None:
        self.tracks, self.view = TrackActions(state), ViewActions(state)
        window.addActions([*self.tracks.all, *self.view.all])
