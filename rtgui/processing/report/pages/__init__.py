"""Results as pages of text, tables and plots, for the window and the report alike."""

from collections.abc import Mapping, Sequence

from rtgui.processing.inference.results import Estimate, Results
from rtgui.processing.report.content import Alert, Page
from rtgui.processing.report.pages.chemotaxis import (
    chemotaxis_page,
    group_chemotaxis_page,
    place_page,
)
from rtgui.processing.report.pages.doses import doses_page
from rtgui.processing.report.pages.groups import groups_page, replicates_page
from rtgui.processing.report.pages.motility import motility_page
from rtgui.processing.report.pages.other_methods import other_methods_page
from rtgui.processing.report.pages.parameters import parameters_page
from rtgui.processing.report.pages.splits import single_tracks_page, split_page
from rtgui.processing.report.pages.summary import summary_page
from rtgui.processing.report.pages.time_course import time_course_page


def result_pages(
    results: Results, truth: Mapping[str, float] | None = None, alerts: Sequence[Alert] = ()
) -> list[Page]:
    """The summary, then the other pages that have content. Takes partial results."""
    true = {key: Estimate.of(value) for key, value in (truth or {}).items()}
    pages = (
        summary_page(results, true, alerts),
        time_course_page(results),
        doses_page(results),
        groups_page(results),
        chemotaxis_page(results),
        group_chemotaxis_page(results),
        place_page(results),
        motility_page(results),
        parameters_page(results, true),
        replicates_page(results),
        split_page(results),
        single_tracks_page(results),
        other_methods_page(results, true),
    )
    return [page for page in pages if page]
