"""Where in the window each warning leads: to the tracks or the setting that it is about."""

from dataclasses import dataclass

from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.content import Alert


@dataclass(frozen=True)
class Lead:
    text: str  # of its link
    dock: str = ""  # the title of a dock,
    setting: str = ""  # and the name of a setting in it;
    page: str = ""  # or else the key of a page of results


_CALIBRATION = Lead("Calibration", "Recordings")
_RECORDING = Lead("Recording", "Recordings")
_CHAMBER = Lead("Chamber", "Recordings", "chamber")
_METHOD = Lead("Setting", "Inference", "method")
_SEGMENTATION = Lead("Segmentation", "Segmentation")
_TRACKS = Lead("Tracks", "Tracks")
_FIT = Lead("Curves", page="parameters")
_CODES = {
    _CALIBRATION: (
        "implausible_speed", "low_frame_rate", "calibration_overridden", "playback_rate",
        "rate_contradicted", "uneven_timestamps", "frames_mended", "interleaved_channels",
    ),
    _RECORDING: (
        "left_out", "skipped_input", "repeated_input", "flow",
        "drift", "smoothed_tracks", "interpolated_points", "not_in_sample_sheet",
    ),
    _CHAMBER: ("chamber_chosen",),
    Lead("Turn angles", page="motility"): ("no_pattern", "mixed_patterns"),
    _TRACKS: (
        "idle_cells", "circling", "nothing_swimming", "cells_touch", "ambiguous_links",
        "marks_disagree", "rough_marks",
    ),
    _FIT: (
        "poor_fit", "on_bound", "undetermined", "extended_model", "smooth_swimmer",
    ),
    Lead("Filters", "Tracks", "min_duration_s"): ("too_little_data",),
    Lead("Setting", "Tracking", "max_speed_um_s"): ("speed_limit", "few_links"),
    Lead("Tracking", "Tracking"): ("stale_tracks",),
    _METHOD: ("negative_rate", "reversals"),
    Lead("Setting", "Inference", "single_track_s"): ("many_long_tracks",),
    Lead("Setting", "Inference", "split_by"): (
        "split_impossible", "split_incomplete", "split_overlaps",
    ),
}  # fmt: skip
_LEADS = {code: lead for lead, codes in _CODES.items() for code in codes}
_OPTIONS = {
    "fps": _CALIBRATION,
    "pixel_size": _CALIBRATION,
    "chamber": _CHAMBER,
    "method": _METHOD,
    "pattern": Lead("Setting", "Inference", "pattern"),
}


def lead_of(alert: Alert, experiment: Experiment) -> Lead:
    """A code that is not listed leads to the stage that raised it."""
    for lead in (*map(_OPTIONS.get, alert.options), _LEADS.get(alert.code)):
        if lead:
            return lead
    recordings = experiment.recordings
    if any(n.code == alert.code for r in recordings for n in r.source.notices):
        return _RECORDING
    if any(n.code == alert.code for r in recordings if r.tracking for n in r.tracking.notices):
        return _SEGMENTATION
    return _FIT
