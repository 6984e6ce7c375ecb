"""The frames are written by Pillow and tifffile."""

import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from rtgui.processing.core.problems import InputError
from tests.processing.movies.samples import codes, cut, opened, stack


def write(folder, names, dtype="u1"):
    data = stack(len(names), dtype=dtype)
    for name, frame in zip(names, data, strict=True):
        Image.fromarray(frame).save(folder / name)
    return data


@pytest.mark.parametrize(
    ("suffix", "dtype"), [("tif", "u2"), ("PNG", "u1"), ("png", "u2"), ("bmp", "u1")]
)
def test_unpadded_numbers_are_in_order_and_count_from_zero(tmp_path, suffix, dtype):
    data = write(tmp_path, [f"20x café {n}.{suffix}" for n in range(8, 13)], dtype)
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data, strict=True)
    assert (list(movie.frame_numbers), codes(movie)) == ([0, 1, 2, 3, 4], set())


def test_colour_jpeg(tmp_path):
    for number in range(3):
        Image.new("RGB", (20, 12), (30, 60, 90 + 30 * number)).save(tmp_path / f"{number}.jpg")
    assert opened(tmp_path)[1][:, 0, 0] == pytest.approx([60, 70, 80], abs=2)


def test_stray_and_hidden_files_are_left_out(tmp_path):
    data = write(tmp_path, [f"f{n}.tif" for n in range(4)])
    write(tmp_path, ["background.tif", "f2 copy.tif", "snap_1.png"])
    tifffile.imwrite(tmp_path / "a stack.tif", stack(5))
    for name in ("._f1.tif", ".DS_Store", "Thumbs.db", "notes1.txt"):
        (tmp_path / name).write_bytes(b"\0\5\x16\7")
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data)
    assert codes(movie) == {"stray_files"}


def test_missing_and_empty_files_stay_gaps(tmp_path):
    write(tmp_path, [f"f{n:03}.png" for n in (1, 2, 3, 5, 6, 7)])
    cut(tmp_path / "f006.png", 0)
    movie, _ = opened(tmp_path)
    assert (list(movie.frame_numbers), codes(movie)) == ([0, 1, 2, 4, 6], {"missing_frames"})


@pytest.mark.parametrize("suffix", ["tif", "png"])
def test_a_half_written_last_frame(tmp_path, suffix):
    data = write(tmp_path, [f"f{n}.{suffix}" for n in range(4)])
    cut(tmp_path / f"f3.{suffix}", 200)
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data[:3])
    assert codes(movie) == {"truncated_file"}


def test_numbers_that_rise_in_steps(tmp_path):
    write(tmp_path, [f"f{n}.png" for n in (0, 5, 10, 20, 25)])
    movie, _ = opened(tmp_path)
    assert list(movie.frame_numbers) == [0, 1, 2, 4, 5]
    assert "numbering_step" in codes(movie)


def test_a_counter_beside_a_clock_time(tmp_path):
    write(tmp_path, [f"cam_{t}_{n}.png" for n, t in enumerate((115959950, 120000000, 120000050))])
    assert list(opened(tmp_path)[0].frame_numbers) == [0, 1, 2]


def test_channels_in_the_names(tmp_path):
    names = [f"img_channel{c:03}_position000_time{t:09}_z000.tif" for t in range(3) for c in (0, 1)]
    data = write(tmp_path, names)
    movie, frames = opened(tmp_path, channel=1)
    assert_array_equal(frames, data[1::2])
    assert movie.axes == {"channel": 2}


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ([], "no series of numbered frames"),
        (["a1.png", "a2.png", "b1.png", "b2.png"], "more than one series"),
        (["run1_1.png", "run1_2.png", "run2_1.png", "run2_2.png"], "more than one series"),
        (["a1.png", "a2.png", "a99999999.png"], "limit"),
    ],
)
def test_refusals(tmp_path, names, cause):
    write(tmp_path, names)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path)


def test_a_frame_of_another_size_is_named(tmp_path):
    write(tmp_path, [f"f{n}.png" for n in range(4)])
    Image.new("L", (5, 5)).save(tmp_path / "f2.png")
    with pytest.raises(InputError, match=r"f2\.png is 5 x 5"):
        opened(tmp_path)


def test_separate_movies_are_not_taken_for_frames(tmp_path):
    for number in (1, 2):
        tifffile.imwrite(tmp_path / f"movie{number}.tif", stack(5))
    with pytest.raises(InputError, match="multi-page files"):
        opened(tmp_path)


def test_pgm_frames_keep_their_sixteen_bits(tmp_path):
    """Laid out as Netpbm specifies: a header in text, then the high byte first."""
    data = stack(3) * 200
    for number, frame in enumerate(data):
        pixels = frame.astype(">u2").tobytes()
        (tmp_path / f"cam-{number:04}.pgm").write_bytes(b"P5\n20 12\n65535\n" + pixels)
    assert_array_equal(opened(tmp_path)[1], data)


def test_metamorph_s_channels_have_names_after_their_numbers(tmp_path):
    """Named like the real files in Bio-Formats' collection, such as x_w2DIC-CAM_s1_t4.tif."""
    names = [f"exp_w{channel}_s1_t{t}.TIF" for t in range(1, 6) for channel in ("1Phase", "2GFP 2")]
    data = write(tmp_path, names)
    assert_array_equal(opened(tmp_path, channel=1)[1], data[1::2])
