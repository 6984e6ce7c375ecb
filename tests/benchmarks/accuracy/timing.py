"""How long the inference takes, once its kernels are compiled."""

import time

from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.inference.study import infer
from rtgui.processing.settings import Settings
from tests.benchmarks.accuracy.cases import E_COLI, PAPER, PUTIDA, VIBRIO, seen
from tests.benchmarks.accuracy.common import header, row
from tests.benchmarks.accuracy.recovery import paper_sized
from tests.samples import surveyed

CELLS = {
    "paper": (PAPER, 20),
    "E. coli": (E_COLI, 20),
    "P. putida": (PUTIDA, 30),
    "Vibrio": (VIBRIO, 50),
}


def seconds(cells, fps, slab):
    sample, start = paper_sized(seen(cells, fps, slab=slab), 0), time.perf_counter()
    calibrate(surveyed(sample), Settings())
    return f"{time.perf_counter() - start:.1f}"


def run(share):
    infer([paper_sized(seen(PAPER), 0)], Settings())
    header("Seconds", *CELLS)
    for title, slab in ("Thin", None), ("Slab of 20 µm", 20):
        row(title, *(seconds(*each, slab) for each in CELLS.values()))
