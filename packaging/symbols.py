"""Takes the debugging symbols out of Linux libraries, where that is safe."""

import subprocess
from pathlib import Path


def strip(library: Path) -> None:
    """Libraries in wheels have been patched, and `strip` breaks some of those without a word.

    So the stripped copy is taken only if it would be laid out in memory as the original is.
    """
    draft = library.with_name(f"{library.name}.stripped")
    done = subprocess.run(["strip", "--strip-unneeded", "-o", draft, library], capture_output=True)
    if not done.returncode and not done.stderr and _segments(draft) == _segments(library):
        draft.replace(library)
    draft.unlink(missing_ok=True)


def _segments(library: Path) -> list[tuple[object, ...]]:
    """Of each: kind, address, sizes and rights, and its offset in the file within its alignment."""
    listing = subprocess.check_output(["readelf", "--segments", "--wide", library], text=True)
    rows = (line.split() for line in listing.splitlines())
    return [
        (row[0], *row[2:], int(row[1], 16) % int(row[-1], 16))
        for row in rows
        if row[:1] in (["LOAD"], ["DYNAMIC"])
    ]
