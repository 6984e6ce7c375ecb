import sys

import pytest

from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.report import second_process
from rtgui.processing.report.content import BLUE, FirstPage, Page, Plot, Report, Series
from rtgui.processing.report.figures import as_pngs
from rtgui.processing.report.html_file import as_html
from tests.processing.report.test_report import pdf_text

PLOTS = [Plot("line", "Speed", "s", "µm/s", (Series("A", "line", BLUE, (0, 1), (2, 3)),))]
REPORT = Report("Контроль", "", "", (FirstPage("a", ""), Page("b", "Speeds", plots=tuple(PLOTS))))


@pytest.fixture
def process(monkeypatch):
    monkeypatch.setattr(second_process, "thread_count", lambda: 2)
    with monkeypatch.context() as not_yet_loaded:
        not_yet_loaded.delitem(sys.modules, "matplotlib.figure")
        with second_process.second_process():
            not_yet_loaded.undo()
            yield (started := second_process._waiting.get())
    assert started.poll() is not None


def test_it_makes_the_same_files_once(process, tmp_path):
    with second_process.set_elsewhere(PLOTS) as files:
        found = files(REPORT, silent)
    assert found["html"] == as_html(REPORT, as_pngs(PLOTS, silent))
    (tmp_path / "a.pdf").write_bytes(found["pdf"])
    assert pdf_text(tmp_path / "a.pdf").split()[:1] == ["Контроль"]
    with second_process.set_elsewhere(PLOTS) as files:
        assert files(REPORT, silent) == {}


def test_one_that_has_died_gives_no_files(process):
    process.kill()
    process.wait()
    with second_process.set_elsewhere(PLOTS) as files:
        assert files(REPORT, silent) == {}


def test_a_cancel_ends_it(process):
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled), second_process.set_elsewhere(PLOTS) as files:
        files(REPORT, cancel)
    assert process.returncode
