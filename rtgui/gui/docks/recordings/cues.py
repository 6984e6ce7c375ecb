"""The stimulus, the source and the named regions of the selected recordings, as rows of a form."""

from functools import partial

from PySide6.QtCore import QObject, QSignalBlocker
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.document import Document
from rtgui.gui.review import editing, places
from rtgui.gui.widgets.controls import NumberField, plain_tooltip
from rtgui.gui.widgets.theme import icon
from rtgui.processing.experiment.state import Recording
from rtgui.processing.tracks.edits import NamedRegion, PointSource

DIFFERS = "differs"  # in a field whose value is not the same for all
_FARTHEST = 1e6


class CueRows(QObject):
    def __init__(self, document: Document, form: QFormLayout) -> None:
        super().__init__(form)
        self._document, self._form = document, form
        self._values: object = None
        self._listed: tuple[NamedRegion, ...] = ()
        self.has_source, self.has_stimulus = QCheckBox("Source"), QCheckBox("Stimulus")
        self.x, self.y = (
            _field(-_FARTHEST, " µm", "Source x"),
            _field(-_FARTHEST, " µm", "Source y"),
        )
        self.stimulus = _field(-1, " s", "Stimulus")
        self.names: list[QLineEdit] = []
        self.removers: list[QToolButton] = []
        self._regions = QWidget()
        self._rows = QVBoxLayout(self._regions)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setSpacing(2)
        _explain(
            "A point that gives off attractant, such as a capillary's tip: its x and y. Up the "
            "gradient is then towards it. You can also drag it on the movie.",
            *(self.has_source, self.x, self.y),
        )
        _explain(
            "When the cells were stimulated, in seconds from the recording's start. Ticking it "
            "takes the time of the frame on show.",
            *(self.has_stimulus, self.stimulus),
        )
        form.addRow(self.has_source, _side_by_side(self.x, self.y))
        form.addRow(self.has_stimulus, self.stimulus)
        form.addRow("Regions", self._regions)

        self.has_source.clicked.connect(self._switch_source)
        self.has_stimulus.clicked.connect(self._switch_stimulus)
        self.x.valueChanged.connect(partial(self._move_source, "x"))
        self.y.valueChanged.connect(partial(self._move_source, "y"))
        self.stimulus.valueChanged.connect(self._set_stimulus)
        document.changed.connect(self._refresh)
        document.selection_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        shown = self._document.selection
        values = [(r.id, r.stimulus_s, r.point_source, _source_um(r), r.regions) for r in shown]
        if values == self._values:
            return  # and so what a person is typing stays
        self._values = values
        sources = [_source_um(item) for item in shown]
        self.has_source.setChecked(any(item.point_source for item in shown))
        self.has_stimulus.setChecked(any(item.stimulus_s is not None for item in shown))
        _show(self.x, [None if own is None else own.real for own in sources], "x")
        _show(self.y, [None if own is None else own.imag for own in sources], "y")
        _show(self.stimulus, [item.stimulus_s for item in shown], "time")
        self._list(tuple(dict.fromkeys(region for item in shown for region in item.regions)))

    def _list(self, regions: tuple[NamedRegion, ...]) -> None:
        self._listed = regions
        self._form.setRowVisible(self._regions, bool(regions))
        for index in range(len(self.names), len(regions)):
            name, remover = QLineEdit(), QToolButton()
            name.setAccessibleName("Region")
            _explain("Regions of one name count as one, also across recordings.", name)
            remover.setIcon(icon("close"))
            remover.setAutoRaise(True)
            remover.setToolTip("Remove this region")
            name.editingFinished.connect(partial(self._rename, index))
            remover.clicked.connect(partial(self._remove, index))
            self._rows.addWidget(_side_by_side(name, remover))
            self.names.append(name)
            self.removers.append(remover)
        for index, name in enumerate(self.names):
            (name.parentWidget() or name).setVisible(index < len(regions))
            name.setText(regions[index].name if index < len(regions) else "")

    def _rename(self, index: int) -> None:
        if index < len(self._listed):
            region, name = self._listed[index], " ".join(self.names[index].text().split())
            self.names[index].setText(name or region.name)
            places.rename_region(self._document, region, name or region.name)

    def _remove(self, index: int) -> None:
        places.remove_region(self._document, self._listed[index])

    def _switch_source(self, wanted: bool) -> None:
        if wanted and (recording := self._document.recording):
            field = editing.field_of(recording)
            middle = complex(field.left + field.right, field.top + field.bottom) / 2
            places.click_source(self._document, middle)
        else:
            places.set_source(self._document, None)

    def _move_source(self, axis: str, value: float) -> None:
        """Each recording keeps its other coordinate."""
        sources = {item.id: _source_um(item) for item in self._document.selection}
        usual = next((own for own in sources.values() if own is not None), 0j)
        changes = {}
        for key, own in sources.items():
            place = usual if own is None else own
            source = PointSource(x=place.real, y=place.imag).model_copy(update={axis: value})
            changes[key] = {"point_source": source, "gradient_deg": None}
        self._document.change_recordings("Move the source", changes)

    def _switch_stimulus(self, wanted: bool) -> None:
        recording = self._document.recording
        now = self._document.frame / recording.fps if recording and recording.fps else 0.0
        self._set_stimulus(round(now, 2) if wanted else None)

    def _set_stimulus(self, time: float | None) -> None:
        time = None if time is None or time < 0 else time
        text = "Remove the stimulus" if time is None else f"Set the stimulus to {time:g} s"
        changes = {item.id: {"stimulus_s": time} for item in self._document.selection}
        self._document.change_recordings(text, changes)


def _source_um(recording: Recording) -> complex | None:
    source, size = recording.point_source, recording.calibration.pixel_size
    if source is None or (source.unit == "px" and size is None):
        return None
    return source.in_um(size.value if size else 1)


def _field(least: float, unit: str, name: str) -> NumberField:
    field = NumberField()
    field.setRange(least, _FARTHEST)
    field.setDecimals(2 if unit == " s" else 1)
    field.setSuffix(unit)
    field.setAccessibleName(name)
    field.setButtonSymbols(NumberField.ButtonSymbols.NoButtons)
    field.setMinimumWidth(field.fontMetrics().averageCharWidth() * 6)
    return field


def _show(field: NumberField, values: list[float | None], unset: str) -> None:
    distinct = set(values)
    field.setEnabled(bool(distinct - {None}))
    value = distinct.pop() if len(distinct) == 1 else None
    with QSignalBlocker(field):
        # At the foot of its range, the field shows this text in place of a number.
        field.setSpecialValueText(DIFFERS if distinct else unset)
        field.setValue(field.minimum() if value is None else value)


def _explain(text: str, *widgets: QWidget) -> None:
    for widget in widgets:
        widget.setToolTip(plain_tooltip(text))


def _side_by_side(*widgets: QWidget) -> QWidget:
    box = QWidget()
    row = QHBoxLayout(box)
    row.setContentsMargins(0, 0, 0, 0)
    row.setSpacing(4)
    for widget in widgets:
        row.addWidget(widget)
    return box
