"""Everything that acts on the document for the user, apart from the docks and views."""

from PySide6.QtWidgets import QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.services.checking import Checker
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.exporting import Exporter
from rtgui.gui.services.opening import Opener, Simulator
from rtgui.gui.services.reading import Locator
from rtgui.gui.services.running import Runner, WarmUp
from rtgui.gui.services.saving import Presets, Saver
from rtgui.gui.services.watching import Watcher


class Services:
    """`window` owns them, and is the parent of their dialogs."""

    def __init__(self, window: QWidget, viewer: ViewerState) -> None:
        document = viewer.document
        self.errors = ErrorReporter(window)
        self.runner = Runner(window, document, self.errors)
        self.saver = Saver(window, document, self.errors)
        self.opener = Opener(window, document, self.errors, self.saver)
        self.exporter = Exporter(window, viewer, self.errors, self.saver)
        self.simulator = Simulator(window, document, self.saver)
        self.watcher = Watcher(window, document, self.errors, self.saver, self.runner)
        self.locator = Locator(window, document)
        self.checker = Checker(viewer)
        self.presets = Presets(window, document)
        self.warm_up = WarmUp(document)
        for queue in (*document.queues, self.checker.jobs):
            queue.failed.connect(lambda _, error: document.problem.emit(self.errors.explain(error)))

    def shut_down(self) -> None:
        for service in (self.watcher, self.locator, self.checker, self.saver, self.warm_up):
            service.shut_down()
