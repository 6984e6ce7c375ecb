"""The actions of the movie view and the Tracks panel, for the window's menus."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.review.state import shared
from rtgui.gui.review.track_actions import TrackActions
from rtgui.gui.review.view_actions import ViewActions
from rtgui.gui.state.document import Document


class ReviewActions(QObject):
    """Their keys work wherever the focus is in `parent`'s window."""

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self.track_actions = shared(TrackActions, document).all
        self.view_actions = shared(ViewActions, document).all
        parent.addActions([*self.track_actions, *self.view_actions])
