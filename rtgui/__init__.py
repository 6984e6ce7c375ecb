"""From a movie of swimming bacteria to run-and-tumble parameters with error bars.

`check`, `track`, `analyze` and `simulate` are the commands of the same names, for notebooks.
Everything under `rtgui.processing` and `rtgui.gui` is internal, and changes without notice.
"""

from typing import TYPE_CHECKING, Any

from rtgui._version import __version__

if TYPE_CHECKING:
    from rtgui._notebook import InputError, Outcome, analyze, check, simulate, track

__all__ = ["InputError", "Outcome", "__version__", "analyze", "check", "simulate", "track"]


def __getattr__(name: str) -> Any:
    # On first use, so that the window and `rtgui --version` start without pandas and numba.
    if name in __all__:
        from rtgui import _notebook

        return getattr(_notebook, name)
    raise AttributeError(f"module 'rtgui' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
