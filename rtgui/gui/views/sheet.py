"""The recordings as a sheet, in which many are described at once."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import (
    QAbstractItemModel,
    QAbstractTableModel,
    QEvent,
    QLocale,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QFont, QGuiApplication, QKeyEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QStyledItemDelegate,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.document import Document
from rtgui.gui.widgets.controls import (
    button,
    make_action,
    plain_label,
    plain_tooltip,
    separator,
    show_text,
)
from rtgui.gui.widgets.theme import colours
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.sheet_columns import COLUMNS, DESCRIBED, cell_text, edited
from rtgui.processing.experiment.sheet_filling import Cells, copied, pasted, suggested
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import counted

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_MOVES = Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Home, Qt.Key.Key_End
_COMMANDING = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
_KEYS = list(COLUMNS)
_MEASURES = "fps", "pixel_size"
_LETTERS = 6, 30  # the least and the most width of a column
_MOST_NAMED = 3
_HINT = "What you type fills all selected cells."


class SheetModel(QAbstractTableModel):
    """A text that cannot be read stays in its cell, marked, so that it can be mended there."""

    noted = Signal()  # `refused` or `offer` may have changed

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.recordings: Sequence[Recording] = ()
        self.refused: dict[tuple[str, str], tuple[str, str]] = {}  # id and column: text and cause
        self.offer: Cells = {}
        self._declined: set[str] = set()

    def refresh(self) -> None:
        recordings = self._document.experiment.recordings
        before = {recording.id: recording for recording in self.recordings}
        now = {recording.id: recording for recording in recordings}
        self.refused = {
            (own, key): entry
            for (own, key), entry in self.refused.items()
            if own in now and cell_text(now[own], key) == cell_text(before[own], key)
        }
        self.offer = {k: row for k, row in suggested(recordings).items() if k not in self._declined}
        if list(before) != list(now):
            self.beginResetModel()
            self.recordings = recordings
            self.endResetModel()
        elif recordings:
            self.recordings = recordings
            self.dataChanged.emit(self.index(0, 0), self.index(len(now) - 1, len(_KEYS) - 1))
        self.noted.emit()

    def enter(self, step: str, cells: Cells) -> None:
        """As one step for Undo."""
        changes, refused = {}, dict[tuple[str, str], tuple[str, str]]()
        for recording in self._document.experiment.recordings:
            if row := cells.get(recording.id):
                # Some cells count only together, as a source's x and y do.
                waiting = (key for key in _KEYS if (recording.id, key) in self.refused)
                row = {key: self.refused[recording.id, key][0] for key in waiting} | row
                new, causes = edited(recording, row)
                changed = (n for n in DESCRIBED if getattr(new, n) != getattr(recording, n))
                changes[recording.id] = {name: getattr(new, name) for name in changed}
                refused |= {(recording.id, key): (row[key], why) for key, why in causes.items()}
                for key in row:
                    self.refused.pop((recording.id, key), None)
        self._document.change_recordings(step, changes)
        self.refresh()
        self.refused |= refused
        self.refresh()

    def decline_offer(self) -> None:
        self._declined |= self.offer.keys()
        self.refresh()

    def text(self, index: _Index) -> str:
        recording, key = self.recordings[index.row()], _KEYS[index.column()]
        refused = self.refused.get((recording.id, key))
        return refused[0] if refused else cell_text(recording, key)

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.recordings)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(_KEYS)

    def flags(self, index: _Index) -> Qt.ItemFlag:
        flags, key = super().flags(index), _KEYS[index.column()]
        if key == "name":
            flags |= Qt.ItemFlag.ItemIsUserCheckable
        return flags if key == "file" else flags | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, side: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if side == Qt.Orientation.Horizontal and role in (_Role.DisplayRole, _Role.ToolTipRole):
            column = COLUMNS[_KEYS[section]]
            return column.title if role == _Role.DisplayRole else column.help
        return super().headerData(section, side, role)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        recording, key = self.recordings[index.row()], _KEYS[index.column()]
        offered = self.offer.get(recording.id, {}).get(key, "") if key != "name" else ""
        match role:
            case _Role.DisplayRole:
                return " ".join(self.text(index).split()) or offered
            case _Role.EditRole:
                return self.text(index)
            case _Role.CheckStateRole if key == "name":
                return Qt.CheckState.Checked if recording.included else Qt.CheckState.Unchecked
            case _Role.TextAlignmentRole if COLUMNS[key].numeric:
                return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            case _Role.ForegroundRole if offered or not recording.included:
                return QColor(colours().muted)
            case _Role.FontRole if offered:
                font = QFont()
                font.setItalic(True)
                return font
            case _Role.BackgroundRole if trouble := self._trouble(recording, key):
                return QColor(trouble[0])
            case _Role.ToolTipRole:
                trouble = self._trouble(recording, key)
                return plain_tooltip(trouble[1] if trouble else self.text(index))
        return None

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
        if role == _Role.CheckStateRole:
            ticked = Qt.CheckState(value) == Qt.CheckState.Checked
            self._document.tick([self.recordings[index.row()]], ticked)
        return role == _Role.CheckStateRole

    def _trouble(self, recording: Recording, key: str) -> tuple[str, str] | None:
        """The colour and the words for a cell that needs attention."""
        if refused := self.refused.get((recording.id, key)):
            return colours().error_fill, f"Not taken: {refused[1]}"
        if key in _MEASURES and recording.included:
            measure = getattr(recording.calibration, key)
            if not (measure and measure.confirmed):
                doubt = measure and f"From {measure.source}. Type it to confirm it."
                return colours().warning_fill, doubt or "Needed, and not in the file."
        return None


class _Typing(QStyledItemDelegate):
    typed = Signal(QModelIndex, str)

    def setEditorData(self, editor: QWidget, index: _Index) -> None:
        # What a person is typing survives tracks that arrive meanwhile.
        if not (isinstance(editor, QLineEdit) and editor.isModified()):
            super().setEditorData(editor, index)

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: _Index) -> None:
        if isinstance(editor, QLineEdit) and editor.isModified():
            editor.setModified(False)
            self.typed.emit(index, editor.text())


class _Cells(QTableView):
    """Letters and arrows are its own. Elsewhere they step through frames, and cut tracks."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            typed = event.text() and event.text().isprintable()
            if (typed or event.key() in _MOVES) and not event.modifiers() & _COMMANDING:
                event.accept()
                return True
        return super().event(event)


class SheetView(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.model, self.table = SheetModel(document), _Cells()
        self._remarks: list[str] = []  # about the last paste
        table, typing = self.table, _Typing(self)
        table.setAccessibleName("Sheet of recordings")
        table.setModel(self.model)
        table.setItemDelegate(typing)
        table.setWordWrap(False)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        table.horizontalHeader().setResizeContentsPrecision(0)  # only the rows in view
        table.horizontalHeader().setHighlightSections(False)
        self.hint, self.trouble = plain_label(_HINT, "muted"), plain_label(role="warning")
        self.offer, self._offer_text = QWidget(), plain_label(role="note")
        self.accept, self.decline = QPushButton("Fill them in"), QPushButton("No, thanks")
        self.accept.setProperty("role", "primary")
        self._make_actions()
        self._lay_out()

        typing.typed.connect(self._type)
        typing.closeEditor.connect(self._step_down)
        self.accept.clicked.connect(self._take_offer)
        self.decline.clicked.connect(self.model.decline_offer)
        self.model.noted.connect(self._show_notes)
        document.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _make_actions(self) -> None:
        new = partial(make_action, self)
        self.copy = new("Copy", "Copy the selected cells", self._copy, "Ctrl+C")
        self.paste = new(
            "Paste", "Paste cells. Under headings, with a column Name or File, they find their "
            "places themselves", self._paste, "Ctrl+V", "content-paste",
        )  # fmt: skip
        self.fill_down = new(
            "Fill down", "Give the selected cells the value of the topmost", self._fill_down,
            "Ctrl+D", "arrow-collapse-down",
        )  # fmt: skip
        self.clear = new("Clear", "Empty the selected cells", self._clear, "Del")
        self.copy_all = new(
            "Copy all", "Copy the whole sheet with its headings, for a spreadsheet",
            self._copy_all, picture="content-copy",
        )  # fmt: skip
        self.tick = new("Tick", "Use these recordings", partial(self._tick, True))
        self.untick = new("Untick", "Keep them, but leave them out", partial(self._tick, False))
        actions = [self.copy, self.paste, self.fill_down, self.clear, separator(self)]
        for action in actions:
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.table.addActions([*actions, self.tick, self.untick])
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    def _lay_out(self) -> None:
        tools, offer, column = QHBoxLayout(), QHBoxLayout(self.offer), QVBoxLayout(self)
        tools.addWidget(self.hint, 1)
        for action in (self.fill_down, self.paste, self.copy_all):
            tool = button(action, labelled=True)
            tool.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            tools.addWidget(tool)
        offer.setContentsMargins(0, 0, 0, 0)
        offer.addWidget(self._offer_text, 1)
        offer.addWidget(self.accept)
        offer.addWidget(self.decline)
        self.trouble.setMinimumWidth(1)
        column.setContentsMargins(6, 4, 6, 4)
        column.addLayout(tools)
        column.addWidget(self.offer)
        column.addWidget(self.table, 1)
        column.addWidget(self.trouble)

    def _refresh(self) -> None:
        if self.isVisible():
            count, self._remarks = self.model.rowCount(), []
            self.model.refresh()
            if self.model.rowCount() != count:
                self._fit_columns()

    def _fit_columns(self) -> None:
        least, most = (count * self.fontMetrics().horizontalAdvance("0") for count in _LETTERS)
        self.table.resizeColumnsToContents()
        for column in range(len(_KEYS)):
            self.table.setColumnWidth(column, min(max(self.table.columnWidth(column), least), most))

    def _show_notes(self) -> None:
        model = self.model
        keys = [k for k in ("group", "day", "dose") if any(k in r for r in model.offer.values())]
        what = " and ".join(filter(None, [", ".join(keys[:-1]), *keys[-1:]]))
        self._offer_text.setText(f"The names of the files suggest the {what}, shown in grey.")
        self.offer.setVisible(bool(keys))
        names = {recording.id: recording.name for recording in model.recordings}
        lines = [
            f"{names[own]}, {COLUMNS[key].title}: {cause}"
            for (own, key), (_, cause) in list(model.refused.items())[:_MOST_NAMED]
        ]
        if lines:
            count = counted(len(model.refused), "red cell")
            lines.insert(0, f"Until you mend {count}, what stood there before still holds.")
        show_text(self.trouble, "\n".join([*self._remarks, *lines]))

    def _selected(self) -> list[QModelIndex]:
        chosen = self.table.selectionModel().selectedIndexes()
        return sorted(chosen, key=lambda index: (index.row(), index.column()))

    def _enter(self, step: str, texts: Sequence[tuple[QModelIndex, str]]) -> None:
        cells: Cells = {}
        for index, text in texts:
            row = cells.setdefault(self.model.recordings[index.row()].id, {})
            row[_KEYS[index.column()]] = text
        self._remarks = []
        self.model.enter(step, cells)
        self._fit_columns()

    def _type(self, index: QModelIndex, text: str) -> None:
        key, chosen = _KEYS[index.column()], self._selected()
        several = index in chosen and key != "name"
        cells = [cell for cell in chosen if cell.column() == index.column()] if several else [index]
        self._enter(f"Edit “{COLUMNS[key].title}”", [(cell, text) for cell in cells])

    def _step_down(self, _: QWidget, hint: QStyledItemDelegate.EndEditHint) -> None:
        """After Enter, as in a spreadsheet."""
        index = self.table.currentIndex()
        below = index.siblingAtRow(index.row() + 1)
        if hint == hint.SubmitModelCache and below.isValid() and len(self._selected()) == 1:
            self.table.setCurrentIndex(below)

    def _fill_down(self) -> None:
        """A cell alone takes the value above it, as in a spreadsheet."""
        chosen = [index for index in self._selected() if _KEYS[index.column()] != "name"]
        top = {index.column(): index for index in reversed(chosen)}
        if len(top) == len(chosen):
            top = {
                column: cell.siblingAtRow(max(cell.row() - 1, 0)) for column, cell in top.items()
            }
        self._enter("Fill down", [(cell, self.model.text(top[cell.column()])) for cell in chosen])

    def _clear(self) -> None:
        self._enter("Clear cells", [(index, "") for index in self._selected()])

    def _tick(self, ticked: bool) -> None:
        rows = {index.row() for index in self._selected()}
        self._document.tick([self.model.recordings[row] for row in rows], ticked)

    def _take_offer(self) -> None:
        self.model.enter("Fill in from the names", self.model.offer)
        self._fit_columns()
        self.table.setFocus()

    def _copy(self) -> None:
        if chosen := self._selected():
            recordings = [self.model.recordings[row] for row in sorted({i.row() for i in chosen})]
            keys = [_KEYS[column] for column in sorted({index.column() for index in chosen})]
            QGuiApplication.clipboard().setText(copied(recordings, keys, QLocale().decimalPoint()))

    def _copy_all(self) -> None:
        text = copied(self.model.recordings, _KEYS, QLocale().decimalPoint(), headings=True)
        QGuiApplication.clipboard().setText(text)
        self._document.message.emit("Copied the sheet. Paste it into a spreadsheet.")

    def _paste(self) -> None:
        text = QGuiApplication.clipboard().text()
        chosen = self._selected() or [self.model.index(0, 0)]
        if not text or not self.model.recordings:
            return
        rows, column = sorted({i.row() for i in chosen}), min(i.column() for i in chosen)
        try:
            paste = pasted(text, self.model.recordings, rows, _KEYS[column])
        except InputError as error:
            self._remarks = [f"Nothing was pasted: {error}"]
        else:
            self.model.enter("Paste", paste.cells)
            self._remarks = paste.left_out
            self._fit_columns()
        self._show_notes()
