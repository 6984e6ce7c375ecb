"""All that the calibrated estimator makes of some recordings: values, marks, subsets and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.inference.calibrated.estimator import (
    Calibrated,
    Measured,
    calibrate,
)
from rtgui.processing.inference.calibrated.marking import marks_on
from rtgui.processing.inference.calibrated.reliability import judged_part
from rtgui.processing.inference.calibrated.tallies import Tallied, Tallies, tally_block
from rtgui.processing.inference.calibrated.twin import Twin, count_marks, turn_angles, twin_of
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.measures.population import population, with_model
from rtgui.processing.inference.results import (
    DirectionFit,
    Fit,
    FittedChamber,
    MarkCount,
    Population,
)
from rtgui.processing.inference.sample import Sample, Subset, track_seconds
from rtgui.processing.inference.setup import without_flow
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.patterns import PATTERNS
from rtgui.processing.tracks.marks import Marks

_GOLDEN = 0.618034  # its multiples spread evenly, and so pick any share of the tracks


@dataclass(frozen=True, eq=False)
class Reading:
    calibrated: Calibrated
    chambers: Mapping[Measured, FittedChamber]
    marks: Mapping[Sample, Marks]
    tallies: Tallies
    twins: tuple[Twin, ...]
    settings: Settings

    @classmethod
    def of(
        cls,
        calibrated: Calibrated,
        chambers: Mapping[Measured, FittedChamber],
        settings: Settings,
        progress: Progress = silent,
    ) -> Self:
        marks: dict[Sample, Marks] = {}
        tallied: dict[Sample, Tallied] = {}
        name, twins = calibrated.fit.model.pattern, []

        def pause() -> None:
            progress(Step("Marking the turns", len(marks) / len(chambers)))

        for block in calibrated.blocks:
            chances, on_nodes = [], []
            for each in block.members:
                chances.append(block.read.marks(each.motion, pause))
                pause()
                on_nodes.append(marks_on(each.grid, chances[-1], PATTERNS[name], calibrated.values))
                marks[each.sample] = on_nodes[-1].at(each.nodes)
            pause()
            tallied |= tally_block(block, chances, on_nodes)
            pause()
            twins.append(twin_of(block, name, calibrated.values, settings))
        tallies = Tallies(tallied, calibrated.fit.parameters | calibrated.fit.vague)
        return cls(calibrated, chambers, marks, tallies, tuple(filter(None, twins)), settings)

    @classmethod
    def joined(cls, pooled: Calibrated, groups: Sequence["Reading"]) -> Self:
        """Each recording keeps the marks and the tallies that it has in its own group."""
        return cls(
            pooled,
            {key: each for group in groups for key, each in group.chambers.items()},
            {key: each for group in groups for key, each in group.marks.items()},
            Tallies.joined([group.tallies for group in groups], pooled.values),
            tuple(twin for group in groups for twin in group.twins),
            groups[0].settings,
        )

    def illustrated_fit(self) -> Fit:
        """With the curves of the data and of the model, and the angles of the turns."""
        settings = self.settings
        measured = measured_curves([without_flow(s, settings) for s in self.marks], settings)
        if model := list(self.model_tracks()):
            found = measured_curves(model, settings, measured)
            measured = {
                k: c.model_copy(update={"model": found[k].data}) for k, c in measured.items()
            }
        largest = max(self.calibrated.blocks, key=lambda block: block.seconds)
        update = {"curves": measured, "turn_angles": turn_angles(largest, settings)}
        return self.calibrated.fit.model_copy(update=update)

    def model_tracks(self) -> dict[Sample, Marks]:
        """Each twin weighs in them as its recordings do in the data."""
        wanted = [track_seconds(twin.like) / track_seconds([twin.sample]) for twin in self.twins]
        found = {}
        for twin, share in zip(self.twins, wanted, strict=True):
            track = twin.sample.points["track"].to_numpy()
            drawn = (track * _GOLDEN) % 1 <= share / max(wanted)
            if drawn.any():
                found[twin.sample.only(np.unique(track[drawn]))] = twin.marks.at(drawn)
        return found

    def population(self, samples: Sequence[Sample]) -> Population:
        """The measures that need no model, beside the model's curves."""
        still = {without_flow(s, self.settings): self.marks_of(s) for s in samples}
        return with_model(population(list(still), still.__getitem__), self.model_tracks())

    def marks_of(self, sample: Sample) -> Marks:
        return self.marks.get(sample) or Marks.none(len(sample.points))

    def mark_count(self) -> tuple[MarkCount | None, tuple[Notice, ...]]:
        """The marks on the tracks beside the model's, and a warning if they disagree."""
        fit = self.calibrated.fit
        if not self.twins or fit.parameters["swimming_speed"].value is None:
            return None, ()
        return count_marks(self.marks, self.twins, PATTERNS[fit.model.pattern].noun)

    def of_recordings(self, samples: Sequence[Sample], progress: Progress = silent) -> Fit:
        """Whole recordings differ in more than their cells do, and so are read anew."""
        own = {each: chamber for each, chamber in self.chambers.items() if each.sample in samples}
        if not own:
            return self.of_points({})
        return calibrate(own, self.calibrated.fit.model.pattern, self.calibrated).fit

    def of_points(self, subset: Subset, progress: Progress = silent) -> Fit:
        return judged_part(self.tallies.estimates(subset), self.calibrated.fit.model.pattern)

    def by_direction(self, samples: Sequence[Sample], progress: Progress = silent) -> DirectionFit:
        upward = {s: np.exp(1j * np.nan_to_num(s.upward())) for s in samples}
        return self.tallies.by_direction(upward, self.settings.conditions.sectors)


def rough_marks(sample: Sample, settings: Settings) -> Marks | None:
    """For tracks that are too few for any value. The marker then assumes typical swimmers."""
    unfiltered = replace(sample, filters=sample.filters.model_copy(update={"enabled": False}))
    if not (measured := Measured.of(unfiltered)):
        return None
    calibrated = calibrate(
        {measured: FittedChamber(kind="thin", sure=False)}, settings.inference.pattern
    )
    chances = calibrated.blocks[0].read.marks(measured.motion)
    pattern = PATTERNS[calibrated.fit.model.pattern]
    return marks_on(measured.grid, chances, pattern, calibrated.values).at(measured.nodes)
