import json
from dataclasses import replace
from pathlib import Path

import pytest

import rtgui as package
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.tracks.edits import Exclude


def test_a_species_gives_defaults_that_options_overrule(rtgui):
    options = "--species vibrio --tumble-rate 3 --chamber tracked_3d --flow-x 4 --tracks 20"
    assert rtgui(f"simulate --out s {options}").status == 0
    truth = json.loads(Path("s/truth.json").read_text())
    assert (truth["swimmer"]["pattern"], truth["scenario"]["fps"]) == ("flick", 50)
    assert len(truth["parameters"]) == 7
    experiment = load_experiment(Path("s/simulated.rtexp"))
    assert "z_um" in experiment.pool[0].tracking.points
    values = experiment.true_values
    assert values == pytest.approx(truth["true_values"])
    assert [values[key] for key in ("tumble_rate", "flow_x", "reversal_share")] == [3, 4, 0.5]
    assert "tumble_diffusivity" not in values


def test_a_movie_of_a_deep_chamber(rtgui):
    size = "--width 96 --height 64 --frames 6 --cells 3"
    line = f"simulate --out s --movie --species p-putida --chamber deep {size}"
    assert rtgui(line).status == 0
    (recording,) = load_experiment(Path("s/simulated.rtexp")).recordings
    assert recording.scale()[0] == 30
    assert recording.true_values["speed_ratio"] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--speed-ratio 2", "speed-ratio has no effect while pattern is 'tumble'"),
        ("--tumble-angle-deg 50", "while tumbles is 'paper'"),
        ("--depth-of-field-um 10", "while chamber is 'thin'"),
        ("--movie --chamber tracked_3d", '"thin" or "deep"'),
        ("--movie --chamber deep --optics ideal", "needs real optics"),
    ],
)
def test_options_that_would_do_nothing_are_refused(rtgui, options, message):
    done = rtgui(f"simulate --out s {options}")
    assert done.status == 2
    assert message in done.err


def test_a_notebook_has_the_same_options():
    points = package.simulate(species="p-putida", chamber="deep", tracks=30)
    assert set(points["true_run"]) == {0, 1}
    assert (points["time_s"] == points["frame"] / 30).all()
    with pytest.raises(package.InputError, match="vibrio"):
        package.simulate(species="yeast")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_simulation_takes_the_place_of_an_earlier_one(rtgui):
    assert rtgui("simulate --out s --movie --width 96 --height 64 --frames 6").status == 0
    Path("s/notes.txt").write_text("mine")
    for seed in 1, 2:
        assert rtgui(f"simulate --out s --tracks 20 --seed {seed}").status == 0
        files = contents("s")
        assert set(files) == {"notes.txt", "simulated-tracks.csv", "simulated.rtexp", "truth.json"}
        assert json.loads(files["truth.json"])["seed"] == seed
    (recording,) = load_experiment(Path("s/simulated.rtexp")).recordings
    assert recording.source.path.samefile("s/simulated-tracks.csv")


@pytest.mark.parametrize("name", ["simulated-tracks.csv", "simulated.rtexp", "truth.json", "edits"])
def test_a_simulation_overwrites_nobodys_work(rtgui, name):
    assert rtgui("simulate --out s --tracks 20").status == 0
    if name == "edits":
        path = Path("s", name := "simulated.rtexp")
        (recording,) = load_experiment(path).recordings
        save_experiment(Experiment((replace(recording, edits=(Exclude(track=1),)),)), path)
    else:
        Path("s", name).write_text("[1, 2]")
    before = contents("s")
    done = rtgui("simulate --out s --tracks 20 --seed 1")
    assert done.status == 2 and name in done.err
    assert contents("s") == before


def test_cells_that_stop_along_the_glass(rtgui):
    assert rtgui("simulate --out s --species rhodobacter --chamber surface --tracks 20").status == 0
    truth = json.loads(Path("s/truth.json").read_text())
    assert (truth["swimmer"]["pattern"], truth["scenario"]["chamber"]) == ("stop", "surface")
    assert truth["true_values"]["circling_rate"] > 0.3
    assert truth["true_values"]["tumble_time"] == pytest.approx(1 / 1.6)
