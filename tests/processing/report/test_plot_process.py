import sys

import pytest

from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.report import plot_process
from rtgui.processing.report.content import BLUE, Plot, Series
from rtgui.processing.report.figures import as_pngs

PLOTS = [Plot("line", "Speed", "s", "µm/s", (Series("A", "line", BLUE, (0, 1), (2, 3)),))]


@pytest.fixture
def process(monkeypatch):
    monkeypatch.setattr(plot_process, "thread_count", lambda: 2)
    with monkeypatch.context() as not_yet_loaded:
        not_yet_loaded.delitem(sys.modules, "matplotlib.figure")
        with plot_process.plot_process():
            not_yet_loaded.undo()
            yield (started := plot_process._waiting.get())
    assert started.poll() is not None


def test_it_draws_the_same_pictures_once(process):
    with plot_process.drawn_elsewhere(PLOTS) as images:
        assert images(silent) == as_pngs(PLOTS, silent)
    with plot_process.drawn_elsewhere(PLOTS) as images:
        assert images(silent) == {}


def test_one_that_has_died_gives_no_pictures(process):
    process.kill()
    process.wait()
    with plot_process.drawn_elsewhere(PLOTS) as images:
        assert images(silent) == {}


def test_a_cancel_ends_it(process):
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled), plot_process.drawn_elsewhere(PLOTS) as images:
        images(cancel)
    assert process.returncode
