"""`rtgui --compile`: set-up runs it, so that the first analysis is as quick as the second."""

from importlib import import_module

from rtgui.cli.console import say
from rtgui.processing.detection.warm_up import compile_kernels
from rtgui.processing.experiment.warm_up import analyse_small_demo
from rtgui.processing.progress import silent


def compile_ahead() -> None:
    say("Compiling rtgui's numerical code for this processor; this takes a minute or two.")
    compile_kernels()
    analyse_small_demo(silent)
    import_module("matplotlib.font_manager")  # which lists the fonts once, and keeps the list
    say("rtgui is ready.")
