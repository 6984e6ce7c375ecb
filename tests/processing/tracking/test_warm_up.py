import numpy as np
import pytest

from rtgui.processing.tracking import band_pass, contacts
from rtgui.processing.tracking import spots as spot_finding
from rtgui.processing.tracking.paper import morphology, objects, threshold
from rtgui.processing.tracking.stage import landmarks, steadying
from rtgui.processing.tracking.warm_up import compile_kernels
from tests.processing.tracking.scenes import filmed, find, lit, spots, tracked
from tests.processing.tracking.test_stage import SHIFTS, moved

LEARNED = band_pass, spot_finding, contacts, landmarks, steadying


def compiled():
    return {
        (name, signature)
        for module in (*LEARNED, morphology, objects, threshold)
        for name, kernel in vars(module).items()
        for signature in getattr(kernel, "signatures", ())
    }


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_after_warming_up_a_movie_waits_for_no_compiler(dtype):
    compile_kernels()
    before = compiled()
    frames = (filmed(lit(spots())) // 8).astype(dtype)
    for noise_filter in ("erosion", "blur"):
        find(frames, noise_filter=noise_filter)
    tracked(frames)
    assert tracked((moved(SHIFTS["shaking"]) // 8).astype(dtype)).corrections.stage_px
    assert before
    assert compiled() == before
