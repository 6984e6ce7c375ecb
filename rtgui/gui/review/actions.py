"""Playing, zooming and what is drawn: actions that the movie, panels and menus all offer."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QWidget

from rtgui.gui.review.editing import TrackActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.turns import TurnActions
from rtgui.gui.widgets.controls import make_action, separator
from rtgui.gui.widgets.theme import icon

_ZOOM_STEP = 1.5
_LONG_STEP = 10
_COLOURINGS = {
    "track": "Give each track a colour of its own",
    "speed": "Colour each step by the cell's speed",
    "state": "Colour each step by whether the cell runs or turns",
}


class ViewActions(QObject):
    def __init__(self, state: ViewerState) -> None:
        super().__init__(state)
        self._state = state
        self._document = state.document
        self._switches: dict[str, QAction] = {}
        self._make_moves()
        self._make_switches()
        self.all = [
            *self.moves,
            *(separator(self), self.zoom_in, self.zoom_out, self.zoom_fit, self.follow),
            *(separator(self), *self.drawn),
            *(separator(self), *self.colourings.values()),
            *(separator(self), self.heuristic, self.model),
        ]
        state = self._state
        for signal in (state.display_changed, state.tracks_changed, state.playback.changed):
            signal.connect(self._refresh)
        self._refresh()

    def _make_moves(self) -> None:
        new, playback, zoom = partial(make_action, self), self._state.playback, self._zoom
        self._play_icons = {False: icon("play"), True: icon("pause")}
        self.play = new(
            "Play", "Play or pause", lambda: playback.set_playing(not playback.playing), "Space"
        )
        self.next_frame = new(
            "Next Frame", "One frame forward", partial(playback.step, 1), "Right", "skip-next"
        )
        self.previous_frame = new(
            "Previous Frame", "One frame back", partial(playback.step, -1), "Left", "skip-previous"
        )
        self.moves = [
            self.play, self.next_frame, self.previous_frame,
            new(f"{_LONG_STEP} Frames Forward", "Jump forward",
                partial(playback.step, _LONG_STEP), "Shift+Right"),
            new(f"{_LONG_STEP} Frames Back", "Jump back",
                partial(playback.step, -_LONG_STEP), "Shift+Left"),
            new("First Frame", "Go to the start",
                lambda: playback.step(-len(playback.frames)), "Home"),
            new("Last Frame", "Go to the end", lambda: playback.step(len(playback.frames)), "End"),
        ]  # fmt: skip
        self.zoom_in = new(
            "Zoom In", "Zoom in; or turn the mouse wheel",
            partial(zoom, _ZOOM_STEP), "+ =", "magnify-plus-outline",
        )  # fmt: skip
        self.zoom_out = new(
            "Zoom Out", "Zoom out", partial(zoom, 1 / _ZOOM_STEP), "-", "magnify-minus-outline"
        )
        self.zoom_fit = new(
            "Zoom to Fit", "Show the whole field", partial(zoom, 0), "0", "fit-to-screen-outline"
        )

    def _make_switches(self) -> None:
        new = self._switch
        self.follow = new(
            "follow", "Follow the Cell", "Keep the selected cell in the middle of the view",
            "F", "crosshairs-gps", "Follow",
        )  # fmt: skip
        self.trails = new("trails", "Show Trails", "Draw the tracks on the movie", "V")
        self.whole = new(
            "whole", "Whole Tracks", "Draw all tracks in full, not only their last moments", "W"
        )
        self.rejected = new("rejected", "Rejected Tracks", "Draw rejected tracks too, in grey")
        self.origin = new(
            "origin", "Common Origin", "Draw all kept tracks as if they started at one point",
            "O", "flare", "Origin",
        )  # fmt: skip
        self.selected = new(
            "selected", "Selected Path",
            "Draw the selected track's path and marks", "P",
        )  # fmt: skip
        self.drawn = [self.trails, self.selected, self.whole, self.rejected, self.origin]
        self.heuristic = new(
            "heuristic", "Heuristic's Tumbles", "Mark the tumbles that the heuristic recognises",
            "H", short="Heuristic",
        )  # fmt: skip
        self.model = new(
            "model", "Model's Turns",
            "Mark the turns that the fitted model finds, each with its kind; needs an analysis",
            "M", short="Model",
        )  # fmt: skip
        group, self.colourings = QActionGroup(self), {}
        for name, help in _COLOURINGS.items():
            choose = partial(self._state.set_display, colour=name, trails=True)
            action = make_action(self, f"Colour by {name.capitalize()}", help, choose)
            action.setCheckable(True)
            self.colourings[name] = group.addAction(action)

    def _switch(
        self, name: str, text: str, help: str, keys: str = "", picture: str = "", short: str = ""
    ) -> QAction:
        def flip(on: bool) -> None:
            self._state.set_display(**{name: on})

        self._switches[name] = make_action(
            self, text, help, flip, keys, picture, short, switch=True
        )
        return self._switches[name]

    def _zoom(self, factor: float) -> None:
        self._state.zoom_requested.emit(factor)

    def _refresh(self) -> None:
        display, playback = self._state.display, self._state.playback
        self.play.setText("Pause" if playback.playing else "Play")
        self.play.setIcon(self._play_icons[playback.playing])
        # Out of sight, their keys belong to whatever has taken the movie's place.
        for action in self.moves:
            action.setEnabled(display.watching and len(playback.frames) > 1)
        for action in (self.zoom_in, self.zoom_out, self.zoom_fit):
            action.setEnabled(display.watching and bool(playback.frames))
        for name, action in self._switches.items():
            action.setChecked(getattr(display, name))
        for action in (*self._switches.values(), *self.colourings.values()):
            action.setEnabled(display.watching and self._state.tracks is not None)
        self.colourings[display.colour].setChecked(True)


class ReviewActions:
    """Their keys work wherever the focus is in `window`. A second set would make them ambiguous."""

    def __init__(self, state: ViewerState, window: QWidget) -> None:
        self.tracks, self.view = TrackActions(state), ViewActions(state)
        self.turns = TurnActions(state)
        window.addActions([*self.tracks.all, *self.turns.all, *self.view.all])
