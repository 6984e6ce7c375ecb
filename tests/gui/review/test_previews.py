import time
from dataclasses import replace

import numpy as np
import pytest

from rtgui.gui.widgets.marks import ACCEPTED, REJECTED
from rtgui.processing.jobs.preview import Previewer
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.report.overlay.symbols import TRACK_COLOURS
from tests.gui.review.recordings import clump, lower_cell, upper_cell
from tests.gui.review.workbench import pixels, where


@pytest.fixture
def segmenting(movie):
    movie.document.set_setting("segmentation", "threshold_method", "manual")
    movie.document.set_setting("segmentation", "manual_threshold", 800)
    movie.document.set_frame(10)
    movie.turn_to(movie.segmentation)
    movie.settle()
    return movie


def marked(bench, mark, place):
    points = where(bench.canvas, mark.colour) - bench.canvas.to_widget(*place).toTuple()
    return bool((np.hypot(*points.T) < 30).any())


def test_cells_get_rings_and_rejected_objects_crosses(segmenting):
    bench = segmenting
    assert bench.segmentation.status.summary.text() == ("Frame 10: 2 accepted, 1 too large")
    places = upper_cell(10), lower_cell(10), clump(10), upper_cell(0)
    assert [marked(bench, ACCEPTED, place) for place in places] == [True, True, False, False]
    assert [marked(bench, REJECTED, place) for place in places] == [False, False, True, False]


def test_the_newest_of_many_settings_is_the_one_shown(segmenting):
    for area in range(16, 101):
        segmenting.segmentation.form.fields["max_area_um2"].setValue(area)
    segmenting.settle()
    assert "3 accepted" in segmenting.segmentation.status.summary.text()
    assert marked(segmenting, ACCEPTED, clump(10))


@pytest.fixture
def drafting(movie, qtbot, monkeypatch):
    """A new width has its draft on show, and its whole preview waits until it is cancelled."""
    movie.turn_to(movie.segmentation)
    movie.settle()
    segment = Previewer.segment

    def held(previewer, frame, pixel_size, settings, progress):
        def report(step):
            progress(step)
            while step.partial and settings.cell_width_um == 2:
                time.sleep(0.005)
                progress(replace(step, partial=None))

        return segment(previewer, frame, pixel_size, settings, report)

    monkeypatch.setattr(Previewer, "segment", held)
    movie.document.set_setting("segmentation", "cell_width_um", 2)
    qtbot.waitUntil(lambda: movie.state.previews.cells.is_draft, timeout=60_000)
    return movie


def test_a_draft_is_called_one_and_gives_way_to_an_undo(drafting):
    summary = drafting.segmentation.status.summary
    assert "accepted" not in summary.text()
    assert marked(drafting, ACCEPTED, upper_cell(0))
    drafting.document.undo_stack.undo()
    drafting.settle()
    assert drafting.state.previews.cells.result.settings.cell_width_um == 0
    assert "accepted" in summary.text()


def test_a_setting_that_was_replaced_before_its_draft_is_not_finished(drafting):
    drafting.document.undo_stack.undo()
    drafting.settle()
    for width in 2, 2.5:
        drafting.document.set_setting("segmentation", "cell_width_um", width)
    drafting.settle()
    assert drafting.state.previews.cells.answered.settings.cell_width_um == 2.5


def test_a_draft_goes_with_its_dock(drafting):
    drafting.turn_to(drafting.tracks)
    drafting.settle()
    assert drafting.state.previews.cells.result is None


def test_layers(segmenting):
    def colour_at(x, y):
        point = segmenting.canvas.to_widget(x, y).toPoint()
        return pixels(segmenting.canvas)[point.y(), point.x()].tolist()

    beside_cross = clump(10)[0] + 4, clump(10)[1]
    segmenting.segmentation.layers["mask"].click()
    segmenting.settle()
    assert colour_at(*upper_cell(10)) == [255, 255, 255]
    assert colour_at(*beside_cross) == [150, 70, 10]
    assert colour_at(150, 10) == [0, 0, 0]
    segmenting.segmentation.layers["subtracted"].click()
    segmenting.settle()
    assert 80 < colour_at(*upper_cell(10))[0] < 200
    segmenting.turn_to(segmenting.tracks)
    segmenting.settle()
    assert colour_at(*upper_cell(10))[0] > 220
    assert not marked(segmenting, ACCEPTED, upper_cell(10))


def test_the_docks_show_what_was_learned_and_let_it_be_overruled(movie):
    movie.turn_to(panel := movie.segmentation)
    movie.settle()
    assert "µm wide" in panel.learned.text()
    assert panel.form.fields["cell_width_um"].text() == "Automatic"
    assert not panel.form.fields["erosion_radius_um"].isVisible()
    movie.drag_line(panel.histogram, panel.histogram.limits[0], 1700)
    assert movie.document.settings.segmentation.least_contrast == pytest.approx(1700, abs=40)

    movie.turn_to(movie.tracking)
    movie.settle()
    speed = movie.tracking.form.fields["max_speed_um_s"]
    assert speed.value() == round(movie.state.previews.links.result.learned_speed) != 80
    speed.setValue(55)
    movie.settle()
    assert (movie.document.settings.tracking.learn_speed, speed.value()) == (False, 55)


def test_dragging_the_threshold_makes_it_manual_in_one_undo_step(movie):
    movie.document.set_setting("segmentation", "recipe", "paper")
    movie.turn_to(movie.segmentation)
    movie.settle()
    histogram, before = movie.segmentation.histogram, movie.document.settings
    assert len(where(histogram, "#0072b2")) > 50
    movie.drag_line(histogram, histogram.limits[0], 1200)
    settings = movie.document.settings.segmentation
    assert settings.threshold_method == "manual"
    assert settings.manual_threshold == pytest.approx(1200, abs=20)
    assert movie.state.previews.cells.result.found.threshold == settings.manual_threshold
    movie.document.undo_stack.undo()
    assert movie.document.settings == before


def test_the_tracking_preview_follows_the_settings_and_the_frame(segmenting):
    bench = segmenting
    bench.turn_to(bench.tracking)
    bench.settle()
    summary = bench.tracking.status.summary
    assert summary.text().startswith("Frames 10 to 29: 2 tracks, 38 links")
    assert sum(len(where(bench.canvas, colour)) for colour in TRACK_COLOURS) > 300
    bench.document.set_frame(45)
    bench.settle()
    assert summary.text().startswith("Frames 30 to 49: 2 tracks")
    # The cells swim at 20 and 30 µm/s.
    bench.drag_line(bench.tracking.histogram, bench.tracking.histogram.limits[1], 33)
    assert "Raise it" in bench.tracking.status.warning.text()
    bench.tracking.form.fields["max_speed_um_s"].setValue(25)
    bench.settle()
    assert "19 links" in summary.text()


def test_tracks_are_marked_stale_until_the_setting_is_undone(movie, qtbot):
    document = movie.document
    with qtbot.waitSignal(document.tracking_requested) as request:
        movie.tracking.track.click()
    assert request.args == [document.recording.id]
    tracking = track_recording(document.recording, document.settings)
    document.store_tracking(document.recording.id, tracking)

    def stale():
        movie.settle()
        texts = movie.tracking.warning.text(), movie.tracks.stale.text()
        return ["stale" in text for text in (*texts, str(movie.canvas.captions.warnings))]

    assert not any(stale())
    document.set_setting("tracking", "max_gap_frames", 5)
    assert all(stale())
    document.undo_stack.undo()
    assert not any(stale())


def test_panels_say_why_there_is_no_preview(segmenting, tmp_path):
    recording = segmenting.document.recording
    moved = recording.source.model_copy(update={"path": tmp_path / "gone.tif"})
    segmenting.document.change_recording(recording.id, "Move", source=moved)
    segmenting.settle()
    assert "gone.tif" in segmenting.segmentation.status.warning.text()


def test_a_table_has_nothing_to_track(table):
    table.turn_to(table.tracking)
    assert "table of tracks" in table.tracking.status.summary.text()
    assert not table.tracking.track.isEnabled()


def test_shutting_down_in_mid_preview_leaves_nothing_running(movie, qtbot):
    movie.turn_to(movie.tracking)
    movie.state.playback.set_playing(True)
    movie.state.shut_down()
    movie.document.set_frame(30)
    qtbot.wait(20)
    assert not movie.state.busy
