"""How long one estimate with its errors takes, once its kernels are compiled."""

import time
from dataclasses import replace

from rtgui.processing.inference.calibrated.estimator import Measured, calibrate, find_chambers
from tests.benchmarks.accuracy.cases import E_COLI, seen
from tests.benchmarks.accuracy.common import header, row
from tests.benchmarks.accuracy.recovery import paper_sized

POINTS = 100_000


def milliseconds(sample):
    start = time.perf_counter()
    calibrate(find_chambers([Measured.of(sample)], None)[0])
    return 1000 * (time.perf_counter() - start)


def run(share):
    header("Chamber", "Kept points", "All points", "Milliseconds")
    for title, slab in ("Thin", None), ("Slab of 20 µm", 20):
        sample = paper_sized(seen(E_COLI, slab=slab), 0, seconds=POINTS / 20)
        # A copy each time, or its statistics would be remembered.
        best = min(milliseconds(replace(sample)) for _ in range(5))
        row(title, f"{len(sample.points):,}", f"{len(sample.tracked):,}", f"{best:.0f}")
