import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.tiff.parts import parts_of
from tests.processing.movies.samples import codes, opened, swimmers


def write(folder, names, blocks):
    paths = [folder / f"{name}.tif" for name in names]
    for path, block in zip(paths, blocks, strict=True):
        tifffile.imwrite(path, block, photometric="minisblack", metadata=None)
    return paths


@pytest.mark.parametrize(
    "names",
    [
        ("run", "run_X2", "run_X3"),
        ("run 1", "run 1@0001", "run 1@0002"),
        ("run", "run-file002", "run-file003"),
        ("run1", "run1_1", "run1_2"),
        ("run_1of3", "run_2of3", "run_3of3"),
        ("run (9)", "run (10)", "run (11)"),
        ("run_00000", "run_00001", "run_00002"),
    ],
)
def test_parts_are_found_from_any_of_them_and_joined(tmp_path, names):
    frames = swimmers(range(25))
    paths = write(tmp_path, names, np.split(frames, [12, 24]))
    assert [parts_of(path, Plane()) for path in paths] == [paths] * 3
    movie, read = opened(paths[0], parts=3)
    assert_array_equal(read, frames)
    assert (movie.frame_numbers[-1], codes(movie)) == (24, {"joined_parts"})
    paths[1].unlink()
    with pytest.raises(InputError, match="is missing"):
        opened(paths[0], parts=3)


@pytest.mark.parametrize("speed", [0.3, 2, 6])
def test_the_same_field_a_little_later_is_another_recording(tmp_path, speed):
    blocks = [swimmers(range(start, start + 12), speed=speed) for start in (0, 12, 60)]
    paths = write(tmp_path, ["run1", "run2", "run3"], blocks)
    assert parts_of(paths[0], Plane()) == paths[:2]
    assert parts_of(paths[2], Plane()) == paths[2:]


def test_a_person_may_know_better(tmp_path):
    paths = write(tmp_path, ["run1", "run2"], [swimmers(range(12), seed) for seed in (0, 1)])
    assert parts_of(paths[1], Plane()) == paths[1:]
    assert parts_of(paths[1], Plane(), insist=True) == paths


@pytest.mark.parametrize(("pause", "count"), [(0, 2), (10, 1)])
def test_faint_cells_in_a_noisy_picture_show_the_seam_too(tmp_path, pause, count):
    frames = swimmers([*range(8), *range(8 + pause, 10 + pause)], shape=(320, 320))
    noisy = frames + np.random.default_rng(0).normal(500, 30, frames.shape)
    paths = write(tmp_path, ("run_1", "run_2"), np.split(noisy.astype(np.uint16), [8]))
    assert len(parts_of(paths[0], Plane())) == count
