"""Windows cannot move or delete an open file, so a movie on show must hold none."""

import sys
from pathlib import Path

import pytest
import tifffile

from rtgui.processing.movies.formats import open_movie
from tests.processing.movies.samples import stack, write_video


def write_tiff(path, **options):
    tifffile.imwrite(path, stack(6), metadata={"axes": "TYX"}, **options)


def open_files():
    links = list(Path("/proc/self/fd").iterdir()) if sys.platform == "linux" else []
    return {link.resolve() for link in links}


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("plain.tif", lambda path: write_tiff(path, imagej=True)),
        ("packed.ome.tif", lambda path: write_tiff(path, compression="zlib")),
        ("video.mp4", lambda path: write_video(path, 6, "mpeg4")),
    ],
)
def test_a_movie_that_is_open_can_be_moved_away_and_back(tmp_path, name, write):
    path = tmp_path / name
    write(path)
    with open_movie(path) as movie:
        first = movie.read(1).copy()
        assert path.resolve() not in open_files()
        path.rename(tmp_path / "away").rename(path)
        movie.read(4)
        assert (movie.read(1) == first).all()
