"""Parameters of their own for the tracks that are long enough."""

from collections.abc import Sequence

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress
from rtgui.processing.inference.estimators.interface import Estimator
from rtgui.processing.inference.measures.motility import swims
from rtgui.processing.inference.results import Level
from rtgui.processing.inference.sample import Sample, track_seconds
from rtgui.processing.settings import ConditionSettings

# Enough for a distribution, and a bound on the wait.
MOST_TRACKS = 100

# A recording and one of its tracks.
LongTrack = tuple[Sample, int]


def long_tracks(samples: Sequence[Sample], settings: ConditionSettings) -> list[LongTrack]:
    """Longest first. Gaps do not count."""
    found = []
    for sample in samples:
        seconds = sample.points.groupby("track").size() / sample.fps
        long = seconds[seconds >= settings.single_track_s - 1e-9]
        found += [(duration, sample, int(track)) for track, duration in long.items()]
    return [(sample, track) for _, sample, track in sorted(found, key=lambda item: -item[0])]


def fit_single_tracks(
    tracks: Sequence[LongTrack], estimator: Estimator, progress: Progress
) -> tuple[tuple[Level, ...], list[Notice]]:
    singles: dict[str, Sample] = {}
    notices = []
    for sample, track in tracks:
        if len(singles) == MOST_TRACKS:
            message = (
                f"{len(tracks):,} tracks are long enough for parameters of their own. Only the "
                f"{MOST_TRACKS} longest got them; all count in the pooled values."
            )
            notices.append(Notice(code="many_long_tracks", message=message))
            break
        # The longest tracks of all are often those of stuck cells.
        if swims([single := sample.only([track])]):
            singles[f"{sample.name}, track {sample.label(track)}"] = single
    fitted = estimator.single_tracks(list(singles.values()), progress) if singles else []
    levels = tuple(
        Level(label=label, centre=track_seconds([single]), tracks=1, parameters=parameters)
        for (label, single), parameters in zip(singles.items(), fitted, strict=True)
    )
    return levels, notices
