"""Compares a sample of the experiment format with what is saved of it today."""

import json
import zipfile

from rtgui.processing.experiment.storage import save_experiment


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
    assert new == old
