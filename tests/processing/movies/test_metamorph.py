"""MetaMorph's writer is closed. The layouts are those that tifffile reads from real files."""

import struct

import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.processing.movies.samples import codes, cut, opened, scales, stack

NUMBERS = [0, 1, 2, 4, 5, 6]


def write_stk(path, frames, milliseconds):
    """One directory, whose strip is the first plane; the others follow that."""
    count, rows, columns = frames.shape
    values = 8 + 2 + 12 * 11 + 4
    scale = struct.pack("<2I", 325, 1000) + struct.pack("<I3sx", 3, b"um")
    settings = struct.pack("<8I", 3, 1, 4, values, 5, values, 6, values + 8)
    days = (divmod(time, 86_400_000) for time in milliseconds)
    planes = b"".join(struct.pack("<6I", 0, 1, 2460000 + d, ms, 2460000, 0) for d, ms in days)
    pixels = values + len(scale + settings + planes)
    entries = [
        *((256, 4, 1, columns), (257, 4, 1, rows), (258, 3, 1, 16), (259, 3, 1, 1), (262, 3, 1, 1)),
        *((273, 4, 1, pixels), (277, 3, 1, 1), (278, 4, 1, rows), (279, 4, 1, frames[0].nbytes)),
        *((33628, 4, 4, values + 16), (33629, 5, count, values + 48)),
    ]
    head = b"II*\0" + struct.pack("<IH", 8, 11)
    head += b"".join(struct.pack("<HHII", *entry) for entry in entries) + bytes(4)
    path.write_bytes(head + scale + settings + planes + frames.tobytes())


def test_a_stack_that_runs_past_midnight(tmp_path):
    path = tmp_path / "a.STK"
    write_stk(path, stack(6), [86_399_900 + 50 * number for number in NUMBERS])
    movie, frames = opened(path)
    assert_array_equal(frames, stack(6), strict=True)
    assert (list(movie.frame_numbers), scales(movie)) == (NUMBERS, (20, 0.325))
    cut(path, path.stat().st_size - 100)
    assert "announces 6 frames, but holds 5" in opened(path)[0].notices[0].message


@pytest.mark.parametrize("separate", [False, True])
def test_metaseries_pages_have_their_own_times(tmp_path, separate):
    for index, (number, frame) in enumerate(zip(NUMBERS, stack(6), strict=True)):
        values = {"state": "on", "x": 0.325, "y": 0.325, "units": "um"}
        props = {f"spatial-calibration-{name}": value for name, value in values.items()}
        props["acquisition-time-local"] = f"20240816 09:49:{42.9 + number / 20:.3f}"
        text = "".join(f'<prop id="{k}" type="string" value="{v}"/>' for k, v in props.items())
        tifffile.imwrite(
            path := tmp_path / f"a_t{index * separate}.tif", frame, append=True, metadata=None,
            description=f"<MetaData><PlaneInfo>{text}</PlaneInfo></MetaData>",
            software="MetaSeries",
        )  # fmt: skip
    movie, _ = opened(tmp_path if separate else path)
    assert (list(movie.frame_numbers), codes(movie)) == (NUMBERS, {"missing_frames"})
    assert scales(movie) == (pytest.approx(20), 0.325)


def test_milliseconds_that_are_not_padded(tmp_path):
    """Bio-Formats reads them with Java's pattern SSS, which takes a count and no decimals."""
    for number, frame in enumerate(stack(30)):
        second, milliseconds = divmod(42_855 + 50 * number, 1000)
        time = f"20090816 09:49:{second}.{milliseconds}"
        text = f'<prop id="acquisition-time-local" type="time" value="{time}"/>'
        tifffile.imwrite(
            tmp_path / "a.tif", frame, append=True, metadata=None, software="MetaSeries",
            description=f"<MetaData><PlaneInfo>{text}</PlaneInfo></MetaData>",
        )  # fmt: skip
    movie, _ = opened(tmp_path / "a.tif")
    assert (scales(movie)[0], codes(movie)) == (pytest.approx(20), set())
