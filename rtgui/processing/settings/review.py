"""The settings that choose tracks and mark their tumbles."""

from typing import Literal

from rtgui.processing.settings.section import Section, setting

# Given longer, a dead cell diffuses as far as a swimmer must get, and passes for an endless tumble.
DISPLACEMENT_WINDOW_S = 8.0


class FilterSettings(Section):
    implies = {
        "trim_s": {"learn_times": False},
        "min_duration_s": {"learn_times": False},
        "min_displacement_um": {"learn_displacement": False},
    }

    enabled: bool = setting(
        True, "Filter tracks",
        "Off: trim nothing, and keep every track that is long enough to compute on.",
    )  # fmt: skip
    learn_times: bool = setting(
        True, "Trim fast cells less",
        "Fast cells cross the focus in a moment. If the next two times would discard most of their "
        "tracks, both are halved or quartered.",
    )  # fmt: skip
    trim_s: float = setting(
        0.5, "Trim each end",
        "Cells often enter and leave the focal plane by tumbling, so both ends are left out.",
        "s", (0, 60), 0.05,
    )  # fmt: skip
    min_duration_s: float = setting(
        0.5, "Shortest track", "Tracks that are shorter after trimming are rejected.",
        "s", (0, 3600), 0.1,
    )  # fmt: skip
    learn_displacement: bool = setting(
        True, "Learn the least displacement",
        "For a movie whose cells were learned, it follows their size and speed, and how far "
        "the idle ones diffuse. Tables always take the value below.",
    )  # fmt: skip
    min_displacement_um: float = setting(
        10.0, "Least displacement",
        "A cell that never gets this far from where its trimmed track starts, or needs over "
        f"{DISPLACEMENT_WINDOW_S:g} s to cover this distance, is rejected as not swimming.",
        "µm", (0, 1e4), 1,
    )  # fmt: skip
    max_circling_rad_s: float = setting(
        3.0, "Most circling",
        "A cell that keeps turning to one side faster than this is rejected. Tumbles go to "
        "either side, so they do not count.",
        "rad/s", (0.05, 100), 0.1,
    )  # fmt: skip


class SmoothingSettings(Section):
    window_s: float = setting(
        0.25, "Smoothing window",
        "Length of the Savitzky-Golay filter behind speed and heading. The calibrated estimator "
        "works on unsmoothed positions.",
        "s", (0, 5), 0.05,
    )  # fmt: skip
    order: int = setting(
        2, "Polynomial order", "Degree of the polynomial fitted in each window.", "", (1, 4), 1
    )


class HeuristicSettings(Section):
    speed_drop: float = setting(
        3.0, "Speed drop α",
        "A dip in speed is a tumble if its depth exceeds this multiple of the lowest speed.",
        "× lowest speed", (0.1, 100), 0.1,
    )  # fmt: skip
    speed_duration: float = setting(
        0.55, "Dip share", "The tumble lasts while the speed is within this share of the dip.",
        "of the dip", (0, 1), 0.05,
    )  # fmt: skip
    turn_size: float = setting(
        6.5, "Turn size β",
        "A turn is a tumble if it exceeds this multiple of the turn that diffusion would give.",
        "× diffusion", (0.1, 100), 0.1,
    )  # fmt: skip
    turn_duration: float = setting(
        0.65, "Peak share",
        "The tumble lasts while the turning rate is within this share of its peak.",
        "of the peak", (0, 1), 0.05,
    )  # fmt: skip
    rotational_diffusivity: float = setting(
        0.1, "Diffusivity Dr", "The rotational diffusivity that turns are measured against.",
        "1/s", (0.001, 10), 0.01,
    )  # fmt: skip
    rule: Literal["either", "both"] = setting(
        "either", "Tumble needs", "A dip in speed or a sharp turn (either), or the two at once."
    )
