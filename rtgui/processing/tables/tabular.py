"""Takes the tracks out of a sheet."""

from dataclasses import replace

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress
from rtgui.processing.files.reading import counted
from rtgui.processing.tables.body import Body
from rtgui.processing.tables.choice import Reading, best_reading
from rtgui.processing.tables.columns import ROLES, ColumnMapping
from rtgui.processing.tables.deeplabcut import is_deeplabcut, read_deeplabcut
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.recordings import groups_of, hidden_parts
from rtgui.processing.tables.roles import ambiguous, given_roles, named_roles, with_preview
from rtgui.processing.tables.sheet import Sheet, outline
from rtgui.processing.tables.side_by_side import read_side_by_side
from rtgui.processing.tables.unread import unread_columns


def read_sheet(sheet: Sheet, mapping: ColumnMapping | None, progress: Progress) -> list[RawTracks]:
    """One entry for each recording in the table."""
    if mapping is None:
        if is_deeplabcut(sheet):
            return [read_deeplabcut(sheet, progress)]
        if wide := read_side_by_side(sheet, progress):
            return [wide]
    shape = outline(sheet)
    choices = [given_roles(sheet, shape, mapping)] if mapping else named_roles(sheet, shape)
    body = Body(sheet, shape, choices[0], progress)
    notices: list[Notice] = []
    reading = Reading(body, choices[0]) if mapping else best_reading(body, choices, notices)
    if not mapping and (objection := body.program.objection(shape, reading.roles)):
        cause, proposed = objection
        proposal = ColumnMapping.model_validate({r: i for r, i in proposed.items() if r in ROLES})
        raise with_preview(f"{sheet.path.name}: {cause}.", shape, proposal)
    raw, parts, steps = reading.raw, reading.parts, reading.steps
    if not raw.own:
        parts = hidden_parts(body, reading.roles, raw, parts, steps)
    if parts.reason:
        steps = parts.steps(raw)
        message = (
            f"its track ids are used more than once, so it is read as "
            f"{counted(len(parts.of(raw)), 'recording')}, told apart by {parts.reason}."
        )
        notices.append(sheet.notice("restarting_ids", message, "note"))
    lone_paths = not len(steps.start) or (steps.are_sound and not steps.clash.any())
    if "track" not in reading.roles and mapping is None and not lone_paths:
        raise ambiguous(sheet, shape, "no column names the track of each point")
    notices += unread_columns(body, reading.roles, raw, steps)
    found = parts.of(replace(raw, notices=(*raw.notices, *notices)))
    groups = groups_of(body, parts) if "recording" in reading.roles else {}
    return [replace(part, group=groups.get(part.name, "")) for part in found]
