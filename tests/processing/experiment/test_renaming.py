from dataclasses import replace
from pathlib import Path

from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Experiment, renamed
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.inference.results import Level, Results, Split
from tests.experiments import analysed, table_recording


def results(labels=(), notices=()):
    levels = tuple(Level(label=label, centre=0, tracks=1, parameters={}) for label in labels)
    return Results(
        method="calibrated",
        split=Split(axis="Recording", categorical=True, levels=levels),
        notices=tuple(Notice(code="drift", message=text).about(*names) for text, *names in notices),
    )


def rename(experiment, index, name):
    return experiment.with_recording(replace(experiment.recordings[index], name=name))


def test_names_change_where_they_are_names_and_nowhere_else():
    old = results(
        ["cells", "2, track 2", "wt_1", "wt_1 (2)"],
        [("the cells drift at 2 µm/s.", "cells", "2"), ("x", "wt_1.csv"), ("x", "wt_1")],
    )
    names = {"cells": "2", "2": "cells", "wt_1": r"\1", "wt_1 (2)": "wt_1 (2)"}
    assert renamed(old, names) == results(
        ["2", "cells, track 2", r"\1", "wt_1 (2)"],
        [("the cells drift at 2 µm/s.", "2", "cells"), ("x", "wt_1.csv"), ("x", r"\1")],
    )


def test_results_stay_current_under_a_new_name_also_in_a_file(tmp_path):
    recordings = table_recording("a"), table_recording("b", 1)
    experiment = rename(analysed(Experiment(recordings), results(["a", "b"])), 0, "first")
    save_experiment(experiment, tmp_path / "a.rtexp")
    experiment = rename(load_experiment(tmp_path / "a.rtexp"), 1, "a")
    assert experiment.is_analysed and experiment.analysis.results == results(["first", "a"])


def test_results_that_arrive_after_a_renaming_get_the_new_name():
    before = Experiment((table_recording("a"),))
    analysis = analysed(before, results(["a"])).analysis
    after = replace(rename(before, 0, "b"), analysis=analysis)
    assert after.is_analysed and after.analysis.results == results(["b"])


def test_taking_the_name_of_a_removed_recording_can_be_undone():
    whole = analysed(Experiment((table_recording("a"), table_recording("b", 1))), results("ab"))
    taken = rename(replace(whole, recordings=whole.recordings[1:]), 0, "a")
    undone = replace(rename(taken, 0, "b"), recordings=whole.recordings)
    assert undone.is_analysed and undone.analysis.results == results("ab")


def test_a_recording_may_have_the_name_of_a_quantity(tmp_path):
    said = "D0 and DT are undetermined."
    experiment = analysed(Experiment((table_recording("a"),)), results(notices=[(said, "a")]))
    save_experiment(rename(experiment, 0, "D0"), tmp_path / "a.rtexp")
    experiment = rename(load_experiment(tmp_path / "a.rtexp"), 0, "b")
    assert [notice.message for notice in experiment.analysis.results.notices] == [f"b: {said}"]


def test_stored_warnings_follow_a_new_name():
    experiment = load_experiment(Path(__file__).with_name("format-2.rtexp"))
    notices = experiment.analysis.results.notices
    place, notice = next((place, each) for place, each in enumerate(notices) if each.subject)
    index = [recording.name for recording in experiment.recordings].index(notice.subject[0])
    after = rename(experiment, index, "other").analysis.results.notices[place]
    assert after.message == f"other: {notice.text}"
