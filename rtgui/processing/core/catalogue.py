"""Every kind of notice, declared once. docs/reference/warnings.md is made from it.

After a change here, run `python -m tests.processing.core.test_catalogue` to write that page anew.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

# A problem means that the values must not be quoted; a note only says what was done.
Severity = Literal["problem", "caution", "note"]

# What the user should look at or set. The window's link leads there.
Place = Literal[
    "recording", "calibration", "chamber", "segmentation", "tracking", "highest_speed", "tracks",
    "filters", "method", "pattern", "split", "single_tracks", "curves", "turn_angles",
]  # fmt: skip

_PLACES_OF_OPTIONS: dict[str, Place] = {
    "fps": "calibration", "pixel_size": "calibration", "chamber": "chamber", "method": "method",
    "pattern": "pattern",
}  # fmt: skip

# What becomes of a notice when recordings are in groups.
InGroups = Literal[
    "stays",
    "allowed_for",  # by a group's errors, so that in one of its recordings it is only a note
    "of_unlike",  # bound to arise in one fit of unlike groups, where it is only a note
    "of_model",  # each group says it for itself, and the fit of them all does not
]


@dataclass(frozen=True)
class Kind:
    meaning: str  # Markdown, as is the advice
    advice: str = ""
    severity: Severity = "caution"  # unless the notice states its own
    place: Place | None = None  # if not that of its topic
    in_groups: InGroups = "stays"
    routine: bool = False  # good runs commonly have it, so it must not look like a warning
    doubts_pattern: bool = False
    may_contradict: bool = False  # two of them may say opposite things, so they are never merged


def _topic(place: Place, /, **kinds: Kind) -> dict[str, Kind]:
    return {code: replace(kind, place=kind.place or place) for code, kind in kinds.items()}


_FIT = _topic(
    "curves",
    too_little_data=Kind(
        "Under 200 s of track in all, so the errors are large. Under 15 s there are no values.",
        "Add recordings, and see how many tracks the filters reject.",
        place="filters",
        in_groups="allowed_for",
    ),
    undetermined=Kind(
        "The error of a value would be about as large as the value, which is left empty.",
        "Record more or longer tracks.",
        "note",
        in_groups="of_unlike",
    ),
    poor_fit=Kind(
        "The tracks are unusual among those that the estimator was trained on. Its errors are "
        "widened.",
        "Look for wrong links, a shaking stage or a wrong frame rate.",
        in_groups="of_unlike",
    ),
    no_pattern=Kind(
        "The tracks are unlike any that the estimator was trained on, so it gives no values.",
        "Look for wrong links, two kinds of cell or a wrong frame rate.",
        "problem",
        place="turn_angles",
        in_groups="of_unlike",
        doubts_pattern=True,
    ),
    pattern_unknown=Kind(
        "Two patterns of swimming fit about equally well, and the errors cover both.",
        "Set **Cells turn by**, if you know.",
        place="pattern",
        in_groups="of_model",
        doubts_pattern=True,
    ),
    other_pattern=Kind(
        "The tracks show another pattern than the one that you set.",
        "Set **Cells turn by** to Auto.",
        "problem",
        place="pattern",
        in_groups="of_model",
        doubts_pattern=True,
    ),
    smooth_swimmer=Kind(
        "The cells hardly turn, so there are no turns to describe.",
        severity="note",
        in_groups="of_model",
    ),
    marks_disagree=Kind(
        "Your tracks have many more, or many fewer, [marks](marks.md) than tracks of the model.",
        "Look at the marks, and for wrong links, before you trust the rate's error.",
        place="tracks",
        in_groups="of_model",
    ),
    rough_marks=Kind(
        "No model could be fitted, so turns are marked as for typical swimmers.",
        "Look at the marks, but do not count them.",
        "note",
        place="tracks",
    ),
    on_bound=Kind(
        "The published estimator ran to the end of its range, and leaves a value empty.",
        "Use the calibrated estimator.",
    ),
    negative_rate=Kind(
        "The published formula for the angles gave a negative rate.",
        "Use the calibrated estimator.",
        "note",
        place="method",
    ),
    reversals=Kind(
        "The published estimator is chosen, but cannot describe cells that reverse.",
        "Use the calibrated estimator.",
        "problem",
        place="method",
    ),
)

_CELLS = _topic(
    "tracks",
    nothing_swimming=Kind(
        "The objects stay, diffuse or drift. Such a recording gives no swimming parameters.",
        "If you see swimmers, check the calibration and the segmentation.",
        "problem",
    ),
    implausible_speed=Kind(
        "The median speed is outside 3 to 150 µm/s.",
        "Check the frame rate and the pixel size.",
        "problem",
        place="calibration",
    ),
    idle_cells=Kind(
        "Tracks that do not swim are analysed; or the published estimator is chosen, and cells "
        "pause.",
        "Switch the filters on, and use the calibrated estimator.",
    ),
    circling=Kind(
        "The filters rejected cells that swim in circles; or the published estimator is chosen, "
        "which takes circling for diffusion.",
        "Use the calibrated estimator, or focus 20 µm or more from the glass.",
    ),
    flow=Kind(
        "A steady flow or stage drift was measured and taken out.",
        severity="note",
        place="recording",
    ),
    drift=Kind(
        "The cells move to one side together, and neither a flow nor your gradient explains it.",
        "Set the gradient if there is one. Otherwise seal the chamber and let it settle.",
        place="recording",
    ),
    chamber_chosen=Kind(
        "The tracks show which kind of chamber it is.",
        "Set **Chamber** if you know better.",
        "note",
        place="chamber",
        routine=True,
        may_contradict=True,
    ),
    chamber_unknown=Kind(
        "The tracks do not tell the kind of chamber, and the errors cover that.",
        "Set **Chamber**, for smaller errors.",
        place="chamber",
    ),
    other_chamber=Kind(
        "The tracks show another chamber than the one that you set.",
        "Set **Chamber** to Auto.",
        place="chamber",
    ),
    smoothed_tracks=Kind(
        "The tracks were smoothed before import. The values allow for that.",
        "Import the raw positions, for smaller errors.",
        "note",
        place="recording",
    ),
    interpolated_points=Kind(
        "A tracker filled gaps with points on a line. They count as gaps.",
        severity="note",
        place="recording",
    ),
)

_CONDITIONS = _topic(
    "split",
    mixed_patterns=Kind(
        "The groups turn in different patterns, so nothing is fitted to all of them together.",
        "To split a group, analyse it alone.",
        "note",
        place="turn_angles",
    ),
    pooled_groups=Kind(
        "Stored results of the first release pool the tracks of each group.",
        "Analyse again.",
        place="curves",
    ),
    split_impossible=Kind("The data cannot be [split](statistics.md#other-splits) as you asked."),
    split_incomplete=Kind(
        "A split leaves out recordings that lack what it splits by, or has fewer parts than you "
        "asked for."
    ),
    unclear_doses=Kind(
        "Some recordings of a [dose series](../experiments.md#doses) have no dose, or the units of "
        "the doses do not convert into each other.",
        "Give every recording a dose, 0 for a control, and use one unit in a group.",
        place="recording",
    ),
    changes_in_time=Kind(
        "The tumble rate or the speed [changes](../experiments.md#a-stimulus) during a recording, "
        "so the values are averages over that change.",
        "Give the time of the stimulus, if there was one. Otherwise split by time, and suspect "
        "the light, the oxygen or the temperature.",
    ),
    stimulus_outside=Kind(
        "There are too few tracks before or after the stimulus to measure a response.",
        "Check its time, which counts in seconds from the recording's start.",
        place="recording",
    ),
    many_long_tracks=Kind(
        "Only the 100 longest tracks got values of their own. All count in the pool.",
        severity="note",
        place="single_tracks",
    ),
)

_TRACKING = _topic(
    "segmentation",
    cells_learned=Kind(
        "What was learned of the cells, and what was taken out of the picture.",
        "If the sizes are implausible, check the pixel size.",
        "note",
        routine=True,
    ),
    stage_moved=Kind(
        "The stage shakes, drifts or was knocked, and that is undone.",
        "If it did not move, switch off **Undo stage movement**.",
        "note",
    ),
    frames_mended=Kind(
        "Frames were repeated, dropped or swapped, and the time axis was mended.",
        "Make sure that the frame rate is the camera's, not that of a converted video.",
        place="calibration",
    ),
    interleaved_channels=Kind(
        "Channels take turns in the movie, and the brightest was tracked.",
        "Make sure that the frame rate counts the frames of all channels.",
        place="calibration",
    ),
    no_cells=Kind(
        "Nothing moves that passes as a cell, or what does is not found again.",
        "Give the cells' width and a least contrast, or record faster.",
    ),
    area_gate=Kind(
        "Much of what was found is too small or too large.",
        "Check the pixel size, then the limits of size.",
    ),
    fading=Kind(
        "The cells lose contrast, and fewer are found towards the end.",
        "Limit the frame range, or use less light.",
    ),
    blank_frames=Kind("Empty frames count as gaps.", severity="note"),
    crowded_frames=Kind(
        "Frames with over 20,000 objects count as gaps.",
        "If there are many, raise the least contrast or check the camera.",
    ),
    stale_tracks=Kind(
        "A recording was tracked by an earlier rtgui, or with other settings.",
        "Track it again.",
        place="tracking",
    ),
)

_OTHER_RECIPES = _topic(
    "segmentation",
    blurred=Kind(
        "The cells are too thin or faint for the paper's erosion, so a blur was used.",
        "Check that the tracks follow cells.",
        "note",
    ),
    speed_limit=Kind(
        "Steps come close to the highest speed, so fast cells are lost.",
        "Check the calibration, then raise the highest speed.",
        "problem",
        place="highest_speed",
    ),
    few_links=Kind(
        "Most objects are not found again.",
        "Raise the threshold if they are noise, or else the highest speed.",
        place="highest_speed",
    ),
    broken_tracks=Kind(
        "Cells often drop out for a frame.", "Lower the threshold, or widen the limits of size."
    ),
)

_CALIBRATION = _topic(
    "calibration",
    calibration_overridden=Kind(
        "Your frame rate or pixel size differs from the file's. Yours is used, but not on a table "
        "that is in µm already.",
        "Make sure that the right one is used.",
    ),
    playback_rate=Kind(
        "Stored results of an earlier release took a video's playback rate as the camera's.",
        "Enter the true frame rate, and analyse again.",
    ),
    rate_contradicted=Kind(
        "The file's timestamps contradict its stated rate, and are believed.",
        "Compare with the camera's settings.",
    ),
    uneven_timestamps=Kind(
        "The times of the frames are irregular.", "Compare with the camera's settings."
    ),
    impossible_speed=Kind(
        "A table's cells would move faster than 1,000 µm/s, or slower than 0.1 µm/s.",
        "Check its unit, the pixel size and the frame rate.",
        "problem",
    ),
    unknown_unit=Kind(
        "A table's unit of length is unknown, or no microscope's.",
        "Give the µm in one unit as the pixel size.",
        place="recording",
    ),
    unstated_unit=Kind("MTrack2 does not say whether it wrote pixels or µm.", severity="note"),
    non_square_pixels=Kind(
        "The pixels are not square, and frames are resampled; or their stated shape is impossible.",
        place="recording",
    ),
)

_INPUTS = _topic(
    "recording",
    left_out=Kind("A recording lacks tracks or a calibration, and is not in the results."),
    skipped_input=Kind("An input could not be used, for the reason given."),
    repeated_input=Kind(
        "Two inputs hold the same cells, which count once.",
        "Check that you did not mean another file.",
        "note",
    ),
    other_files=Kind("A folder holds files that were not read."),
    other_settings=Kind(
        "Pooled experiments have different settings.", "Check the settings in the report."
    ),
    not_in_sample_sheet=Kind(
        "An input has no row in the sample sheet.", "Add the row, or mend its `file`."
    ),
    truncated_file=Kind("The file breaks off. What is whole was read.", "Copy it again."),
    missing_frames=Kind("Frames that the camera dropped count as gaps.", severity="note"),
    time_stored_as_other_axis=Kind(
        "There is no time axis, so planes or channels are read as frames.",
        "Check that it is a movie.",
    ),
)

_MOVIES = _topic(
    "recording",
    metadata_mismatch=Kind(
        "A TIFF's description does not fit its pages.", "Play it, to check the order of frames."
    ),
    description_lost=Kind(
        "A truncated TIFF lost its description, so each page is read as a frame.",
        "Check that it has one channel.",
    ),
    numbering_step=Kind(
        "The numbers of a folder's frames rise by more than 1.",
        "Give the frame rate of the files that are there.",
    ),
    extra_axes=Kind("One of several channels, planes or positions is read.", severity="note"),
    chosen_image=Kind("One of a Leica file's images is read.", severity="note"),
    joined_parts=Kind("The movie is joined from several files.", severity="note"),
    stray_files=Kind("Images that are not named like the frames are left out.", severity="note"),
    blank_end=Kind("Frames of zeros at the end are left out.", severity="note"),
    interlaced=Kind("Of an interlaced video, the even rows are used.", severity="note"),
)

_TABLES = _topic(
    "recording",
    scrambled_tracks=Kind(
        "The track ids do not follow cells.", "Link the points, or choose the columns.", "problem"
    ),
    no_consecutive_frames=Kind(
        "Every step is a gap, as when only some frames were tracked.",
        "Read the frame column as time, and give the rate of those frames.",
        "problem",
    ),
    leaps=Kind("Tracks were cut where a cell would leap.", "If there are many, check the linking."),
    conflicting_points=Kind(
        "Points of one track in one frame are left out.", "Check the track column."
    ),
    unread_tracks=Kind("The table holds more tracks than were read.", "Rename their columns."),
    rows_as_frames=Kind(
        "With no frame or time, each row is read as a frame.", "Check that no rows were deleted."
    ),
    projected_3d=Kind("Its z cannot be used, so x and y alone are.", "Give z in the unit of x."),
    chosen_columns=Kind("Other columns are read, since only they form tracks.", severity="note"),
    restarting_ids=Kind("Track ids start again, so it is several recordings.", severity="note"),
    ids_filled_down=Kind("An empty track id is that of the row above.", severity="note"),
    frames_from_time=Kind("A step of the times is read as one frame.", severity="note"),
    time_holds_frames=Kind("Its times count frames, and give no frame rate.", severity="note"),
    rounded_times=Kind("Its times are read as even steps that were rounded.", severity="note"),
    joined_lines=Kind("Quotation marks join lines.", "Remove any that is unmatched.", "note"),
    unread_columns=Kind("Some columns are not read.", severity="note"),
    unread_cells=Kind("Entries that are no numbers count as empty.", severity="note"),
    other_tables=Kind("Other sheets or tables of the file are left out.", severity="note"),
    same_cells=Kind("A second copy of the same cells is left out.", severity="note"),
    empty_recordings=Kind("Recordings without a track are left out.", severity="note"),
    rows_without_track=Kind("Rows without a track id are left out.", severity="note"),
    incomplete_rows=Kind("Rows without a position or a time count as gaps.", severity="note"),
    duplicate_points=Kind("Rows that repeat another are left out.", severity="note"),
    parked_points=Kind("Points where a tracker puts lost cells count as gaps.", severity="note"),
    unlikely_points=Kind("Points that DeepLabCut doubts count as gaps.", severity="note"),
    hidden_tracks=Kind("Tracks that TrackMate's filters hide are left out.", severity="note"),
    branching_tracks=Kind("Of a track that branches, the longest path is kept.", severity="note"),
)

_VERDICT = _topic(
    "recording",
    out_of_focus=Kind(
        "Even the sharpest cells are blurred.", "Focus, and record again.", "problem"
    ),
    poor_exposure=Kind(
        "The picture is overexposed, or too dark for its cells to stand out.",
        "Change the light, and record again.",
        "problem",
    ),
    low_frame_rate=Kind(
        "A turn can begin and end between two frames, or cells move far for their spacing.",
        "Check the frame rate, and record faster.",
        place="calibration",
    ),
    too_crowded=Kind(
        "No cell stands apart, or cells touch much of the time.", "Dilute the sample.", "problem"
    ),
    cells_touch=Kind(
        "Cells meet often. Those that are mixed up look like tumbles.",
        "Dilute the sample.",
        place="tracks",
    ),
)

TOPICS = {
    "The verdict on a recording": _VERDICT,
    "The fit": _FIT,
    "The cells and the chamber": _CELLS,
    "Groups and splits": _CONDITIONS,
    "Finding and following cells": _TRACKING,
    "With the paper's recipe, or trackpy": _OTHER_RECIPES,
    "Calibration": _CALIBRATION,
    "Any input": _INPUTS,
    "Reading a movie": _MOVIES,
    "Reading a table": _TABLES,
}
KINDS = {code: kind for kinds in TOPICS.values() for code, kind in kinds.items()}

# Stored results may hold codes that nothing raises any more. Most need no entry here.
_RETIRED = {"extended_model": Kind("", severity="note", routine=True)}


def kind_of(code: str) -> Kind:
    return KINDS.get(code) or _RETIRED.get(code) or Kind("")


def place_of(code: str, options: Iterable[str]) -> Place:
    """Where the first option that would mend a notice is set; or else the place of its kind."""
    places = (_PLACES_OF_OPTIONS[name] for name in options if name in _PLACES_OF_OPTIONS)
    return next(places, kind_of(code).place or "curves")
