import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import rtgui


def test_the_surface_is_small_and_loads_no_qt():
    assert dir(rtgui) == [
        "InputError",
        "Outcome",
        "__version__",
        "analyze",
        "check",
        "simulate",
        "track",
    ]
    script = "import rtgui, sys; rtgui.analyze; sys.exit('PySide6' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=True)


def test_simulated_tracks_are_taken_as_they_are():
    points = rtgui.simulate(tracks=5, fps=50, seed=1)
    tracks = rtgui.track(points, settings={"filters": {"enabled": False}})
    columns = ["track", "frame", "time_s", "x_um", "y_um"]
    pd.testing.assert_frame_equal(tracks[columns], points[columns], rtol=1e-9)
    assert tracks["kept"].all()


@pytest.mark.parametrize("keep_column", [True, False])
def test_a_table_from_trackpy_may_have_its_frames_as_index(keep_column):
    linked = pd.DataFrame({"y": [1.0, 2], "x": [3.0, 4], "frame": [5, 6], "particle": [7, 7]})
    tracks = rtgui.track(linked.set_index("frame", drop=not keep_column), fps=10, pixel_size=2)
    assert tracks[["track", "frame", "x_um"]].to_numpy().tolist() == [[7, 5, 6], [7, 6, 8]]


def test_a_mapping_makes_groups():
    groups = {name: rtgui.simulate(tracks=1, seed=seed) for seed, name in enumerate(["wt", "cheY"])}
    outcome = rtgui.analyze(groups, method="published", seed=4)
    assert [recording["group"] for recording in outcome.results["recordings"]] == ["wt", "cheY"]
    assert (outcome.results["method"], outcome.results["seed"]) == ("published", 4)
    assert len(outcome.tracks) == sum(map(len, groups.values()))


def test_doubts_are_warnings_and_faults_are_errors():
    points = rtgui.simulate(tracks=2)
    with pytest.warns(UserWarning, match=r"in µm already.* in_pixels=") as caught:
        rtgui.track(points, pixel_size=0.5)
    assert caught[0].filename == __file__
    with pytest.raises(rtgui.InputError, match=r"frame rate.* fps=\.$"):
        rtgui.track(points.drop(columns="time_s"))
    with pytest.raises(rtgui.InputError, match="trim_s"):
        rtgui.track(points, settings={"filters": {"trim_s": -1}})
    with pytest.raises(TypeError, match="tumble_rate"):
        rtgui.simulate(tumblerate=1)
