from dataclasses import replace

import pytest

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.facts import tracking_notices
from tests.experiments import table_recording


def warnings(stated_by, fps, given_by, notices=()):
    recording = table_recording()
    found = Calibration(fps=Measure(value=4, source=stated_by))
    source = recording.source.model_copy(update={"found": found, "notices": notices})
    recording = replace(recording, source=source, calibration=found.overridden(fps, 1, given_by))
    return {notice.code: notice.severity for notice in tracking_notices(Experiment((recording,)))}


@pytest.mark.parametrize(
    ("stated_by", "given_by", "severity"),
    [
        ("ImageJ metadata", "entered by you", "note"),
        ("ImageJ metadata", "as for another", "note"),
        ("ImageJ metadata", "given as an option", "caution"),
        ("timestamps in the OME metadata", "entered by you", "caution"),
    ],
)
def test_a_rate_that_was_corrected_by_hand_is_no_caution(stated_by, given_by, severity):
    assert warnings(stated_by, 20, given_by) == {"calibration_overridden": severity}


def test_timestamps_are_said_to_be_believed_only_while_they_are():
    believed = (Notice(code="rate_contradicted", message="rtgui believes the timestamps."),)
    assert list(warnings("timestamps", 4, "entered by you", believed)) == ["rate_contradicted"]
    assert "rate_contradicted" not in warnings("timestamps", 20, "entered by you", believed)
