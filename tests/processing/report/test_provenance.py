from dataclasses import replace

from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.methods import methods_page
from rtgui.processing.report.provenance import settings_page
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.tracked import Learned
from tests.experiments import analysed, movie_recording, table_recording


def listed(experiment):
    return {label: value for _, label, value, *_ in settings_page(experiment).tables[0].rows}


def test_the_settings_give_the_learned_values_that_the_methods_give(tmp_path):
    learned = Learned(
        width_um=1, length_um=2, longest_um=8, max_speed_um_s=57, min_displacement_um=6.5
    )
    tracking = replace(table_recording().tracking, pixel_size=0.5, learned=learned)
    movie = replace(movie_recording(tmp_path / "a.tif"), tracking=tracking)
    experiment = analysed(Experiment((movie,)))
    rows, methods = listed(experiment), methods_page(experiment).paragraphs[0]
    for label, value in (("Highest speed", "57 µm/s"), ("Least displacement", "6.5 µm")):
        assert rows[label] == f"{value} (learned)" and value in methods
    assert "Cell width" in rows and not rows.keys() & {"Erosion radius", "Minmass", "Search range"}


def test_settings_that_had_no_effect_are_not_listed():
    rows = listed(Experiment((table_recording(),), Settings().changed("filters", enabled=False)))
    assert rows["Filter tracks"] == "off"
    assert not rows.keys() & {"Method", "Highest speed", "Trim each end"}
