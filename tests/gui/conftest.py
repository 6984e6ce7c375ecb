import gc
import threading
import weakref
from pathlib import Path

import matplotlib
import pytest
from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtGui import QFont, QFontDatabase

from rtgui.gui.document import Document
from rtgui.gui.user_files import HOME_VARIABLE
from rtgui.gui.workers import _Worker
from tests.gui.lookout import Lookout


@pytest.fixture(autouse=True, scope="session")
def known_font(qapp):
    """The same letters on every system. Offscreen on Windows, Qt would find none at all."""
    for file in Path(matplotlib.get_data_path(), "fonts", "ttf").glob("DejaVuSans[.-]*ttf"):
        QFontDatabase.addApplicationFont(str(file))
    qapp.setFont(QFont("DejaVu Sans", 9))


@pytest.fixture(autouse=True)
def user_home(tmp_path_factory, monkeypatch):
    """Preferences, autosaves and the log go here instead of into the user's folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv(HOME_VARIABLE, str(home))
    return home


@pytest.fixture(autouse=True)
def no_leaked_threads(qapp, monkeypatch):
    """Fails a test that leaves a thread running. Garbage is collected here, in the GUI thread."""
    workers = weakref.WeakSet()
    start = _Worker.start

    def start_and_note(worker):
        workers.add(worker)
        start(worker)

    monkeypatch.setattr(_Worker, "start", start_and_note)
    before = set(threading.enumerate())
    gc.disable()
    gc.freeze()  # so that collecting looks only at what the test made
    yield
    leaked = [worker for worker in workers if worker.isRunning()]
    for worker in leaked:
        worker.cancelled = True
        worker.wait()
    others = [thread.name for thread in set(threading.enumerate()) - before if not thread.daemon]
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.unfreeze()
    gc.enable()
    assert not leaked, f"jobs still running: {[worker.job.title for worker in leaked]}"
    assert not others, f"threads still running: {others}"


@pytest.fixture(autouse=True)
def lookout(no_leaked_threads):
    """Fails a test in which a dialog comes up unexpectedly."""
    lookout = Lookout()
    yield lookout
    lookout.stop()
    assert not lookout.surprises


@pytest.fixture
def document(no_leaked_threads):
    document = Document()
    yield document
    document.jobs.shut_down()
