"""Tables laid out after other programs' files and bug reports, which lie beside the real data."""

import pytest

from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.jobs.opening import gather

BOTH, RATE = {"fps": 20, "pixel_size": 0.5}, {"fps": 20}
# The options, the number of points in each recording, and the codes of the warnings.
TABLES = {
    "cellprofiler.csv": (BOTH, [120], set()),
    "imaris_position.csv": (RATE, [120], set()),
    "imaris_unit_column.csv": (BOTH, [120], {"calibration_overridden"}),
    "lost_as_zero.csv": (BOTH, [112], {"parked_points"}),
    "condition_column.csv": (BOTH, [60, 60], {"restarting_ids"}),
    "wide_blocks.csv": (BOTH, [120], set()),
    "trackmate_cm_from_dpi.csv": (RATE, [120], {"impossible_speed"}),
    "struct_position_time.mat": (BOTH, [120], set()),
    "utrack.mat": (BOTH, [120], set()),
    "time_one_bad_cell.csv": ({}, [120], {"unread_cells"}),
    "excel_one_cell.csv": (BOTH, [120], set()),
}


def opened(real_data, name, options):
    path = real_data.parent / "samples" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside the real data")
    return gather([Input(path)], Options(**options)).experiment.recordings


@pytest.mark.parametrize("name", TABLES)
def test_each_gives_its_four_tracks(real_data, name):
    options, counts, codes = TABLES[name]
    recordings = opened(real_data, f"misread/{name}", options)
    tables = [recording.tracking.points for recording in recordings]
    assert list(map(len, tables)) == counts
    assert sum(table["track"].nunique() for table in tables) == 4
    assert "_cm_" in name or tables[0].iloc[0][["x_um", "y_um"]].tolist() == [100.125, 58.375]
    said = {n.code for r in recordings for n in (*r.source.notices, *calibration_notices(r))}
    assert said == codes


def test_a_real_workbook_from_icy(real_data):
    recordings = opened(real_data, "formats/track_processor_ICY.xls", BOTH)
    tables = [recording.tracking.points for recording in recordings]
    assert [(table["track"].nunique(), len(table)) for table in tables] == [(477, 6198), (71, 910)]
