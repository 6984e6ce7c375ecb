import numpy as np
import pytest

from rtgui.processing.tracking.cleaning import confirmed
from rtgui.processing.tracking.following import Points


@pytest.mark.parametrize(("size", "kept"), [(1.1, 40), (1.2, 0)])
def test_a_dim_swimmer_counts_if_it_is_sharp_however_many_points_come_before(size, kept):
    # The first track's sizes add up to those of millions of points.
    frame, no = np.tile(np.arange(40, dtype="i4"), 2), np.zeros(80, bool)
    points = Points(
        track=np.repeat([0, 1], 40).astype("i4"), frame=frame, place=frame.astype(complex),
        size=np.repeat([1e6, size], 40).astype("f4"), stretch=np.zeros(80, "c8"),
        focus=np.full(80, 0.7, "f4"), idle_focus=np.full(80, 0.7, "f4"),
        clear=~no, at_edge=no, touching=no,
    )  # fmt: skip
    assert len(confirmed(points, 1.0, 20.0).track) == kept
