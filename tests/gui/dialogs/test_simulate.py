from PySide6.QtWidgets import QLabel

from rtgui.gui.dialogs.simulate import SimulateDialog
from rtgui.processing.swimming.simulator import SPECIES


def test_a_species_fills_the_form_and_only_settings_that_matter_are_shown(qtbot):
    dialog = SimulateDialog(None)
    qtbot.addWidget(dialog)

    def shown():
        forms = dialog.cells, dialog.tracks
        return {
            n for form in forms for n, field in form.fields.items() if field.isVisibleTo(dialog)
        }

    assert "tumble_diffusivity" in shown()
    assert not {"flick_angle_deg", "depth_of_field_um", "wobble_um"} & shown()
    dialog.species.setCurrentIndex(dialog.species.findData("vibrio"))
    dialog.species.activated.emit(dialog.species.currentIndex())
    dialog.tracks.fields["tracks"].setValue(50)
    dialog.chamber.setCurrentIndex(dialog.chamber.findData("deep"))
    simulation = dialog.simulation()
    assert simulation.parameters == SPECIES["vibrio"]
    assert (simulation.scenario.fps, simulation.scenario.chamber) == (50, "deep")
    assert (simulation.scenario.tracks, simulation.scenario.mean_track_s) == (50, 10)
    assert {"flick_angle_deg", "depth_of_field_um"} <= shown()
    for kind, chamber in (("A movie", "deep"), ("Tracks in 3D, as a table", "tracked_3d")):
        dialog.kind.setCurrentText(kind)
        assert dialog.simulation().scenario.chamber == chamber

    dialog.everything.setChecked(True)
    assert "tumble_diffusivity" not in shown()
    dialog.cells.fields["wobble_um"].setValue(0.2)
    dialog.everything.setChecked(False)
    assert {"wobble_um", "wobble_hz"} & shown() == {"wobble_um"}


def test_cells_that_stop_are_not_said_to_tumble(qtbot):
    dialog = SimulateDialog(None)
    qtbot.addWidget(dialog)
    for species, word, other in (("rhodobacter", "stop", "tumble"), ("e-coli", "tumble", "stop")):
        dialog.species.setCurrentIndex(dialog.species.findData(species))
        dialog.species.activated.emit(dialog.species.currentIndex())
        labels = [own for own in dialog.cells.findChildren(QLabel) if own.isVisibleTo(dialog)]
        assert f"{word.capitalize()} rate λ" in [label.text() for label in labels]
        assert not [own.text() for own in labels if other in (own.text() + own.toolTip()).lower()]


def test_cells_circle_along_the_glass_unless_told_otherwise(qtbot):
    dialog = SimulateDialog(None)
    qtbot.addWidget(dialog)

    def circling_in(chamber):
        dialog.chamber.setCurrentIndex(dialog.chamber.findData(chamber))
        return dialog.simulation().parameters.circling_rate

    dialog.cells.fields["swimming_speed"].setValue(31)
    assert circling_in("surface") > 0.3 and circling_in("thin") == 0
    assert dialog.simulation().parameters.swimming_speed == 31
    dialog.cells.fields["circling_rate"].setValue(-1)
    assert circling_in("surface") == -1
