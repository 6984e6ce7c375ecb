"""What the report says: the one description behind the HTML page and the PDF."""

from dataclasses import replace
from datetime import datetime

from rtgui._version import __version__
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.alerts import alerts
from rtgui.processing.report.content import Picture, Report
from rtgui.processing.report.facts import current_results, simulation_banner
from rtgui.processing.report.methods import methods_page
from rtgui.processing.report.numbers import counted
from rtgui.processing.report.pages import result_pages
from rtgui.processing.report.provenance import recordings_page, settings_page
from rtgui.processing.report.sample_tracks import SAMPLE_TRACKS, sample_tracks_page


def compose_report(experiment: Experiment) -> Report:
    results, pool = current_results(experiment), experiment.pool
    subject = pool[0].name if len(pool) == 1 else counted(len(pool), "recording")
    pages = (
        *result_pages(results, experiment.true_values, alerts(experiment, results)),
        sample_tracks_page(experiment),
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


def with_picture(report: Report, picture: Picture) -> Report:
    """It goes with the sample tracks."""
    pages = (replace(p, pictures=(picture,)) if p.key == SAMPLE_TRACKS else p for p in report.pages)
    return replace(report, pages=tuple(pages))
