"""The videos are written by FFmpeg itself."""

import struct
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
import pytest
import tifffile

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.movies.decoded import decoded_once
from rtgui.processing.movies.formats import open_movie
from tests.processing.movies.samples import (
    codes,
    cut,
    doubted,
    opened,
    scales,
    swimmers,
    video_index,
    write_pictures,
    write_video,
)

REORDERED = {"g": "7", "bf": "2", "qp": "10", "x264-params": "b-adapt=0:scenecut=0"}
OPEN_GROUPS = REORDERED | {"x264-params": "b-adapt=0:scenecut=0:open-gop=1"}


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "options"),
    [
        ("a.avi", "rawvideo", "bgr24", None),
        ("a.avi", "mjpeg", "yuvj420p", None),
        ("a.avi", "mpeg4", "yuv420p", {"g": "7", "qmax": "2"}),
        ("a.avi", "mpeg4", "yuv420p", {"g": "7", "bf": "2", "qmax": "2"}),
        ("a.avi", "libx264", "yuv420p", REORDERED),
        ("видео 1.MP4", "libx264", "yuv420p", REORDERED),
        ("a.mov", "libx264", "yuv420p", OPEN_GROUPS),
        ("a.mkv", "libx264", "yuv420p", REORDERED),
        ("a.wmv", "wmv2", "yuv420p", {"g": "7", "qmax": "2"}),
        ("a.mts", "libx264", "yuv420p", REORDERED),
        ("a.mpg", "mpeg2video", "yuv420p", {"g": "7", "bf": "2", "qmax": "2"}),
        ("a.mpg", "mpeg1video", "yuv420p", {"g": "7", "qmax": "2"}),
        ("a.webm", "libvpx-vp9", "yuv420p", {"g": "7", "lossless": "1", "cpu-used": "5"}),
        ("a.flv", "libx264", "yuv420p", REORDERED),
        ("a.h264", "libx264", "yuv420p", REORDERED),
    ],
)
def test_any_frame_is_reached_exactly(tmp_path, name, codec, pixel_format, options):
    write_video(tmp_path / name, 55, codec, pixel_format, options=options)
    with open_movie(tmp_path / name) as movie, ThreadPoolExecutor(3) as pool:
        assert (list(movie.frame_numbers), movie.shape) == (list(range(55)), (48, 64))
        assert (doubted(movie), codes(movie)) == (25, set())
        order = [*np.random.default_rng(0).permutation(55), *range(54, -1, -1)]
        assert [video_index(movie.read(index)) for index in order] == order
        assert [video_index(frame) for frame in pool.map(movie.read, range(55))] == list(range(55))
        with decoded_once(movie, silent) as kept:
            assert all(np.array_equal(kept.read(index), movie.read(index)) for index in range(55))


def test_the_frames_that_identify_a_video_are_decoded_while_it_opens(tmp_path):
    write_video(tmp_path / "a.mp4", 55, "libx264", options=REORDERED | {"g": "30"})
    with open_movie(tmp_path / "a.mp4") as movie:
        decoded, frame = [], movie._frame
        movie._frame = lambda index: decoded.append(index) or frame(index)
        order = [0, 1, 4, 16, 54, 17]
        movie.read(4).fill(0)
        assert [video_index(movie.read(index)) for index in order] == order
    assert decoded == [17]


@pytest.mark.parametrize("room", [55, 20, 0])
def test_a_video_is_decoded_once_as_far_as_the_disk_has_room(tmp_path, monkeypatch, room):
    write_video(tmp_path / "a.mp4", 55, "libx264", options=REORDERED)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=4 * room * 48 * 64))
    with open_movie(tmp_path / "a.mp4") as movie, decoded_once(movie, silent) as kept:
        again, read = [], movie.read
        movie.read = lambda index, out: again.append(index) or read(index, out)
        assert [video_index(kept.read(index)) for index in range(55)] == list(range(55))
    assert again == list(range(room, 55))


def test_a_cancelled_decoding_leaves_no_file(tmp_path, monkeypatch):
    def cancel(step):
        raise Cancelled

    write_video(tmp_path / "a.mp4", 55, "libx264", options=REORDERED)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with open_movie(tmp_path / "a.mp4") as movie, pytest.raises(Cancelled):
        decoded_once(movie, cancel).__enter__()
    assert [each.name for each in tmp_path.iterdir()] == ["a.mp4"]


def test_sixteen_bits_are_kept(tmp_path):
    write_video(tmp_path / "a.avi", 3, "ffv1", "gray16le")
    assert opened(tmp_path / "a.avi")[1][2, -1, -1] == 18 * 257


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [("a.mp4", "libx264", "yuv420p"), ("a.avi", "mjpeg", "yuvj420p")],
)
def test_dropped_frames_stay_gaps(tmp_path, name, codec, pixel_format):
    stamps = [*range(8), *range(10, 20)]
    write_video(tmp_path / name, 18, codec, pixel_format, stamps, {"qmax": "10"})
    movie, frames = opened(tmp_path / name)
    assert [video_index(frame) for frame in frames] == list(range(18))
    assert list(movie.frame_numbers) == stamps
    assert (doubted(movie), codes(movie)) == (25, {"missing_frames"})


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "container"),
    [
        ("a.avi", "rawvideo", "bgr24", {}),
        ("a.avi", "mjpeg", "yuvj420p", {}),
        ("a.mkv", "mjpeg", "yuvj420p", {}),
        ("a.mov", "mjpeg", "yuvj420p", {"container_options": {"movflags": "faststart"}}),
    ],
)
def test_a_truncated_video_keeps_its_whole_frames(tmp_path, name, codec, pixel_format, container):
    path = tmp_path / name
    write_video(path, 50, codec, pixel_format, **container)
    cut(path, path.stat().st_size * 3 // 4)
    movie, frames = opened(path)
    assert 25 < len(movie) < 45
    assert [video_index(frame) for frame in frames] == list(range(len(movie)))
    assert codes(movie) == {"truncated_file"}


def test_an_mp4_without_its_index_is_explained(tmp_path):
    write_video(tmp_path / "a.mp4", 20, "libx264")
    cut(tmp_path / "a.mp4", 900)
    with pytest.raises(InputError, match=r"a\.mp4.*truncated"):
        open_movie(tmp_path / "a.mp4")


def test_a_playlist_is_not_followed(tmp_path):
    write_video(tmp_path / "other.avi", 5, "mjpeg", "yuvj420p")
    (tmp_path / "a.avi").write_text("ffconcat version 1.0\nfile other.avi\n")
    with pytest.raises(InputError, match="cannot be read as a video"):
        open_movie(tmp_path / "a.avi")


def test_a_stream_that_states_no_rate_is_given_none(tmp_path):
    write_video(tmp_path / "a.mjpeg", 6, "mjpeg", "yuvj420p")
    movie, frames = opened(tmp_path / "a.mjpeg")
    assert ([video_index(frame) for frame in frames], scales(movie)) == ([*range(6)], (None, None))


def test_a_stream_that_begins_between_key_frames(tmp_path):
    path = tmp_path / "a.ts"
    write_video(path, 40, "libx264", options=REORDERED)
    path.write_bytes(path.read_bytes()[188 * 12 :])
    indices = [video_index(frame) for frame in opened(path)[1]]
    assert indices[0] in (7, 14) and indices == list(range(indices[0], 40))


def test_streams_that_were_put_end_to_end_lose_no_frame(tmp_path):
    path = tmp_path / "a.ts"
    write_video(path, 10, "libx264", options=REORDERED)
    path.write_bytes(path.read_bytes() * 2)
    movie, frames = opened(path)
    assert [video_index(frame) for frame in frames] == [*range(10)] * 2
    assert "uneven_timestamps" in codes(movie)


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((0, 1, -1, 0), lambda image: np.rot90(image, -1)),  # a phone held upright
        ((0, -1, 1, 0), np.rot90),
        ((-1, 0, 0, -1), lambda image: np.rot90(image, 2)),
        ((-1, 0, 0, 1), np.fliplr),
    ],
)
def test_a_video_is_turned_as_players_show_it(tmp_path, matrix, shown):
    """The matrix lies in the track's header, as ISO/IEC 14496-12 lays it out."""
    path = tmp_path / "a.mp4"
    write_video(path, 3, "libx264")
    stored, data = opened(path)[1], bytearray(path.read_bytes())
    a, b, c, d = (65536 * value for value in matrix)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(data)
    assert (opened(path)[1] == [shown(frame) for frame in stored]).all()


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "options"),
    [
        ("a.avi", "rawvideo", "gray", None),  # which cannot say that it is interlaced
        ("a.mts", "libx264", "yuv420p", {"qp": "5", "x264-params": "tff=1"}),
        ("a.mpg", "mpeg2video", "yuv420p", {"qmax": "2", "flags": "+ildct+ilme"}),
    ],
)
def test_of_an_interlaced_video_one_field_is_used(tmp_path, name, codec, pixel_format, options):
    first, second = (swimmers(np.arange(8) + lag, speed=8) for lag in (0, 0.5))
    woven = first.copy()
    woven[:, 1::2] = second[:, 1::2]
    write_pictures(tmp_path / name, woven, codec, pixel_format, options)
    movie, frames = opened(tmp_path / name)
    assert (codes(movie), doubted(movie), len(movie)) == ({"interlaced"}, 25, 8)
    assert np.std(frames - first.astype(float)) < 3 < np.std(woven - first.astype(float)) / 2


@pytest.mark.parametrize("speed", [0, 1, 8])
def test_fast_cells_and_noise_are_no_interlacing(tmp_path, speed):
    frames = swimmers(range(3), speed=speed)
    write_pictures(tmp_path / "a.avi", frames, "rawvideo", "gray")
    movie, read = opened(tmp_path / "a.avi")
    assert not movie.notices and (read == frames).all()


@pytest.mark.parametrize(
    ("codec", "pixel_format", "tolerance"), [("rawvideo", "bgr24", 0), ("ffv1", "yuv420p", 2)]
)
def test_colour_becomes_the_same_grey_as_in_a_tiff(tmp_path, codec, pixel_format, tolerance):
    colours = np.array([(200, 10, 10), (10, 200, 10), (10, 10, 200), (90, 90, 90), (9, 60, 230)])
    pictures = np.broadcast_to(colours[:, None, None], (5, 16, 32, 3)).astype("u1", order="C")
    write_pictures(tmp_path / "a.avi", pictures, codec, pixel_format)
    tifffile.imwrite(tmp_path / "a.tif", pictures)
    video, tiff = (opened(tmp_path / name)[1].astype(int) for name in ("a.avi", "a.tif"))
    assert np.abs(video - tiff).max() <= tolerance


def write_tagged(path, tags, rate=30, sound=False, edited=False, **options):
    """Unless it is `edited`, FFmpeg leaves out its own name, so that the tags are a camera's."""
    options |= {"movflags": "use_metadata_tags", "fflags": "0" if edited else "bitexact"}
    with av.open(str(path), "w", options=options) as file:
        file.metadata.update(tags)
        stream = file.add_stream("mpeg4", rate=rate, width=128, height=96)
        if sound:
            audio = file.add_stream("aac", rate=8000, layout="mono")
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 1024), "f4"), "fltp", "mono")
            silence.sample_rate = 8000
            file.mux([*audio.encode(silence), *audio.encode()])
        for picture in swimmers(range(6)):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="gray")))
        file.mux(stream.encode())
    return opened(path)[0]


IPHONE = {"com.apple.quicktime.make": "Apple", "com.apple.quicktime.model": "iPhone 13"}


@pytest.mark.parametrize(
    ("tags", "options", "taken"),
    [
        (IPHONE, {"sound": True}, 30),
        ({}, {"sound": True, "brand": "XAVC"}, 30),
        ({"com.android.capture.fps": "240.000000"}, {}, 240),
        ({"com.android.capture.fps": "2.000000"}, {}, 2),
        ({"com.android.capture.fps": "30.000000"}, {}, 30),
        (IPHONE, {}, None),
        (IPHONE, {"sound": True, "edited": True}, None),
        ({"com.android.capture.fps": "240.000000"}, {"edited": True}, None),
        ({}, {"sound": True}, None),
    ],
)
def test_a_rate_is_taken_only_from_a_camera_s_own_video(tmp_path, tags, options, taken):
    movie = write_tagged(tmp_path / "a.mp4", tags, **options)
    assert (scales(movie)[0], len(movie), codes(movie)) == (taken, 6, set())
    assert taken or doubted(movie) == 30


@pytest.mark.parametrize("rate", ["19.86", "26.87", "30000/1001"])
@pytest.mark.parametrize("name", ["a.avi", "a.mp4"])
def test_an_unusual_rate_is_not_rounded_to_a_usual_one(tmp_path, name, rate):
    with av.open(str(tmp_path / name), "w") as file:
        stream = file.add_stream("libx264", rate=Fraction(rate), width=128, height=96)
        for picture in swimmers(range(50)):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="gray")))
        file.mux(stream.encode())
    assert doubted(opened(tmp_path / name)[0]) == pytest.approx(float(Fraction(rate)), rel=1e-5)


@pytest.mark.parametrize("filler", [b"", b"\x7f"])
@pytest.mark.parametrize("lost", [0, 1])
def test_frames_that_xvid_holds_back_are_no_gap(tmp_path, filler, lost):
    """Its codec.c writes 0x7f for each frame without output; some programs store nothing then."""
    write_video(tmp_path / "b.avi", 30, "mpeg4", options={"bf": "2", "qmax": "2"})
    with av.open(str(tmp_path / "b.avi")) as source:
        first, *rest = (bytes(packet) for packet in source.demux() if packet.size)
    with av.open(str(tmp_path / "a.avi"), "w") as file:
        stream = file.add_stream("mpeg4", rate=25, width=64, height=48)
        stream.codec_context.codec_tag = "XVID"
        for slot, data in enumerate([first, filler, filler, *rest[:18], *[b""] * lost, *rest[18:]]):
            if data:
                packet = av.Packet(data)
                packet.stream, packet.time_base = stream, Fraction(1, 25)
                packet.pts, packet.dts, packet.is_keyframe = slot, slot, slot == 0
                file.mux(packet)
    movie, frames = opened(tmp_path / "a.avi")
    assert [video_index(frame) for frame in frames] == list(range(30))
    assert list(movie.frame_numbers) == [*range(19), *range(19 + lost, 30 + lost)]


def test_oblong_pixels_are_shown_as_players_do(tmp_path):
    write_video(tmp_path / "a.mp4", 3, "libx264", options={"x264-params": "sar=4/3"})
    movie, _ = opened(tmp_path / "a.mp4")
    assert (movie.shape, codes(movie)) == ((36, 64), {"non_square_pixels"})


def test_a_video_that_is_cut_while_open_is_not_read_in_part(tmp_path):
    write_video(path := tmp_path / "a.avi", 50, "mjpeg", "yuvj420p")
    with open_movie(path) as movie, pytest.raises(InputError, match=r"a\.avi: it was cut short"):
        cut(path, path.stat().st_size // 2)
        movie.read(20)


@pytest.mark.parametrize("width", [304, 306, 312, 318])
@pytest.mark.parametrize(("codec", "form"), [("mpeg4", "yuv420p"), ("mjpeg", "yuvj422p")])
def test_a_colour_video_of_any_width_keeps_its_last_columns(tmp_path, width, codec, form):
    picture = av.VideoFrame.from_ndarray(np.full((48, width, 3), (30, 90, 210), np.uint8), "rgb24")
    with av.open(str(path := tmp_path / "blue.avi"), "w") as video:
        stream = video.add_stream(codec, 20, width=width, height=48, pix_fmt=form)
        for frame in (*(picture.reformat(format=form) for _ in range(3)), None):
            video.mux(stream.encode(frame))
    with open_movie(path) as movie:
        assert np.abs(movie.read(1).astype(int) - 110).max() <= 4
