"""Follow a simulated camera of the paper's frame size in the window; print a Markdown table.

    python -m tests.benchmarks.window.live [--seconds 60] [--frames-in-a-folder]

The camera is another process, which copies a rendered movie at 20 fps. It takes 340 MB of
temporary disk for each second. Without QT_QPA_PLATFORM the window draws off screen.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile

from rtgui.gui.app import application, collect_garbage_in
from rtgui.gui.user_files import HOME_VARIABLE
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.synthetic_movie import MovieScenario, write_movie
from tests.benchmarks.window.clock import ms, run_until
from tests.gui.lookout import Lookout
from tests.gui.window.user import User, start_watching

FPS, PIXEL_SIZE = 20, 0.325


def camera(source, target, written):
    """`written` gets the time at which each frame was."""
    with tifffile.TiffFile(source) as movie:
        stack = tifffile.TiffWriter(target, bigtiff=True) if target.suffix else None
        start = time.time()
        for number, page in enumerate(movie.pages):
            frame = page.asarray()
            time.sleep(max(start + number / FPS - time.time(), 0))
            if stack:
                stack.write(frame, metadata=None)
                stack.filehandle.flush()
            else:
                tifffile.imwrite(target / f"frame_{number:05}.tif", frame)
            written[number] = time.time()
        if stack:
            stack.close()


def measure(folder, frames, as_folder):
    source, watched = folder / "rendered.tif", folder / "camera"
    scenario = MovieScenario(
        width=2048, height=2048, frames=frames, cells=300, depth="16-bit", chamber="deep",
        fps=FPS, pixel_size_um=PIXEL_SIZE,
    )  # fmt: skip
    write_movie(source, Parameters(), scenario)
    target = watched / ("cells" if as_folder else "cells.tif")
    (target if as_folder else watched).mkdir(parents=True)
    spawning = multiprocessing.get_context("spawn")
    written = spawning.Array("d", frames)
    filming = spawning.Process(target=camera, args=(source, target, written))
    user, shown = User(pytest.MonkeyPatch(), Lookout()), {}
    window = user.window
    window.resize(1920, 1080)
    window.services.watcher.followed.connect(
        lambda update, _: update and shown.setdefault(round(update.seconds * FPS), time.time())
    )
    try:
        collect_garbage_in(window)
        window.begin()
        run_until(lambda: not window.services.warm_up.jobs.busy)
        start_watching(user, watched, str(FPS), str(PIXEL_SIZE))
        filming.start()
        run_until(lambda: written[0] > 0)
        cpu = time.process_time()
        stall = run_until(lambda: max(shown, default=0) >= frames - 1 or user.experiment.recordings)
        cpu = time.process_time() - cpu
        run_until(lambda: user.experiment.is_analysed)
        final = time.time() - written[-1]
    finally:
        filming.join()
        window.shut_down()
    lags = [at - written[count - 1] for count, at in shown.items()]
    yield "The camera's rate", f"{(frames - 1) / (written[-1] - written[0]):.1f} fps", f"{FPS} fps"
    yield "From its newest frame to an update", _spread(lags), "3 s"
    yield "Between updates", _spread(np.diff(list(shown.values()))), "about 2 s"
    yield "Longest stall", ms(stall), "100 ms"
    yield "CPU time for each frame, with the window's", ms(cpu / frames), ""
    yield "From the last frame to the final results", f"{final:.0f} s", ""


def _spread(seconds):
    return f"{np.median(seconds):.1f} s (longest {max(seconds):.1f} s)" if len(seconds) else "–"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--frames-in-a-folder", action="store_true")
    given = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        os.environ[HOME_VARIABLE] = folder
        application()
        rows = list(measure(Path(folder), round(given.seconds * FPS), given.frames_in_a_folder))
    for row in (("What", "Measured", "Target"), ["---"] * 3, *rows):
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
