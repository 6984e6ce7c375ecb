"""All that the learned recipe works out before it tracks: the stage, the cells and their motion."""

from dataclasses import replace

import numpy as np

from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.artefacts.mending import MendedMovie, mended
from rtgui.processing.tracking.frames import map_frames, spread
from rtgui.processing.tracking.learning import CellLearner, Choices, Learning
from rtgui.processing.tracking.motion import Motion, learn_motion
from rtgui.processing.tracking.stage.steadying import SteadiedMovie, steadied
from rtgui.processing.tracks.tracked import known_stage

_BURSTS, _BURST_FRAMES = 4, 8  # from which the motion is learned
# Shares of the clear spots: that must be found again; that must swim, if the spots are doubtful.
_LEAST_LASTING, _LEAST_SWIMMING = 0.08, 0.05
_SURELY_SWIMMING, _PLAIN_TO_SEE = 0.15, 10.0  # a share again, and times the noise
_LONGEST_IN_RELIEF = 6.0  # widths; a moving edge has a bright and a dark side too


class MovieStudy:
    """Remembers what it has worked out. Spots count as cells only if they last."""

    def __init__(self, movie: Movie, steady_stage: bool, progress: Progress) -> None:
        self.mended, self.stage = mended(movie, portion(progress, 0, 0.4)), known_stage(movie)
        rest = portion(progress, 0.4, 1)
        self.steadied = steadied(self.mended, rest) if steady_stage else self.mended
        self._learner: CellLearner | None = None
        self._plain = CellLearner(self.steadied)
        self._motions: dict[tuple[CellLearner, Choices], Motion] = {}

    @property
    def faults(self) -> list[str]:
        """What is taken out of the picture, in the user's words."""
        return self.mended.faults if isinstance(self.mended, MendedMovie) else []

    def learn(self, choices: Choices, progress: Progress) -> Learning:
        if self._learner is None:
            self._learner = self._choose_learner(progress)
            progress = portion(progress, 1, 1)
        return self._judged(self._learner, choices, progress)

    def draft(self, choices: Choices, index: int) -> Learning | None:
        return self._learner.draft(choices, index) if self._learner else None

    def motion(self, choices: Choices, progress: Progress) -> Motion:
        assert self._learner is not None
        return self._motion(self._learner, choices, progress)

    def _choose_learner(self, progress: Progress) -> CellLearner:
        """If the plain look finds nothing, cells in relief get a try. These must swim."""
        learning = self._judged(self._plain, Choices(), portion(progress, 0, 0.9))
        if learning.verdict not in ("fleeting", "empty"):
            return self._plain
        if isinstance(self.steadied, SteadiedMovie) and self.steadied.glides:
            # Nothing else moves, so the landmarks were the cells, swimming or carried abreast.
            self.steadied, self._plain = self.mended, CellLearner(self.mended)
            return self._choose_learner(portion(progress, 0.9, 0.9))
        relief = CellLearner(self.steadied, in_relief=True)
        found = self._judged(relief, Choices(), portion(progress, 0.9, 0.9))
        is_plain = found.signal_to_noise > _PLAIN_TO_SEE
        is_plain &= found.detector.length < _LONGEST_IN_RELIEF * found.detector.width
        is_plain &= found.verdict == "cells"
        if is_plain and self._motion(relief, Choices(), silent).swimming > _SURELY_SWIMMING:
            return relief
        return self._plain

    def _judged(self, learner: CellLearner, choices: Choices, progress: Progress) -> Learning:
        learning = learner.learn(choices, portion(progress, 0, 0.75))
        if choices.threshold or choices.width or learning.verdict in ("empty", "crowd"):
            return learning
        motion = self._motion(learner, Choices(choices.polarity), portion(progress, 0.75, 1))
        if learning.verdict == "doubtful" and motion.swimming < _LEAST_SWIMMING:
            return replace(learning, verdict="empty")
        return replace(learning, verdict="fleeting" if motion.lasting < _LEAST_LASTING else "cells")

    def _motion(self, learner: CellLearner, choices: Choices, progress: Progress) -> Motion:
        learning = learner.learn(choices, portion(progress, 0, 0))
        if not learning.detector.filter.both_signs:
            choices = replace(choices, polarity=learning.detector.filter.polarity)
        if (learner, choices) not in self._motions:
            self._motions[learner, choices] = _sampled_motion(learning, self.stage, progress)
        return self._motions[learner, choices]


def _sampled_motion(learning: Learning, stage: np.ndarray, progress: Progress) -> Motion:
    detector, restless = learning.detector, learning.restless
    movie, recorded = detector.filter.movie, detector.filter.background.recorded
    latest = max(len(movie) - _BURST_FRAMES, 0)
    starts = sorted({min(recorded[place], latest) for place in spread(len(recorded), _BURSTS)})
    bursts = [range(start, min(start + _BURST_FRAMES, len(movie))) for start in starts]
    indices = sorted({index for burst in bursts for index in burst})

    def places(index: int) -> np.ndarray:
        if (found := detector.in_frame(index)) is None:
            return np.empty(0, complex)
        spots = found.spots.rows(found.verdicts.clear)
        spots = restless.spare(spots, detector.filter.band_pass) if restless else spots
        return spots.place - stage[movie.frame_numbers[index]] / detector.filter.band_pass.binning

    with map_frames(places, movie, indices, "Learning the cells' speed", progress) as results:
        seen = dict(zip(indices, results, strict=True))
    area = detector.filter.binned_background.size
    return learn_motion([[seen[index] for index in each] for each in bursts], detector.width, area)
