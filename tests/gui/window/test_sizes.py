"""Nothing is cut off, whatever the font. A large font is as a scaled screen."""

import pytest
from PySide6.QtWidgets import QApplication, QScrollArea, QStyle, QStyleOptionTab, QTabBar

from rtgui.gui.widgets.theme import apply_theme
from tests.gui.window.user import pause


@pytest.fixture
def large_font(styled):
    usual = QApplication.font()
    large = QApplication.font()
    large.setPointSizeF(1.5 * usual.pointSizeF())
    QApplication.setFont(large)
    yield
    QApplication.setFont(usual)


@pytest.mark.parametrize("size", [(1920, 1000), (1366, 700), (1100, 620)])
def test_every_dock_and_tab_fits_with_a_large_font(large_font, user, table, size):
    window = user.window
    user.drop(table)
    user.calibrate()
    window.resize(*size)
    window.docks.reset()
    pause(20)
    window.resize(*size)  # the layout before may not have let it
    user.settle()
    user.document.select_track(1)
    for title, dock in window.docks.docks.items():
        window.docks.turn_to(title)
        pause(20)
        for area in filter(QScrollArea.isVisible, dock.findChildren(QScrollArea)):
            assert area.widget().width() <= area.viewport().width(), title
        assert window.size().toTuple() == size
    (bar,) = (bar for bar in window.children() if isinstance(bar, QTabBar) and bar.isVisible())
    assert bar.width() >= bar.sizeHint().width()


def test_a_tab_at_the_back_has_a_whole_line_for_its_name(styled, qtbot):
    apply_theme("light")
    qtbot.addWidget(bar := QTabBar())
    for name in "Segmentation", "Tracking":
        bar.addTab(name)
    bar.show()
    bar.initStyleOption(option := QStyleOptionTab(), 1)
    room = bar.style().subElementRect(QStyle.SubElement.SE_TabBarTabText, option, bar)
    assert room.height() >= bar.fontMetrics().height()
