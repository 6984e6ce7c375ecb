"""The per-user installer, compiled from installer.nsi. NSIS does that on any system."""

import subprocess
from pathlib import Path

import product
from PIL import Image

TOOLS = ("makensis",)


def package(program: Path, staging: Path, out: Path) -> list[Path]:
    icon, path = staging / "rtgui.ico", out / f"rtgui-{product.VERSION}-windows-amd64-setup.exe"
    with Image.open(product.RESOURCES / "icon.png") as image:
        image.save(icon)
    symbols = {
        "PROGRAM_FOLDER": program,
        "CONSOLE_PROGRAM": product.CONSOLE_PROGRAM,
        "WINDOWED_PROGRAM": product.WINDOWED_PROGRAM,
        "CONTENTS_FOLDER": product.CONTENTS_FOLDER,
        "NOTICES": product.NOTICES,
        "VERSION": product.VERSION,
        "SUMMARY": product.SUMMARY,
        "SIZE_KB": product.size_of(program) // 1024,
        "ICON": icon,
        "INSTALLER": path,
    }
    defines = [f"-D{name}={value}" for name, value in symbols.items()]
    script = product.RECIPES / "installer.nsi"
    subprocess.run(["makensis", "-V2", "-WX", *defines, script], check=True)
    return [path]


if __name__ == "__main__":  # on Linux, for a program that was frozen under Wine
    print(*package(product.BUILD / "frozen" / "rtgui", product.BUILD / "staging", product.DIST))
