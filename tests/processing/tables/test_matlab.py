"""Files are written by SciPy, or by mat-io where that cannot: -v7.3 and table objects."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from rtgui.processing.core.problems import InputError
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import read, read_all
from tests.processing.tables.swimmers import (
    CELLS,
    RAGGED,
    assert_cells,
    each_track,
    swimmers,
)

STRINGS = "future.infer_string"


@pytest.fixture(params=["scipy", "v7", "v7.3"])
def save(request, tmp_path):
    def write(**variables):
        path = tmp_path / "треки.mat"
        if request.param != "scipy":
            # On import, mat-io sets this option of pandas for the whole process.
            with warnings.catch_warnings(action="ignore"), pd.option_context(STRINGS, True):
                pytest.importorskip("matio").save_to_mat(path, variables, version=request.param)
        elif any(isinstance(value, pd.DataFrame) for value in variables.values()):
            pytest.skip("SciPy writes no table objects")
        else:
            savemat(path, variables)
        return path

    return write


def structures(members):
    array = np.empty((len(members), 1), [(name, object) for name in members[0]])
    for index, member in enumerate(members):
        for name, value in member.items():
            array[name][index, 0] = np.atleast_2d(np.asarray(value, float))
    return array


def cell_array(members):
    array = np.empty((len(members), 1), object)
    for index, member in enumerate(members):
        array[index, 0] = member
    return array


def test_a_matrix(save):
    assert_cells(read(save(tracks=CELLS.to_numpy()), columns="track=1,frame=2,x=3,y=4"))


@pytest.mark.parametrize("lying", [False, True])
def test_structures_with_a_matrix_of_positions(save, lying):
    members = [
        {
            "position": rows[["x", "y"]].T if lying else rows[["x", "y"]],
            "time": rows["frame"],
            "dT": 0.05,
        }
        for _, rows in each_track(RAGGED)
    ]
    assert_cells(read(save(tracks=structures(members))), RAGGED)


def test_structures_within_a_structure(save):
    members = [dict(rows[["frame", "x", "y"]]) for _, rows in each_track()]
    assert_cells(read(save(result={"fps": np.array([[20.0]]), "cells": structures(members)})))


def test_a_cell_for_each_recording(save):
    tables = CELLS, swimmers(1)
    movies = [structures([dict(rows.iloc[:, 1:]) for _, rows in each_track(t)]) for t in tables]
    for imported, table in zip(read_all(save(movies=cell_array(movies))), tables, strict=True):
        assert_cells(imported, table)


def test_a_structure_for_each_point(save):
    assert_cells(read(save(spots=structures(CELLS.to_dict("records")))))


def test_cells_of_bare_positions(save):
    paths = [rows[["x", "y"]].to_numpy() for _, rows in each_track()]
    assert_cells(read(save(paths=cell_array(paths))), codes=["rows_as_frames"])


@pytest.mark.parametrize("axes", [("frame", "track"), ("track", "frame")])
def test_matrices_of_x_and_of_y(save, axes):
    x, y = (RAGGED.pivot(index=axes[0], columns=axes[1], values=name).to_numpy() for name in "xy")
    assert_cells(read(save(X=x, Y=y)), RAGGED)


def test_utrack(save):
    """As the header of u-track's plotCompTrack.m describes the fields of `tracksFinal`."""

    def member(segments):
        first, last = segments[0]["frame"].min(), segments[-1]["frame"].max()
        places = np.full((len(segments), last - first + 1, 8), np.nan)
        events = []
        for index, rows in enumerate(segments):
            places[index, rows["frame"] - first] = [
                [r.x, r.y, 0, 1, 0.1, 0.1, 0, 0.1] for r in rows.itertuples()
            ]
            events += [[rows["frame"].min(), 1, index + 1, np.nan]]
            events += [[rows["frame"].max(), 2, index + 1, np.nan]]
        return {
            "tracksFeatIndxCG": np.isfinite(places[..., 0]),
            "tracksCoordAmpCG": places.reshape(len(segments), -1),
            "seqOfEvents": sorted(events),
        }

    table = RAGGED[RAGGED["frame"] != 12]
    tracks = [rows for _, rows in each_track(table)]
    assert_cells(read(save(tracksFinal=structures([member([rows]) for rows in tracks]))), table)
    compound = read(save(tracksFinal=structures([member(tracks)])))
    assert_cells(compound, table.assign(track=table["track"] - 1))
    assert compound.names[1] == "1/2"


def test_utracks_matrix(save):
    places = np.full((4, 30, 8), np.nan)
    places[RAGGED["track"] - 1, RAGGED["frame"] - 1, :2] = RAGGED[["x", "y"]]
    assert_cells(read(save(trackedFeatureInfo=places.reshape(4, -1))), RAGGED)


def test_a_table_object(save):
    parts = CELLS.assign(strain="wt"), swimmers(1).assign(strain="cheY")
    table = pd.concat(parts, ignore_index=True).astype({"strain": "category"})
    table["Time"] = pd.to_timedelta(table["frame"] * 50, "ms")
    found = read_all(save(spots=table))
    assert [imported.name for imported in found] == ["wt", "cheY"]
    assert_cells(found[1], parts[1], ["restarting_ids"])
    assert scales(found[1])[0] == 20


def test_a_truncated_file_is_explained(save):
    path = save(tracks=CELLS.to_numpy())
    with pytest.raises(InputError, match="truncated"):
        read(path, path.read_bytes()[:-200])
