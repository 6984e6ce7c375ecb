import importlib
import pkgutil
import subprocess
import sys
from types import ModuleType

from numba.core.dispatcher import Dispatcher

from rtgui import processing
from rtgui.processing.core.progress import silent
from rtgui.processing.jobs.warm_up import warm_up


def called_by(kernel):
    names = kernel.py_func.__code__.co_names
    used = [kernel.py_func.__globals__.get(name) for name in names]
    used += [vars(m).get(name) for m in used if isinstance(m, ModuleType) for name in names]
    return {value for value in used if isinstance(value, Dispatcher)}


def missed_kernels():
    """A kernel that comes from numba's cache holds those that it calls, and loads none of them."""
    kernels = {
        value
        for module in pkgutil.walk_packages(processing.__path__, f"{processing.__name__}.")
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, Dispatcher)
    }
    reached = {kernel for kernel in kernels if kernel.signatures}
    while more := set().union(*map(called_by, reached)) - reached:
        reached |= more
    return sorted(kernel.__name__ for kernel in kernels - reached)


def report_missed_kernels():
    assert missed_kernels()
    warm_up(silent)
    print(*missed_kernels())


def test_warming_up_reaches_every_kernel(request):
    # In a process of its own, where no other test has run a kernel.
    script = "from tests.processing.jobs.test_warm_up import *; report_missed_kernels()"
    command = sys.executable, "-c", script
    done = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, []), done.stderr
