from PySide6.QtTest import QTest

from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import FittedChamber
from tests.experiments import analysed, plain_results, table_recording


def test_a_warning_leads_to_a_setting_behind_two_tabs(user):
    notices = (Notice(code="too_little_data", message="Few."),)
    results = plain_results().model_copy(update={"notices": notices})
    user.document.load(analysed(Experiment((table_recording(),)), results))
    user.settle()
    user.window.workspace.results.pages["summary"].cautions.rows[0].link.click()
    user.settle()
    field = user.window.focusWidget()
    assert field.objectName() == "min_duration_s"
    assert not field.visibleRegion().isEmpty()


def test_auto_shows_each_recordings_chamber_and_a_doubt_leads_to_it(user):
    doubt = Notice(code="chamber_unknown", message="Say which.", options=("chamber",)).about("b")
    chambers = FittedChamber(kind="deep"), FittedChamber(kind="thin", sure=False)
    results = plain_results().model_copy(update={"notices": (doubt,), "chambers": chambers})
    recordings = table_recording("a"), table_recording("b", 1)
    user.document.load(analysed(Experiment(recordings), results))
    user.settle()
    field = user.recordings.details.chamber
    assert field.currentText() == "Auto: fitted deep"
    user.window.workspace.results.pages["summary"].cautions.rows[0].link.click()
    user.settle()
    assert user.window.focusWidget() is field and field.currentText() == "Auto: cannot tell"
    QTest.keyClick(field, "t")
    assert [recording.chamber for recording in user.experiment.recordings] == ["auto", "thin"]
    assert not user.experiment.is_analysed and field.itemText(0) == "Auto"
