"""Leica's writer is closed. The layout is that of a real file from LAS X, readlif's xz-example."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rtgui.processing.core.problems import InputError
from tests.processing.movies.samples import codes, cut, opened, scales, stack

_IDS = {"X": 1, "Y": 2, "Z": 3, "T": 4}


def element(number, axes, data, times):
    """In `axes`, C is the channels and S the colours of one pixel."""
    dimensions = channels = ""
    for axis, size, stride in zip(axes, data.shape, data.strides, strict=True):
        if axis in _IDS:
            step, unit = (0.05, "s") if axis == "T" else (0.325e-6, "m")
            dimensions += (
                f'<DimensionDescription DimID="{_IDS[axis]}" NumberOfElements="{size}" Origin="0" '
                f'Length="{step * (size - 1):e}" Unit="{unit}" BitInc="0" BytesInc="{stride}"/>'
            )
    axis = max(axes.find("C"), axes.find("S"))
    for index in range(data.shape[axis] if axis >= 0 else 1):
        channels += (
            f'<ChannelDescription DataType="0" ChannelTag="{(3 - index) * ("S" in axes)}" '
            f'Resolution="{12 if data.itemsize == 2 else 8}" NameOfMeasuredQuantity="" Min="0" '
            f'Max="255" Unit="" LUTName="Gray" IsLUTInverted="0" '
            f'BytesInc="{index * data.strides[axis]}" BitInc="0"/>'
        )
    stamps = " ".join(f"{132593495579510000 + round(time * 1e7):x}" for time in times)
    return (
        f'<Element Name="Series{number}"><Data><Image><ImageDescription><Channels>{channels}'
        f"</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription>"
        f'<TimeStampList NumberOfTimeStamps="{len(times)}">{stamps} </TimeStampList></Image></Data>'
        f'<Memory Size="{data.nbytes}" MemoryBlockID="MemBlock_{number}"/><Children/></Element>'
    )


def write_lif(path, *images):
    elements = "".join(element(number, *image) for number, image in enumerate(images))
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="Project"><Data><Experiment/></Data>'
        f"<Children>{elements}</Children></Element></LMSDataContainerHeader>"
    )
    data = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    for number, (_, pixels, _) in enumerate(images):
        name = f"MemBlock_{number}"
        data += struct.pack("<IIBQBI", 0x70, 2 * len(name) + 14, 42, pixels.nbytes, 42, len(name))
        data += name.encode("utf-16-le") + pixels.tobytes()
    path.write_bytes(data)
    return path


def test_the_time_series_of_a_project_are_its_positions(tmp_path):
    numbers = np.array([0, 1, 2, 4, 5, 6])
    path = write_lif(
        tmp_path / "проект.lif",
        ("YX", stack(), [0]),
        ("TYX", stack(3), [0, 0.05, 0.1]),
        ("TCYX", stack(6, 2), np.repeat(numbers / 10, 2)),
    )
    assert_array_equal(opened(path)[1], stack(3))
    movie, frames = opened(path, position=1, channel=1)
    assert_array_equal(frames, stack(6, 2)[:, 1], strict=True)
    assert (list(movie.frame_numbers), scales(movie)) == (list(numbers), (10, 0.325))
    assert movie.axes == {"channel": 2, "position": 2}
    assert any("Series2" in notice.message for notice in movie.notices)


def test_a_colour_camera_s_movie_that_was_cut_short(tmp_path):
    data = np.ascontiguousarray(np.moveaxis(stack(6, 3, dtype="u1"), 1, -1))
    path = write_lif(tmp_path / "a.lif", ("TYXS", data, np.arange(6) / 20))
    cut(path, path.stat().st_size - 100)
    movie, frames = opened(path)
    assert_array_equal(frames, np.rint(data[:5].mean(axis=-1)))
    assert (scales(movie), codes(movie)) == ((20, 0.325), {"truncated_file"})


@pytest.mark.parametrize(("axes", "cause"), [("ZYX", "no time axis"), ("TZX", "vertical section")])
def test_a_project_without_a_movie_is_explained(tmp_path, axes, cause):
    with pytest.raises(InputError, match=cause):
        opened(write_lif(tmp_path / "a.lif", (axes, stack(4), range(4))))
