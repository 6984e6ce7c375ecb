"""Check a newly installed rtgui: two analyses and the self-test, none of which may compile."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_SPEED, _TOLERANCE = 20, 0.15


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the frozen rtgui")
    program = parser.parse_args().program.absolute()
    with tempfile.TemporaryDirectory(prefix="cells [1] µ 細菌 ") as name:
        folder = Path(name)
        movie = folder / "simulated-movie.tif"
        _run(program, "simulate", "--movie", "--out", folder, "--swimming-speed", str(_SPEED))
        first, second = (
            _run(program, "analyze", movie, "--out", folder / out, "--quiet") for out in "12"
        )
        print(f"The first analysis took {first / second:.2f} times as long as the second.")
        _check_results(folder / "1")
    _run(program, "--self-test")


def _check_results(folder: Path) -> None:
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    speed = results["parameters"]["swimming_speed"]["value"]
    if speed is None or abs(speed / _SPEED - 1) > _TOLERANCE:
        sys.exit(f"The swimming speed is {speed}, but {_SPEED} was simulated.")


def _run(program: Path, command: str, *arguments: str | Path) -> float:
    """From a new working folder, on which numba's cache must not depend. Returns the seconds."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [program, command, *arguments],
            cwd=folder,
            env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="backslashreplace",
        )
    seconds, lines = time.monotonic() - started, done.stdout.splitlines()
    print(*(line for line in lines if not line.startswith("[cache]")), sep="\n")
    if done.returncode:
        sys.exit(f"rtgui {command} ended with status {done.returncode}.")
    if compiled := [line for line in lines if line.startswith("[cache] data saved")]:
        sys.exit("\n".join([f"rtgui {command} had to compile:", *compiled]))
    if not (loaded := done.stdout.count("[cache] data loaded")):
        sys.exit(f"rtgui {command} took no kernel from the cache.")
    print(f"== rtgui {command}: {loaded} kernels loaded, {seconds:.1f} s\n", flush=True)
    return seconds


if __name__ == "__main__":
    main()
