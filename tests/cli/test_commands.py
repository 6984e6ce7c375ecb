import io
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from rtgui import __version__, gui
from rtgui.cli import main
from rtgui.processing.experiment.storage import load_experiment
from tests.experiments import write_swimmer_movie

TRACK = "track a.csv --fps 20 --pixel-size 1 --out out"


def test_the_version_is_printed_without_heavy_imports():
    command = [sys.executable, "-X", "importtime", "-m", "rtgui", "--version"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"rtgui {__version__}\n")
    assert "numpy" not in done.stderr
    assert "PySide6" not in done.stderr


def test_compiling_ahead_leaves_no_file_behind(rtgui, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    done = rtgui("--compile")
    assert (done.status, done.err, done.out.splitlines()[-1]) == (0, "", "rtgui is ready.")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_without_a_command_the_window_gets_the_paths(rtgui, monkeypatch):
    calls = []
    app = SimpleNamespace(run=lambda *given: calls.append(given) or 7)
    monkeypatch.setattr(gui, "app", app, raising=False)
    assert rtgui("*.csv --demo").status == 7
    assert calls == [([Path("a.csv")], "plain")]


@pytest.mark.parametrize("command", ["", "track", "analyze", "simulate"])
def test_help_prints_on_a_console_that_knows_only_ascii(command, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", console)
    assert main([*command.split(), "--help"]) == 0
    assert console.buffer.getvalue().startswith(f"usage: rtgui {command}".encode())


def test_a_program_without_a_console_runs(rtgui, monkeypatch):
    with monkeypatch.context() as windowed:
        windowed.setattr(sys, "stdout", None)
        windowed.setattr(sys, "stderr", None)
        assert [main(line.split()) for line in (TRACK, "track")] == [0, 2]


def test_a_terminal_gets_a_progress_bar(rtgui, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "0% |" in rtgui(TRACK).err


def test_a_table_keeps_its_ids_frames_and_every_point(rtgui):
    Path("b.csv").write_text("track,frame,x,y\n70,12,3,4\n9,5,0,0\n9,6,0,2\n70,10,1,2\n")
    done = rtgui("track b.csv --fps 10 --pixel-size 0.5 --out new/out")
    assert (done.status, done.err) == (0, "")
    assert "Writing tracks.csv" in done.out
    assert Path("new/out/tracks.csv").read_text().splitlines() == [
        "recording,track,frame,time_s,x_um,y_um,kept",
        "b,9,5,0.5,0.0,0.0,0",
        "b,9,6,0.6,0.0,1.0,0",
        "b,70,10,1.0,0.5,1.0,0",
        "b,70,12,1.2,1.5,2.0,0",
    ]


def test_filters_follow_the_preset_and_the_flag(rtgui):
    Path("strict.toml").write_text("[filters]\nmin_displacement_um = 9000\n")

    def kept(options):
        assert rtgui(f"{TRACK} --quiet {options}").out == ""
        return pd.read_csv("out/tracks.csv")["kept"].mean()

    assert 0.3 < kept("") < 0.9
    assert kept("--settings strict.toml") == 0
    assert kept("--settings strict.toml --no-filter") == 1


def test_our_own_tracks_read_back_unchanged(rtgui):
    rtgui(TRACK)
    before = pd.read_csv("out/tracks.csv")
    assert rtgui("track out/tracks.csv --out out").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("out/tracks.csv"), before, rtol=1e-12)


def test_a_movie_is_tracked_with_its_own_calibration_and_exported(rtgui):
    write_swimmer_movie(Path("m.tif"))
    assert rtgui("track m.tif --out out --export napari --export trackmate").status == 0
    points = pd.read_csv("out/tracks.csv")
    assert (points["frame"].min(), points["time_s"].max()) == (0, pytest.approx(59 / 20))
    assert points["y_um"].max() < 121 * 0.5 < points["x_um"].max() < 161 * 0.5
    assert pd.read_csv("out/m.napari.csv")["x"].tolist() == pytest.approx(points["x_um"] * 2)
    assert Path("out/m.trackmate.xml").read_text().count("<detection") == len(points)


def test_a_skipped_input_is_a_warning(rtgui):
    done = rtgui(f"{TRACK} gone.csv --keep-going")
    assert done.status == 0
    assert done.err.startswith("Warning: Skipped gone.csv")


def test_simulated_tracks_come_with_their_truth_and_repeat_with_their_seed(rtgui):
    for folder, seed in (("one", 1), ("two", 1), ("three", 2)):
        options = f"--tracks 5 --tumble-rate 1.5 --modulate-tumble-rate 0.3 --seed {seed}"
        assert rtgui(f"simulate --out {folder} --gradient -30 {options}").status == 0
    one, two, three = (Path(f, "simulated-tracks.csv").read_text() for f in ("one", "two", "three"))
    assert one == two != three
    assert json.loads(Path("one/truth.json").read_text())["parameters"]["tumble_rate"] == 1.5
    (recording,) = load_experiment(Path("one/simulated.rtexp")).pool
    assert (recording.truth.tumble_rate, recording.gradient_deg) == (1.5, 330)


def test_a_simulated_movie_has_the_size_asked_for(rtgui):
    assert rtgui("simulate --out s --movie --width 96 --height 64 --frames 12").status == 0
    (recording,) = load_experiment(Path("s/simulated.rtexp")).recordings
    assert (recording.source.shape, recording.source.frames) == ((64, 96), 12)
