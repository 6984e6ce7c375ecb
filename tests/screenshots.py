"""Takes the manual's screenshots from the real window, on simulated data.

python -m tests.screenshots
"""

import os
import tempfile

import numpy as np
import pytest
from PIL import Image

from rtgui.gui.app import application
from rtgui.gui.user_files import HOME_VARIABLE
from rtgui.gui.widgets.theme import apply_theme
from rtgui.processing.files.paths import MANUAL
from tests.gui.lookout import Lookout
from tests.gui.review.workbench import pixels
from tests.gui.window.user import User, pause

IMAGES = MANUAL / "images"
SMALL, LARGE = (1240, 700), (1700, 690)


def shoot(user, name, *parts, height=None):
    """The window, or the smallest rectangle of it that holds `parts`."""
    user.settle()
    pause(200)  # for layouts to come to rest
    image = Image.fromarray(pixels(user.window).astype(np.uint8))
    if parts:
        box = parts[0].geometry()
        for part in parts[1:]:
            box = box.united(part.geometry())
        image = image.crop((box.x(), box.y(), box.right(), box.y() + (height or box.height())))
    image.save(IMAGES / f"{name}.png", optimize=True)


def select_a_tumbling_track(user):
    tracks = user.window.viewer.tracks
    columns = tracks.table.columns
    legible = (columns["duration_s"] < 12) & (columns["tumbles"] >= 4)
    track = int(tracks.paths.ids[np.where(legible, columns["displacement_um"], 0).argmax()])
    user.document.select_track(track)
    user.document.set_frame(int(np.median(tracks.paths.frame[tracks.paths.rows_of(track)])))


def tour(user):
    window, docks = user.window, user.window.docks
    window.resize(*LARGE)
    user.choose(user.commands.demo)
    shoot(user, "window")

    window.resize(*SMALL)
    user.choose(docks.hide_all)
    shoot(user, "results", window.workspace, height=440)
    docks.turn_to("Segmentation")
    user.document.set_frame(100)
    shoot(user, "segmentation", window.workspace, docks.docks["Segmentation"])
    docks.turn_to("Tracks")
    select_a_tumbling_track(user)
    shoot(user, "tracks", window.workspace, docks.docks["Tracks"])

    user.drop(user.document.recording.source.path)  # as any file, whose claims wait for a person
    shoot(user, "calibration", docks.docks["Recordings"], height=446)

    user.will_answer("Don't Save")
    user.choose(user.commands.experiment_demo)
    user.choose(docks.hide_all)
    shoot(user, "experiment", window.workspace, height=490)


def main():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        os.environ[HOME_VARIABLE] = home
        application()
        apply_theme("light")
        user = User(pytest.MonkeyPatch(), Lookout())
        try:
            tour(user)
        finally:
            user.leave()
    assert not user.surprises, user.surprises


if __name__ == "__main__":
    main()
