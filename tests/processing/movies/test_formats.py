import pytest
import tifffile

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.formats import is_movie
from tests.processing.movies.samples import (
    cut,
    opened,
    stack,
    swimmers,
    write_pictures,
    write_video,
)


@pytest.mark.parametrize(
    ("name", "start", "called"),
    [
        ("a.DCIMG", b"DCIMG", "Hamamatsu DCIMG"),
        ("a.cine", b"CI,\0", "Phantom cine"),
        ("a.seq", b"\xed\xfe\0\0", "NorPix SEQ"),
        ("a.spe", b"\0", "Princeton Instruments SPE"),
        ("a.vsi", b"II*\0", "Olympus VSI"),
        ("renamed.tif", b"DCIMG", "Hamamatsu DCIMG"),
        ("no suffix", b"CI,\0", "Phantom cine"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(tmp_path, name, start, called):
    (tmp_path / name).write_bytes(start + bytes(200))
    assert is_movie(tmp_path / name)
    with pytest.raises(InputError, match=f"^{name}: .*{called} format. Export it") as caught:
        opened(tmp_path / name)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("name", ["b", "b.001", "b.dat", "b.avi", "b.tif", "b.nd2"])
@pytest.mark.parametrize("made_as", ["a.tif", "a.wmv"])
def test_content_counts_before_the_name(tmp_path, name, made_as):
    tifffile.imwrite(tmp_path / "a.tif", stack(5))
    write_video(tmp_path / "a.wmv", 5, "wmv2")
    path = (tmp_path / made_as).rename(tmp_path / name)
    assert is_movie(path) and len(opened(path)[0]) == 5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
def test_text_is_no_movie(tmp_path, encoding):
    (tmp_path / "a.txt").write_text("track,frame,x,y\n" + "1,0,2,3\n" * 900, encoding=encoding)
    assert not is_movie(tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("name", "codec", "container"),
    [("a.y4m", "wrapped_avframe", "yuv4mpegpipe"), ("a.png", "apng", "apng")],
)
def test_video_that_looks_like_text_or_like_one_picture(tmp_path, name, codec, container):
    frames = swimmers(range(4))
    write_pictures(tmp_path / name, frames, codec, "gray", format=container)
    assert is_movie(tmp_path / name) and (opened(tmp_path / name)[1] == frames).all()


def test_a_folder_of_frames_in_a_format_that_is_not_read(tmp_path):
    for number in range(3):
        (tmp_path / f"img_{number}.b16").write_bytes(b"PCO-" + bytes(200))
    with pytest.raises(InputError, match=r"PCO B16.*Camware"):
        opened(tmp_path)


def test_a_tiff_that_breaks_off_in_its_first_frame(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", stack(9), imagej=True)
    cut(tmp_path / "a.tif", 600)
    with pytest.raises(InputError, match="no whole frame"):
        opened(tmp_path / "a.tif")
