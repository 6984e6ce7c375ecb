import pytest
from PySide6.QtCore import Qt

from rtgui.gui.docks.recordings.details import DetailsForm
from rtgui.gui.review import places
from rtgui.processing.tracks.edits import PointSource
from tests.gui.widgets.test_forms import enter
from tests.samples import points_of, recording_of


@pytest.fixture
def cues(qtbot, document):
    form = DetailsForm(document)
    qtbot.addWidget(form)
    points = points_of([0j, 100 + 60j])
    document.add_recording(recording_of(points, pixel_size=2.0, gradient_deg=90))
    document.select_recording(document.experiment.recordings[0].id)
    yield form.cues


def test_a_source_is_shown_and_typed_in_micrometres_and_replaces_the_gradient(
    qtbot, document, cues
):
    cues.has_source.click()
    assert (cues.x.value(), cues.y.value()) == (100, 60)
    assert document.recording.gradient_deg is None
    enter(qtbot, cues.y, "-12,5")
    assert document.recording.point_source == PointSource(x=100, y=-12.5)
    document.undo_stack.undo()
    document.undo_stack.undo()
    assert (document.recording.point_source, document.recording.gradient_deg) == (None, 90)
    assert not cues.has_source.isChecked()


def test_a_stimulus_is_typed_and_removed(qtbot, document, cues):
    cues.has_stimulus.click()
    assert document.recording.stimulus_s == 0
    enter(qtbot, cues.stimulus, "12.5")
    assert document.recording.stimulus_s == 12.5
    cues.has_stimulus.click()
    assert document.recording.stimulus_s is None


def test_regions_are_renamed_and_removed(qtbot, document, cues):
    for shift in (0, 20):
        places.add_region(document, [shift, shift + 10, shift + 10j])
    enter(qtbot, cues.names[1], " near  plug ")
    assert [region.name for region in document.recording.regions] == ["Region 1", "near plug"]
    qtbot.mouseClick(cues.removers[0], Qt.MouseButton.LeftButton)
    assert [name.text() for name in cues.names] == ["near plug", ""]
    document.undo_stack.undo()
    assert len(document.recording.regions) == 2
