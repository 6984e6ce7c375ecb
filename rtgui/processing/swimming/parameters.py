"""The model's seven parameters, and the names of everything that is reported."""

from dataclasses import dataclass

from rtgui.processing.settings import Section, setting


class Parameters(Section):
    """The defaults are those that Seyrich et al. found for E. coli in buffer."""

    tumble_rate: float = setting(
        0.83, "Tumble rate λ", "How often a cell starts a tumble.", "1/s", (0, 20), 0.1
    )
    relaxation_rate: float = setting(
        4.41, "Relaxation rate r", "How fast a tumble ends: one over the tumble time.",
        "1/s", (0.1, 100), 0.2,
    )  # fmt: skip
    swimming_speed: float = setting(
        20.8, "Swimming speed v0", "The speed during runs.", "µm/s", (0.1, 1000), 1
    )
    speed_fluctuation: float = setting(
        5.11, "Speed fluctuation √(σ²/r)", "√2 times the standard deviation of the run speed.",
        "µm/s", (0, 500), 0.5,
    )  # fmt: skip
    jump_height: float = setting(
        0.85, "Jump height η", "The share of its speed that a cell loses as a tumble starts.",
        "", (0, 1), 0.05,
    )  # fmt: skip
    run_diffusivity: float = setting(
        0.09, "Run diffusivity D0", "How fast the heading wanders during runs.",
        "1/s", (0, 20), 0.01,
    )  # fmt: skip
    tumble_diffusivity: float = setting(
        2.31, "Tumble diffusivity DT", "How fast the heading changes during tumbles.",
        "1/s", (0, 100), 0.2,
    )  # fmt: skip


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str
    help: str


PARAMETER_NAMES = tuple(Parameters.model_fields)

DERIVED = {
    "tumble_time": Quantity("Tumble time", "s", "The mean duration of a tumble, 1/r."),
    "run_time": Quantity("Run time", "s", "The mean duration of a run, 1/λ."),
    "tumble_bias": Quantity("Tumble bias λ/r", "", "Time spent tumbling over time spent running."),
    "turning_share": Quantity(
        "Share of time in turns",
        "",
        "Of the time of the swimming cells. Most papers call this the tumble bias.",
    ),
    "mean_tumble_angle": Quantity(
        "Mean tumble angle",
        "°",
        "The mean change of heading in a tumble: in space, but for the calibrated fit of a thin "
        "chamber.",
    ),
    "long_time_diffusivity": Quantity(
        "Long-time diffusivity",
        "µm²/s",
        "How fast a cell with these parameters spreads in a plane.",
    ),
}

# Derived too, but only by the calibrated estimator, and only for the patterns that have them.
STRATEGY = {
    "reversal_share": Quantity("Share of reversals", "", "The share of turns that are reversals."),
    "speed_ratio": Quantity("Speed ratio", "", "The faster run speed over the slower."),
    "fast_speed": Quantity("Fast run speed", "µm/s", "The speed in the faster kind of run."),
    "slow_speed": Quantity("Slow run speed", "µm/s", "The speed in the slower kind of run."),
    "fast_run_time": Quantity("Fast run time", "s", "The mean duration of the faster runs."),
    "slow_run_time": Quantity("Slow run time", "s", "The mean duration of the slower runs."),
    "forward_run_time": Quantity(
        "Forward run time", "s", "The mean duration of a run from a flick to a reversal."
    ),
    "backward_run_time": Quantity(
        "Backward run time", "s", "The mean duration of a run from a reversal to a flick."
    ),
    "run_time_shape": Quantity(
        "Shape of run times", "",
        "The squared mean of the run times over their variance: 1 if they are exponential.",
    ),
    "reversal_angle": Quantity("Reversal angle", "°", "The mean angle of a reversal."),
    "flick_angle": Quantity("Flick angle", "°", "The mean angle of a flick."),
    "circling_rate": Quantity(
        "Circling rate", "rad/s", "The mean steady turning, positive from +x towards +y."
    ),
}  # fmt: skip

# What the calibrated estimator fits besides the model, to describe the measurement.
MEASUREMENT = {
    "position_noise": Quantity("Position noise", "µm", "The error of each measured coordinate."),
    "speed_spread": Quantity(
        "Cell-to-cell spread of v0", "", "Its standard deviation between cells, over its mean."
    ),
    # These are given only where the tracks show them.
    "depth_of_field": Quantity("Depth of field", "µm", "The height of the layer that is seen."),
    "flow_x": Quantity("Flow along x", "µm/s", "Steady flow and stage drift, which are taken out."),
    "flow_y": Quantity("Flow along y", "µm/s", "Steady flow and stage drift, which are taken out."),
    "circling_spread": Quantity(
        "Cell-to-cell spread of circling", "rad/s", "Its standard deviation between cells."
    ),
    "smoothing": Quantity(
        "Smoothing of the tracks", "s",
        "The standard deviation in time of the filter that the tracks had passed before import.",
    ),
    "rate_spread": Quantity(
        "Cell-to-cell spread of λ",
        "",
        "The standard deviation of ln λ between cells and over time.",
    ),
    "brownian_diffusivity": Quantity(
        "Translational diffusivity", "µm²/s", "Brownian motion, on top of the swimming."
    ),
    "wobble": Quantity("Body wobble", "µm", "How far a running cell swings to either side."),
    "outliers": Quantity(
        "Outlying positions", "µm", "The further error of the worst 3% of positions."
    ),
    "motion_blur": Quantity(
        "Motion blur", "", "The share of the frame interval for which the shutter is open."
    ),
}  # fmt: skip

SETUP_TERMS = "depth_of_field", "flow_x", "flow_y", "circling_spread", "smoothing"

CELL_FRACTIONS = "motile_fraction", "stuck_fraction"

# Measured on the tracks without a model.
POPULATION = {
    "motile_fraction": Quantity(
        "Motile fraction", "", "Of all cells present, the stuck ones too, the share that swim."
    ),
    "stuck_fraction": Quantity(
        "Stuck fraction", "", "Of all cells present, the share that stay in one place."
    ),
    "track_speed": Quantity(
        "Mean track speed", "µm/s",
        "The mean speed along the kept tracks, in the image plane, with turns and any flow.",
    ),
    "msd_diffusivity": Quantity(
        "Diffusivity from the MSD", "µm²/s",
        "A quarter of the slope that the mean squared displacement tends to, without any drift. "
        "It comes out low if cells that swim far leave the view.",
    ),
    "drift_velocity": Quantity("Drift velocity", "µm/s", "The mean velocity up the gradient."),
}  # fmt: skip

ANGLE_SIDE = {
    "tumble_rate_angle": Quantity("Tumble rate λ (angles)", "1/s", "λ from headings alone."),
    "relaxation_rate_angle": Quantity(
        "Relaxation rate r (angles)", "1/s", "r from headings alone."
    ),
    "tumble_bias_angle": Quantity("Tumble bias λ/r (angles)", "", "λ/r from headings alone."),
}

QUANTITIES = {
    **{spec.name: Quantity(spec.label, spec.unit, spec.help) for spec in Parameters.specs()},
    **DERIVED,
    **STRATEGY,
    **POPULATION,
    **MEASUREMENT,
    **ANGLE_SIDE,
}
