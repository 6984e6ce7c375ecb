"""What the report says, with its pictures: the one description behind the HTML page and the PDF."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from rtgui._version import __version__
from rtgui.processing.core.progress import Progress, Step, portion
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report.alerts import alerts
from rtgui.processing.report.content import (
    GREEN,
    HEURISTIC_COLOUR,
    Page,
    Picture,
    Plot,
    Report,
    Series,
)
from rtgui.processing.report.facts import current_results, simulation_banner
from rtgui.processing.report.first_page import first_page
from rtgui.processing.report.methods import methods_page
from rtgui.processing.report.numbers import counted
from rtgui.processing.report.overlay.symbols import Symbol, turn_symbols
from rtgui.processing.report.pages import result_pages
from rtgui.processing.report.provenance import recordings_page, scoring_page, settings_page
from rtgui.processing.report.second_process import set_elsewhere
from rtgui.processing.report.track_tables import overlaid_points
from rtgui.processing.swimming.patterns import Turn

SAMPLE_TRACKS = "sample_tracks"  # the page's key
_DURATION_RANKS = 0.98, 0.9, 0.75
_LONGEST_S = 10.0
_INK = "#333333"
_LIBRARIES = (
    "matplotlib", "matplotlib.text", "matplotlib.axes", "matplotlib.figure", "reportlab.platypus",
    "jinja2",
)  # fmt: skip


def sample_tracks_page(experiment: Experiment) -> Page:
    candidates = []
    for recording in experiment.pool:
        tracks = review(recording, experiment.settings).tracks
        durations = tracks.loc[tracks["reason"] == "", "duration_s"]
        candidates += [(duration, recording, track) for track, duration in durations.items()]
    if not candidates:
        return Page(SAMPLE_TRACKS, "Sample tracks")
    candidates.sort(key=lambda candidate: candidate[0])
    plots: list[Plot] = []
    tumbling = "tumble" in current_results(experiment).patterns
    for rank in dict.fromkeys(int(share * len(candidates)) for share in _DURATION_RANKS):
        _, recording, track = candidates[rank]
        points = overlaid_points(experiment, recording)
        shown = _without_bridged_gaps(points[points["kept"] & (points["track"] == track)])
        shown = shown[: round(_LONGEST_S * recording.scale()[0]) + 1]
        shown = shown if tumbling else shown.assign(tumble_heuristic=0)
        title = f"Track {recording.tracking.label(track) if recording.tracking else track}"
        path_title = f"{title} of {recording.name}" if len(experiment.pool) > 1 else title
        kinds = turn_symbols(points["turn"].unique().tolist())
        path = _series(shown, kinds, "x_um", "y_um")
        speed = _series(shown, kinds, "time_s", "speed_um_s")
        start = Series("Start", "points", GREEN, path[0].x[:1], path[0].y[:1])
        path = (*path, start)
        plots += [
            Plot(f"path_{rank}", path_title, "x (µm)", "y (µm)", path, as_image=True),
            Plot(f"speed_{rank}", f"{title}: speed", "Time (s)", "Speed (µm/s)", speed),
        ]
    paragraph = (
        "The plots show some of the longer kept tracks, picked by their duration alone, for up to "
        f"{_LONGEST_S:g} s. "
    )
    if tumbling:
        paragraph += "Orange dots mark the frames in which the heuristic recogniser sees a tumble. "
    if any(series.style == "band" for plot in plots for series in plot.series):
        paragraph += "Broad bands show the turns that the model marks, in the colour of their kind."
    else:
        paragraph += "The model marks no turn on them."
    return Page(SAMPLE_TRACKS, "Sample tracks", (paragraph,), plots=tuple(plots))


def _without_bridged_gaps(points: pd.DataFrame) -> pd.DataFrame:
    """With an empty row after each stretch, at which a drawn line breaks."""
    frames = points["frame"].to_numpy()
    return points.set_index("frame").reindex(np.union1d(frames, frames + 1))


def _series(
    points: pd.DataFrame, kinds: Mapping[Turn, Symbol], x: str, y: str
) -> tuple[Series, ...]:
    xs = tuple(points[x])
    series = [Series("", "line", _INK, xs, tuple(points[y]))]
    for kind, symbol in kinds.items():
        if (marked := points["turn"] == kind).any():
            turns = tuple(points[y].where(marked))
            series.append(Series(symbol.label, "band", symbol.colour, xs, turns))
    if (seen := points["tumble_heuristic"] == 1).any():
        dots = tuple(points[y].where(seen))
        series.append(Series("Heuristic", "points", HEURISTIC_COLOUR, xs, dots))
    return tuple(series)


def compose_report(experiment: Experiment) -> Report:
    results, pool = current_results(experiment), experiment.pool
    subject = pool[0].name if len(pool) == 1 else counted(len(pool), "recording")
    summary, *others = result_pages(results, experiment.true_values, alerts(experiment, results))
    pages = (
        first_page(experiment, summary),
        *others,
        sample_tracks_page(experiment),
        scoring_page(experiment),
        recordings_page(experiment),
        methods_page(experiment),
        settings_page(experiment),
    )
    return Report(
        title=f"Swimming analysis of {subject}",
        subtitle=f"Written on {datetime.now():%Y-%m-%d at %H:%M} by rtgui {__version__}",
        banner=simulation_banner(experiment),
        pages=tuple(filter(None, pages)),
    )


def _with_picture(report: Report, picture: Picture) -> Report:
    first, *others = report.pages
    return replace(report, pages=(replace(first, pictures=(picture,)), *others))


class Drawn(NamedTuple):
    report: Report
    images: dict[str, bytes]  # a PNG for the key of each plot, unless the files are there
    files: dict[str, bytes]  # by their kind, if a second process has made them


_drawn: WeakKeyDictionary[Experiment, Drawn] = WeakKeyDictionary()


def save_report(kind: str, experiment: Experiment, path: Path, progress: Progress) -> None:
    """As "pdf" or "html". It is drawn only once."""
    if experiment not in _drawn:
        _drawn[experiment] = drawn(experiment, portion(progress, 0, 0.8))
    report, images, files = _drawn[experiment]
    if files:
        content = files[kind]
    elif kind == "pdf":
        from rtgui.processing.report.pdf_file import as_pdf

        content = as_pdf(report, images, portion(progress, 0.8, 1))
    else:
        from rtgui.processing.report.html_file import as_html

        content = as_html(report, images)
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)


def drawn(experiment: Experiment, progress: Progress) -> Drawn:
    for recording in experiment.pool:
        progress(Step("Drawing the report", 0))
        review(recording, experiment.settings, progress)  # slow only the first time
    report = compose_report(experiment)
    with set_elsewhere(report.plots) as files_of:
        from rtgui.processing.report.overlay.painter import track_still

        still = track_still(experiment)
        picture = Picture("still", still.png, still.width, still.height, still.caption)
        report = _with_picture(report, picture)
        if files := files_of(report, progress):
            return Drawn(report, {}, files)
    # One by one, since together they take longer than a cancelled job may run on.
    for library in _LIBRARIES:
        progress(Step("Drawing the report", 0))
        importlib.import_module(library)
    from rtgui.processing.report.figures import as_pngs

    return Drawn(report, as_pngs(report.plots, progress), {})
