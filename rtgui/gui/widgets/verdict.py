"""The verdict on a recording, with each aspect's measure and what to do about it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from rtgui.gui.widgets.controls import plain_label, show_text
from rtgui.gui.widgets.theme import colours, icon
from rtgui.processing.inference.results import ASPECTS, Aspect, Quality

# By verdict or grade: a shape as well as a colour, for those who cannot tell the colours apart.
_GOOD, _FAIR, _BAD = ("check-circle", "good"), ("alert", "warning"), ("close-octagon", "error")
LOOKS = {
    "good": _GOOD, "usable": _FAIR, "fair": _FAIR, "record_again": _BAD, "bad": _BAD,
    None: ("minus", "muted"),
}  # fmt: skip


class VerdictCard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline, self.advice = plain_label(role="heading"), plain_label()
        self.rows = {key: (QLabel(), plain_label()) for key in ASPECTS}
        self._shown: Quality | None = None
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 0, 4)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        grid.addWidget(self.headline, 0, 0, 1, 2)
        grid.addWidget(self.advice, 1, 0, 1, 2)
        for row, (symbol, text) in enumerate(self.rows.values(), 2):
            text.setMinimumWidth(1)
            grid.addWidget(symbol, row, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(text, row, 1)
        self.hide()

    def show_quality(self, quality: Quality | None) -> None:
        self.setVisible(quality is not None)
        if quality is None or quality is self._shown:
            return
        self._shown, size = quality, self.fontMetrics().height()
        self.headline.setText(quality.headline)
        show_text(self.advice, quality.advice)
        for key, (symbol, text) in self.rows.items():
            aspect = quality.aspects[key]
            shape, role = LOOKS[aspect.grade]
            symbol.setPixmap(icon(shape, getattr(colours(), role)).pixmap(size))
            symbol.setAccessibleName(aspect.grade or "not judged")
            # Those that are not judged for one reason share a row.
            alike = [k for k, a in quality.aspects.items() if k == key or _same_gap(a, aspect)]
            names = ", ".join(ASPECTS[k] for k in alike).capitalize()
            text.setText(f"{names}: {aspect.told(but=quality.advice)}")
            for widget in (symbol, text):
                widget.setVisible(key == alike[-1])


def _same_gap(one: Aspect, other: Aspect) -> bool:
    return one.grade is None and one == other
