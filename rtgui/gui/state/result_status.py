"""Which results there are to show, and how far they can be trusted."""

from enum import Enum

from PySide6.QtCore import QObject, Signal

from rtgui.gui.state.document import Document
from rtgui.processing.inference.results import Results


class ResultStatus(Enum):
    NONE = "There are no results yet."
    PROVISIONAL = "The analysis is running. These values are provisional and will change."
    STALE = "These results are stale: the tracks, the settings or rtgui's method have changed."
    CURRENT = "The results are up to date."


class LatestResults(QObject):
    """The partial results while an analysis runs, and otherwise the stored ones."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._partial: Results | None = None
        document.partial_results.connect(self._take_partial)
        document.changed.connect(self.changed)
        document.loaded.connect(self._take_partial)

    @property
    def results(self) -> Results | None:
        analysis = self._document.experiment.analysis
        return self._partial or (analysis.results if analysis else None)

    @property
    def status(self) -> ResultStatus:
        if self._partial is not None:
            return ResultStatus.PROVISIONAL
        if self.results is None:
            return ResultStatus.NONE
        return ResultStatus.CURRENT if self._document.experiment.is_analysed else ResultStatus.STALE

    @property
    def describe_pool(self) -> bool:
        """Whether they are about the recordings that the experiment pools now."""
        experiment = self._document.experiment
        if self._partial is not None or experiment.analysis is None or experiment.is_analysed:
            return True
        return set(experiment.analysis.overlays) == {item.id for item in experiment.pool}

    def _take_partial(self, results: Results | None = None) -> None:
        self._partial = results
        self.changed.emit()
