import pytest
from PySide6.QtCore import QCoreApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QHBoxLayout, QWidget

from rtgui.gui.docks.inference import InferencePanel
from rtgui.gui.document import LatestResults
from rtgui.gui.views.results.view import ResultsView


class Desk(QWidget):
    """The results beside the Inference panel."""

    def __init__(self, document):
        super().__init__()
        self.document = document
        latest = LatestResults(document)
        self.view, self.panel = ResultsView(document, latest), InferencePanel(document, latest)
        row = QHBoxLayout(self)
        row.addWidget(self.view, 1)
        row.addWidget(self.panel)
        self.resize(1100, 640)
        self.show()

    def page(self, key="parameters"):
        """Turns to a page, and returns it once it is drawn."""
        self.settle()
        self.view.tabs.setCurrentWidget(self.view.pages[key])
        self.settle()
        return self.view.pages[key]

    def settle(self):
        for _ in range(30_000):
            QTest.qWait(2)
            if not self.view.busy and not self.document.jobs.busy:
                for _ in range(8):  # each turn lays out one more level of widgets
                    QCoreApplication.processEvents()
                return
        raise TimeoutError("the results were never drawn")


@pytest.fixture
def desk(qtbot, document):
    window = Desk(document)
    qtbot.addWidget(window)
    return window
