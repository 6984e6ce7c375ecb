"""What Windows does differently, as far as other systems can imitate it."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import tifffile

from rtgui import gui
from rtgui.cli import main
from rtgui.processing.files.paths import reachable
from tests.experiments import write_swimmer_movie
from tests.processing.movies.samples import write_pictures

ANALYZE = (
    "analyze a.csv --fps 20 --pixel-size 1 --pattern tumble --chamber thin --out out "
    "--export xlsx --export trackmate --export napari"
)


def test_nothing_relies_on_the_default_encoding(rtgui):
    Path("preset.toml").write_text("# 0.5 µm, λ\n[inference]\nseed = 3\n", encoding="utf-8")
    only_ascii = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-m", "rtgui", *ANALYZE.split(), "--settings", "preset.toml"],
        env=os.environ | only_ascii | {"PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        encoding="ascii",
    )
    assert done.returncode == 0, done.stderr
    assert r"\xb5m/s" in done.stdout
    for name in ("report.html", "parameters.csv"):
        assert "λ" in Path("out", name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "folder",
    ["cells [1] (a & b) 100% µ клетки 細菌", "/".join(["a long name " * 7 + "for a folder"] * 3)],
    ids=["odd", "long"],
)
def test_movies_are_read_and_tracks_written_in_any_folder(rtgui, monkeypatch, folder):
    if sys.platform == "win32" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version"):
        # tifffile calls this, and Wine 8 cannot resolve a long path.
        monkeypatch.setattr(os.path, "realpath", lambda path, **_: os.path.abspath(path))  # noqa: PTH100
    place = reachable(Path(folder))
    (place / "frames").mkdir(parents=True)
    write_swimmer_movie(Path("cells.tif"))
    frames = tifffile.imread("cells.tif")
    for number, frame in enumerate(frames):
        tifffile.imwrite(place / "frames" / f"t{number:03}.tif", frame)
    grey = (frames / frames.max() * 255).astype("uint8")
    write_pictures(Path("cells.avi"), grey, "rawvideo", "gray")
    for name in ("cells.tif", "cells.avi"):
        Path(name).rename(place / name)
    for name in ("*.tif", "cells.avi", "frames"):
        done = rtgui("track --fps 20 --pixel-size 0.5 --out", f"{folder}/out", f"{folder}/{name}")
        assert done.status == 0, done.err
        assert (place / "out" / "tracks.csv").read_bytes().count(b"\n") > len(frames)


def test_track_loads_neither_linear_algebra_nor_drawing(rtgui):
    write_swimmer_movie(Path("cells.tif"))
    command = "track cells.tif --fps 20 --pixel-size 0.5 --out out"
    assert rtgui(command).status == 0  # compiles, which may load anything
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rtgui", *command.split()],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert b" numba\n" in done.stderr.replace(b"\r", b"")
    for library in (b"scipy.linalg._", b"matplotlib", b"PySide6"):
        assert library not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="lists open files through /proc")
def test_no_file_is_replaced_or_deleted_while_it_is_open(rtgui, monkeypatch):
    touched, held = set(), set()

    def watched(action):
        def act(*paths, **options):
            names = {Path(path).resolve() for path in paths}
            touched.update(names)
            held.update(names & {link.resolve() for link in list(Path("/proc/self/fd").iterdir())})
            return action(*paths, **options)

        return act

    for name in ("replace", "remove", "unlink"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    assert rtgui(ANALYZE).status == 0
    assert rtgui("track out/tracks.csv --out out").status == 0
    assert touched >= set(Path("out").resolve().iterdir())
    assert held == set()


def test_without_a_console_a_missing_file_is_left_to_the_window(monkeypatch):
    calls = []
    app = SimpleNamespace(run=lambda *given: calls.append(given) or 0)
    monkeypatch.setattr(gui, "app", app, raising=False)
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["gone.rtexp"]) == 0
    assert calls == [([Path("gone.rtexp")], None)]
