"""Compiles the kernels that the installers carry, by the warm-up run of `rtgui --compile`."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import contents
from product import BUILD, RECIPES, ROOT


def compiled(build_id: str) -> Path:
    """numba's cache for this build. It is kept, and serves again while the source is the same."""
    folder = BUILD / "kernels" / build_id
    if not (folder / "complete").exists():
        shutil.rmtree(folder.parent, ignore_errors=True)
        # In a process of its own, since numba reads its settings when it is imported.
        path = os.pathsep.join(map(str, (ROOT, RECIPES / "runtime")))
        command = sys.executable, __file__, folder
        subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)
        (folder / "complete").touch()
    return folder / "numba"


def _compile_into(folder: Path) -> None:
    import frozen_environment
    import shipped_kernels

    frozen_environment.keep_caches_in(folder)
    if not shipped_kernels.aim_at_common_processor():
        print("The installers' kernels are for another processor than this: users will compile.")
        (folder / "numba").mkdir()
        return
    from rtgui.cli.compiling import compile_ahead

    compile_ahead()
    if missed := _never_compiled():
        print(f"WARNING: users will compile what the warm-up run misses: {', '.join(missed)}")


def _never_compiled() -> list[str]:
    from numba.core.dispatcher import Dispatcher

    modules = (import_module(name) for name in contents.own_modules() if ".processing." in name)
    return sorted(
        {
            f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"
            for module in modules
            for kernel in vars(module).values()
            if isinstance(kernel, Dispatcher)
            and not kernel.signatures
            and kernel.targetoptions.get("inline") != "always"
        }
    )


if __name__ == "__main__":
    _compile_into(Path(sys.argv[1]))
