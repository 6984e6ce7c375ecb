import numpy as np
import pandas as pd
import pytest
import trackpy
from pandas.testing import assert_frame_equal

from rtgui.processing.tables.exporters import Stack, write_trackmate_xml, write_trackpy_table
from rtgui.processing.tracks.table import point_table
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import read

# Track 9 has a gap, and track 40 a single point.
POINTS = point_table(
    [3, 3, 3, 9, 9, 9, 40], [0, 1, 2, 5, 6, 9, 4], *np.random.default_rng(0).uniform(0, 99, (2, 7))
)


@pytest.mark.parametrize("fps", [26.87, 1])
def test_trackmate_xml_comes_back_exactly(tmp_path, fps):
    write_trackmate_xml(tmp_path / "a.xml", POINTS, Stack(0.5, fps))
    back = read(tmp_path / "a.xml")
    assert_frame_equal(back.points, POINTS, check_exact=True)
    assert (scales(back), back.notices) == ((fps, 1), ())


def test_the_table_comes_back_in_pixels(tmp_path):
    write_trackpy_table(tmp_path / "a.csv", POINTS, Stack(0.5, 20))
    back = read(tmp_path / "a.csv")
    assert_frame_equal(back.points * [1, 1, 0.5, 0.5, 1], POINTS.astype(float), check_exact=True)
    assert scales(back) == (None, None)


def test_napari_and_trackpy_take_the_table(tmp_path):
    write_trackpy_table(tmp_path / "a.csv", POINTS, Stack(0.5, 20))
    table = pd.read_csv(tmp_path / "a.csv")
    # napari's Tracks layer goes by position: id, time, y, x.
    expected = POINTS[["track", "frame", "y_um", "x_um"]] * [1, 1, 2, 2]
    np.testing.assert_allclose(np.asarray(table), expected)
    assert set(trackpy.filter_stubs(table, 2)["particle"]) == {3, 9}
    steps = np.diff(POINTS[["x_um", "y_um"]][:3], axis=0)
    msd = trackpy.msd(table[table["particle"] == 3], mpp=0.5, fps=20)
    assert msd["msd"].iloc[0] == pytest.approx((steps**2).sum(axis=1).mean())
