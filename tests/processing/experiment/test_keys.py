"""The expected keys were computed by the first release, and saved files hold their like."""

from pathlib import Path

from rtgui.processing.experiment.keys import result_key
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.settings import Settings


def test_settings_hash_as_released():
    names = "segmentation tracking filters smoothing heuristic inference conditions"
    sections = [getattr(Settings(), name) for name in names.split()]
    assert result_key(*sections) == "fc86ef1bfabd06c48779a479bb5ad796"


def test_planes_limits_and_edits_hash_as_released():
    movie, table, _ = load_experiment(Path(__file__).with_name("format-1.rtexp")).recordings
    assert result_key(table.plane, movie.limits, *table.edits) == "ebe2549ecf66a61da17a68972f55cebc"
