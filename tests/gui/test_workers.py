import sys
from unittest.mock import Mock

from PySide6.QtCore import QThread

from rtgui.gui import workers
from rtgui.gui.workers import Job, JobQueue


def test_workers_do_not_depend_on_the_systems_stack_size(qapp):
    sizes = []
    JobQueue().complete(Job("", lambda _: QThread.currentThread().stackSize(), sizes.append))
    assert sizes[0] >= 8 * 2**20


def test_on_windows_the_switch_interval_does_not_round_to_zero(monkeypatch):
    system, ctypes = Mock(sys, platform="win32"), Mock()
    monkeypatch.setattr(workers, "sys", system)
    monkeypatch.setattr(workers, "ctypes", ctypes)
    workers.favour_the_window()
    (seconds,) = system.setswitchinterval.call_args.args
    assert int(seconds * 1e6) // 1000 == 1
    ctypes.WinDLL("winmm").timeBeginPeriod.assert_called_once_with(1)
