"""Time rtgui on a paper-sized movie, beside its peers, and print Markdown tables.

    python -m tests.benchmarks.speed [--small]

It needs Linux or macOS, the `benchmark` extra, and 6 GB each of temporary disk and free memory.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgui.processing.detection.frames import read_frame, spread
from rtgui.processing.detection.paper.chooser import DetectorChooser
from rtgui.processing.detection.paper.erosion import eroded
from rtgui.processing.detection.paper.threshold import histogram
from rtgui.processing.model.parameters import Parameters
from rtgui.processing.model.simulator import Scenario, simulate_tracks
from rtgui.processing.model.synthetic_movie import MovieScenario, write_movie
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Plane
from rtgui.processing.progress import silent
from rtgui.processing.settings import SegmentationSettings, TrackingSettings
from rtgui.processing.threads import thread_count
from tests.benchmarks import speed_peers
from tests.processing.tracks import links

FPS, PIXEL_SIZE = 20.0, 0.325
PAPER_FIELD_UM = 2048 * PIXEL_SIZE
MOST_MB = 1000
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
    call = sys.executable, "-m", "rtgui", command, source, "--out", out, "--quiet", *options
    done = subprocess.run([sys.executable, "-c", _WATCHER, *call], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    with (out / "tracks.csv").open("rb") as table:
        return Usage(*json.loads(done.stdout), points=sum(1 for _ in table) - 1)


def make_movie(path, side, frames, cells):
    scenario = MovieScenario(
        fps=FPS, pixel_size_um=PIXEL_SIZE, width=side, height=side, frames=frames, cells=cells,
        stuck_cells=cells // 10, depth="16-bit",
    )  # fmt: skip
    write_movie(path, Parameters(), scenario)
    # Otherwise the system would be writing it to disk while we are timed.
    with path.open("rb") as file:
        os.fsync(file)
    return path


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


def whole_processes(path, size, start_up):
    reading = min(reading_seconds(path) for _ in range(2))
    track = min((rtgui("track", path) for _ in range(2)), key=lambda usage: usage.seconds)
    analyze, duration = rtgui("analyze", path), size.frames / FPS
    row("`rtgui track`", track, "", "")
    row("`rtgui track` on a tiny movie: the cost of starting", start_up, "", "")
    slower = f"`track` takes {track.seconds / reading:.1f}× as long"
    row("Merely reading the file", f"{reading:.2f} s; {slower}", "", "")
    row("`rtgui analyze`", analyze, f"≤ {duration:g} s", verdict(analyze.seconds <= duration))
    row(
        "Peak resident memory",
        f"`track` {track.peak_mb:.0f} MB, `analyze` {analyze.peak_mb:.0f} MB",
        "< 1 GB",
        verdict(max(track.peak_mb, analyze.peak_mb) < MOST_MB),
    )
    return track.seconds


def peers(movie, background, size, our_seconds):
    for name, find, least in (
        ("scikit-image recipe", speed_peers.scikit_image, 15),
        ("OpenCV recipe", speed_peers.opencv, 1.5),
        ("`trackpy.locate`", speed_peers.trackpy_locate, None),
    ):
        find(movie.read(0), background, PIXEL_SIZE)
        times, counts = [], []
        for index in spread(len(movie), size.peer_frames):
            start = time.perf_counter()
            counts.append(len(find(movie.read(index), background, PIXEL_SIZE)))
            times.append(time.perf_counter() - start)
        each = float(np.median(times))
        ratio = each * len(movie) / our_seconds
        row(
            f"{name}, from {size.peer_frames} frames ({np.mean(counts):.0f} cells in each)",
            f"{each * 1000:.0f} ms a frame; `track` is {ratio:.1f}× as fast",
            *((f"≥ {least:g}×", verdict(ratio >= least)) if least else ("", "")),
        )


def sampled_threshold(movie, detector):
    everything = DetectorChooser(movie, len(movie)).detector(PIXEL_SIZE, detector.settings, silent)
    images = [detector.contrast(read_frame(movie, index)) for index in spread(len(movie), 9)]
    counts = [
        sum(len(own.detect(image).cells) for image in images) for own in (detector, everything)
    ]
    # Kapur's method itself cannot choose more finely than this.
    step = np.median(
        [histogram(eroded(image, detector.noise_filter.erosion)).edges[1] for image in images]
    )
    row(
        "Threshold from a sample, and from all frames",
        f"{detector.threshold:.0f} and {everything.threshold:.0f} grey levels; "
        f"{counts[0]:,} and {counts[1]:,} cells in {len(images)} frames",
        f"within one histogram bin ({step:.0f})",
        verdict(abs(detector.threshold - everything.threshold) <= step),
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
        return rtgui("track", make_movie(folder / "scaled.tif", side, frames, cells))

    def analyze(tracks):
        points = simulate_tracks(Parameters(), Scenario(tracks=tracks))
        points[["track", "frame", *links.AXES]].to_csv(path := folder / "table.csv", index=False)
        return rtgui("analyze", path, "--fps", str(FPS), "--pixel-size", "1", "--no-filter")

    header("Ten times the work", "Points", "Time", "Peak memory", "≤ 10× and < 1 GB")
    side, cells, frames = size.side // 4, size.cells // 16, size.frames // 4
    tenfold(
        f"`track`, {{}} frames of {side} × {side}", size.frames, lambda n: track(side, n, cells)
    )
    tenfold(
        f"`track`, {{}} cells in {frames} frames", size.cells, lambda n: track(size.side, frames, n)
    )
    tenfold("`analyze`, {} tracks", size.tracks, analyze)


def wrong_links(size):
    truth, settings = links.swimmers(1500, size.frames // 3, PAPER_FIELD_UM), TrackingSettings()
    ours, theirs = (
        links.wrong_share(link(truth, FPS, settings), truth)
        for link in (links.link, links.link_with_trackpy)
    )
    shares = f"{ours:.3%}; plain trackpy {theirs:.3%}"
    row("Wrong links among 1,500 cells", shares, "≤ half of trackpy's", verdict(ours <= theirs / 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="a quick trial; targets do not apply")
    size = SMALL if parser.parse_args().small else PAPER
    print(
        f"{size.frames} frames of {size.side} × {size.side} pixels at 16 bit, {size.cells} cells; "
        f"{thread_count()} cores, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}."
    )
    header("What", "Measured", "Target", "Met")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # This fills numba's cache, as a first start does.
        rtgui("analyze", make_movie(folder / "first.tif", SMALL.side, 200, 40))
        start_up = rtgui("track", make_movie(folder / "tiny.tif", 128, 20, 3))
        path = make_movie(folder / "movie.tif", size.side, size.frames, size.cells)
        seconds = whole_processes(path, size, start_up)
        with open_movie(path, Plane()) as movie:
            detector = DetectorChooser(movie).detector(PIXEL_SIZE, SegmentationSettings(), silent)
            peers(movie, detector.background.image, size, seconds)
            sampled_threshold(movie, detector)
        path.unlink()
        wrong_links(size)
        scaling(folder, size)


if __name__ == "__main__":
    main()
