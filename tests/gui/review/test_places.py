import pytest

from rtgui.gui.review import editing
from tests.gui.review.test_by_hand import draw


def test_a_clicked_source_replaces_the_gradient_and_can_be_dragged(table):
    document, canvas = table.document, table.canvas
    editing.set_gradient(document, 90)
    table.press("g", shift=True)
    table.click(120, 80)
    source = document.recording.point_source
    assert (source.x, source.y, source.unit) == pytest.approx((120, 80, "px"), abs=1)
    assert document.recording.gradient_deg is None
    table.drag(canvas, canvas.to_widget(source.x, source.y), canvas.to_widget(150, 60))
    assert document.recording.point_source.x == pytest.approx(150, abs=1.5)
    document.undo_stack.undo()
    assert canvas.places.source.pos().x() == source.x
    table.press("g", shift=True)
    assert document.recording.point_source is None
    assert not canvas.places.source.isVisible()


def test_regions_are_drawn_reshaped_and_undone(table):
    document, canvas = table.document, table.canvas
    for left in (60, 140):
        table.press("b", shift=True)
        table.click(left, 50)
        draw(canvas, [(left, 50), (left + 40, 110)])
    first, second = document.recording.regions
    assert (first.name, second.name) == ("Region 1", "Region 2")
    assert second.corners[2] == pytest.approx((180, 110), abs=1)
    table.drag(canvas, canvas.to_widget(*second.corners[2]), canvas.to_widget(200, 90))
    assert document.recording.regions[1].corners[2] == pytest.approx((200, 90), abs=1.5)
    document.undo_stack.undo()
    document.undo_stack.undo()
    assert document.recording.regions == (first,)
    assert [own[0].isVisible() for own in canvas.places.corners] == [True, False]
