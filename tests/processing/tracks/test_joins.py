import numpy as np

from rtgui.processing.tracks.joins import Junctions
from rtgui.processing.tracks.table import point_table


def junctions(*pieces):
    """Each piece is 20 frames at 20 µm/s along x, from its first frame, x and y."""
    steps = np.arange(20)
    columns = [(0 * steps + n, f + steps, x + steps, 0 * steps + y) for n, (f, x, y) in pieces]
    return Junctions(point_table(*map(np.concatenate, zip(*columns, strict=True))), 20)


PIECES = {
    1: (100, 0, 0),
    2: (124, 19, 4),  # nearer to where track 1 ends, but off its course
    3: (124, 24, 0),
    4: (78, -22, 2),  # leads up to it
    5: (122, 190, 0),
    6: (400, 20, 0),
    7: (110, 19, 1),  # seen at the same time
}


def test_partners_are_within_a_cells_reach_and_ranked_by_its_course():
    assert [gap.other for gap in junctions(*PIECES.items()).partners(1, 9)] == [3, 4, 2]


def test_a_leap_in_space_or_time_is_doubted():
    found = junctions(*PIECES.items())
    assert found.leap(1, 3) is None and found.leap(1, 4) is None
    assert str(found.leap(1, 5)) == "0.15 s later, 171 µm away"
    assert str(found.leap(6, 1)) == "14 s earlier, 1.0 µm away"
