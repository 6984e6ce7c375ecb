"""Keeps a recording up with its file, which has grown or has been renamed."""

from rtgui.gui.state.document import Document
from rtgui.processing.experiment.identity import followed, length, supersedes
from rtgui.processing.experiment.state import Recording


def follow(document: Document, old: Recording, opened: Recording) -> bool:
    """Puts a later state of a recording in its place. False if it is none, or would cost edits.

    This is nothing that the user did, so it is not for Undo.
    """
    if not supersedes(opened, old):
        return False
    if opened.tracking:  # a table
        carried = old.edits_for(opened.tracking)
        if carried.lost:
            document.problem.emit(
                f"{old.name} has grown, but your edits do not fit its new tracks. To analyse all "
                "of it, remove it and add it again."
            )
            return False
        document.store_tracking(old.id, opened.tracking, carried.edits)
    document.store_recording(followed(document.experiment.recording(old.id) or old, opened))
    document.set_failure(old.id, None)
    return True


def growth_message(old: Recording, opened: Recording) -> str:
    """Empty if it has not grown."""
    if length(opened) <= length(old):
        return ""
    unit = "points" if opened.tracking else "frames"
    return f"{old.name} has grown from {length(old):,} to {length(opened):,} {unit}."
