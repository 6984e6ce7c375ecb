"""Scoring tracks blind: which ones a person is shown, and how well the recognisers agree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import UNSCORED, Limits, Score
from rtgui.processing.tracks.marks import events, numbered_spans
from rtgui.processing.tracks.table import OPTIONAL_COLUMNS, POINT_COLUMNS

TOLERANCE_S = 0.2  # between two marks of one turn; an eye places a turn no better
_LONGEST_S = 10.0  # of a stretch; more does not fit on a plot
_AROUND_S = 0.5  # a turn at the end of a stretch shows only by the run beyond it
_SHUFFLES = 50
_Z95 = 1.96


class Stretch(NamedTuple):
    """Kept points of one track, between two frames that belong to it."""

    recording_id: str
    track: int
    first: int
    last: int


def unscored_sample(experiment: Experiment, most: int) -> list[Stretch]:
    """Drawn evenly from the kept tracks of the pool, in an order that the seed fixes."""
    drawn = []
    for recording in experiment.pool:
        assert recording.tracking is not None
        seen = review(recording, experiment.settings)
        track, frame, kept = (seen.points[name].to_numpy() for name in ("track", "frame", "kept"))
        starts, ends = numbered_spans(track, kept)
        lengths = ends - starts + 1
        parts = np.ceil(lengths / max(_LONGEST_S * seen.fps, 1)).astype(int)
        owner = np.repeat(np.arange(len(parts)), parts)
        part = np.arange(len(owner)) - (parts.cumsum() - parts)[owner]
        first, stop = (starts[owner] + n * lengths[owner] // parts[owner] for n in (part, part + 1))
        seeds = [experiment.settings.inference.seed, int(recording.tracking.digest, 16)]
        lots = np.random.default_rng(seeds).random(len(first))
        scored = np.append(0, np.cumsum(recording.noted().blind != UNSCORED))
        unseen = np.flatnonzero(scored[stop] == scored[first])
        for at in unseen[np.argsort(lots[unseen])[:most]]:
            ends_of_it = int(frame[first[at]]), int(frame[stop[at] - 1])
            drawn.append((lots[at], Stretch(recording.id, int(track[first[at]]), *ends_of_it)))
    return [stretch for _, stretch in sorted(drawn)[:most]]


def alone(recording: Recording, stretch: Stretch, settings: Settings) -> Recording:
    """A recording of the same movie that is limited to this stretch, with a little around it."""
    assert recording.tracking is not None
    points = review(recording, settings).track(stretch.track)
    names = points.columns.intersection([*POINT_COLUMNS, *OPTIONAL_COLUMNS])
    around = round(_AROUND_S * recording.scale()[0])
    shown = points["frame"].between(stretch.first - around, stretch.last + around)
    points, limits = points.loc[shown, names], Limits(frames=(stretch.first, stretch.last))
    tracking = replace(
        recording.tracking, points=points.reset_index(drop=True), pixel_size=recording.scale()[1]
    )
    return replace(
        recording,
        tracking=tracking,
        edits=(),
        limits=limits,
        gradient_deg=None,
        point_source=None,
        regions=(),
    )


@dataclass(frozen=True)
class Share:
    """So many `hits` out of a `total`."""

    hits: int
    total: int

    @property
    def value(self) -> float | None:
        return self.hits / self.total if self.total else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """Wilson's, of 95%."""
        if not self.total:
            return None
        spread = _Z95 * math.sqrt(self.hits * (1 - self.hits / self.total) + _Z95**2 / 4)
        centre, scale = self.hits + _Z95**2 / 2, self.total + _Z95**2
        return max((centre - spread) / scale, 0), min((centre + spread) / scale, 1)

    def __str__(self) -> str:
        if self.interval is None:
            return "undetermined"
        low, high = self.interval
        return f"{self.value:.0%} (95% CI {100 * low:.0f}–{high:.0%})"


@dataclass(frozen=True)
class Agreement:
    """Of the scored points that are kept."""

    tracks: int
    seconds: float
    turns: int  # that the person saw
    marked: dict[str, int]  # by recogniser; the model only while its results are current
    matched: dict[str, int]
    by_chance: dict[str, float]  # matched, were the person's turns placed at random

    def precision(self, recogniser: str) -> Share:
        return Share(self.matched[recogniser], self.marked[recogniser])

    def recall(self, recogniser: str) -> Share:
        return Share(self.matched[recogniser], self.turns)

    def chance_recall(self, recogniser: str) -> float | None:
        return self.by_chance[recogniser] / self.turns if self.turns else None

    def rate(self, count: int) -> tuple[float, float]:
        """Per second of track, and the error of counting."""
        return count / self.seconds, math.sqrt(max(count, 1)) / self.seconds

    def rate_text(self, count: int) -> str:
        value, error = self.rate(count)
        decimals = max(2, -math.floor(math.log10(error)))
        return f"{value:.{decimals}f} ± {error:.{decimals}f}"

    def sentence(self) -> str:
        def chance(name: str) -> str:
            share = self.chance_recall(name)
            return "" if share is None else f" against {share:.0%} by chance"

        each = ", and ".join(
            f"the {name} marked {count} ({self.rate_text(count)} per second) with a precision of "
            f"{self.precision(name)} and a recall of {self.recall(name)}{chance(name)}"
            for name, count in self.marked.items()
        )
        return (
            f"In {self.tracks} randomly drawn track{'s' * (self.tracks != 1)} "
            f"({self.seconds:,.0f} s), an observer blind to the automatic marks scored "
            f"{self.turns} turn{'s' * (self.turns != 1)} ({self.rate_text(self.turns)} per second "
            f"of track, ± SE); paired one to one with these within {TOLERANCE_S:g} s, {each}."
        )


def agreement(experiment: Experiment) -> Agreement | None:
    """None if no kept track has been scored."""
    scored = [r for r in experiment.pool if any(isinstance(edit, Score) for edit in r.edits)]
    each = [own for recording in scored for own in _agreement_of(recording, experiment)]
    if not each:
        return None
    names = [name for name in each[0].marked if all(name in own.marked for own in each)]
    return Agreement(
        tracks=sum(own.tracks for own in each),
        seconds=sum(own.seconds for own in each),
        turns=sum(own.turns for own in each),
        marked={name: sum(own.marked[name] for own in each) for name in names},
        matched={name: sum(own.matched[name] for own in each) for name in names},
        by_chance={name: sum(own.by_chance[name] for own in each) for name in names},
    )


def _agreement_of(recording: Recording, experiment: Experiment) -> Iterator[Agreement]:
    seen, blind = review(recording, experiment.settings), recording.noted().blind
    track, frame, kept = (seen.points[name].to_numpy() for name in ("track", "frame", "kept"))
    counts = kept & (blind != UNSCORED)
    if not counts.any():
        return

    def turns(first: np.ndarray, last: np.ndarray) -> list[list[int]]:
        """Those whose middle counts, each as its track and its first and last frame."""
        found = np.column_stack((track[first], frame[first], frame[last]))
        return found[counts[(first + last) // 2]].tolist()  # type: ignore[no-any-return]

    marks = {}
    if (model := _model_marks(recording, experiment, counts)) is not None:
        marks["model"] = turns(*events(track, frame, model, seen.fps))
    tumbles = seen.tumbles[counts[seen.tumbles["row"].to_numpy(np.int64)]]
    marks["heuristic"] = tumbles[["track", "start_frame", "end_frame"]].to_numpy().tolist()
    own, reach = turns(*numbered_spans(track, blind)), TOLERANCE_S * seen.fps + 1e-9
    # Where cells turn often, many marks lie near a turn whatever made them.
    before, after = (
        np.array([last - first + odd for _, first, last in own], int) // 2 for odd in (0, 1)
    )
    places = np.random.default_rng(0).choice(np.flatnonzero(counts), (_SHUFFLES, len(own)))
    shuffled = [
        sorted(np.column_stack((track[rows], frame[rows] - before, frame[rows] + after)).tolist())
        for rows in places
    ]
    yield Agreement(
        tracks=len(np.unique(track[counts])),
        seconds=int(counts.sum()) / seen.fps,
        turns=len(own),
        marked={name: len(found) for name, found in marks.items()},
        matched={name: _pairs(own, found, reach) for name, found in marks.items()},
        by_chance={
            name: sum(_pairs(turns, found, reach) for turns in shuffled) / _SHUFFLES
            for name, found in marks.items()
        },
    )


def _model_marks(
    recording: Recording, experiment: Experiment, counts: np.ndarray
) -> np.ndarray | None:
    """Unless they are stale, rough or missing."""
    analysis, overlay = experiment.analysis, experiment.overlay(recording)
    if not (analysis and overlay and experiment.analysis_is_current):
        return None
    rough = any(notice.code == "rough_marks" for notice in analysis.results.notices)
    return None if rough or np.isnan(overlay.probability[counts]).all() else overlay.turn


def _pairs(one: list[list[int]], other: list[list[int]], reach: float) -> int:
    """The most pairs of turns that lie within `reach` frames, with each turn in one at most."""
    pairs = i = j = 0
    while i < len(one) and j < len(other):
        (track, first, last), (other_track, other_first, other_last) = one[i], other[j]
        if (track, last + reach) < (other_track, other_first):
            i += 1
        elif (other_track, other_last + reach) < (track, first):
            j += 1
        else:
            pairs, i, j = pairs + 1, i + 1, j + 1
    return pairs
