"""Small movies in the formats that microscopes write."""

import av
import numpy as np

from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Plane


def stack(*leading, dtype=np.uint16):
    return np.random.default_rng(1).integers(1, 250, (*leading, 12, 20)).astype(dtype)


def opened(path, **plane):
    """The closed movie, and all of its frames."""
    with open_movie(path, Plane(**plane)) as movie:
        return movie, np.array([movie.read(index) for index in range(len(movie))])


def codes(movie):
    assert all(notice.message.startswith(movie.path.name) for notice in movie.notices)
    return {notice.code for notice in movie.notices}


def scales(movie):
    return tuple(m and m.value for m in (movie.calibration.fps, movie.calibration.pixel_size))


def doubted(movie):
    """The rate that the file names, and that is not taken."""
    assert movie.calibration.fps is None
    return movie.calibration.doubted_fps.value


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def write_video(path, count, codec, pixel_format="yuv420p", stamps=None, options=None, **container):
    """Frame i has the grey level 10 + 4 i, under a moving bar that gives the codec work."""
    with av.open(str(path), "w", **container) as file:
        stream = file.add_stream(codec, rate=25, options=options or {})
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = 64, 48, pixel_format
        for index in range(count):
            image = np.full((48, 64), 10 + 4 * index, np.uint8)
            image[:8, index : index + 4] = 255
            frame = av.VideoFrame.from_ndarray(image, format="gray")
            frame.pts = stamps[index] if stamps else index
            file.mux(stream.encode(frame))
        file.mux(stream.encode())


def write_pictures(path, pictures, codec, pixel_format, options=None, **container):
    """`pictures` are grey or RGB."""
    with av.open(str(path), "w", **container) as file:
        stream = file.add_stream(codec, rate=25, options=options or {})
        context = stream.codec_context
        context.height, context.width, context.pix_fmt = *pictures[0].shape[:2], pixel_format
        for picture in pictures:
            kind = "gray" if picture.ndim == 2 else "rgb24"
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format=kind)))
        file.mux(stream.encode())


def swimmers(times, seed=0, speed=2.0, shape=(96, 128)):
    """Twelve bright cells that cross a noisy, unevenly lit field, `speed` pixels a frame."""
    rng = np.random.default_rng(seed)
    starts, headings = rng.uniform(0, 1, (12, 2)) * shape, rng.uniform(0, 2 * np.pi, 12)
    rows, columns = np.indices(shape)
    frames = []
    for time in times:
        places = (starts + speed * time * np.c_[np.sin(headings), np.cos(headings)]) % shape
        cells = sum(np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / 8) for y, x in places)
        noise = np.random.default_rng([seed, int(2 * time)]).normal(0, 2, shape)
        frames.append((40 + columns / 4 + 120 * cells + noise).clip(0, 255))
    return np.array(frames, np.uint8)


def video_index(frame):
    return round((frame[24:].mean() - 10) / 4)
