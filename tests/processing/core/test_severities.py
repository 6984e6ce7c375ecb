import json
import zipfile

import pytest

from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.migrations import migrate
from rtgui.processing.experiment.storage import load_experiment
from tests.processing.experiment.test_format_1 import SAMPLE


def test_a_code_has_its_usual_severity_unless_one_is_stated():
    codes = "implausible_speed", "poor_fit", "time_holds_frames"
    assert [Notice(code=code, message="").severity for code in codes] == [
        "problem", "caution", "note",
    ]  # fmt: skip
    assert Notice(code="implausible_speed", message="", severity="note").severity == "note"


def test_a_chosen_chamber_is_routine_only_if_it_is_sure():
    notices = (Notice(code="chamber_chosen", message="", severity=s) for s in ("note", "caution"))
    assert [notice.is_routine for notice in notices] == [True, False]


def test_a_notice_about_a_part_is_lowered_but_never_raised():
    problem, note = (Notice(code="x", message="", severity=s) for s in ("problem", "note"))
    assert (problem.at_most("caution").severity, note.at_most("caution")) == ("caution", note)


def test_stored_notices_get_their_severity():
    (notice,) = load_experiment(SAMPLE).analysis.results.fits["published"].notices
    assert (notice.code, notice.severity) == ("negative_rate", "note")


@pytest.mark.parametrize(("value", "severity"), [(None, "problem"), (1.0, "caution")])
def test_a_stored_lack_of_data_is_a_problem_if_it_left_no_value(value, severity):
    with zipfile.ZipFile(SAMPLE) as archive:
        content = json.loads(archive.read("experiment.json"))
    results = content["analysis"]["results"]
    results["fits"]["calibrated"]["parameters"] = {"tumble_rate": {"value": value}}
    results["notices"] = [{"code": "too_little_data", "message": ""}]
    assert migrate(content)["analysis"]["results"]["notices"][0]["severity"] == severity
