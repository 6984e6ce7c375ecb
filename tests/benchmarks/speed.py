"""Time rtgui on a paper-sized movie, beside its peers, and print Markdown tables.

    python -m tests.benchmarks.speed [--small] [--headline | --kinds] [--keep FOLDER]

It needs Linux or macOS, the `benchmark` extra, 6 GB of free memory and 32 GB of disk.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
import tifffile

from rtgui.processing.core.progress import silent
from rtgui.processing.core.threads import thread_count
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Plane
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.swimming.synthetic_movie import MovieScenario, write_movie
from rtgui.processing.tracking.background import mean_background
from rtgui.processing.tracking.frames import spread
from tests.benchmarks import speed_peers

FPS, PIXEL_SIZE = 20.0, 0.325
COARSE_PIXEL_SIZE = 0.5  # at which the cells are too thin to be binned
MOST_MB = 700
ROUNDS = 3
# A child's peak memory counts from its parent's, so a small process stands between them and us.
_WATCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
seconds = time.perf_counter() - start
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([seconds, used.ru_utime + used.ru_stime, peak / 1e6]))
"""


@dataclass(frozen=True)
class Size:
    side: int
    frames: int
    cells: int
    tracks: int
    peer_frames: int


PAPER = Size(side=2048, frames=600, cells=300, tracks=769, peer_frames=20)
SMALL = Size(side=512, frames=100, cells=20, tracks=80, peer_frames=5)


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    points: int  # rows of tracks.csv

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU)"


def rtgui(command, source, *options):
    """Run a command as a whole process."""
    out = source.parent / f"{command}-{source.stem}"
    shutil.rmtree(out, ignore_errors=True)
    reading_seconds(source)  # into the page cache
    call = sys.executable, "-m", "rtgui", command, source, "--out", out, "--quiet", *options
    done = subprocess.run([sys.executable, "-c", _WATCHER, *call], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    with (out / "tracks.csv").open("rb") as table:
        return Usage(*json.loads(done.stdout), points=sum(1 for _ in table) - 1)


def make_movie(folder, side, frames, cells, pixel_size=PIXEL_SIZE, species="paper", **others):
    """Thin rods with halos in a deep chamber; for each of the `cells`, four are out of focus."""
    parts = side, frames, cells, pixel_size, species, *others.values()
    path = folder / f"{'-'.join(map(str, parts))}.tif"
    if path.exists():
        return path
    scenario = MovieScenario(
        fps=FPS, pixel_size_um=pixel_size, width=side, height=side, frames=frames, cells=cells,
        stuck_cells=cells // 10, **{"depth": "16-bit", "chamber": "deep"} | others,
    )  # fmt: skip
    write_movie(draft := path.with_suffix(".part"), SPECIES[species], scenario)
    # Otherwise the system would be writing it to disk while we are timed.
    with draft.open("rb") as file:
        os.fsync(file)
    return draft.rename(path)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def verdict(met):
    return "yes" if met else "**no**"


def reading_seconds(path):
    buffer, start = bytearray(1 << 23), time.perf_counter()
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass
    return time.perf_counter() - start


def fastest(usages):
    return min(usages, key=lambda usage: usage.seconds)


def best(command, path, *options):
    return fastest(rtgui(command, path, *options) for _ in range(ROUNDS))


def peer_seconds(path, find, size, pixel_size=PIXEL_SIZE):
    """For all frames, from the median of some, and the mean count of cells in these."""
    with open_movie(path, Plane()) as movie:
        background = mean_background(movie, silent).image
        find(movie.read(0), background, pixel_size)
        times, counts = [], []
        for index in spread(len(movie), size.peer_frames):
            start = time.perf_counter()
            counts.append(len(find(movie.read(index), background, pixel_size)))
            times.append(time.perf_counter() - start)
    return float(np.median(times)) * size.frames, np.mean(counts)


def default_path(path, size, start_up):
    # They take turns, so that a slow spell of the machine does not fall on one of them alone.
    readings, recipes, tracks, analyses = [], [], [], []
    for _ in range(ROUNDS):
        readings.append(reading_seconds(path))
        recipes.append(peer_seconds(path, speed_peers.scikit_image, size))
        tracks.append(rtgui("track", path))
        analyses.append(rtgui("analyze", path))
    reading, (usual, count) = min(readings), min(recipes)
    track, analyze = fastest(tracks), fastest(analyses)
    row(f"scikit-image recipe ({count:.0f} cells a frame)", f"{usual:.0f} s", "", "")
    for what, usage, least in (
        (f"`rtgui track` ({track.points / size.frames:.0f} cells a frame)", track, 35),
        ("`rtgui analyze`", analyze, 25),
    ):
        ratio = usual / usage.seconds
        row(what, f"{usage}; {ratio:.1f}× as fast", f"≥ {least}×", verdict(ratio >= least))
    row(
        "Peak resident memory",
        f"`track` {track.peak_mb:.0f} MB, `analyze` {analyze.peak_mb:.0f} MB",
        f"< {MOST_MB} MB",
        verdict(max(track.peak_mb, analyze.peak_mb) < MOST_MB),
    )
    row("`rtgui track` on a tiny movie: the cost of starting", start_up, "about 1 s", "")
    row("Merely reading the file", f"{reading:.2f} s", "", "")
    for name, find in (
        ("OpenCV recipe", speed_peers.opencv),
        ("`trackpy.locate`", speed_peers.trackpy_locate),
    ):
        seconds, count = peer_seconds(path, find, size)
        outcome = f"{seconds:.0f} s; `track` is {seconds / track.seconds:.1f}× as fast"
        row(f"{name} ({count:.0f} cells a frame)", outcome, "", "")


def coarse_pixels(folder, size):
    path = make_movie(folder, size.side, size.frames, size.cells, pixel_size=COARSE_PIXEL_SIZE)
    rounds = [
        (
            rtgui("track", path),
            peer_seconds(path, speed_peers.scikit_image, size, COARSE_PIXEL_SIZE)[0],
            peer_seconds(path, speed_peers.opencv, size, COARSE_PIXEL_SIZE)[0],
        )
        for _ in range(ROUNDS)
    ]
    tracks, *peers = zip(*rounds, strict=True)
    track = fastest(tracks)
    what = f"`rtgui track` at {COARSE_PIXEL_SIZE} µm a pixel, where frames cannot be binned"
    row(
        what,
        f"{track}, {track.peak_mb:.0f} MB",
        f"< {MOST_MB} MB",
        verdict(track.peak_mb < MOST_MB),
    )
    for name, times, least in zip(("scikit-image", "OpenCV"), peers, (18, 3), strict=True):
        ratio = min(times) / track.seconds
        outcome = f"{min(times):.0f} s; `track` is {ratio:.1f}× as fast"
        row(f"{name} recipe on those", outcome, f"≥ {least}×", verdict(ratio >= least))


def shaken(source):
    """On a stage that jitters by two pixels."""
    if not (path := source.with_name(f"shaken-{source.name}")).exists():
        frames = tifffile.memmap(source, mode="r")
        shifts = np.random.default_rng(0).normal(0, 2, (len(frames), 2)).round().clip(-8, 8)
        views = (
            np.pad(frame, 8, "reflect")[8 + down :, 8 + across :][: len(frame), : len(frame.T)]
            for frame, (down, across) in zip(frames, shifts.astype(int), strict=True)
        )
        tifffile.imwrite(path, views, shape=frames.shape, dtype=frames.dtype, bigtiff=True)
    return path


def compressed(source):
    """As H.264, with the encoder's own distance between key frames."""
    if not (path := source.with_suffix(".mp4")).exists():
        frames = tifffile.memmap(source, mode="r")
        with av.open(path, "w") as file:
            stream = file.add_stream("libx264", round(FPS), {"crf": "18", "preset": "veryfast"})
            stream.height, stream.width = frames.shape[1:]
            for frame in frames:
                file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
            file.mux(stream.encode())
    return path


def decoding_seconds(path):
    start = time.perf_counter()
    with av.open(path) as file:
        for frame in file.decode(video=0):
            frame.to_ndarray(format="gray")
    return time.perf_counter() - start


def kinds_of_movie(folder, size):
    side, cells = size.side // 2, size.cells // 4
    scales = "--fps", str(FPS), "--pixel-size", str(PIXEL_SIZE)

    def movie(cells=cells, **others):
        return make_movie(folder, side, size.frames, cells, **others)

    def report(what, path):
        track = best("track", path, *scales)
        row(what, f"{track.points / size.frames:.0f}", track, f"{track.peak_mb:.0f} MB")
        return track

    header(f"`track`, {size.frames} frames of {side} × {side}", "Cells a frame", "Time", "Memory")
    report("Clean", movie())
    report("8 bits", movie(depth="8-bit"))
    report("Faint: a contrast of five times the noise", movie(contrast=0.1))
    report("Crowded: ten times the cells", movie(10 * cells))
    report("Shaking", shaken(movie()))
    track = report("H.264", video := compressed(movie(depth="8-bit")))
    decoding = min(decoding_seconds(video) for _ in range(ROUNDS))
    print(
        f"\nPyAV decodes that video to grey frames in {decoding:.1f} s. `track` takes "
        f"{track.seconds / decoding:.2f} times as long; the target is 1.3."
    )


def gradual_tumbles(folder, size):
    path = make_movie(folder, size.side, size.frames, size.cells, species="e-coli")
    analyze = best("analyze", path)
    usual, _ = peer_seconds(path, speed_peers.scikit_image, size)
    row(
        "`rtgui analyze` on cells that tumble gradually and wobble",
        f"{analyze}; {usual / analyze.seconds:.1f}× as fast as the scikit-image recipe on those",
        "≥ 25×",
        verdict(usual / analyze.seconds >= 25),
    )


def erosion_path(path, size):
    (preset := path.with_suffix(".toml")).write_text('[segmentation]\nrecipe = "paper"\n')
    track = best("track", path, "--settings", preset)
    usual, _ = peer_seconds(path, speed_peers.scikit_image, size)
    row(
        "`rtgui track` by the paper's recipe, on fat cells that it erodes",
        f"{track}; {usual / track.seconds:.1f}× as fast as the scikit-image recipe on those",
        "≥ 15×",
        verdict(usual / track.seconds >= 15),
    )


def tenfold(what, count, run):
    few, many = run(count), run(10 * count)
    ratio = many.seconds / few.seconds
    # A run that lost most of its cells would be fast for the wrong reason.
    did_the_work = many.points > 5 * few.points
    per_point = 1e6 * (many.peak_mb - few.peak_mb) / (many.points - few.points)
    row(
        what.format(f"{count:,} → {10 * count:,}"),
        f"{few.points:,} → {many.points:,}",
        f"{few.seconds:.1f} → {many.seconds:.1f} s ({ratio:.1f}×)",
        f"{few.peak_mb:.0f} → {many.peak_mb:.0f} MB ({per_point:.0f} bytes an added point)",
        verdict(did_the_work and ratio <= 10 and many.peak_mb < MOST_MB),
    )


def scaling(folder, size):
    def track(side, frames, cells):
        return rtgui("track", make_movie(folder, side, frames, cells))

    def analyze(tracks):
        points = simulate_tracks(Parameters(), Scenario(tracks=tracks))
        points[["track", "frame", "x_um", "y_um"]].to_csv(path := folder / "table.csv", index=False)
        return rtgui("analyze", path, "--fps", str(FPS), "--pixel-size", "1", "--no-filter")

    header("Ten times the work", "Points", "Time", "Peak memory", f"≤ 10× and < {MOST_MB} MB")
    side, cells, frames = size.side // 4, size.cells // 16, size.frames // 4
    tenfold(
        f"`track`, {{}} frames of {side} × {side}", size.frames, lambda n: track(side, n, cells)
    )
    tenfold(
        f"`track`, {{}} cells in {frames} frames", size.cells, lambda n: track(size.side, frames, n)
    )
    tenfold("`analyze`, {} tracks", size.tracks, analyze)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="a quick trial; targets do not apply")
    parser.add_argument("--headline", action="store_true", help="only the two main movies")
    parser.add_argument("--kinds", action="store_true", help="only the other kinds of movie")
    parser.add_argument("--keep", type=Path, help="a folder for the movies, to use them again")
    given = parser.parse_args()
    size = SMALL if given.small else PAPER
    print(
        f"{size.frames} frames of {size.side} × {size.side} pixels at 16 bit, "
        f"{size.cells} cells in focus; {thread_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}."
    )
    with tempfile.TemporaryDirectory() as name:
        (folder := given.keep or Path(name)).mkdir(parents=True, exist_ok=True)
        subprocess.check_output([sys.executable, "-m", "rtgui", "--compile"])
        if given.kinds:
            kinds_of_movie(folder, size)
            return
        header("What", "Measured", "Target", "Met")
        start_up = best("track", make_movie(folder, 128, 20, 3))
        path = make_movie(folder, size.side, size.frames, size.cells)
        default_path(path, size, start_up)
        coarse_pixels(folder, size)
        if given.headline:
            return
        gradual_tumbles(folder, size)
        erosion_path(
            make_movie(folder, size.side, size.frames, size.cells, optics="ideal", chamber="thin"),
            size,
        )
        kinds_of_movie(folder, size)
        scaling(folder, size)


if __name__ == "__main__":
    main()
