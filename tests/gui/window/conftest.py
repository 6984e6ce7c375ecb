import threading
import time
from dataclasses import replace

import pytest

from rtgui.gui.app import application
from rtgui.gui.services import saving
from rtgui.gui.workers import _Worker
from rtgui.processing.core.progress import Step
from rtgui.processing.jobs import analysis
from tests import experiments
from tests.gui.review import recordings
from tests.gui.window.user import User, wait_until


@pytest.fixture(scope="session")
def styled(qapp):
    return application()


@pytest.fixture
def user(styled, qtbot, no_leaked_threads, lookout, monkeypatch):
    monkeypatch.setattr(saving, "AUTOSAVE_AFTER_MS", 20)
    person = User(monkeypatch, lookout)
    yield person
    person.leave()


@pytest.fixture
def quick_analysis(monkeypatch):
    """Made-up results in place of a fit, for tests of what the window does around one."""

    def analyse(experiment, progress):
        progress(Step("Fitting", 0.5, experiments.plain_results()))
        return experiments.analysed(replace(experiment, analysis=None)).analysis

    monkeypatch.setattr(analysis, "analyse", analyse)


@pytest.fixture
def movie(tmp_path):
    """Two swimming cells, in a file that states no calibration."""
    return recordings.movie(tmp_path / "cells.tif").source.path


@pytest.fixture
def table(tmp_path):
    points = recordings.table().tracking.points[["track", "frame", "x_um", "y_um"]]
    points.to_csv(tmp_path / "tracks.csv", header=["track", "frame", "x", "y"], index=False)
    return tmp_path / "tracks.csv"


class Hold:
    """Keeps a job with a certain title at its first report of progress, until it is let go."""

    def __init__(self, monkeypatch):
        self._title, self._reached = None, threading.Event()
        report = _Worker._progress

        def held(worker, step):
            while self._title and worker.job.title.startswith(self._title) and not worker.cancelled:
                self._reached.set()
                time.sleep(0.005)
            report(worker, step)

        monkeypatch.setattr(_Worker, "_progress", held)

    def at(self, title):
        self._reached.clear()
        self._title = title

    def wait(self):
        wait_until(self._reached.is_set)

    def release(self):
        self._title = None


@pytest.fixture
def hold(monkeypatch):
    return Hold(monkeypatch)
