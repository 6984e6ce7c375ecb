"""The report with its pictures drawn, as both the HTML page and the PDF take it."""

import importlib
from weakref import WeakKeyDictionary

from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.core.threads import alongside, thread_pool
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.content import Picture, Report

_LIBRARIES = "matplotlib", "matplotlib.text", "matplotlib.figure", "reportlab.platypus", "jinja2"
_drawn: WeakKeyDictionary[Experiment, tuple[Report, dict[str, bytes]]] = WeakKeyDictionary()


def illustrated(experiment: Experiment, progress: Progress) -> tuple[Report, dict[str, bytes]]:
    """The report, and a PNG image for the key of each of its plots. It is drawn only once."""
    if experiment not in _drawn:
        _drawn[experiment] = _drawn_anew(experiment, progress)
    return _drawn[experiment]


def _load_libraries(progress: Progress) -> None:
    """One by one, since together they take longer than a cancelled job may run on."""
    for library in _LIBRARIES:
        progress(Step("Drawing the report", 0))
        importlib.import_module(library)


def _drawn_anew(experiment: Experiment, progress: Progress) -> tuple[Report, dict[str, bytes]]:
    from rtgui.processing.report.still import as_png, track_still

    for recording in experiment.pool:
        progress(Step("Drawing the report", 0))
        review(recording, experiment.settings)  # remembered, and slow only the first time
    with alongside(lambda: track_still(experiment)) as drawing:
        _load_libraries(progress)
        from rtgui.processing.report.composition import compose_report, with_picture
        from rtgui.processing.report.figures import PlotRenderer

        report, renderer, packed = compose_report(experiment), PlotRenderer(), {}
        with thread_pool(1) as packer:
            for done, plot in enumerate(report.plots):
                progress(Step("Drawing the report", done / len(report.plots)))
                packed[plot.key] = packer.submit(as_png, renderer.image(plot))
            images = {key: png.result() for key, png in packed.items()}
    still = drawing.result()
    picture = Picture("still", still.png, still.width, still.height, still.caption)
    return with_picture(report, picture), images
