"""Forms made from the declarations of settings."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Generic, TypeVar

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLabel, QWidget

from rtgui.gui.document import Document
from rtgui.gui.widgets.controls import ChoiceField, NumberField, plain_label, plain_tooltip
from rtgui.processing.core.problems import InputError
from rtgui.processing.settings import Section, Spec

_Section = TypeVar("_Section", bound=Section)
_NO_LIMIT = 1e12


class SectionForm(QWidget, Generic[_Section]):
    """Edits a `Section`. `fields` holds the widgets by setting name; `value` is always valid."""

    edited = Signal(str, object)  # a setting's name and its new value

    def __init__(self, value: _Section, names: Sequence[str] | None = None) -> None:
        super().__init__()
        self.value = value
        self.fields: dict[str, QWidget] = {}
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        specs = {spec.name: spec for spec in value.specs()}
        for name in specs if names is None else names:
            self._add(specs[name])
        self.problem = plain_label(role="error")
        self._rows.addRow(self.problem)
        self.show_value(value)

    def show_value(self, value: _Section) -> None:
        self.value = value
        self._rows.setRowVisible(self.problem, False)
        for name, field in self.fields.items():
            shown = getattr(value, name)
            with QSignalBlocker(field):
                if isinstance(field, QCheckBox):
                    field.setChecked(shown)
                elif isinstance(field, ChoiceField):
                    field.setCurrentIndex(field.findData(shown))
                elif isinstance(field, NumberField) and field.value() != shown:
                    field.setValue(shown)

    def show_row(self, name: str, visible: bool) -> None:
        self._rows.setRowVisible(self.fields[name], visible)

    def reword(self, spec: Spec) -> None:
        field = self.fields[spec.name]
        field.setAccessibleName(spec.label)
        field.setToolTip(_tooltip(spec))
        if isinstance(label := self._rows.labelForField(field), QLabel):
            label.setText(spec.label)
            label.setToolTip(field.toolTip())

    def show_only(self, names: Collection[str]) -> None:
        for name, field in self.fields.items():
            self._rows.setRowVisible(field, name in names)

    def _add(self, spec: Spec) -> None:
        field = self.fields[spec.name] = self._field(spec)
        field.setObjectName(spec.name)
        field.setAccessibleName(spec.label)
        field.setToolTip(_tooltip(spec))
        if spec.kind is bool:
            self._rows.addRow(field)
        else:
            label = QLabel(spec.label)
            label.setToolTip(field.toolTip())
            self._rows.addRow(label, field)

    def _field(self, spec: Spec) -> QWidget:
        if spec.kind is bool:
            box = QCheckBox(spec.label)
            box.toggled.connect(partial(self._edit, spec))
            return box
        if spec.choices:
            choice = ChoiceField()
            for item in spec.choices:
                choice.addItem(item.capitalize(), item)
            choice.currentIndexChanged.connect(lambda index: self._edit(spec, spec.choices[index]))
            return choice
        number = NumberField()
        if spec.kind is int:
            number.setDecimals(0)
        number.setRange(
            -_NO_LIMIT if spec.low is None else spec.low,
            _NO_LIMIT if spec.high is None else spec.high,
        )
        number.setSingleStep(spec.step or 1)
        number.setSuffix(spec.unit if spec.unit in ("", "°") else f" {spec.unit}")
        number.valueChanged.connect(partial(self._edit, spec))
        number.refused.connect(self._refuse)
        return number

    def _edit(self, spec: Spec, entered: object) -> None:
        try:
            self.show_value(self.value.changed(**{spec.name: spec.kind(entered)}))
        except InputError as error:
            self.show_value(self.value)
            self._refuse(str(error))
        else:
            self.edited.emit(spec.name, getattr(self.value, spec.name))

    def _refuse(self, reason: str) -> None:
        self.problem.setText(f"Not changed: {reason}.")
        self._rows.setRowVisible(self.problem, True)


class SettingsForm(SectionForm[Section]):
    """Bound both ways to one section of the document's settings."""

    def __init__(
        self, document: Document, section: str, names: Sequence[str] | None = None
    ) -> None:
        super().__init__(getattr(document.settings, section), names)
        self._document, self._section = document, section
        self.edited.connect(self._store)
        document.changed.connect(self._follow)

    def _store(self, name: str, value: object) -> None:
        self._document.set_setting(self._section, name, value)

    def _follow(self) -> None:
        value = getattr(self._document.settings, self._section)
        if value != self.value:
            self.show_value(value)


def _tooltip(spec: Spec) -> str:
    if spec.kind not in (int, float) or spec.low is None or spec.high is None:
        return plain_tooltip(spec.help)
    limits = f"From {spec.low:g} to {spec.high:g} {spec.unit}".strip()
    return plain_tooltip(f"{spec.help}\n{limits}; the default is {spec.default:g}.")
