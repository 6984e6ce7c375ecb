"""The light and dark looks, and icons that follow them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pyqtgraph
import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFontMetrics, QIcon, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    window: str
    base: str
    stripe: str
    button: str
    line: str
    text: str
    muted: str
    disabled: str
    accent: str
    link: str
    good: str
    warning: str
    warning_fill: str
    error: str
    note_fill: str
    good_fill: str
    error_fill: str


_LIGHT = Colours(
    window="#f2f4f6", base="#ffffff", stripe="#f5f7f9", button="#f8f9fa", line="#cdd3da",
    text="#1d242b", muted="#5b6672", disabled="#a0a8b1", accent="#0072b2", link="#0066a1",
    good="#00794f", warning="#945800", warning_fill="#fff3d6", error="#b3261e",
    note_fill="#e1effa", good_fill="#def3e8", error_fill="#fde3e0",
)  # fmt: skip
_DARK = Colours(
    window="#272b31", base="#1b1e23", stripe="#22262b", button="#363b43", line="#464d57",
    text="#e4e8ec", muted="#a0aab5", disabled="#6a737d", accent="#1c78b5", link="#6cbef0",
    good="#52c99b", warning="#f0b849", warning_fill="#453818", error="#ff8f85",
    note_fill="#1d3547", good_fill="#1b3d30", error_fill="#4d2523",
)  # fmt: skip

_STYLE = """
QLabel[role="title"] {{ font-size: 20pt; font-weight: 600; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="muted"] {{ color: {c.muted}; }}
QLabel[role="error"] {{ color: {c.error}; }}
QLabel[role="warning"], QLabel[role="note"] {{ padding: 5px 8px; border-radius: 4px; }}
QLabel[role="warning"] {{ background: {c.warning_fill}; }}
QLabel[role="note"] {{ background: {c.note_fill}; }}
QLabel[role="finding"] {{ font-size: 13pt; font-weight: 600; }}
QLabel[role="good"], QLabel[role="problem"] {{ padding: 5px 8px; border-radius: 4px; }}
QLabel[role="good"] {{ background: {c.good_fill}; }}
QFrame[role="problem"] {{ background: {c.error_fill}; border-radius: 4px; }}
QFrame[role="caution"] {{ background: {c.warning_fill}; border-radius: 4px; }}
QToolButton[role="fold"], QToolButton[role="link"] {{ border: none; padding: 0 2px; }}
QToolButton[role="link"] {{ color: {c.link}; text-decoration: underline; }}
QToolButton[role="fold"]:focus, QToolButton[role="link"]:focus {{ background: {c.note_fill}; }}
QLabel[role="badge"] {{ background: {c.note_fill}; padding: 0 8px; border-radius: 8px; }}
QFrame[role="banner"], QFrame[role="banner"] QLabel {{ background: {c.warning_fill}; }}
QFrame[role="drop"] {{ border: 2px dashed {c.line}; border-radius: 12px; background: {c.base}; }}
QAbstractButton[role="primary"] {{
    background: {c.accent}; color: white; border: none; border-radius: 4px; padding: 5px 12px;
}}
QAbstractButton[role="primary"]:hover, QAbstractButton[role="primary"]:focus {{
    background: #1487cc;
}}
QAbstractButton[role="primary"]:disabled {{ background: {c.line}; color: {c.muted}; }}
QToolBar#main_toolbar {{
    border: none; border-bottom: 1px solid {c.line}; background: {c.window};
    padding: 2px 4px; spacing: 3px;
}}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QStatusBar::item {{ border: none; }}
QTabBar::tab {{ min-height: {tab}px; }}
"""
# Fusion leaves a tab at the back less than a line for its name, which clips a tight font.
_TAB_MARGIN = 15
# Fusion outlines these darker than the window, which on a dark one cannot be seen.
_DARK_STYLE = """
QCheckBox::indicator:unchecked, QRadioButton::indicator:unchecked {{
    width: 12px; height: 12px; border: 1px solid {c.disabled}; background: {c.base};
}}
QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
"""

# qtawesome reads an icon's colour when it paints, so changing these restyles every icon.
_INK, _FADED = QColor(_LIGHT.text), QColor(_LIGHT.disabled)


def colours() -> Colours:
    dark = QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128
    return _DARK if dark else _LIGHT


def plot_colours() -> tuple[QColor, QColor]:
    """The background and the foreground. Views ask again on QEvent.PaletteChange."""
    return QColor(colours().base), QColor(colours().text)


def icon(name: str, colour: str | None = None) -> QIcon:
    """A Material Design icon such as "play"."""
    return _icon_font().icon(f"mdi6.{name}", color=colour or _INK, color_disabled=_FADED)


@cache
def _icon_font() -> qtawesome.IconicFont:
    # Left to itself, qtawesome loads a dozen fonts, and on Windows installs them for the user.
    folder, font = Path(qtawesome.__file__).parent / "fonts", qtawesome.IconicFont()
    glyphs, names = (next(folder.glob(f"materialdesignicons6*.{kind}")) for kind in ("ttf", "json"))
    font.load_font("mdi6", glyphs.name, names.name, str(folder))
    return font


def apply_theme(theme: str) -> None:
    """Restyle the whole application with one of THEMES."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = _DARK if theme == "dark" or (theme == "system" and system_dark) else _LIGHT
    _INK.setRgb(QColor(chosen.text).rgb())
    _FADED.setRgb(QColor(chosen.disabled).rgb())
    pyqtgraph.setConfigOptions(background=chosen.base, foreground=chosen.text)
    # Under a style sheet, widgets keep the palette that they were first drawn with.
    app.setStyleSheet("")
    if app.style().name() != "fusion":
        app.setStyle("Fusion")
    app.setPalette(_palette(chosen))
    sheet = _STYLE + (_DARK_STYLE if chosen is _DARK else "")
    app.setStyleSheet(sheet.format(c=chosen, tab=QFontMetrics(app.font()).height() + _TAB_MARGIN))


def _palette(chosen: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.button), QColor(chosen.window))
    texts = role.WindowText, role.Text, role.ButtonText, role.ToolTipText
    for key, colour in {
        role.Base: chosen.base,
        role.AlternateBase: chosen.stripe,
        role.ToolTipBase: chosen.base,
        role.Mid: chosen.line,
        role.PlaceholderText: chosen.muted,
        role.Highlight: chosen.accent,
        role.Accent: chosen.accent,
        role.HighlightedText: "#ffffff",
        role.Link: chosen.link,
        role.LinkVisited: chosen.link,
        **dict.fromkeys(texts, chosen.text),
    }.items():
        palette.setColor(key, QColor(colour))
    for key in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, key, QColor(chosen.disabled))
    return palette
