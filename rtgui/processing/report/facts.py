"""What every output says about an analysis besides its numbers."""

import platform
from collections import Counter
from importlib import metadata

from rtgui._version import __version__
from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.inference.results import Results
from rtgui.processing.settings import Settings

_LIBRARIES = "numpy", "scipy", "numba", "pandas"


def current_results(experiment: Experiment) -> Results:
    """Raises InputError rather than let old numbers stand beside new settings."""
    if experiment.analysis is None:
        raise InputError("There are no results yet. Run the analysis first.")
    if not experiment.analysis_is_current:
        raise InputError("The results are out of date. Run the analysis again first.")
    return experiment.analysis.results


def all_notices(experiment: Experiment) -> list[Notice]:
    """Every warning on the current results."""
    return result_notices(experiment, current_results(experiment))


def simulation_banner(experiment: Experiment) -> str:
    """Says so if data are simulated; else ""."""
    simulated = [recording.name for recording in experiment.pool if recording.truth]
    if not simulated:
        return ""
    if len(simulated) == len(experiment.pool):
        return "Simulated data. These numbers describe a simulation, not real cells."
    return f"Simulated data are pooled with measured data here: {', '.join(simulated)}."


def result_notices(experiment: Experiment, results: Results) -> list[Notice]:
    """Also for results that are partial or stale."""
    said = {(notice.subject, notice.text) for notice in results.notices}
    texts = {text for _, text in said}
    of_groups = (
        notice.within(f"Group {group.name}")
        for group in results.groups
        for notice in group.notices
        if not ((notice.subject, notice.text) in said if notice.subject else notice.text in texts)
    )
    return [*_pool_notices(experiment), *results.notices, *of_groups]


def tracking_notices(experiment: Experiment) -> list[Notice]:
    """The warnings that there are before any inference."""
    from rtgui.processing.experiment.quality import flaw_notices  # late: it loads numba

    # Nothing is tracked in a table, so its frame rate matters only to an analysis.
    movies = [recording for recording in experiment.pool if recording.source.kind == "movie"]
    return [*flaw_notices(movies), *experiment.input_notices, *_pool_notices(experiment)]


def _pool_notices(experiment: Experiment) -> list[Notice]:
    notices = [notice for recording in experiment.pool for notice in calibration_notices(recording)]
    for recording in experiment.recordings:
        if not recording.included:
            message = "it is left out, because it is not ticked."
            notice = Notice(code="left_out", message=message, severity="note")
            notices.append(notice.about(recording.name))
        elif original := experiment.original_of(recording):
            message = f"it is left out: it holds the same cells as {original.name}."
            notices.append(Notice(code="repeated_input", message=message).about(recording.name))
        elif recording not in experiment.pool:
            lack = "tracks" if recording.calibration.complete else "calibration"
            message = f"it is left out, because it has no {lack} yet."
            notices.append(Notice(code="left_out", message=message).about(recording.name))
        elif not recording.is_tracked(experiment.settings):
            message = (
                "it was tracked by an earlier rtgui, or with another calibration or other "
                "settings than those now set. Its tracks are used as they are, scaled to the "
                "present calibration. Track it again to apply the change in full."
            )
            notices.append(Notice(code="stale_tracks", message=message).about(recording.name))
    return notices


def track_counts(recording: Recording, settings: Settings) -> dict[str, int]:
    """The number of tracks: `all`, `kept`, and rejected for each of the filters' REASONS."""
    # Here, since these load numba, and the window's own thread uses this module.
    from rtgui.processing.experiment.review import review
    from rtgui.processing.tracks.filters import REASONS

    reasons = review(recording, settings).tracks["reason"]
    counts = Counter(reasons.tolist())
    return {"all": len(reasons), "kept": counts[""], **{key: counts[key] for key in REASONS}}


def versions() -> dict[str, str]:
    found = {"rtgui": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:  # an installer may leave the metadata out
            found[library] = str(__import__(library).__version__)
    return found
