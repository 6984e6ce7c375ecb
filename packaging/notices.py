"""The licence notices of everything that is frozen with rtgui."""

import json
import os
import platform
import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

from product import RECIPES

_TEXTS = RECIPES / "third-party"
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|copyright|notice|patents", re.IGNORECASE)
_CODE_SUFFIXES = ".py", ".pyc", ".pyi"


def write_notices(sources: Iterable[str], path: Path) -> None:
    """`sources` are the frozen files, where the build found them."""
    frozen = {_spelled(source) for source in sources if source}
    sections = [
        _read(_TEXTS / "preface.txt"),
        _python(),
        *map(_distribution, _owners(frozen)),
        *_system_libraries(frozen),
        *_conda_packages(frozen),
        *(_section(file.stem, _read(file)) for file in sorted(_TEXTS.glob("*-*.txt"))),
    ]
    path.write_text("\n\n".join(sections) + "\n", encoding="utf-8")


def _owners(frozen: set[str]) -> list[metadata.Distribution]:
    # PyInstaller is among them through its run-time hooks.
    found = {
        distribution.name.lower(): distribution
        for distribution in metadata.distributions()
        if any(_spelled(file.locate()) in frozen for file in distribution.files or ())
    }
    return [found[name] for name in sorted(found) if name != "rtgui"]


def _distribution(distribution: metadata.Distribution) -> str:
    def field(name: str) -> list[str]:
        return distribution.metadata.get_all(name) or []

    classified = [text for text in field("Classifier") if text.startswith("License ::")]
    terms = field("License-Expression") or field("License") or classified
    lines = [*(f"Licence: {text}" for text in terms), *field("Home-page"), *field("Project-URL")]
    for file in distribution.files or ():
        in_folder = file.parent.name == "licenses"
        if (in_folder or _LICENCE_FILE.search(file.name)) and file.suffix not in _CODE_SUFFIXES:
            lines += ["", f"--- {file}", "", _read(Path(str(file.locate())))]
    return _section(f"{distribution.name} {distribution.version}", "\n".join(lines))


def _python() -> str:
    folders = sysconfig.get_path("stdlib"), sys.base_prefix  # the second on Windows
    files = [file for folder in folders for file in Path(folder).glob("LICENSE*.txt")]
    if not files:
        raise FileNotFoundError(f"Python's LICENSE.txt is in neither of {folders}")
    return _section(f"Python {platform.python_version()}", _read(files[0]))


def _system_libraries(frozen: set[str]) -> Iterator[str]:
    libraries = (source for source in frozen if re.match(r"(/usr)?/lib.*/lib.*\.so", source))
    packages = set()
    for library in libraries:
        # dpkg may know a file under /lib that was found under /usr/lib, or the reverse.
        query = ["dpkg-query", "--search", "*" + library.removeprefix("/usr")]
        answer = subprocess.run(query, capture_output=True, encoding="utf-8").stdout
        packages |= {line.partition(":")[0] for line in answer.splitlines()}
    for package in sorted(packages):
        yield _section(package, _read(Path("/usr/share/doc", package, "copyright")))


def _conda_packages(frozen: set[str]) -> Iterator[str]:
    """conda's Python takes OpenSSL, libffi and the like from packages that its licence omits."""
    for record in sorted(Path(sys.base_prefix, "conda-meta").glob("*.json")):
        package = json.loads(record.read_text(encoding="utf-8"))
        files = (_spelled(Path(sys.base_prefix, file)) for file in package["files"])
        if package["name"] != "python" and not frozen.isdisjoint(files):
            folder = Path(package["extracted_package_dir"], "info", "licenses")
            texts = [_read(file) for file in sorted(folder.rglob("*")) if _is_text(file)]
            text = "\n\n".join([f"Licence: {package['license']}", *texts])
            yield _section(f"{package['name']} {package['version']}", text)


def _section(title: str, text: str) -> str:
    return f"{'=' * 79}\n{title}\n{'=' * 79}\n\n{text}"


def _is_text(file: Path) -> bool:
    return file.is_file() and file.suffix.lower() not in (".docx", ".pdf", ".rtf")


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace").strip("\n")


def _spelled(path: object) -> str:
    return os.path.normcase(os.path.normpath(str(path)))
