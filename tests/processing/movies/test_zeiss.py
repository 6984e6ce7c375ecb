import struct

import pytest
from numpy.testing import assert_array_equal
from pylibCZIrw import czi

from rtgui.processing.movies import zeiss
from rtgui.processing.movies.formats import open_movie
from tests.processing.movies.samples import codes, opened, scales, stack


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
    stamps = struct.pack("<288x4xI6d", 6, *(300 + number / 25 for number in numbers))
    directory = struct.pack(
        "<16s16xi252x2s10xq20x88s", b"ZISRAWATTDIR", 1, b"A1", len(data), b"CZTIMS"
    )
    data[104:112] = struct.pack("<q", len(data) + len(stamps))
    path.write_bytes(data + stamps + directory)
    movie, _ = opened(path)
    assert (list(movie.frame_numbers), scales(movie)[0]) == (numbers, 25)


def test_the_file_is_let_go_when_reading_pauses(tmp_path, monkeypatch):
    monkeypatch.setattr(zeiss, "IDLE_S", 0.01)
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for time, image in enumerate(stack(3)):
            file.write(image, plane={"T": time})
    with open_movie(tmp_path / "a.czi") as movie:
        for index in range(3):
            while movie._file is not None:
                movie._timer.join()
            assert_array_equal(movie.read(index), stack(3)[index])
