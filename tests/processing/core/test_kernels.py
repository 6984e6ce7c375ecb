from importlib import import_module
from pkgutil import walk_packages

from numba.core.dispatcher import Dispatcher

from rtgui import processing


def calls():
    """The pairs of kernels of which the first calls the second."""
    for module in walk_packages(processing.__path__, "rtgui.processing."):
        names = vars(import_module(module.name))
        for caller in names.values():
            if isinstance(caller, Dispatcher) and caller.__module__ == module.name:
                used = map(names.get, caller.py_func.__code__.co_names)
                yield from ((caller, other) for other in used if isinstance(other, Dispatcher))


def test_a_kernel_rounds_alike_when_just_compiled_and_from_the_cache():
    """Else the first analysis gives other numbers than the second. See `kernels.INNER`."""
    pairs, loose = list(calls()), []
    for caller, called in pairs:
        options = caller.targetoptions | called.targetoptions  # as numba inherits them
        inlined = options.get("forceinline") or options.get("inline") == "always"
        if options.get("fastmath") and not inlined:
            loose.append((caller.__name__, called.__name__))
    assert len(pairs) > 50 and loose == []
