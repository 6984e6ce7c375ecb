import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rtgui.processing.core.problems import InputError
from tests.processing.movies.samples import codes, cut, doubted, opened, scales, stack

MAP_END = b"ND2 CHUNK MAP SIGNATURE 0000001!"


def variant(values):
    def element(name, value):
        if isinstance(value, dict):
            return f"<{name}>{''.join(element(*item) for item in value.items())}</{name}>"
        kind = {bool: "bool", int: "lx_uint32", float: "double"}[type(value)]
        return f'<{name} runtype="{kind}" value="{str(value).lower()}"/>'

    return b'<?xml version="1.0"?>' + element("variant", values).encode()


def write_nd2(path, frames, times_ms, planned=None, calibrated=True, table=None):
    """`frames` is time x channel x rows x columns, of a run that was set to 20 fps.

    Nikon's writer is closed. The chunks are those that nd2 finds in a real file, and each frame
    begins with its time, as nd2reader reads it. `table` is how many times reached their table.
    """
    count, channels, rows, columns = frames.shape
    attributes = {
        **{"uiWidth": columns, "uiHeight": rows, "uiWidthBytes": 2 * channels * columns},
        **{"uiComp": channels, "uiSequenceCount": count},
        **{"uiBpcInMemory": 16, "uiBpcSignificant": 12},
    }
    loop = {"uiCount": planned or count, "dStart": 0.0, "dPeriod": 50.0, "dDuration": 0.0}
    plane = {"uiCompCount": 1, "pFluorescentProbe": {"m_ExcitationSpectrum": {}}}
    planes = {"uiCount": channels, "sPlaneNew": {f"a{n}": plane for n in range(channels)}}
    picture = {"bCalibrated": calibrated, "dCalibration": 0.325, "sPicturePlanes": planes}
    chunks = {
        b"ImageAttributesLV!": variant(attributes),
        b"ImageMetadataLV!": variant({"eType": 1, "uLoopPars": loop}),
        b"ImageMetadataSeqLV|0!": variant(picture),
    }
    if table != 0:
        chunks[b"CustomData|AcqTimesCache!"] = np.array(times_ms, float)[:table].tobytes()
    for index, frame in enumerate(frames):
        time = struct.pack("<d", times_ms[index])
        chunks[b"ImageDataSeq|%d!" % index] = time + np.moveaxis(frame, 0, -1).tobytes()

    def chunk(name, content, room):
        return (
            struct.pack("<IIQ", 0x0ABECEDA, room, len(content)) + name.ljust(room, b"\0") + content
        )

    data, index = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32), b""
    for name, content in chunks.items():
        index += name + struct.pack("<QQ", len(data), len(content))
        data += chunk(name, content, 4072)
    index += MAP_END + struct.pack("<Q", len(data))
    path.write_bytes(data + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index, 32))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "細胞 1.nd2"


def test_a_channel_with_its_calibration(path):
    write_nd2(path, stack(5, 2), 50 * np.arange(5))
    movie, frames = opened(path, channel=1)
    assert_array_equal(frames, stack(5, 2)[:, 1], strict=True)
    assert (scales(movie), movie.axes) == ((20, 0.325), {"channel": 2})


@pytest.mark.parametrize("table", [None, 0, 3])
def test_a_slow_camera_that_drops_a_frame(path, table):
    numbers = np.array([0, 1, 2, 4, 5, 6])
    write_nd2(path, stack(6, 1), 80 * numbers, calibrated=False, table=table)
    movie, _ = opened(path)
    assert (list(movie.frame_numbers), scales(movie)) == (list(numbers), (12.5, None))
    assert codes(movie) == {"rate_contradicted", "missing_frames"}


def test_without_any_times_the_rate_is_only_what_was_asked(path):
    write_nd2(path, stack(5, 1), np.zeros(5), table=0)
    movie, _ = opened(path)
    assert (doubted(movie), scales(movie)[1], codes(movie)) == (20, 0.325, set())


def test_an_aborted_run(path):
    write_nd2(path, stack(5, 1), 50 * np.arange(5), planned=100)
    movie, frames = opened(path)
    assert_array_equal(frames, stack(5, 1)[:, 0])
    assert codes(movie) == {"truncated_file"}


def test_a_file_without_its_index_is_explained(path):
    write_nd2(path, stack(5, 1), 50 * np.arange(5))
    cut(path, 30_000)
    with pytest.raises(InputError, match=f"^{path.name}: .*truncated"):
        opened(path)
