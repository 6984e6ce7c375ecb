from dataclasses import replace

from rtgui.processing.experiment.state import Experiment
from tests.experiments import plain_experiment, table_recording


def shown(panel):
    return {name for name, field in panel.fields.items() if field.isVisible()}


def splits(panel):
    field = panel.fields["split_by"]
    return {field.itemData(i) for i in range(field.count()) if not field.view().isRowHidden(i)}


def test_it_edits_every_setting_and_asks_for_the_analysis(desk, qtbot):
    panel, settings = desk.panel, desk.document.settings
    assert not panel.analyse.isEnabled() and not panel.show_results.isEnabled()
    assert set(panel.fields) == {name for name, _ in (*settings.inference, *settings.conditions)}
    desk.document.load(plain_experiment())
    panel.fields["pattern"].setCurrentText("Stops (Rhodobacter)")
    assert desk.document.settings.inference.pattern == "stop"
    with qtbot.waitSignals([desk.document.analysis_requested, panel.results_requested]):
        panel.analyse.click()
        panel.show_results.click()


def test_it_shows_only_what_the_recordings_need(desk):
    panel, one = desk.panel, table_recording()
    desk.document.load(Experiment((one,)))
    assert shown(panel) == {"pattern", "split_by"}
    assert splits(panel) == {"nothing", "time"}
    panel.fields["split_by"].setCurrentText("Time")
    assert shown(panel) == {"pattern", "split_by", "bins"}
    panel.more.click()
    assert {"method", "seed"} < shown(panel) and "sectors" not in shown(panel)

    other = table_recording("other", seed=1, group="b", gradient_deg=0.0)
    desk.document.load(Experiment((replace(one, group="a"), other)))
    assert shown(panel) == panel.fields.keys() - {"bins"}
    assert splits(panel) == {"nothing", "time", "recording", "position"}


def test_a_changed_setting_is_never_hidden_without_a_trace(desk):
    panel = desk.panel
    desk.document.load(plain_experiment())
    desk.document.set_setting("conditions", "split_by", "distance")
    desk.document.set_setting("conditions", "delay_steps", 4)
    assert "distance" in splits(panel)
    assert panel.more.text() == "Advanced (1 changed)"
    panel.unfold(panel.fields["delay_steps"])
    assert "delay_steps" in shown(panel)
