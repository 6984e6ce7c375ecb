from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rtgui.processing.core.progress import silent
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import review, sample
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.inference.published.estimator import fit_published
from rtgui.processing.jobs.exports import TRACKS
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import Cut
from tests.processing.tables.samples import read, read_all


def swimmers(level=False):
    """Steps of about 1 µm in directions that wander; `level` cells avoid steep ones."""
    rng = np.random.default_rng(3)
    heading, steps = rng.normal(size=(20, 3)), []
    for _ in range(120):
        heading += 0.2 * rng.normal(size=heading.shape)
        heading[:, 2] *= 0.8 if level else 1
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        steps.append(heading * rng.normal(1, 0.1, (20, 1)))
    x, y, z = 200 + np.cumsum(steps, axis=0).T.reshape(3, -1)
    track, frame = np.divmod(np.arange(len(x)), 120)
    return pd.DataFrame({"track": track, "frame": frame, "x": x, "y": y, "z": z})


TABLE = swimmers()


def read_table(path, table, *header):
    return read(path, table.to_csv(index=False, header=["track", "frame", *(header or "xyz")]))


@pytest.mark.parametrize("table", [TABLE, swimmers(level=True)], ids=["open", "near a wall"])
def test_a_true_z_is_kept(path, table):
    imported = read_table(path, table)
    assert_allclose(imported.points["z_um"], table["z"])
    assert not imported.notices


def test_z_takes_the_unit_of_x_and_y(path):
    imported = read_table(path, TABLE.assign(z=TABLE["z"] * 1000), "x (µm)", "y (µm)", "z (nm)")
    assert_allclose(imported.points["z_um"], TABLE["z"])


@pytest.mark.parametrize("z", [0, np.nan, TABLE["track"] * 1.5])
def test_a_z_that_no_cell_moves_along_is_dropped_without_a_word(path, z):
    imported = read_table(path, TABLE.assign(z=z))
    assert "z_um" not in imported.points and not imported.notices


@pytest.mark.parametrize(
    ("z", "header", "cause"),
    [
        (TABLE["z"].round(), "xyz", "counts slices"),
        (TABLE["z"] // 5 * 2.5, ("x (µm)", "y (µm)", "z (µm)"), "counts slices"),
        (TABLE["z"], ("x (px)", "y (px)", "z (µm)"), "is in um, but x and y in px"),
        (TABLE["z"] * 0.4, "xyz", "not to the scale"),
        (TABLE["z"] * 3, "xyz", "not to the scale"),
        (TABLE["z"] / 1000, "xyz", "larger unit"),
        (TABLE["z"].where(TABLE["track"] > 9), "xyz", "missing in many rows"),
    ],
)
def test_a_z_that_is_no_such_position_is_not_believed(path, z, header, cause):
    imported = read_table(path, TABLE.assign(z=z), *header)
    (notice,) = imported.notices
    assert "z_um" not in imported.points and len(imported.points) == len(TABLE)
    assert notice.code == "projected_3d" and cause in notice.message


def test_a_few_rows_without_z_become_gaps(path):
    imported = read_table(path, TABLE.assign(z=TABLE["z"].mask(TABLE["frame"] == 7)))
    assert len(imported.points.dropna(subset="z_um")) == len(imported.points) == len(TABLE) - 20
    assert [notice.code for notice in imported.notices] == ["incomplete_rows"]


def test_z_reaches_the_estimators_through_scaling_and_edits(path):
    TABLE.to_csv(path, index=False)
    (recording,) = open_recordings(path)
    calibration = recording.calibration.overridden(20, 2, "test")
    edited = replace(recording, calibration=calibration, edits=(Cut(track=0, frame=60),))
    points = sample(edited, Settings()).points
    source = points["track"].replace(20, 0) * 120 + points["frame"]
    assert 20 in points["track"].to_numpy()
    assert_allclose(points["z_um"], 2 * TABLE["z"][source])


def calibrated(path, table):
    table.to_csv(path, index=False)
    (recording,) = open_recordings(path)
    return replace(recording, calibration=recording.calibration.overridden(20, 1, "test"))


def test_speed_and_displacement_are_those_in_space(path):
    diver = pd.DataFrame({"track": 99, "frame": range(120), "x": 5, "y": 5, "z": range(120)})
    seen = review(calibrated(path, pd.concat([TABLE, diver])), Settings())
    assert seen.tracks.loc[99, "reason"] == ""
    assert seen.tracks.loc[99, "mean_speed_um_s"] == pytest.approx(20)
    assert seen.points["speed_um_s"].mean() == pytest.approx(20, rel=0.03)


def test_the_published_estimator_sees_the_projection(path):
    settings = Settings(filters={"enabled": False})
    deep, flat = (
        fit_published([sample(calibrated(path, table), settings)], settings)
        for table in (TABLE, TABLE.drop(columns="z"))
    )
    assert deep.parameters == flat.parameters
    assert deep.curves["speed_histogram"] == flat.curves["speed_histogram"]


def test_z_is_stored_exported_and_read_back(path, tmp_path):
    flat = calibrated(tmp_path / "flat.csv", TABLE.drop(columns="z"))
    save_experiment(Experiment((calibrated(path, TABLE), flat)), tmp_path / "a.rtexp")
    TRACKS.write(load_experiment(tmp_path / "a.rtexp"), tmp_path / "tracks.csv", silent)
    assert list(pd.read_csv(tmp_path / "tracks.csv"))[-2:] == ["kept", "z_um"]
    deep, planar = read_all(tmp_path / "tracks.csv")
    assert_allclose(deep.points["z_um"], TABLE["z"])
    assert "z_um" not in planar.points and deep.notices == planar.notices == ()
