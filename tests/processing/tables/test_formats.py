import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.tables.columns import AmbiguousColumns
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import (
    ROWS,
    TABLE,
    assert_rows,
    read,
    read_all,
    renumbered,
)
from tests.processing.tables.writers import (
    TRACKS,
    matlab,
    mtrackj,
    trackmate_model,
    trackmate_tracks,
    workbook,
)

IN_ORDER = "track=1,frame=2,x=3,y=4"


def codes(imported):
    return [notice.code for notice in imported.notices]


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ('spaceUnits="micron" frameInterval="50" timeUnits="ms"', (20, 1)),
        ('spaceUnits="pixel" frameInterval="1.0" timeUnits="frame"', (None, None)),
        ('spaceUnits="nm" frameInterval="1.0" timeUnits="sec"', (None, 1e-3)),
        ('frameInterval="0" timeUnits="sec"', (None, None)),
    ],
)
def test_trackmate_tracks(path, units, expected):
    imported = read(path, trackmate_tracks(units))
    assert_rows(imported, renumbered(0, 1))
    assert scales(imported) == expected


@pytest.mark.parametrize(("pixel", "expected"), [(0.5, 1), (1.0, None)])
def test_trackmate_model(path, pixel, expected):
    imported = read(path, trackmate_model(pixel=pixel))
    assert_rows(imported)
    assert (scales(imported), codes(imported)) == ((20, expected), [])


@pytest.mark.parametrize("unit", ["inch", "cm"])
def test_a_model_calibrated_for_print_is_read_in_pixels(path, unit):
    imported = read(path, trackmate_model(unit, 1 / 72))
    assert_rows(imported, [(track, frame, 72 * x, 72 * y) for track, frame, x, y in ROWS])
    assert (scales(imported), codes(imported)) == ((20, None), ["unknown_unit"])


def test_a_branching_track_keeps_its_longest_path(path):
    imported = read(path, trackmate_model(branch=(1, 2)))
    assert_rows(imported)
    assert codes(imported) == ["branching_tracks"]
    assert "2 points" in imported.notices[0].message


def test_tracks_that_trackmate_hides_are_left_out(path):
    imported = read(path, trackmate_model(shown=[7]))
    assert_rows(imported, ROWS[5:])
    assert codes(imported) == ["hidden_tracks"]


def test_mtrackj(path):
    imported = read(path, mtrackj())
    assert_rows(imported)
    assert (scales(imported), codes(imported)) == ((None, None), [])


def test_mtrackj_with_time_stored_as_z(path):
    imported = read(path, mtrackj("{x} {y} {frame}.0 1.0 1.0"))
    assert_rows(imported)
    assert codes(imported) == ["time_stored_as_other_axis"]


def test_mtrackj_cut_short(path):
    imported = read(path, mtrackj()[:-32])
    assert_rows(imported, ROWS[:-1])
    assert codes(imported) == ["truncated_file"]


def test_mtrackj_ids_that_restart_in_each_cluster(path):
    imported = read(path, mtrackj().replace("Track 7", "Cluster 2\nTrack 2"))
    assert imported.names == {0: "cluster 1 track 2", 1: "cluster 2 track 2"}


@pytest.mark.parametrize("compressed", [False, True])
def test_a_matlab_matrix_needs_its_columns_named(path, compressed):
    with pytest.raises(AmbiguousColumns):
        read(path, matlab(compressed, note="text", other=np.eye(3), tracks=np.array(ROWS)))
    imported = read(path, columns=IN_ORDER)
    assert_rows(imported)
    assert codes(imported) == ["other_tables"]


def test_matlab_vectors_have_names(path):
    vectors = {name: column.to_numpy() for name, column in TABLE.items()}
    assert_rows(read(path, matlab(**vectors)))
    assert_rows(read(path, matlab(result=vectors)))


def test_matlab_with_a_cell_for_each_track(path):
    cells = np.empty(3, object)
    cells[:] = np.array(TRACKS[2])[:, 1:], np.empty((0, 0)), np.array(TRACKS[7])[:, 1:]
    assert_rows(read(path, matlab(tracks=cells), IN_ORDER), renumbered(1, 3))


def test_matlab_with_a_structure_for_each_track(path):
    members = [(*np.array(rows)[:, 1:].T, 0.5, "wild type") for rows in TRACKS.values()]
    fields = [(name, object) for name in ("frame", "x", "y", "speed", "strain")]
    assert_rows(read(path, matlab(cells=np.array(members, fields))), renumbered(1, 2))


def test_a_workbook_with_other_sheets_and_empty_rows(path):
    means = pd.DataFrame({"track": [2, 7], "x": [1, 2], "y": [1, 2]})
    imported = read(path, workbook(3, notes=pd.DataFrame(["hello"]), means=means, spots=TABLE))
    assert_rows(imported)
    assert codes(imported) == ["other_tables"]


def test_each_sheet_of_tracks_is_a_recording(path):
    first, second = read_all(path, workbook(a=TABLE, b=TABLE.astype(str)[5:]))
    assert (first.name, second.name) == (f"{path.stem} a", f"{path.stem} b")
    assert_rows(first)
    assert_rows(second, ROWS[5:])


MATLAB_HDF5 = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"


def test_without_h5py_a_matlab_file_is_not_called_damaged(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"-v7, or install h5py\.$"):
        read(path, MATLAB_HDF5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<svg></svg>", "not from TrackMate"),
        (trackmate_model()[:900], "truncated"),
        (trackmate_model().replace('Spot ID="3"', 'Spot ID="33"'), "spot 3, which is missing"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><Tracks>&b;</Tracks>', "cannot be read"),
        (mtrackj().replace("1010.25", "?"), "line 5.*not a whole point"),
        (MATLAB_HDF5, "truncated" if find_spec("h5py") else "needs the library h5py"),
        (b"MATLAB 4.0 MAT-file".ljust(128), "-v7"),
        (matlab(note="text"), "no numeric matrix"),
        (matlab(tracks=np.array(ROWS))[:-9], "truncated"),
        (b"PK\3\4" + bytes(50), "truncated"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals_name_the_file_and_the_cause(path, content, cause):
    with pytest.raises(InputError, match=f"^{path.name}: .*{cause}"):
        read(path, content)
