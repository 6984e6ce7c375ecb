"""Freeze rtgui, and write this system's installers into dist/. See docs/packaging.md."""

import argparse
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import linux_packages
import macos_image
import windows_installer
from product import BUILD, DIST, NOTICES, RECIPES, size_of

_SYSTEMS = {"linux": linux_packages, "win32": windows_installer, "darwin": macos_image}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--freeze-only", action="store_true", help="write no installer")
    freeze_only = parser.parse_args().freeze_only
    system = _SYSTEMS.get(sys.platform) or sys.exit(f"There is no recipe for {sys.platform}.")
    if find_spec("PyInstaller") is None:
        sys.exit('PyInstaller is missing. Run: pip install ".[package]"')
    for tool in () if freeze_only else system.TOOLS:
        if shutil.which(tool) is None:
            sys.exit(f"{tool} is missing. docs/packaging.md lists what a build needs.")

    os.umask(0o022)  # every user must be able to read what root installs
    DIST.mkdir(exist_ok=True)
    program = _freeze()
    installers = [] if freeze_only else system.package(program, BUILD / "staging", DIST)
    for path in (program, *installers):
        print(f"{size_of(path) / 1e6:5.0f} MB  {path}")


def _freeze() -> Path:
    for folder in ("frozen", "pyinstaller", "staging"):
        if (BUILD / folder).exists():
            shutil.rmtree(BUILD / folder)
        (BUILD / folder).mkdir(parents=True)
    folders = "--distpath", BUILD / "frozen", "--workpath", BUILD / "pyinstaller"
    pyinstaller = sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level", "WARN"
    print("Freezing, which takes some minutes.", flush=True)
    # The installers pack all modules together far better than PyInstaller packs each alone.
    unpacked = os.environ | {"PYINSTALLER_ZLIB_COMPRESSION_LEVEL": "0"}
    subprocess.run([*pyinstaller, *folders, RECIPES / "rtgui.spec"], env=unpacked, check=True)
    if sys.platform == "darwin":
        return BUILD / "frozen" / "rtgui.app"  # signed, so nothing may be added
    program = BUILD / "frozen" / "rtgui"
    shutil.copyfile(BUILD / NOTICES, program / NOTICES)
    return program


if __name__ == "__main__":
    main()
