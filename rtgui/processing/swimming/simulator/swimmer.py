"""How simulated cells swim, and how they respond to a gradient."""

from typing import Any, Literal, Self

from rtgui.processing.settings import PatternName, Section, setting
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.patterns import PATTERNS, Turn


def _law(what: str) -> Any:
    return setting("gamma", f"Law of {what}", f"The distribution of {what}.")


def _shape(default: float, what: str) -> Any:
    return setting(
        default, f"Shape of {what}",
        f"The squared mean of {what} over their variance. A gamma law of shape 1 is exponential.",
        "", (0.3, 100), 0.5,
    )  # fmt: skip


class Swimmer(Parameters):
    """With its defaults, the paper's model.

    Otherwise turns are events. One begins when a run's time is up and lasts 1/r on average. The
    speed relaxes towards 1 − η of its own meanwhile, and the heading turns by an angle of its own.
    """

    pattern: PatternName = setting(
        "tumble", "Cells turn by", "Tumbles, reversals, reversals and flicks in turn, or stops."
    )
    tumbles: Literal["paper", "gradual"] = setting(
        "paper", "Tumbles are",
        "As in the paper, a jump in speed and a random walk of the heading; or gradual, with an "
        "angle of their own. Other turns are always gradual.",
    )  # fmt: skip
    angle_law: Literal["forward", "normal", "gamma", "steady", "diffusive"] = setting(
        "forward", "Law of tumble angles",
        "Forward: sin β·(1 + cos β)^k. Steady: in proportion to the tumble's duration. "
        "Diffusive: a random walk with DT.",
    )  # fmt: skip
    tumble_angle_deg: float = setting(
        68.0, "Tumble angle", "The mean angle of a gradual tumble.", "°", (10, 150), 5
    )
    tumble_angle_spread_deg: float = setting(
        36.0, "Spread of tumble angles", "The standard deviation of a normal or gamma law.",
        "°", (1, 90), 5,
    )  # fmt: skip
    reversal_spread_deg: float = setting(
        14.0, "Spread of reversals", "A reversal is 180° less a normal error of this size.",
        "°", (0, 60), 2,
    )  # fmt: skip
    flick_angle_deg: float = setting(
        90.0, "Flick angle", "The mean angle of a flick.", "°", (20, 150), 5
    )
    flick_spread_deg: float = setting(
        29.0, "Spread of flicks", "The standard deviation of their angles.", "°", (0, 60), 2
    )
    pause_share: float = setting(
        0.0, "Share of pauses", "The share of turns that keep the direction and the kind of run.",
        "", (0, 0.9), 0.05,
    )  # fmt: skip
    speed_ratio: float = setting(
        1.0, "Speed ratio", "The speed of forward runs over that of backward runs.",
        "", (0.2, 5), 0.1,
    )  # fmt: skip
    run_time_ratio: float = setting(
        1.0, "Run time ratio", "The mean duration of forward runs over that of backward runs.",
        "", (0.1, 10), 0.1,
    )  # fmt: skip
    run_law: Literal["gamma", "lognormal"] = _law("run times")
    run_shape: float = _shape(1.0, "run times")
    duration_law: Literal["gamma", "lognormal"] = _law("turn times")
    duration_shape: float = _shape(2.0, "turn times")
    turning: Literal["steady", "abrupt"] = setting(
        "steady", "The heading turns", "Steadily throughout a turn, or at once in its middle."
    )
    slowing_s: float = setting(
        0.04, "Time to slow down", "The time constant of the speed in a turn.",
        "s", (0.001, 1), 0.01,
    )  # fmt: skip
    recovery_s: float = setting(
        0.04, "Time to speed up", "The time constant of the speed after a turn.",
        "s", (0.001, 1), 0.01,
    )  # fmt: skip
    speed_memory_s: float = setting(
        0.25, "Memory of the speed", "The correlation time of the speed's fluctuation.",
        "s", (0.01, 10), 0.05,
    )  # fmt: skip
    rate_spread: float = setting(
        0.0, "Cell-to-cell spread of λ", "The standard deviation of ln λ; λ is the cells' mean.",
        "", (0, 2), 0.1,
    )  # fmt: skip
    circling_rate: float = setting(
        0.0, "Circling rate", "Steady turning, as near a surface; positive from +x towards +y.",
        "rad/s", (-10, 10), 0.1,
    )  # fmt: skip
    circling_spread: float = setting(
        0.0, "Cell-to-cell spread of circling", "Its standard deviation between cells.",
        "rad/s", (0, 10), 0.1,
    )  # fmt: skip
    brownian_diffusivity: float = setting(
        0.0, "Brownian motion", "Translational diffusivity, on top of the swimming.",
        "µm²/s", (0, 10), 0.05,
    )  # fmt: skip
    wobble_um: float = setting(
        0.0, "Body wobble", "The radius of the helix on which a running cell swings.",
        "µm", (0, 3), 0.05,
    )  # fmt: skip
    wobble_hz: float = setting(
        12.0, "Wobble frequency", "Its mean; cells differ by a quarter.", "Hz", (0.1, 200), 1
    )

    @classmethod
    def of(cls, parameters: Parameters) -> Self:
        if isinstance(parameters, cls):
            return parameters
        # Not validated: a fit may lie outside the range that a person may type.
        return cls().model_copy(update={key: getattr(parameters, key) for key in PARAMETER_NAMES})

    @property
    def is_papers(self) -> bool:
        return self.pattern == "tumble" and self.tumbles == "paper"

    @property
    def seven(self) -> Parameters:
        return Parameters(**{name: getattr(self, name) for name in PARAMETER_NAMES})

    def unused(self) -> dict[str, str]:
        """The settings that have no effect, each with the setting whose choice makes it so."""
        of_angles = ["tumble_angle_deg", "tumble_angle_spread_deg", "tumble_diffusivity"]
        of_flicks = ["flick_angle_deg", "flick_spread_deg"]
        of_two_runs = ["reversal_spread_deg", "speed_ratio", "run_time_ratio"]
        if self.pattern != "tumble":
            pattern = PATTERNS[self.pattern]
            others = [] if Turn.FLICK in pattern.kinds else of_flicks
            others += [] if pattern.run_names else [*of_two_runs, "pause_share"]
            return dict.fromkeys(["tumbles", "angle_law", *of_angles, *others], "pattern")
        found = dict.fromkeys([*of_two_runs, *of_flicks], "pattern")
        if self.is_papers:
            of_events = [
                "angle_law", *of_angles[:2], "pause_share", "run_law", "run_shape", "duration_law",
                "duration_shape", "turning", "slowing_s", "recovery_s", "speed_memory_s",
            ]  # fmt: skip
            return found | dict.fromkeys(of_events, "tumbles")
        by_law = {
            "diffusive": [*of_angles[:2], "turning"],
            "normal": of_angles[2:],
            "gamma": of_angles[2:],
        }
        return found | dict.fromkeys(by_law.get(self.angle_law, of_angles[1:]), "angle_law")


# Typical of what has been reported for each; no strain in particular.
SPECIES = {
    "paper": Swimmer(),
    "e-coli": Swimmer(
        tumbles="gradual", tumble_rate=1.0, relaxation_rate=6, run_diffusivity=0.06,
        brownian_diffusivity=0.15, wobble_um=0.1,
    ),
    "p-putida": Swimmer(
        pattern="reverse", tumble_rate=0.7, relaxation_rate=10, swimming_speed=29,
        run_diffusivity=0.04, pause_share=0.2, speed_ratio=2, run_shape=2, turning="abrupt",
        slowing_s=0.02, recovery_s=0.02, brownian_diffusivity=0.15,
    ),
    "vibrio": Swimmer(
        pattern="flick", tumble_rate=2.2, relaxation_rate=25, swimming_speed=45,
        speed_fluctuation=7, run_diffusivity=0.06, run_time_ratio=1.5, run_shape=2,
        turning="abrupt", slowing_s=0.01, recovery_s=0.01, brownian_diffusivity=0.15,
    ),
    "rhodobacter": Swimmer(
        pattern="stop", tumble_rate=0.35, relaxation_rate=1.6, swimming_speed=30, jump_height=0.97,
        run_diffusivity=0.08, brownian_diffusivity=0.15,
    ),
}  # fmt: skip
# Frame rates that resolve their turns.
SPECIES_FPS = {"paper": 20.0, "e-coli": 20.0, "p-putida": 30.0, "vibrio": 50.0, "rhodobacter": 20.0}


def _amplitude(what: str) -> Any:
    return setting(
        0.0, f"Modulation of {what}",
        f"With an amplitude a, {what} is 1 − a times its value up the gradient, and 1 + a times "
        "down it.",
        "", (-0.9, 0.9), 0.05,
    )  # fmt: skip


class Modulation(Section):
    """Each parameter becomes p·(1 − a·cos(θ − gradient)), with its own amplitude a.

    θ is the present heading in a run, and the heading at its start throughout a tumble.
    """

    gradient_deg: float = setting(
        0.0, "Gradient", "Direction of rising attractant: 0 is to the right, 90 is down.",
        "°", (-360, 360), 15,
    )  # fmt: skip
    tumble_rate: float = _amplitude("λ")
    relaxation_rate: float = _amplitude("r")
    tumble_diffusivity: float = _amplitude("DT")
    speed_fluctuation: float = _amplitude("√(σ²/r)")
    swimming_speed: float = _amplitude("v0")

    @property
    def amplitudes(self) -> tuple[float, ...]:
        """One for each of the seven parameters."""
        return tuple(float(getattr(self, name, 0.0)) for name in PARAMETER_NAMES)
