from rtgui.processing.experiment.state import Experiment
from rtgui.processing.problems import Notice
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
