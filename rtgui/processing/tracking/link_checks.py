"""Signs that linking went wrong."""

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.settings import TrackingSettings
from rtgui.processing.tracking.linking import reach_um
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracks.uneven_frames import uneven_frames

_NEAR_LIMIT = 0.8  # of the reach
_MOST_STEPS_NEAR_LIMIT = 0.03
_LEAST_LINKED = 0.7
_MOST_CONTACTS = 0.12  # of all points
_LONGEST_STEP = 0.3  # of the distance to the nearest other cell; both as medians
_SPACING_FRAMES = 9
_MOST_LINKS_OVER_MISSES = 0.1


def link_notices(
    points: pd.DataFrame, cells: int, contacts: int, fps: float, settings: TrackingSettings
) -> list[Notice]:
    """`cells` counts all that were detected, linked or not; `contacts` is the linker's count."""
    linked = np.diff(points["track"]) == 0
    steps = np.hypot(np.diff(points["x_um"]), np.diff(points["y_um"]))[linked]
    reach = reach_um(np.diff(points["frame"])[linked], fps, settings)
    near = np.count_nonzero(steps > _NEAR_LIMIT * reach) / max(len(steps), 1)
    highest = f"the highest speed ({settings.max_speed_um_s:g} µm/s)"
    messages = {}
    if near > _MOST_STEPS_NEAR_LIMIT:
        messages["speed_limit"] = (
            f"{near:.0%} of the steps come close to {highest}, so faster cells are being lost and "
            "the speed will come out too low. Check the frame rate and the pixel size, then raise "
            "'Highest speed'."
        )
    if len(steps) + contacts < _LEAST_LINKED * cells:
        messages["few_links"] = (
            f"Only {len(steps) / cells:.0%} of the objects were found again in a later frame. "
            f"Either they are noise (raise the threshold), or they move faster than {highest}."
        )
    elif (missed := _share_over_misses(points)) > _MOST_LINKS_OVER_MISSES:
        messages["broken_tracks"] = (
            f"{missed:.0%} of the links pass over a frame in which the cell was not found, so "
            "tracks are short and full of gaps. Look at the mask: lower the threshold if cells "
            "drop out of it, or widen the limits of size if they are rejected. "
            "If it marks halos and not cells, set 'Cells are' to dark or bright."
        )
    if uneven := uneven_frames(points):
        messages["uneven_frames"] = uneven[0].upper() + uneven[1:]
    if contacts > _MOST_CONTACTS * (len(points) + contacts):
        messages["cells_touch"] = (
            f"Cells touch each other, or exceed 'Largest cell', "
            f"{contacts / (len(points) + contacts):.0%} of the time. Those points are left out, "
            "but cells that were mixed up look like tumbles. Dilute the sample, or raise the "
            "threshold so that outlines are tighter."
        )
    if len(steps) and (step := np.median(steps)) > _LONGEST_STEP * (spacing := _spacing(points)):
        messages["ambiguous_links"] = (
            f"Cells move {step:.2g} µm between frames and are only {spacing:.2g} µm from the next "
            "cell, so some tracks jump between cells, which looks like tumbles. Record at a "
            "higher frame rate, or dilute the sample."
        )
    return [Notice(code=code, message=message) for code, message in messages.items()]


def _share_over_misses(points: pd.DataFrame) -> float:
    """Frames in which nothing was found, such as dropped ones, do not count as missed."""
    frame = points["frame"].to_numpy()
    rank = np.cumsum(np.bincount(frame) > 0)[frame]
    spans = np.diff(rank)[np.diff(points["track"]) == 0]
    return np.count_nonzero(spans > 1) / max(len(spans), 1)


def _spacing(points: pd.DataFrame) -> float:
    """The median distance to the nearest other cell, in a few frames."""
    frame, x, y = (points[name].to_numpy() for name in ("frame", "x_um", "y_um"))
    distances = []
    for number in np.linspace(frame.min(), frame.max(), _SPACING_FRAMES).round():
        places = x[frame == number] + 1j * y[frame == number]
        distances.append(nearest(places, places, np.full(len(places), np.inf), 2)[1][:, 1])
    return float(np.median(np.concatenate(distances)))
