"""The two estimators behind one interface, for the analyses that look at parts of the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.inference.checks.data import obstacles, scarcity
from rtgui.processing.inference.estimators.published.directions import published_by_direction
from rtgui.processing.inference.estimators.published.equations import REPORTED
from rtgui.processing.inference.estimators.published.estimator import fit_published
from rtgui.processing.inference.results import DirectionFit, Estimate, Estimates, Fit
from rtgui.processing.inference.sample import Sample, with_tracks
from rtgui.processing.settings import Method, Settings
from rtgui.processing.swimming.parameters import DERIVED, MEASUREMENT, PARAMETER_NAMES, SETUP_TERMS

# What results list as undetermined if nothing could be fitted.
NAMES: dict[Method, tuple[str, ...]] = {
    "calibrated": (*PARAMETER_NAMES, *DERIVED, *(k for k in MEASUREMENT if k not in SETUP_TERMS)),
    "published": REPORTED,
}


class Estimator(Protocol):
    def refit(self, samples: Sequence[Sample], progress: Progress) -> Fit:
        """A part of the data, without curves."""

    def single_tracks(self, samples: Sequence[Sample], progress: Progress) -> list[Estimates]:
        """Each sample holds one long track."""

    def by_direction(self, samples: Sequence[Sample], progress: Progress) -> DirectionFit:
        """Partials are DirectionFits. The p-values are not adjusted."""


@dataclass(frozen=True)
class Published:
    settings: Settings

    def refit(self, samples: Sequence[Sample], progress: Progress) -> Fit:
        return fit_published(samples, self.settings, progress, with_curves=False)

    def single_tracks(self, samples: Sequence[Sample], progress: Progress) -> list[Estimates]:
        share = 1 / max(len(samples), 1)
        return [
            self.refit([sample], portion(progress, done * share, (done + 1) * share)).parameters
            for done, sample in enumerate(samples)
        ]

    def by_direction(self, samples: Sequence[Sample], progress: Progress) -> DirectionFit:
        return published_by_direction(samples, self.settings, progress)


def undetermined(names: Iterable[str]) -> Estimates:
    return dict.fromkeys(names, Estimate())


class PartFitter:
    """Fits parts of the data with one estimator: each only once, and none that cannot bear it."""

    def __init__(self, estimator: Estimator, everything: Sequence[Sample], pooled: Fit) -> None:
        self._estimator, self._names = estimator, tuple(pooled.parameters)
        self._fits = {with_tracks(everything): Fit(parameters=pooled.parameters)}

    def fit(self, samples: Sequence[Sample], progress: Progress) -> Fit:
        key = with_tracks(samples)
        if key not in self._fits:
            if notices := obstacles(samples):
                return Fit(parameters=undetermined(self._names), notices=notices)
            fit = self._estimator.refit(key, progress)
            self._fits[key] = fit.model_copy(update={"notices": (*scarcity(key), *fit.notices)})
        return self._fits[key]
