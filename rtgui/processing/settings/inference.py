"""The settings of the estimators, and of the analyses of parts of the data."""

from typing import Literal

from rtgui.processing.settings.section import Section, setting

Method = Literal["calibrated", "published"]
PatternName = Literal["tumble", "reverse", "flick", "stop"]  # see `swimming.patterns`
# Whether cells swim in a plane, in space and through the focus, or along the glass. It belongs to a
# recording.
ChamberChoice = Literal["auto", "thin", "deep", "surface"]
SplitBy = Literal["nothing", "position", "time", "recording", "size", "distance", "region"]
# What groups and doses are compared in.
Outcome = Literal[
    "tumble_rate", "relaxation_rate", "swimming_speed", "speed_fluctuation", "jump_height",
    "run_diffusivity", "tumble_diffusivity", "tumble_time", "run_time", "tumble_bias",
    "turning_share", "mean_tumble_angle", "long_time_diffusivity", "motile_fraction",
    "stuck_fraction", "track_speed", "msd_diffusivity", "drift_velocity",
]  # fmt: skip


class InferenceSettings(Section):
    method: Method = setting(
        "calibrated", "Values by",
        "Whose values stand on the summary. rtgui's calibrated estimator allows for camera noise "
        "and frame rate; the formulas that Seyrich et al. published do not. Both stand under Other "
        "methods.",
    )  # fmt: skip
    pattern: Literal["auto", PatternName] = setting(
        "auto", "Cells turn by",
        "Tumbles as in E. coli, reversals as in P. putida, reversals and flicks in turn as in "
        "Vibrio, or stops as in Rhodobacter. Auto decides from the tracks.",
    )  # fmt: skip
    resamples: int = setting(
        100, "Bootstrap",
        "How often the tracks are resampled for the errors of the published estimator and the "
        "drift.",
        "resamples", (20, 5000), 10,
    )  # fmt: skip
    angle_step_s: float = setting(
        0.1, "Angle step Δt", "The time over which changes of heading are measured.",
        "s", (0.005, 2), 0.01,
    )  # fmt: skip
    seed: int = setting(
        0,
        "Random seed",
        "For the published estimator's errors and the model's curves.",
        "",
        (0, 2**31 - 1),
        1,
    )


class ConditionSettings(Section):
    sectors: int = setting(
        8, "Directions", "Into how many swimming directions the data are divided.",
        "", (4, 24), 1,
    )  # fmt: skip
    sector_width_deg: float = setting(
        22.5, "Sector width",
        "For the published estimator: the standard deviation of the weight around a direction.",
        "°", (5, 90), 2.5,
    )  # fmt: skip
    delay_steps: int = setting(
        2, "Heading delay",
        "For the published estimator, a point counts for the direction that the cell had this many "
        "angle steps earlier, so that a tumble counts for the run before it.",
        "steps", (0, 10), 1,
    )  # fmt: skip
    split_by: SplitBy = setting(
        "nothing", "Also split by",
        "Also give the values separately by position along the gradient, by time in the "
        "recording, by recording, by cell size, by distance from the source or by named region.",
    )  # fmt: skip
    outcome: Literal["none", Outcome] = setting(
        "none", "Primary outcome",
        "The quantity that the experiment was meant to test, chosen before seeing the results. Its "
        "test is not corrected for those of the other quantities.",
    )  # fmt: skip
    bins: int = setting(
        3, "Split into", "Number of equally filled ranges of position, time or size.",
        "ranges", (2, 10), 1,
    )  # fmt: skip
    single_track_s: float = setting(
        30.0, "Single cells from", "A cell that is tracked this long also gets values of its own.",
        "s", (10, 1e5), 5,
    )  # fmt: skip
