"""How soon the window appears, in a process of its own."""

import statistics
import subprocess
import sys
import time

from tests.benchmarks.window.clock import ms

STARTS = 3
_RTGUI = """
from rtgui import cli
from rtgui.gui.window.main_window import MainWindow
from tests.benchmarks.window.clock import run_until

def begin(window, *arguments, begin=MainWindow.begin):
    window.repaint()
    print("painted", flush=True)
    loading = window.services.warm_up.jobs
    print(run_until(lambda: not loading.busy, lambda: begin(window, *arguments)))
    window.close()

MainWindow.begin = begin
cli.main([])
"""


def rows():
    waits, stalls = zip(*(_start() for _ in range(STARTS)), strict=True)
    yield "From the command to the painted window", ms(statistics.median(waits)), "2,000 ms"
    yield "Longest stall while the libraries then load", ms(statistics.median(stalls)), "100 ms"


def _start():
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", _RTGUI], stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        waited = time.perf_counter() - began
        return waited, float(child.stdout.readline())
