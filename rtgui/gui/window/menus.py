"""The menu bar and the toolbar."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMainWindow, QMenu, QMenuBar, QSizePolicy, QToolBar, QWidget

from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.services.exporting import Exporter
from rtgui.gui.services.opening import Opener
from rtgui.gui.services.registry import Services
from rtgui.gui.user_files import preferences, remember
from rtgui.gui.widgets.controls import button, make_action
from rtgui.gui.widgets.theme import THEMES, apply_theme, icon
from rtgui.gui.window.actions import WindowActions
from rtgui.gui.window.dock_layout import DockLayout
from rtgui.gui.window.workspace import Workspace
from rtgui.processing.jobs.exports import EXPORTS


def fill_menu_bar(
    window: QMainWindow,
    commands: WindowActions,
    review: ReviewActions,
    services: Services,
    docks: DockLayout,
    workspace: Workspace,
) -> None:
    bar, presets = window.menuBar(), services.presets
    _menu(
        bar, "&File",
        [commands.new, commands.open, commands.open_folder, _recent_menu(bar, services.opener)],
        [commands.samples, services.watcher.switch, services.simulator.start],
        [commands.save, commands.save_as, _export_menu(bar, services.exporter)],
        [commands.quit],
    )  # fmt: skip
    _menu(bar, "&Edit", [commands.undo, commands.redo])
    _menu(bar, "&View", review.view.all)
    _menu(bar, "&Tracks", review.tracks.all, [*review.turns.all, review.tracks.score])
    _menu(
        bar,
        "&Analysis",
        [commands.run_all, commands.track, commands.cancel],
        [presets.load, presets.save, presets.reset],
    )
    _menu(
        bar, "&Window",
        [
            make_action(bar, "&Movie", "Show the movie", workspace.show_movie, "Ctrl+1"),
            make_action(bar, "&Results", "Show the results", workspace.show_results, "Ctrl+2"),
            make_action(bar, "&Sheet", "Describe the recordings", workspace.show_sheet, "Ctrl+3"),
        ],
        [*(dock.toggleViewAction() for dock in docks.docks.values()), docks.hide_all],
        [
            _theme_menu(bar),
            make_action(bar, "Reset &Layout", "Put every panel back in its place", docks.reset),
        ],
    )  # fmt: skip
    _menu(
        bar,
        "&Help",
        [commands.manual],
        [commands.demo, commands.gradient_demo, commands.experiment_demo],
        [commands.about],
    )


def tool_bar(commands: WindowActions, services: Services) -> QToolBar:
    bar = QToolBar("Toolbar")
    bar.setObjectName("main_toolbar")
    bar.setMovable(False)
    bar.toggleViewAction().setVisible(False)
    bar.setIconSize(QSize(18, 18))
    bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    bar.addActions([commands.open, services.watcher.switch, commands.save])
    bar.addSeparator()
    bar.addActions([commands.undo, commands.redo])
    bar.addSeparator()
    run = button(commands.run_all, labelled=True, flat=False)
    run.setObjectName("run_all")
    run.setProperty("role", "primary")
    white = icon("play", "white")
    run.setIcon(white)
    commands.run_all.changed.connect(lambda: run.setIcon(white))
    bar.addWidget(run)
    bar.addActions([services.exporter.report, services.exporter.figure])
    gap = QWidget()
    gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    bar.addWidget(gap)
    bar.addActions([services.simulator.start, commands.manual])
    return bar


def _menu(bar: QMenuBar, title: str, *groups: list[QAction]) -> None:
    _fill(bar.addMenu(title), *groups)


def _fill(menu: QMenu, *groups: list[QAction]) -> QAction:
    for group in groups:
        menu.addSeparator()
        menu.addActions(group)
    return menu.menuAction()


def _export_menu(bar: QMenuBar, export: Exporter) -> QAction:
    return _fill(
        QMenu("&Export", bar),
        [export.report, export.figure, export.everything],
        [action for key, action in export.files.items() if not EXPORTS[key].each_recording],
        [action for key, action in export.files.items() if EXPORTS[key].each_recording],
        [export.still, export.clip],
        [export.open_last],
    )


def _recent_menu(bar: QMenuBar, opener: Opener) -> QAction:
    menu = QMenu("Open &Recent", bar)

    def fill() -> None:
        menu.clear()
        recent = preferences().recent
        for path in recent:
            menu.addAction(str(path).replace("&", "&&"), partial(opener.open, [path]))
        menu.addSeparator()
        menu.addAction("Clear This List", partial(remember, recent=())).setEnabled(bool(recent))

    menu.aboutToShow.connect(fill)
    return menu.menuAction()


def _theme_menu(bar: QMenuBar) -> QAction:
    menu = QMenu("&Theme", bar)
    group, present = QActionGroup(menu), preferences().theme

    def choose(theme: str) -> None:
        remember(theme=theme)
        apply_theme(theme)

    for theme in THEMES:
        action = group.addAction(menu.addAction(theme.capitalize(), partial(choose, theme)))
        action.setCheckable(True)
        action.setChecked(theme == present)
    return menu.menuAction()
