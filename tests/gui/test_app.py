import subprocess
import sys

from rtgui.gui.services import running
from rtgui.processing.core.progress import silent


def test_the_window_does_not_wait_for_the_heavy_libraries():
    command = sys.executable, "-c", "import sys, rtgui.gui.app; print(*sys.modules)"
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "scipy", "matplotlib", "reportlab", "av"} & set(loaded)


def test_what_loads_behind_the_window_exists():
    """The window would not say so, since a failure there waits for a real job."""
    running._load(silent)
