"""The files are written by Zeiss's own library, pylibCZIrw."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rtgui.processing.core.problems import InputError
from tests.processing.movies.samples import codes, opened, scales, stack

czi = pytest.importorskip("pylibCZIrw.czi")


@pytest.mark.parametrize("times", [[0, 1, 2, 3], [2, 3, 5, 6]])
def test_scenes_channels_and_missing_frames(tmp_path, times):
    path, data = tmp_path / "зонд 1.czi", stack(2, 4, 2)
    with czi.create_czi(str(path)) as file:
        for scene in range(2):
            for frame, time in zip(data[scene], times, strict=True):
                for channel, image in enumerate(frame):
                    plane = {"T": time, "C": channel}
                    file.write(image, location=(100 * scene, 0), plane=plane, scene=scene)
        file.write_metadata(scale_x=0.25e-6, scale_y=0.25e-6)
    movie, frames = opened(path, position=1, channel=1)
    assert_array_equal(frames, data[1, :, 1], strict=True)
    assert list(movie.frame_numbers) == [time - times[0] for time in times]
    assert (movie.axes, scales(movie)) == ({"channel": 2, "position": 2}, (None, 0.25))
    assert "extra_axes" in codes(movie)


def test_attached_timestamps_give_the_rate_and_dropped_frames(tmp_path):
    path, numbers = tmp_path / "a.czi", [0, 1, 2, 4, 5, 6]
    with czi.create_czi(str(path)) as file:
        for time, image in enumerate(stack(6)):
            file.write(image, plane={"T": time})
    data = bytearray(path.read_bytes())
    stamps = struct.pack(
        "<288s4xI6d", b"ZISRAWATTACH", 6, *(300 + number / 25 for number in numbers)
    )
    directory = struct.pack(
        "<16s16xi252x2s10xq20x88s", b"ZISRAWATTDIR", 1, b"A1", len(data), b"CZTIMS"
    )
    data[104:112] = struct.pack("<q", len(data) + len(stamps))
    path.write_bytes(data + stamps + directory)
    movie, _ = opened(path)
    assert (list(movie.frame_numbers), scales(movie)[0]) == (numbers, 25)


@pytest.mark.parametrize(
    "compression",
    ["uncompressed:", "zstd0:", "zstd1:", "zstd1:PreProcess=HiLoByteUnpack"],
)
@pytest.mark.parametrize(
    ("dtype", "samples"), [("u1", 1), ("u2", 1), ("f4", 1), ("u1", 3), ("u2", 3)]
)
def test_every_pixel_type_and_compression(tmp_path, compression, dtype, samples):
    most = 255 if dtype == "u1" else 60_000
    data = np.random.default_rng(0).integers(0, most, (3, 5, 7, samples)).astype(dtype)
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=compression) as file:
        for time, image in enumerate(data):
            file.write(image, plane={"T": time})
    _, frames = opened(tmp_path / "a.czi")
    assert_array_equal(frames, np.rint(data.mean(axis=3)).astype(dtype), strict=True)


def test_tiles_are_laid_as_the_makers_library_lays_them(tmp_path):
    path = tmp_path / "a.czi"
    with czi.create_czi(str(path)) as file:
        for time, tiles in enumerate(stack(2, 3)):
            for tile, location in zip(tiles, [(-3, 2), (1, 4), (40, -9)], strict=True):
                file.write(tile, location=location, plane={"T": time})
    with czi.open_czi(str(path)) as file:
        expected = [file.read(plane={"T": time})[..., 0] for time in range(2)]
    assert_array_equal(opened(path)[1], expected)


def write_with_sizes(path, images, **logical):
    """Zeiss's library writes only blocks that are stored at their logical size; this sets another.

    An axis is listed as its name, start, logical size, coordinate and stored size.
    """
    with czi.create_czi(str(path)) as file:
        for plane, image in images:
            file.write(image, plane=plane)
        file.write_metadata(scale_x=0.4e-6, scale_y=0.4e-6)
    data = path.read_bytes()
    for axis, (stored, size) in logical.items():
        old, new = (struct.pack("<4sii", axis.encode(), 0, each) for each in (stored, size))
        assert old in data
        data = data.replace(old, new)
    path.write_bytes(data)


def test_a_palm_rendering_is_finer_than_the_file_s_scale(tmp_path):
    wide, fine = stack(3), stack(3).repeat(4, axis=1).repeat(4, axis=2)
    images = [({"T": t, "C": c}, each[t]) for t in range(3) for c, each in enumerate((fine, wide))]
    write_with_sizes(tmp_path / "a.czi", images, Y=(48, 12), X=(80, 20))
    for channel, (expected, size) in enumerate([(fine, 0.1), (wide, 0.4)]):
        movie, frames = opened(tmp_path / "a.czi", channel=channel)
        assert_array_equal(frames, expected)
        assert scales(movie)[1] == size


def test_a_fast_airyscan_stores_every_fourth_row(tmp_path):
    ramp = np.indices((12, 20), np.uint16)[0] * 400 + 200
    write_with_sizes(tmp_path / "a.czi", [({"T": t}, ramp) for t in range(3)], Y=(12, 48))
    movie, frames = opened(tmp_path / "a.czi")
    assert (movie.shape, scales(movie)[1]) == ((48, 20), 0.4)
    assert_array_equal(frames[1, 2:-2, 7], np.arange(2, 46) * 100 + 50)


def test_several_times_in_one_block_are_not_taken_for_one(tmp_path):
    write_with_sizes(tmp_path / "a.czi", [({"T": 0}, stack(1)[0])], T=(1, 20_000))
    with pytest.raises(InputError, match="several planes into a block"):
        opened(tmp_path / "a.czi")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("czi") / "a.czi"
    with czi.create_czi(str(path), compression_options="zstd1:") as file:
        for time, image in enumerate(stack(3)):
            file.write(image, plane={"T": time})
    return path, path.read_bytes()


@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), max_size=20))
def test_a_damaged_file_opens_or_is_explained(original, changes):
    path, data = original[0], bytearray(original[1])
    for at, value in changes:
        data[at % len(data)] = value
    path.write_bytes(data)
    try:
        movie, frames = opened(path)
    except InputError as error:
        assert str(error).startswith(path.name)
    else:
        assert frames.shape == (len(movie), *movie.shape)
