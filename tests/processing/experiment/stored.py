"""Compares a sample of the experiment format with what is saved of it today."""

import json
import zipfile
from dataclasses import replace

from rtgui.processing.experiment.state import ANALYSIS_VERSION
from rtgui.processing.experiment.storage import load_experiment, save_experiment


def as_if_current(experiment):
    analysis = replace(experiment.analysis, method_version=ANALYSIS_VERSION)
    return replace(experiment, analysis=analysis)


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def leaves(value, place=()):
    if not isinstance(value, dict | list):
        return {place: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: leaf for key, item in items for k, leaf in leaves(item, (*place, key)).items()}


def assert_saved_whole(experiment, sample, path):
    save_experiment(experiment, path)
    old, new = members(sample), members(path)
    before, after = (leaves(json.loads(each.pop("experiment.json"))) for each in (old, new))
    del before["written_by",], before["format",]
    assert {place: after[place] for place in before} == before
    assert new.items() >= old.items()
    assert load_experiment(path).analysis_is_current == experiment.analysis_is_current
