"""A person's changes to tracks, limits and the gradient, each as one step that can be undone."""

import numpy as np

from rtgui.gui.state.document import Document
from rtgui.processing.experiment.state import Recording
from rtgui.processing.report.overlay.track_data import TrackData
from rtgui.processing.tracks.edits import Cut, Edit, Join, Region, apply_edits

_REGION_MARGIN = 0.15


def add_edit(document: Document, tracks: TrackData, edit: Edit) -> None:
    """Raises InputError, and changes nothing, if the edit makes no sense for `tracks`."""
    recording = document.recording
    assert recording is not None and tracks.review is not None
    if recording.edits[len(tracks.recording.edits) :][-1:] == (edit,):
        return  # a key pressed again before its effect was drawn
    involved = {edit.track, edit.other} if isinstance(edit, Join) else {edit.track}
    rows = np.concatenate([tracks.paths.rows_of(track) for track in sorted(involved)])
    apply_edits(tracks.review.points.iloc[rows], [edit], tracks.name)
    text = edit.describe(tracks.name)
    document.change_recording(recording.id, text, edits=(*recording.edits, edit))


def can_edit(recording: Recording | None, tracks: TrackData | None) -> bool:
    """Whether the numbers of the tracks on show are still those of the recording."""
    if recording is None or tracks is None or tracks.review is None:
        return False
    return _renumberings(recording) == _renumberings(tracks.recording)


def _renumberings(recording: Recording) -> list[Edit]:
    return [edit for edit in recording.edits if isinstance(edit, Cut | Join)]


def field_of(recording: Recording) -> Region:
    """A movie's frame, or what a table's points span, in pixels."""
    if recording.source.shape is not None:
        rows, columns = recording.source.shape
        return Region(left=-0.5, top=-0.5, right=columns - 0.5, bottom=rows - 0.5)
    tracking = recording.tracking
    if tracking is None or len(tracking.points) == 0:
        return Region(left=0, top=0, right=100, bottom=100)
    x, y = (tracking.points[axis].to_numpy() for axis in ("x_um", "y_um"))
    left, top, right, bottom = np.array([x.min(), y.min(), x.max(), y.max()]) / tracking.pixel_size
    margin = 0.02 * max(right - left, bottom - top) or 1
    return Region(
        left=left - margin, top=top - margin, right=right + margin, bottom=bottom + margin
    )


def set_region(document: Document, region: Region | None) -> None:
    if recording := document.recording:
        limits = recording.limits.model_copy(update={"region": region})
        text = "Limit the region" if region else "Use the whole field"
        document.change_recording(recording.id, text, limits=limits)


def switch_region(document: Document, wanted: bool) -> None:
    """A new region lies well inside the field, where its handles can be reached."""
    if not wanted:
        set_region(document, None)
    elif document.recording and document.recording.limits.region is None:
        field = field_of(document.recording)
        dx = _REGION_MARGIN * (field.right - field.left)
        dy = _REGION_MARGIN * (field.bottom - field.top)
        inner = Region(
            left=field.left + dx,
            top=field.top + dy,
            right=field.right - dx,
            bottom=field.bottom - dy,
        )
        set_region(document, inner)


def set_frame_range(document: Document, frames: tuple[int, int] | None) -> None:
    if recording := document.recording:
        limits = recording.limits.model_copy(update={"frames": frames})
        text = "Limit the frames" if frames else "Use all frames"
        document.change_recording(recording.id, text, limits=limits)


def set_gradient(document: Document, degrees: float | None) -> None:
    if recording := document.recording:
        text = "Remove the gradient" if degrees is None else "Set the gradient"
        document.change_recording(recording.id, text, gradient_deg=degrees)
