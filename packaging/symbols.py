"""Takes the debugging symbols out of Linux libraries, where that is safe."""

import os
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


def _segments(library: Path) -> list[object]:
    """Of each: kind, address, rights, and offset in the file within its alignment. Then the
    sections that each holds. Not their sizes, since patching leaves padding that `strip` drops.
    """
    command = "readelf", "--segments", "--wide", library
    listing = subprocess.check_output(command, text=True, env=os.environ | {"LC_ALL": "C"})
    table, sections = listing.split("Section to Segment mapping")
    rows = (line.split() for line in table.splitlines())
    places = [
        (row[0], row[2], *row[6:], int(row[1], 16) % int(row[-1], 16))
        for row in rows
        if row[:1] in (["LOAD"], ["DYNAMIC"])
    ]
    return [*places, *(set(line.split()) for line in sections.splitlines())]
