"""An experiment as an immutable value: workers read a snapshot while the user carries on.

Every result carries the key of the inputs that made it. It is stale while the present inputs
have another key, so undoing a change makes it current again. It also carries the version of the
method that made it, and is stale under any other.
"""

import hashlib
import json
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import MissingCalibration, Notice
from rtgui.processing.core.record import Record
from rtgui.processing.inference.results import FittedChamber, Level, Quality, Results
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import ChamberChoice, FilterSettings, Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.tracks.carrying import Carried, carry_edits
from rtgui.processing.tracks.edits import (
    Edit,
    Limits,
    NamedRegion,
    Noted,
    PointSource,
    edited_order,
    mendings,
    noted,
)
from rtgui.processing.tracks.marks import UNKNOWN_RUN
from rtgui.processing.tracks.tracked import TRACKING_VERSION, Corrections, Tracking

# Raise it in a release that gives other results for the same tracks: stored ones are then stale.
ANALYSIS_VERSION = 4
_SAME_CELL_UM = 1.0  # how far other settings move a centroid
# A recording's place in the design of its experiment, and the remarks that change no number.
DESIGN_FIELDS = (
    "group", "gradient_deg", "chamber", "day", "dose", "dose_unit", "stimulus_s", "point_source",
    "regions",
)  # fmt: skip
REMARK_FIELDS = "strain", "medium", "notes"


def same_group(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


class Source(Record):
    """The file or folder behind a recording, and what was found in it."""

    kind: Literal["movie", "table"]
    path: Path
    signature: str = ""  # recognises the file after a move
    fingerprint: tuple[str, ...] = ()  # recognises a movie's frames, also once it has grown
    found: Calibration = Calibration()  # what the file itself claims
    shape: tuple[int, int] | None = None  # a movie's rows and columns
    frames: int = 0  # a movie's last frame number, plus one
    first_frame: int = 0  # what a table's frame numbers call its movie's first image
    stuck_cells: float = 0  # that a table states beside its tracks
    axes: dict[str, int] = {}  # as Movie.axes
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Recording:
    name: str  # unique within its experiment
    source: Source
    calibration: Calibration
    plane: Plane = field(default_factory=Plane)
    group: str = ""
    gradient_deg: float | None = None
    chamber: ChamberChoice = "auto"
    limits: Limits = field(default_factory=Limits)
    edits: tuple[Edit, ...] = ()
    tracking: Tracking | None = None
    truth: Parameters | None = None  # set if the recording is simulated
    true_values: dict[str, float] = field(default_factory=dict)  # as from `simulator.true_values`
    repeats: str = ""  # the id of a recording that holds all of its cells too; see `overlap`
    day: str = ""  # or culture: recordings that share one are fields of one replicate
    dose: float | None = None  # or any other numeric condition
    dose_unit: str = ""
    stimulus_s: float | None = None  # on the axis of `time_s`
    point_source: PointSource | None = None  # takes the place of `gradient_deg`
    regions: tuple[NamedRegion, ...] = ()
    strain: str = ""
    medium: str = ""
    notes: str = ""
    included: bool = True  # whether it is ticked
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def design(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in DESIGN_FIELDS}

    @property
    def remarks(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in REMARK_FIELDS}

    @property
    def source_notices(self) -> list[Notice]:
        """From reading its file, without that on the choice of a frame rate which is not in use."""
        used, found = self.calibration.fps, self.source.found.fps
        replaced = used and found and used.value != found.value
        return [n for n in self.source.notices if not (replaced and n.code == "rate_contradicted")]

    @property
    def corrections(self) -> Corrections:
        return self.tracking.corrections if self.tracking else Corrections()

    @property
    def stuck_cells(self) -> float | None:
        """How many are on no track. None for a movie whose recipe does not count them."""
        if self.source.kind == "table":
            return self.source.stuck_cells
        learned = self.tracking.learned if self.tracking else None
        return learned.stuck_cells if learned else None

    @property
    def fps(self) -> float | None:
        """Of its tracks. That of one of several interleaved channels is below the camera's."""
        camera = self.calibration.fps
        return camera.value / self.corrections.interval if camera else None

    def scale(self) -> tuple[float, float]:
        """The frame rate and the pixel size. Raises MissingCalibration."""
        fps, pixel_size = self.fps, self.calibration.pixel_size
        if pixel_size is None and (given := self.calibration.unapplied_pixel_size):
            raise MissingCalibration(f"{self.source.path.name}: {given.source}.", ["in_pixels"])
        if fps is None or pixel_size is None:
            needs = {"fps": "the frame rate", "pixel_size": "the pixel size"}
            options = [name for name in needs if getattr(self.calibration, name) is None]
            missing = " or ".join(needs[name] for name in options)
            doubted = self.calibration.doubted_fps or self.source.found.doubted_fps
            found = doubted if fps is None else None
            doubt = f"It gives {found.value:.6g} fps, but {found.source}. " if found else ""
            raise MissingCalibration(
                f"{self.source.path.name}: the file does not reliably state {missing}. "
                f"{doubt}rtgui never guesses a calibration.",
                options,
            )
        return fps, pixel_size.value

    def tracking_key(self, settings: Settings) -> str:
        if self.source.kind == "table":
            return ""
        plane = self.plane.model_copy(update={"series": ""})  # the signature tells which it is
        parts = plane, settings.segmentation, settings.tracking
        return result_key(self.source.signature, self.calibration_values(), *parts)

    def is_tracked(self, settings: Settings) -> bool:
        """Whether it has tracks that are not stale."""
        tracking = self.tracking
        if tracking is None or tracking.key != self.tracking_key(settings):
            return False
        return self.source.kind == "table" or tracking.method_version == TRACKING_VERSION

    def edits_for(self, tracking: Tracking) -> Carried:
        """Its edits, as they would apply to other tracks of its movie."""
        own = self.tracking
        if own is None or not self.edits or own.digest == tracking.digest:
            return Carried(self.edits)
        factor = tracking.pixel_size / own.pixel_size
        old = own.points.assign(**{axis: own.points[axis] * factor for axis in ("x_um", "y_um")})
        reach = max(_SAME_CELL_UM, tracking.pixel_size)
        return carry_edits(old, self.edits, tracking.points, reach)

    def filters(self, settings: Settings) -> FilterSettings:
        """The filters, with what was learned of its cells."""
        filters, tracking = settings.filters, self.tracking
        fps, pixel_size = self.fps, self.calibration.pixel_size
        if not (tracking and pixel_size):
            return filters
        own, factor = {}, pixel_size.value / tracking.pixel_size
        if filters.learn_displacement and tracking.learned:
            own["min_displacement_um"] = tracking.learned.min_displacement_um * factor
        if filters.learn_times and fps:
            trim, shortest = filters.trim_s, filters.min_duration_s
            share = tracking.transits(fps).share(trim, shortest, factor)
            own |= {"trim_s": share * trim, "min_duration_s": share * shortest}
        return filters.model_copy(update=own)

    def noted(self) -> Noted:
        """The turns that a person marked, for each row of its review."""
        assert self.tracking is not None
        return noted(self.tracking.points, self.edits)

    @cached_property
    def _mendings_key(self) -> tuple[str, ...]:
        """The window asks often, and one edit may name thousands of tracks."""
        return (result_key(*edits),) if (edits := mendings(self.edits)) else ()

    def rows_key(self, settings: Settings) -> str:
        """Stands for the rows of its review and which of them are kept."""
        parts = *self._mendings_key, self.limits, self.filters(settings)
        return result_key(self.tracking and self.tracking.digest, self.calibration_values(), *parts)

    def review_key(self, settings: Settings) -> str:
        return result_key(self.rows_key(settings), settings.smoothing, settings.heuristic)

    def calibration_values(self) -> list[float | None]:
        measures = self.calibration.fps, self.calibration.pixel_size
        return [measure.value if measure else None for measure in measures]


@dataclass(frozen=True, eq=False)
class Overlay:
    """The model's `Marks` for each row of a recording's review."""

    rows_key: str
    probability: np.ndarray
    turn: np.ndarray
    run: np.ndarray
    run_names: tuple[str, ...] = ()
    # The digest of the tracks, and the edits, that gave those rows; "" if that is not known.
    tracks: str = ""
    edits: tuple[Edit, ...] = ()

    @classmethod
    def thresholded(cls, rows_key: str, probability: np.ndarray) -> "Overlay":
        """Where only the probability of a tumble is known."""
        turn = (probability > 0.5).astype(np.int8)
        return cls(rows_key, probability, turn, np.zeros_like(turn))

    def made_for(self, recording: Recording) -> "Overlay":
        tracks = recording.tracking.digest if recording.tracking else ""
        return replace(self, tracks=tracks, edits=recording.edits)

    def on(self, recording: Recording, settings: Settings) -> "Overlay | None":
        """Only to look at: each point keeps its marks through later edits and filters."""
        key, tracking = recording.rows_key(settings), recording.tracking
        if key == self.rows_key:
            return self
        if tracking is None or tracking.digest != self.tracks:
            return None
        then, now = (
            edited_order(tracking.points, edits) for edits in (self.edits, recording.edits)
        )
        rows = np.full(max(then.max(initial=0), now.max(initial=0)) + 1, -1)
        rows[then] = np.arange(len(then))
        unjudged = {"probability": np.nan, "turn": 0, "run": UNKNOWN_RUN if self.run_names else 0}
        moved = {
            name: np.insert(getattr(self, name), len(then), blank)[rows[now]]
            for name, blank in unjudged.items()
        }
        return replace(self, rows_key=key, edits=recording.edits, **moved)


@dataclass(frozen=True, eq=False)
class Analysis:
    key: str
    results: Results
    overlays: dict[str, Overlay]  # by recording id
    names: dict[str, str] = field(default_factory=dict)  # what `results` calls each id
    original: "Analysis | None" = None  # before any renaming, so that undoing one is exact
    method_version: int = ANALYSIS_VERSION

    def under(self, names: dict[str, str]) -> "Analysis":
        """With these names for its recordings, by id. A name changes no number."""
        if not self.names:
            return replace(self, names=names) if names else self
        names = {key: names.get(key, name) for key, name in self.names.items()}
        if names == self.names:
            return self
        original = self.original or self
        results = renamed(original.results, {original.names[key]: names[key] for key in names})
        return replace(self, results=results, names=names, original=original)


@dataclass(frozen=True, eq=False)
class Experiment:
    recordings: tuple[Recording, ...] = ()
    settings: Settings = field(default_factory=Settings)
    analysis: Analysis | None = None

    def __post_init__(self) -> None:
        if analysis := self.analysis:
            names = {r.id: r.name for r in self.recordings if r.id in analysis.overlays}
            object.__setattr__(self, "analysis", analysis.under(names))

    def recording(self, recording_id: str | None) -> Recording | None:
        return next((item for item in self.recordings if item.id == recording_id), None)

    def with_recording(self, recording: Recording) -> "Experiment":
        """With `recording` in place of the one with its id, or added under a unique name."""
        recording = replace(recording, group=self.group_named(recording.group, [recording.id]))
        taken = {item.name for item in self.recordings if item.id != recording.id}
        name, copy = recording.name, 1
        while name in taken:
            copy += 1
            name = f"{recording.name} ({copy})"
        recording = replace(recording, name=name)
        if self.recording(recording.id) is None:
            return replace(self, recordings=(*self.recordings, recording))
        swapped = (recording if item.id == recording.id else item for item in self.recordings)
        return replace(self, recordings=tuple(swapped))

    def group_named(self, typed: str, but_for: Collection[str] = ()) -> str:
        """As recordings with other ids spell it, so that "wt" and "WT" are one group."""
        groups = (item.group for item in self.recordings if item.id not in but_for)
        return next(
            (group for group in groups if same_group(group, typed)), " ".join(typed.split())
        )

    @cached_property
    def pool(self) -> tuple[Recording, ...]:
        """What an analysis uses: those ticked, tracked and calibrated, unless they repeat one."""
        ticked = (r for r in self.recordings if r.included)
        usable = {r.id: r for r in ticked if r.tracking and r.calibration.complete}
        return tuple(r for r in usable.values() if r.repeats not in usable)

    def original_of(self, recording: Recording) -> Recording | None:
        """The recording of the pool in which its cells count instead."""
        return next((other for other in self.pool if other.id == recording.repeats), None)

    @property
    def input_notices(self) -> list[Notice]:
        """From reading and tracking the pool. Among several recordings, each says whose it is."""
        pool = self.pool
        notices: list[Notice] = []
        for recording in pool:
            notices += recording.source_notices
            for notice in recording.tracking.notices if recording.tracking else ():
                notices.append(notice.about(recording.name) if len(pool) > 1 else notice)
        return list(dict.fromkeys(notices))

    @property
    def truth(self) -> Parameters | None:
        """The true values, if all pooled recordings were simulated with the same ones."""
        truths = {recording.truth for recording in self.pool}
        return truths.pop() if len(truths) == 1 else None

    @property
    def true_values(self) -> dict[str, float]:
        """What an ideal estimator would report for the pool, if it has one `truth`."""
        if self.truth is None:
            return {}
        each = pd.DataFrame([recording.true_values for recording in self.pool]).dropna(axis=1)
        points = [len(r.tracking.points) + 1 for r in self.pool if r.tracking]
        return {key: float(np.average(each[key], weights=points)) for key in each}

    @cached_property
    def analysis_key(self) -> str:
        settings = self.settings
        pooled = [[r.id, r.review_key(settings), r.design] for r in self.pool]
        return result_key(pooled, settings.inference, settings.conditions)

    @property
    def analysis_is_current(self) -> bool:
        """Whether analysing the tracks that it has now would give the results that it has."""
        if self.analysis is None or self.analysis.method_version != ANALYSIS_VERSION:
            return False
        return self.analysis.key == self.analysis_key

    @property
    def is_analysed(self) -> bool:
        """Whether it has results that are not stale."""
        return self.analysis_is_current and all(r.is_tracked(self.settings) for r in self.pool)

    def fitted_chamber(self, recording: Recording) -> FittedChamber | None:
        """Unless the results are stale, or had no tracks of it to fit."""
        if self.analysis is None or self.analysis.key != self.analysis_key:
            return None
        found = zip(self.pool, self.analysis.results.chambers, strict=False)
        return next((chamber for own, chamber in found if own.id == recording.id), None)

    def last_overlay(self, recording: Recording) -> Overlay | None:
        """From the last analysis, whatever has changed since."""
        return self.analysis.overlays.get(recording.id) if self.analysis else None

    def overlay(self, recording: Recording) -> Overlay | None:
        """For the rows of the recording's review, if the analysis saw those very rows."""
        found = self.last_overlay(recording)
        return found if found and found.rows_key == recording.rows_key(self.settings) else None

    def tumble_probability(self, recording: Recording) -> np.ndarray | None:
        overlay = self.overlay(recording)
        return overlay.probability if overlay else None


def result_key(*parts: object) -> str:
    plain = json.dumps(parts, sort_keys=True, default=Record.model_dump)
    return hashlib.sha256(plain.encode()).hexdigest()[:32]


def renamed(results: Results, names: Mapping[str, str]) -> Results:
    """`names` gives the new name for each old one."""

    def label(old: str) -> str:
        name, word, track = old.rpartition(", track ")
        return names.get(old) or (names[name] + word + track if name in names else old)

    def within(value: Any) -> Any:
        match value:
            case Level():
                return value.model_copy(update={"label": label(value.label)})
            case Quality():
                return value.model_copy(update={"name": label(value.name)})
            case Notice():
                return value.about(*(names.get(name, name) for name in value.subject))
            case Record():
                return value.model_copy(update={name: within(part) for name, part in value})
            case dict():
                return {key: within(part) for key, part in value.items()}
            case tuple():
                return tuple(map(within, value))
        return value

    return within(results)
