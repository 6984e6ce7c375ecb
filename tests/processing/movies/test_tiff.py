"""The files are written by tifffile, in its own dialect and in those of ImageJ and OME."""

import struct
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.formats import load_all_readers, open_movie
from tests.processing.movies.samples import codes, cut, opened, scales, stack

FRAME_BYTES = 12 * 20 * 2


@pytest.fixture
def path(tmp_path):
    return tmp_path / "细菌 run µ 1.tif"


def write_pages(path, frames, **options):
    with tifffile.TiffWriter(path) as file:
        for frame in frames:
            file.write(frame, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metadata": None},
        {"bigtiff": True},
        {"byteorder": ">"},
        {"byteorder": ">", "compression": "lzw", "predictor": True},
        {"compression": "zlib", "rowsperstrip": 5},
        {"compression": "packbits"},
        {"tile": (16, 16)},
        {"rowsperstrip": 1},
        {"truncate": True},
        {"bitspersample": 12},
        {"imagej": True, "metadata": {"axes": "TYX"}},
        {"imagej": True, "metadata": {"axes": "TYX"}, "compression": "zlib"},
        {"ome": True, "metadata": {"axes": "TYX"}},
    ],
    ids=str,
)
def test_every_kind_gives_the_same_frames(path, options):
    bits = options.get("bitspersample")
    if bits:
        packed = np.packbits(
            np.unpackbits(stack(7).astype(">u2")[..., None].view("u1"), -1)[..., 4:]
        )
        tifffile.imwrite(path, packed.reshape(7, 12, 30), metadata=None)
        with tifffile.TiffFile(path, mode="r+") as file:
            for page in file.pages:
                page.tags["BitsPerSample"].overwrite(bits)
                page.tags["ImageWidth"].overwrite(20)
    else:
        tifffile.imwrite(path, stack(7), **options)
    movie, frames = opened(path)
    assert_array_equal(frames, stack(7), strict=True)
    assert (codes(movie), scales(movie), movie.axes) == (set(), (None, None), {})


def test_pages_written_one_by_one_with_a_thumbnail_among_them(path):
    with tifffile.TiffWriter(path) as file:
        for index, frame in enumerate(stack(5)):
            file.write(frame, compression="zlib" if index == 3 else None)
            file.write(frame[::4, ::4], subfiletype=1)
    assert_array_equal(opened(path)[1], stack(5))


def test_blocks_appended_to_a_file_are_all_read(path):
    for block in stack(3, 5):
        tifffile.imwrite(path, block, append=True)
    assert_array_equal(opened(path)[1], stack(15))


def test_thousands_of_pages(path):
    write_pages(path, stack(2100), metadata=None)
    assert_array_equal(opened(path)[1], stack(2100))


def test_pages_of_different_sizes_are_no_movie(path):
    write_pages(path, [stack(), stack()[:6]])
    with pytest.raises(InputError, match="page 2 differs"):
        open_movie(path)


@pytest.mark.parametrize(
    ("stored", "given"),
    [("u1", "u1"), ("i1", "f4"), ("i2", "f4"), ("u4", "f4"), (">f4", "f4"), ("f8", "f4")],
)
def test_pixel_types_keep_their_values(path, stored, given):
    data = stack(5, dtype=stored)
    if data.dtype.kind == "i":
        data -= 100
    tifffile.imwrite(path, data)
    assert_array_equal(opened(path)[1], data.astype(given), strict=True)


def test_nan_becomes_background(path):
    data = np.full((5, 12, 20), 7, np.float32)
    data[:, 3, 4], data[:, 5, 5] = np.nan, np.inf
    tifffile.imwrite(path, data)
    assert (opened(path)[1] == 7).all()


@pytest.mark.parametrize("planar", [False, True])
def test_colour_becomes_grey(path, planar):
    data = stack(5, 3, dtype=np.uint8)
    stored = data if planar else np.moveaxis(data, 1, -1)
    tifffile.imwrite(path, stored, photometric="rgb", planarconfig=2 if planar else 1)
    assert_array_equal(opened(path)[1], np.rint(data.mean(axis=1)).astype("u1"), strict=True)


def test_frames_go_straight_into_out_from_any_thread(path):
    tifffile.imwrite(path, stack(40))
    with open_movie(path) as movie, ThreadPoolExecutor(4) as pool:
        out = np.empty(movie.shape, movie.dtype)
        assert movie.read(3, out) is out
        assert_array_equal(list(pool.map(movie.read, range(40))), stack(40))


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_channel_and_z_are_chosen(path, kind):
    data = stack(5, 3, 2)
    options = {"photometric": "minisblack"} | ({} if kind == "shaped" else {kind: True})
    tifffile.imwrite(path, data, metadata={"axes": "TZCYX"}, **options)
    movie, frames = opened(path, channel=1, z=2)
    assert_array_equal(frames, data[:, 2, 1])
    assert movie.axes == {"channel": 2, "z": 3}
    assert "channel 2 of 2" in movie.notices[0].message
    with pytest.raises(InputError, match="no channel 3"):
        opened(path, channel=2)


def test_ome_positions_have_their_own_calibration(path):
    with tifffile.TiffWriter(path, ome=True) as file:
        for size, data in zip((0.3, 0.6), stack(2, 5), strict=True):
            file.write(data, metadata={"axes": "TYX", "PhysicalSizeX": size, "PhysicalSizeY": size})
    movie, frames = opened(path, position=1)
    assert_array_equal(frames, stack(2, 5)[1])
    assert scales(movie) == (None, 0.6)


def test_an_ome_movie_in_several_files(tmp_path):
    parts = "".join(
        f'<TiffData FirstT="{5 * i}" IFD="0" PlaneCount="5">'
        f'<UUID FileName="part{i}.ome.tif">urn:uuid:{i}</UUID></TiffData>'
        for i in range(3)
    )
    for i, data in enumerate(stack(3, 5)):
        xml = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{i}"><Image><Pixels DimensionOrder="XYCZT" '
            f'SizeX="20" SizeY="12" SizeC="1" SizeZ="1" SizeT="15">{parts}</Pixels></Image></OME>'
        )
        tifffile.imwrite(tmp_path / f"part{i}.ome.tif", data, description=xml, metadata=None)
    for entry in (tmp_path, tmp_path / "part2.ome.tif"):
        assert_array_equal(opened(entry)[1], stack(15))
    (tmp_path / "part1.ome.tif").unlink()
    movie, _ = opened(tmp_path / "part0.ome.tif")
    assert list(movie.frame_numbers) == [0, 1, 2, 3, 4, 10, 11, 12, 13, 14]
    assert codes(movie) == {"missing_frames"}
    (tmp_path / "part0.ome.tif").rename(tmp_path / "renamed.ome.tif")
    (notice,) = opened(tmp_path / "part2.ome.tif")[0].notices
    assert "announces 15 frames, but holds 5" in notice.message


def test_ome_with_one_image_for_each_frame(path):
    """As tifffile writes it when it is handed one frame at a time."""
    with tifffile.TiffWriter(path, ome=True) as file:
        for number, image in zip((0, 1, 2, 4, 5), stack(5, 2), strict=True):
            planes = {"DeltaT": [number / 20] * 2}
            file.write(image, metadata={"axes": "CYX", "PhysicalSizeX": 0.5, "Plane": planes})
    movie, frames = opened(path, channel=1)
    assert_array_equal(frames, stack(5, 2)[:, 1])
    assert (list(movie.frame_numbers), scales(movie)) == ([0, 1, 2, 4, 5], (20, 0.5))
    assert "time_stored_as_other_axis" in codes(movie)


def ome_xml(content):
    return f'<?xml version="1.0"?><OME UUID="urn:uuid:1">{content}</OME>'


def ome_image(times, channels=1, data="<TiffData/>"):
    return (
        f'<Image><Pixels DimensionOrder="XYCZT" SizeX="20" SizeY="12" SizeC="{channels}" '
        f'SizeZ="1" SizeT="{times}">{data}</Pixels></Image>'
    )


@pytest.mark.parametrize(
    ("times", "read", "said"),
    [(5, 5, "leaves out 7 pages"), (1, 12, "does not describe"), (20, 12, "announces 20 frames")],
)
def test_ome_metadata_is_held_against_the_pages(path, times, read, said):
    xml = ome_xml(ome_image(times, data=f'<TiffData PlaneCount="{min(times, 12)}"/>'))
    tifffile.imwrite(path, stack(12), description=xml, metadata=None)
    movie, frames = opened(path)
    assert_array_equal(frames, stack(12)[:read])
    assert [said in notice.message for notice in movie.notices] == [True]


def test_ome_metadata_in_a_companion_file(path):
    """Laid out as the OME-TIFF specification's binary-only files are."""
    pointer = ome_xml('<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:uuid:1"/>')
    tifffile.imwrite(path, stack(10), description=pointer, metadata=None)
    assert codes(opened(path)[0]) == {"metadata_mismatch"}
    path.with_name("a.companion.ome").write_text(ome_xml(ome_image(5, 2)), encoding="utf-8")
    assert_array_equal(opened(path, channel=1)[1], stack(10)[1::2])


@pytest.mark.parametrize("axes", ["ZYX", "CYX"])
def test_time_stored_as_another_axis(path, axes):
    tifffile.imwrite(path, stack(9), imagej=True, metadata={"axes": axes, "finterval": 0.05})
    movie, frames = opened(path)
    assert_array_equal(frames, stack(9))
    assert (codes(movie), scales(movie)) == ({"time_stored_as_other_axis"}, (20, None))


def test_an_imagej_file_over_4_gb_with_a_single_directory(path):
    first = np.ones((2048, 2048), np.uint16)
    description = "ImageJ=1.54f\nimages=600\nframes=600\n"
    tifffile.imwrite(path, first, description=description, metadata=None)
    with tifffile.TiffFile(path) as file:
        start = file.pages.first.dataoffsets[0]
    with path.open("r+b") as file:  # Most file systems do not store the hole.
        file.seek(start + 599 * first.nbytes)
        file.write((first * 9).tobytes())
    with open_movie(path) as movie:
        assert (len(movie), movie.read(599)[-1, -1]) == (600, 9)
    path.unlink()


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"ome": True}, None], ids=str)
def test_a_truncated_file_keeps_its_whole_frames(path, options):
    if options is None:
        write_pages(path, stack(9), metadata=None)
    else:
        tifffile.imwrite(path, stack(9), metadata={"axes": "TYX"}, **options)
    with tifffile.TiffFile(path) as file:
        end = file.pages[6].dataoffsets[0] + FRAME_BYTES // 2
    cut(path, end)
    movie, frames = opened(path)
    assert_array_equal(frames, stack(9)[:6])
    assert "truncated_file" in codes(movie)


def test_a_truncated_hyperstack_keeps_its_channels_apart(path):
    tifffile.imwrite(path, stack(9, 2), imagej=True, metadata={"axes": "TCYX"})
    with tifffile.TiffFile(path) as file:
        end = file.pages[11].dataoffsets[0]
    cut(path, end)
    assert_array_equal(opened(path, channel=1)[1], stack(9, 2)[:5, 1])


def test_a_chain_of_directories_that_loops(path):
    write_pages(path, stack(5), metadata=None)
    with tifffile.TiffFile(path) as file:
        pointer, first = file.pages.next_page_offset, file.pages.first.offset
    with path.open("r+b") as file:
        file.seek(pointer)
        file.write(struct.pack("<I", first))
    assert_array_equal(opened(path)[1], stack(5))


@pytest.mark.parametrize("blank", [[20], [19, 20], [10], []])
def test_only_the_zero_filled_end_is_dropped(path, blank):
    data = stack(41)
    data[blank], data[30:] = 0, 0
    tifffile.imwrite(path, data)
    movie, frames = opened(path)
    assert_array_equal(frames, data[:30])
    assert codes(movie) == {"blank_end"}


def test_a_file_that_is_cut_or_removed_while_open(path):
    tifffile.imwrite(path, stack(9))
    with open_movie(path) as movie:
        cut(path, 1000)
        with pytest.raises(InputError, match="cut short after it was opened"):
            movie.read(8)
        path.unlink()
        with pytest.raises(InputError, match="not found"):
            movie.read(0)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (stack(), {}, "single image"),
        (stack(5) * 0, {}, "blank"),
        (np.ones((2, 2, 20_000), np.uint8), {}, "limit of 16,384"),
        (stack(), {"description": "ImageJ=1\nframes=2000000000", "metadata": None}, "limit"),
    ],
)
def test_refusals_name_the_cause(path, data, options, cause):
    tifffile.imwrite(path, data, **options)
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        open_movie(path)


def test_a_missing_library_fails_the_check_of_readers(monkeypatch):
    load_all_readers()
    monkeypatch.setitem(sys.modules, "nd2", None)
    with pytest.raises(ImportError):
        load_all_readers()
