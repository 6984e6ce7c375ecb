import pytest
from PySide6.QtCore import QLocale, Qt

from rtgui.gui.widgets.controls import NumberField
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.processing.settings import Settings


def enter(qtbot, field, text):
    field.selectAll()
    qtbot.keyClicks(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)


@pytest.mark.parametrize("locale", ["en_US", "de_DE"])
@pytest.mark.parametrize(
    ("text", "value"), [("0,65", 0.65), ("0.65", 0.65), (",5", 0.5), ("150", 7), ("", 7)]
)
def test_number_field_reads_either_decimal_sign_and_never_a_part(qtbot, locale, text, value):
    field = NumberField()
    qtbot.addWidget(field)
    field.setLocale(QLocale(locale))
    field.setRange(0, 100)
    field.setSuffix(" µm")
    field.setValue(7)
    enter(qtbot, field, text)
    assert field.value() == value
    assert field.text() == f"{value} µm"


def test_form_is_bound_both_ways(qtbot, document):
    form = SettingsForm(document, "tracking")
    qtbot.addWidget(form)
    enter(qtbot, form.fields["max_gap_frames"], "4")
    assert document.settings.tracking.max_gap_frames == 4
    document.undo_stack.undo()
    assert form.fields["max_gap_frames"].value() == 2


def test_form_explains_a_refused_value(qtbot, document):
    form = SettingsForm(document, "segmentation", ["min_area_um2"])
    qtbot.addWidget(form)
    enter(qtbot, form.fields["min_area_um2"], "99")
    assert document.settings == Settings()
    assert form.fields["min_area_um2"].value() == 1
    assert "must not exceed" in form.problem.text()


@pytest.mark.parametrize("leave", [Qt.Key.Key_Return, Qt.Key.Key_Tab])
def test_form_explains_a_value_out_of_range(qtbot, document, leave):
    form = SettingsForm(document, "conditions", ["bins", "sectors"])
    qtbot.addWidget(form)
    with qtbot.waitActive(form):
        form.show()
    field = form.fields["bins"]
    field.setFocus()
    field.selectAll()
    qtbot.keyClicks(field, "24")
    assert not form.problem.isVisible()
    qtbot.keyClick(field, leave)
    assert document.settings == Settings()
    assert form.problem.isVisible()
    assert "24 is not a whole number from 2 to 10" in form.problem.text()


@pytest.mark.parametrize("section", Settings.model_fields)
def test_every_setting_has_a_field_with_a_tooltip(qtbot, document, section):
    form = SettingsForm(document, section)
    qtbot.addWidget(form)
    assert list(form.fields) == list(type(form.value).model_fields)
    assert all(field.toolTip() for field in form.fields.values())
