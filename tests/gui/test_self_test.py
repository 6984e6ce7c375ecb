import sys

from rtgui.gui import self_test
from rtgui.gui.app import application
from rtgui.gui.user_files import log_folder


def test_without_a_console_a_failure_is_logged(tmp_path, monkeypatch):
    application()
    (tmp_path / "page.md").write_text("# Page\n\n![The window](lost.png)", encoding="utf-8")
    monkeypatch.setattr(self_test, "MANUAL", tmp_path)
    monkeypatch.setattr(sys, "stdout", None)
    assert self_test.run() == 1
    assert "the manual lacks lost.png" in (log_folder() / "self-test.log").read_text("utf-8")
