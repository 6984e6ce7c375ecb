import pytest
import tifffile

from rtgui.processing.movies.formats import is_movie
from rtgui.processing.problems import InputError
from tests.processing.movies.samples import opened, stack, write_video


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
