"""The .deb and the portable archive."""

import os
import shutil
import subprocess
import tarfile
from pathlib import Path

import symbols
from product import CONSOLE_PROGRAM, NOTICES, RESOURCES, SUMMARY, VERSION, release_name, size_of

TOOLS = "dpkg-deb", "dpkg-shlibdeps", "readelf", "strip"

_DESKTOP_FILES = {
    "rtgui.desktop": "usr/share/applications/rtgui.desktop",
    "mime-type.xml": "usr/share/mime/packages/rtgui.xml",
    "icon.png": "usr/share/icons/hicolor/512x512/apps/rtgui.png",
    "icon.svg": "usr/share/icons/hicolor/scalable/apps/rtgui.svg",
}


def package(program: Path, staging: Path, out: Path) -> list[Path]:
    for library in filter(_is_binary, sorted(program.rglob("*.so*"))):
        symbols.strip(library)
    return [write_deb(program, staging, out), write_archive(program, out)]


def write_archive(program: Path, out: Path) -> Path:
    def ownerless(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid = member.gid = 0
        member.uname = member.gname = ""
        return member

    path = out / f"{release_name('linux')}.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=6) as archive:
        archive.add(program, f"rtgui-{VERSION}", filter=ownerless)
    return path


def write_deb(program: Path, staging: Path, out: Path) -> Path:
    tree = staging / "tree"
    shutil.copytree(program, tree / "opt/rtgui", symlinks=True, copy_function=os.link)
    for name, place in _DESKTOP_FILES.items():
        shutil.copyfile(RESOURCES / name, _with_folder(tree / place))
    _with_folder(tree / "usr/bin/rtgui").symlink_to(f"/opt/rtgui/{CONSOLE_PROGRAM}")
    _with_folder(tree / "usr/share/doc/rtgui" / NOTICES).symlink_to(f"/opt/rtgui/{NOTICES}")

    (tree / "DEBIAN").mkdir()
    architecture = _output_of(["dpkg", "--print-architecture"], staging)
    fields = {
        "Package": "rtgui",
        "Version": VERSION,
        "Architecture": architecture,
        "Maintainer": "rtgui",  # without the field, dpkg warns whenever it runs
        "Section": "science",
        "Priority": "optional",
        "Installed-Size": size_of(tree) // 1024,
        "Depends": f"{_system_libraries(tree)}, fonts-dejavu-core",
        "Recommends": "xdg-utils",  # opens a report in the browser
        "Description": SUMMARY,
    }
    control = "".join(f"{name}: {value}\n" for name, value in fields.items())
    (tree / "DEBIAN/control").write_text(control, encoding="utf-8")
    path = out / f"rtgui_{VERSION}_{architecture}.deb"
    _output_of(["dpkg-deb", "--root-owner-group", "-Zzstd", "-z17", "--build", tree, path], staging)
    return path


def _system_libraries(tree: Path) -> str:
    """The packages that the program's binaries link with. Fails if a library is nowhere."""
    binaries = sorted(filter(_is_binary, tree.rglob("*")))
    own_folders = [f"-l{folder}" for folder in sorted({file.parent for file in binaries})]
    # dpkg-shlibdeps works only in a source package, and knows nothing of our own libraries.
    _with_folder(tree.parent / "debian/control").write_text("Source: rtgui\n", encoding="utf-8")
    options = "-O", "--ignore-missing-info", "--warnings=0", *own_folders
    answer = _output_of(["dpkg-shlibdeps", *options, *binaries], tree.parent)
    return answer.removeprefix("shlibs:Depends=")


def _is_binary(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def _with_folder(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _output_of(command: list[str | Path], folder: Path) -> str:
    """Its complaints are shown only if it fails: those about the wheels' libraries are many."""
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SystemExit(f"{done.stderr}{command[0]} failed.")
    return done.stdout.strip()
