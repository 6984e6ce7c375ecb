"""The two estimators behind one interface, for the analyses that look at parts of the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from rtgui.processing.core.progress import Progress
from rtgui.processing.inference.checks import obstacles, scarcity
from rtgui.processing.inference.published.equations import REPORTED
from rtgui.processing.inference.published.estimator import fit_published, published_by_direction
from rtgui.processing.inference.results import DirectionFit, Estimate, Estimates, Fit
from rtgui.processing.inference.sample import Sample, Subset, with_tracks
from rtgui.processing.settings import Method, Settings
from rtgui.processing.swimming.parameters import DERIVED, PARAMETER_NAMES

# What results list as undetermined if nothing could be fitted.
NAMES: dict[Method, tuple[str, ...]] = {
    "calibrated": (*PARAMETER_NAMES, *DERIVED, "position_noise", "speed_spread"),
    "published": REPORTED,
}


class Estimator(Protocol):
    """Its fits of parts have no curves."""

    def of_recordings(self, samples: Sequence[Sample], progress: Progress) -> Fit: ...

    def of_points(self, subset: Subset, progress: Progress) -> Fit: ...

    def by_direction(self, samples: Sequence[Sample], progress: Progress) -> DirectionFit:
        """Partials are DirectionFits. The p-values are not adjusted."""


@dataclass(frozen=True)
class Published:
    settings: Settings

    def of_recordings(self, samples: Sequence[Sample], progress: Progress) -> Fit:
        return fit_published(samples, self.settings, progress, with_curves=False)

    def of_points(self, subset: Subset, progress: Progress) -> Fit:
        return self.of_recordings([s.within(rows) for s, rows in subset.items()], progress)

    def by_direction(self, samples: Sequence[Sample], progress: Progress) -> DirectionFit:
        return published_by_direction(samples, self.settings, progress)


def undetermined(names: Iterable[str]) -> Estimates:
    return dict.fromkeys(names, Estimate())


def fit_recordings(
    samples: Sequence[Sample], estimator: Estimator, settings: Settings, progress: Progress
) -> Fit:
    """Without values if these tracks cannot bear a fit."""
    if notices := obstacles(samples):
        return Fit(parameters=undetermined(NAMES[settings.inference.method]), notices=notices)
    fit = estimator.of_recordings(with_tracks(samples), progress)
    return fit.model_copy(update={"notices": (*scarcity(samples), *fit.notices)})
