"""What the inference finds. Plain values, stored as JSON in experiment files.

Keys of `Estimates` are those of `model.parameters.QUANTITIES`, which has their labels and units.
"""

import math
from typing import Literal

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.settings import Method, PatternName
from rtgui.processing.swimming.parameters import PARAMETER_NAMES

Chamber = Literal["thin", "deep", "surface", "tracked_3d"]


def finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


class Estimate(Record):
    """A value and one standard error. An undetermined value is None; so is an error to come."""

    value: float | None = None
    error: float | None = None
    # The part of `error` that tracks like these have in common, and a difference does not carry.
    shared: float = 0.0

    @staticmethod
    def of(value: float | None, error: float | None = None, shared: float = 0.0) -> "Estimate":
        """An estimate from numbers that may be NaN."""
        if (value := finite(value)) is None:
            return Estimate()
        return Estimate(value=value, error=finite(error), shared=finite(shared) or 0.0)

    @property
    def own_error(self) -> float | None:
        return None if self.error is None else math.sqrt(max(self.error**2 - self.shared**2, 0))

    def clearly_exceeds(self, least: float, errors: float) -> bool:
        """In size, by more than so many errors."""
        return self.error is not None and abs(self.value or 0.0) - least > errors * self.error

    def at(self, value: float, elasticity: float = 1.0) -> "Estimate":
        """A quantity whose relative errors are so many times this one's."""
        if not self.value or self.error is None:
            return Estimate.of(value)
        factor = abs(elasticity * value / self.value)
        return Estimate.of(value, factor * self.error, factor * self.shared)


Estimates = dict[str, Estimate]


class Contrast(Estimate):
    """A ratio tested against 1, or a difference tested against 0."""

    p_value: float | None = None
    p_adjusted: float | None = None  # by Holm's rule, over the contrasts reported together


class Interval(Estimate):
    """With the ends of its 95% interval, which need not lie evenly around it."""

    low: float
    high: float


class Curve(Record):
    """A statistic of the data beside the fitted model's; None stands for a missing point."""

    x: list[float]
    data: list[float | None]
    model: list[float | None] | None = None


# The keys of Fit.curves: title, x label, y label, and whether the data are a histogram.
CURVES = {
    "speed_histogram": ("Speed distribution", "Speed (µm/s)", "Density (s/µm)", True),
    "speed_autocorrelation": ("Speed autocorrelation", "Lag (s)", "Covariance (µm²/s²)", False),
    "direction_autocorrelation": ("Direction autocorrelation", "Lag (s)", "⟨cos ΔΘ⟩", False),
    "angle_histogram": ("Angular displacements", "|ΔΘ| in one step (rad)", "Density (1/rad)", True),
    "tumble_angles": ("Tumble angles", "Angle (°)", "Density (1/°)", True),
}


# The same for Population.curves.
POPULATION_CURVES = {
    "cell_speeds": ("Speeds of the cells", "Mean speed of a track (µm/s)", "Density (s/µm)", True),
    "msd": ("Mean squared displacement", "Lag (s)", "MSD (µm²)", False),
    "run_durations": ("Run durations", "Duration (s)", "Share that lasts longer", False),
    "turn_durations": ("Tumble durations", "Duration (s)", "Share that lasts longer", False),
}


class FittedModel(Record):
    """What was fitted. The defaults are the paper's model in a plane."""

    pattern: PatternName = "tumble"
    chamber: Literal[Chamber, "mixed"] = "thin"
    # Whole sentences for the methods paragraph: what was fitted, and what counts as a turn.
    description: tuple[str, ...] = ()


class FittedChamber(Record):
    kind: Chamber
    sure: bool = True  # if not, the errors cover the others too


class TurnAngles(Record):
    """The measured angles of the turns, beside what each candidate pattern would give."""

    angle_deg: list[float]  # the centres of equal bins
    data: list[float]  # densities, in 1/°
    candidates: dict[PatternName, list[float]]


class Fit(Record):
    """What one estimator makes of a set of tracks."""

    parameters: Estimates = {}
    vague: Estimates = {}  # the values that are undetermined only because their errors are large
    model: FittedModel = FittedModel()
    turn_angles: TurnAngles | None = None
    curves: dict[str, Curve] = {}
    notices: tuple[Notice, ...] = ()

    @property
    def is_smooth(self) -> bool:
        """Whether the cells hardly turn, and so have no pattern."""
        return any(notice.code == "smooth_swimmer" for notice in self.notices)


class Population(Record):
    """What is measured without a model, beside the fitted model's curves where there is one."""

    estimates: Estimates = {}
    curves: dict[str, Curve] = {}
    paths: tuple[tuple[tuple[float, float], ...], ...] = ()  # some tracks from (0, 0), in µm


class MarkCount(Record):
    """The turns that are marked on the kept tracks, beside what the fitted model implies."""

    marked: int
    expected: float  # marks on as much track of the model
    unseen: float  # turns of the model, beyond those marks
    summary: str


class Sector(Record):
    angle_deg: float  # relative to the gradient: 0 is up, 180 is down
    parameters: Estimates


class DirectionFit(Record):
    """What one estimator finds for each swimming direction."""

    sectors: tuple[Sector, ...] = ()
    down_over_up: dict[str, Contrast] = {}
    notices: tuple[Notice, ...] = ()


class Profile(Record):
    """`density`, `drift_velocity` and `tumble_rate` in equal ranges of place."""

    axis: Literal["distance", "position"]  # from a source, or up a gradient from the middle
    centres: tuple[float, ...]  # µm
    curves: dict[str, tuple[Estimate, ...]]


class TimeCourse(Record):
    """Around a stimulus, pooled over recordings that are aligned on it."""

    times: tuple[float, ...]  # the middles of the bins, in seconds from the stimulus
    bin_s: float
    curves: dict[str, tuple[Estimate, ...]]
    recordings: int
    # Of the tumble rate.
    measures: Estimates = dict.fromkeys(
        ("response", "half_recovery_time", "adaptation"), Estimate()
    )
    responds: bool | None = None  # None if that cannot be tested
    fitted: tuple[tuple[float, float], ...] = ()  # times and rates
    # Whose it is, if not that of all recordings.
    group: str = ""
    dose: str = ""


class Chemotaxis(Record):
    drift_velocity: Contrast  # µm/s up the gradient
    heading_shares: tuple[float, ...]  # equal bins from 0°, the first centred on the gradient
    fits: dict[Method, DirectionFit] = {}
    summary: tuple[str, ...] = ()  # plain sentences on the chosen estimator's findings
    profiles: tuple[Profile, ...] = ()


class Level(Record):
    """A part of the data: one range of a condition, one recording or one long track."""

    label: str
    centre: float  # where it lies on the condition's axis
    tracks: int
    parameters: Estimates
    duration_s: float = 0.0  # of its kept tracks together
    tracked_s: float = 0.0  # for a recording of a group, of all its tracks
    day: str = ""  # as its group spells it
    dose: float | None = None  # in its group's unit

    def value(self, key: str) -> float | None:
        return self.parameters.get(key, Estimate()).value


class Split(Record):
    axis: str  # such as "Time (s)"
    categorical: bool  # levels are told by their labels, and `centre` only orders them
    levels: tuple[Level, ...]
    by: str = ""  # if not as `split_by` says: regions that are drawn are compared unasked
    # Only of regions: each one's swimming cells per mm², and each later one minus the first.
    densities: tuple[Estimate, ...] = ()
    differences: tuple[dict[str, Contrast], ...] = ()


class Group(Record):
    name: str
    tracks: int
    parameters: Estimates  # the mean over its replicates, also of the population's measures
    recordings: tuple[Level, ...]
    spread: dict[str, float | None]  # the standard deviation between its replicates
    # Half the width of each 95% interval; None without replicates.
    margins: dict[str, float | None] = {}
    model: FittedModel = FittedModel()
    turn_angles: TurnAngles | None = None
    fitted_curves: dict[str, Curve] = {}
    population: Population = Population()
    marks: MarkCount | None = None
    chemotaxis: Chemotaxis | None = None
    notices: tuple[Notice, ...] = ()

    dose_unit: str = ""

    @property
    def replicates(self) -> int:
        """Its days, and recordings without one, that have cells, whether or not those swim."""
        filled = [level for level in self.recordings if level.tracks] or self.recordings
        return len({level.day or place for place, level in enumerate(filled)})

    @property
    def days(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(level.day for level in self.recordings if level.day))

    @property
    def doses(self) -> tuple[float, ...]:
        return tuple(sorted({level.dose for level in self.recordings if level.dose is not None}))


class Comparison(Record):
    """`group` minus `reference`."""

    group: str
    reference: str
    differences: dict[str, Contrast]
    summary: tuple[str, ...] = ()
    shared_days: tuple[str, ...] = ()  # within which they were compared
    ratios: dict[str, Interval] = {}  # `group` over `reference`, where that is what was tested
    more_days: int | None = None  # that would settle the main quantity, if it is open

    @property
    def paired(self) -> bool:
        return bool(self.shared_days)


class HillCurve(Record):
    ec50: Interval
    hill: Interval
    hill_is_determined: bool  # if not, it only serves to draw the curve
    at_zero: Estimate
    at_saturation: Estimate


class Response(Record):
    """One quantity against the dose."""

    means: tuple[Estimate, ...]  # at each dose
    trend: Contrast = Contrast()  # the change from the lowest dose to the highest
    curve: HillCurve | None = None


class DoseResponse(Record):
    group: str
    unit: str
    doses: tuple[float, ...]
    days: int
    quantities: dict[str, Response]


Grade = Literal["good", "fair", "bad"]
ASPECTS = {
    "focus": "Focus",
    "exposure": "Exposure",
    "frame_rate": "Frame rate",
    "density": "Density",
    "steadiness": "Steadiness",
    "amount": "Amount",
}
VERDICTS = {"good": "Good", "usable": "Usable", "record_again": "Record again"}
NOTHING_TO_DO = "Nothing to change."


def aspect_name(key: str) -> str:
    """As it stands in a sentence."""
    return "amount of track" if key == "amount" else ASPECTS[key].lower()


class Aspect(Record):
    """One thing that makes a recording good. Without a grade, it cannot be judged."""

    grade: Grade | None = None
    measure: float | None = None
    unit: str = ""
    finding: str = ""  # the measure in a sentence, or why there is none
    advice: str = ""  # one thing to do at the microscope

    def told(self, but: str = "") -> str:
        """The finding, with the advice if there is something to do and it is not `but`."""
        return (
            self.finding
            if self.advice in ("", NOTHING_TO_DO, but)
            else f"{self.finding} {self.advice}"
        )


class Quality(Record):
    """The verdict on one recording."""

    name: str
    aspects: dict[str, Aspect]  # by the keys of ASPECTS
    more_seconds: float | None = None  # of recording, until the tumble rate's own error is 10%

    @property
    def flaws(self) -> list[str]:
        """The aspects that decide the verdict, unless that is good."""
        bad, fair = ([k for k, a in self.aspects.items() if a.grade == g] for g in ("bad", "fair"))
        return bad or fair

    @property
    def is_open(self) -> bool:
        """Nothing is wrong so far, but nothing is good while aspects wait for a calibration."""
        return not self.flaws and self.aspects["amount"].grade is None

    @property
    def verdict(self) -> str:
        """A key of VERDICTS."""
        if not self.flaws:
            return "good"
        return "record_again" if self.aspects[self.flaws[0]].grade == "bad" else "usable"

    @property
    def headline(self) -> str:
        if not self.flaws:
            return "No verdict yet" if self.is_open else VERDICTS["good"]
        causes = ", ".join(map(aspect_name, self.flaws))
        link = ", limited by" if self.verdict == "usable" else ":"
        return f"{VERDICTS[self.verdict]}{link} {causes}"

    @property
    def advice(self) -> str:
        return self.aspects[self.flaws[0]].advice if self.flaws else ""


class Results(Record):
    """Everything that an analysis finds. While it runs, parts of this are reported as partials."""

    method: Method
    tracks: int = 0
    duration_s: float = 0.0
    fits: dict[Method, Fit] = {}
    chambers: tuple[FittedChamber | None, ...] = ()  # of each recording, in the calibrated fit
    qualities: tuple[Quality, ...] = ()  # of each recording
    heuristic: Estimates = {}
    population: Population = Population()
    marks: MarkCount | None = None
    notices: tuple[Notice, ...] = ()  # about the data, and the chosen estimator's own
    chemotaxis: Chemotaxis | None = None  # all recordings that have a gradient, pooled
    time_course: TimeCourse | None = None  # all recordings that have a stimulus, pooled
    courses_apart: tuple[TimeCourse, ...] = ()  # of each group, and of each dose
    split: Split | None = None
    single_tracks: tuple[Level, ...] = ()  # `centre` is the track's duration in seconds
    groups: tuple[Group, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    dose_response: tuple[DoseResponse, ...] = ()
    outcome: str = ""  # the primary one, if one is named

    @property
    def fit(self) -> Fit:
        """The chosen estimator's."""
        return self.fits.get(self.method, Fit())

    @property
    def patterns(self) -> set[PatternName]:
        """Several if groups turn differently; `fit` then has no values."""
        of_groups = {group.model.pattern for group in self.groups if group.tracks}
        return of_groups or {self.fit.model.pattern}

    @property
    def has_values(self) -> bool:
        fitted = [self.fit.parameters, *(group.parameters for group in self.groups)]
        values = (own[key].value for own in fitted for key in own.keys() & PARAMETER_NAMES)
        return any(value is not None for value in values)
