"""From a movie to a report, with the real estimators."""

import json

import pytest

from rtgui import cli
from rtgui.gui import self_test
from rtgui.processing.jobs.simulation import demo
from tests.gui.lookout import click
from tests.gui.review.workbench import pixels


def test_a_dropped_movie_becomes_a_report_with_the_numbers_of_the_command_line(user, tmp_path):
    (simulated,) = demo(tmp_path, small=True).recordings
    assert user.window.workspace.welcome.isVisible()
    user.drop(simulated.source.path)
    assert user.states == ["Needs calibration"]
    click(user.recordings.calibration.confirm)
    partials = []
    user.document.partial_results.connect(partials.append)
    user.run_all()

    assert user.states == ["Analysed"] and not user.problems
    assert len(partials) > 1 and partials[-1] is None
    assert user.window.workspace.results.isVisible()
    speed = user.experiment.analysis.results.fit.parameters["swimming_speed"].value
    assert speed == pytest.approx(simulated.truth.swimming_speed, rel=0.1)

    user.window.docks.turn_to("Tracks")
    user.document.set_frame(60)
    user.settle()
    drawn = pixels(user.window.workspace.movie.canvas)
    assert (drawn.max(axis=2) - drawn.min(axis=2) > 80).sum() > 200, "no trails on the grey movie"

    user.choose(user.services.exporter.everything, tmp_path / "window")
    user.choose(user.commands.save, tmp_path / "day.rtexp")
    assert "Swimming speed" in (tmp_path / "window/report.html").read_text(encoding="utf-8")
    assert cli.main(["analyze", str(tmp_path / "day.rtexp"), "--out", str(tmp_path / "cli")]) == 0
    ours, theirs = (
        json.loads((tmp_path / name / "results.json").read_text(encoding="utf-8"))["parameters"]
        for name in ("window", "cli")
    )
    assert ours == theirs


def test_the_self_test_passes(styled, capsys):
    assert self_test.run() == 0, capsys.readouterr().out
    assert "passed" in capsys.readouterr().out


def test_the_self_test_says_what_failed(styled, capsys, monkeypatch):
    def broken():
        raise ImportError("no module named nd2")

    monkeypatch.setattr("rtgui.processing.movies.formats.load_all_readers", broken)
    assert self_test.run() == 1
    said = capsys.readouterr().out
    assert "FAILED  every reader loads" in said and "no module named nd2" in said
