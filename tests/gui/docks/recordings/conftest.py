from tests.gui.window.conftest import hold, movie, quick_analysis, styled, table, user  # noqa: F401
