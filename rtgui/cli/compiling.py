"""`rtgui --compile`: set-up runs it, so that the first analysis is as quick as the second."""

import compileall
import sys
from importlib import import_module

import rtgui
from rtgui.cli.console import say
from rtgui.processing.core.progress import silent
from rtgui.processing.jobs.warm_up import warm_up


def compile_ahead() -> None:
    say("Compiling rtgui's numerical code; the first time, this takes a few minutes.")
    warm_up(silent)
    import_module("matplotlib.font_manager")  # which lists the fonts once, and keeps the list
    # An editable install has no bytecode, and gets none where PYTHONDONTWRITEBYTECODE is set.
    if not getattr(sys, "frozen", False):
        compileall.compile_dir(rtgui.__path__[0], quiet=2)
    say("rtgui is ready.")
