import numpy as np
import pandas as pd
import pytest
import tifffile

from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.synthetic_movie import MovieScenario, film, write_movie

SMALL = MovieScenario(
    width=160, height=96, frames=30, cells=1, stuck_cells=0, shading=0, noise=0, optics="ideal"
)


def render(path, seed=0, **changes):
    truth = write_movie(path, Parameters(), SMALL.changed(**changes), seed=seed)
    return tifffile.imread(path), truth


@pytest.mark.parametrize(("polarity", "depth"), [("dark", "8-bit"), ("bright", "16-bit")])
def test_a_cell_is_drawn_where_its_track_is(tmp_path, polarity, depth):
    frames, truth = render(tmp_path / "a.tif", polarity=polarity, depth=depth, frames=100)
    assert frames.shape == (100, 96, 160)
    assert frames.dtype == (np.uint8 if depth == "8-bit" else np.uint16)
    inside = truth[truth["x_um"].between(4, 76) & truth["y_um"].between(4, 44)]
    assert len(inside) > 5
    rows, columns = np.indices((96, 160))
    for point in inside.itertuples():
        signal = frames[point.frame] - np.median(frames[point.frame])
        assert (signal.sum() > 0) == (polarity == "bright")
        centre = [0.5 * np.average(axis, weights=signal) for axis in (columns, rows)]
        assert centre == pytest.approx([point.x_um, point.y_um], abs=0.02)


def test_shading_noise_and_stuck_cells(tmp_path):
    frames, truth = render(tmp_path / "a.tif", cells=0, shading=0.3, noise=0.03)
    assert truth.empty
    assert frames.mean(0).min() / frames.mean(0).max() == pytest.approx(0.7, abs=0.04)
    assert frames.std(0, ddof=1).mean() / frames.mean(0).max() == pytest.approx(0.03, rel=0.1)
    frames, _ = render(tmp_path / "b.tif", cells=0, stuck_cells=3)
    assert (frames == frames[0]).all()
    assert frames.min() < 0.6 * frames.max()


def test_true_tracks_never_leap_across_the_view(tmp_path):
    _, truth = render(tmp_path / "a.tif", cells=20, frames=100)
    steps = truth.groupby("track")[["frame", "x_um", "y_um"]].diff().dropna()
    assert truth["track"].nunique() > 30
    assert (steps["frame"] == 1).all()
    assert np.hypot(steps["x_um"], steps["y_um"]).max() < 2.5


def test_the_same_seed_gives_the_same_file(tmp_path):
    for name in "ab":
        render(tmp_path / f"{name}.tif", noise=0.02)
    assert (tmp_path / "a.tif").read_bytes() == (tmp_path / "b.tif").read_bytes()


def sinking(lengths, random, progress):
    track, frame = np.divmod(np.arange(lengths.sum()), lengths[0])
    columns = {"x_um": 0.0, "y_um": 0.0, "z_um": 1.0 * frame, "true_heading_rad": 0.0}
    return pd.DataFrame({"track": track, "frame": frame, **columns})


@pytest.mark.parametrize(("polarity", "sign"), [("dark", -1), ("bright", 1)])
def test_real_optics_blur_a_cell_away_from_the_focus(tmp_path, polarity, sign):
    scenario = SMALL.changed(optics="real", polarity=polarity, depth="16-bit", frames=40)
    truth = film(tmp_path / "a.tif", sinking, scenario, seed=1, deep=True)
    signal = sign * (tifffile.imread(tmp_path / "a.tif") / 12_000 - 1)
    rows, columns = (np.rint(truth[axis] / 0.5).astype(int) for axis in ("y_um", "x_um"))
    centres, depths = signal[truth["frame"], rows, columns], truth["z_um"].abs()
    assert centres[depths < 1].mean() == pytest.approx(scenario.contrast, rel=0.25)
    assert centres[depths.between(3, 4)].mean() > 0.5 * centres[depths < 1].mean()
    assert np.abs(centres[depths > 12]).mean() < 0.2 * centres[depths < 1].mean()
    has_halo = signal.min() < -0.05 * signal.max()
    assert has_halo == (polarity == "dark")
