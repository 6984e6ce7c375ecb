"""Where rtgui keeps what belongs to one user: preferences, autosaves, simulations and the log."""

import os
from pathlib import Path

import platformdirs

# Tests and the self-test point this at a scratch folder, and so touch nothing of the user's.
HOME_VARIABLE = "RTGUI_HOME"


def data_folder() -> Path:
    return _override() or platformdirs.user_data_path("rtgui", appauthor=False)


def config_folder() -> Path:
    return _override() or platformdirs.user_config_path("rtgui", appauthor=False)


def log_folder() -> Path:
    return _override() or platformdirs.user_log_path("rtgui", appauthor=False)


def _override() -> Path | None:
    home = os.environ.get(HOME_VARIABLE)
    return Path(home) if home else None
