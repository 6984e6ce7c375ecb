import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from tests.processing.movies.samples import opened, stack


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    path = tmp_path_factory.mktemp("damage") / "a.tif"
    files = []
    for options in ({}, {"imagej": True}, {"ome": True}, {"compression": "lzw"}):
        tifffile.imwrite(path, stack(5)[:, :2, :6], metadata={"axes": "TYX"}, **options)
        files.append(path.read_bytes())
    return path, files


@settings(max_examples=200)
@given(
    st.integers(0, 3), st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 255)), max_size=4)
)
def test_a_damaged_tiff_opens_or_is_explained(originals, kind, changes):
    path, files = originals
    data = bytearray(files[kind])
    for at, value in changes:
        data[at % len(data)] = value
    path.write_bytes(data)
    try:
        movie, frames = opened(path)
    except InputError as error:
        assert str(error).startswith(path.name)
    else:
        assert frames.shape == (len(movie), *movie.shape)


@pytest.mark.parametrize("suffix", ["tif", "avi", "mp4", "wmv", "h264", "nd2", "czi", "lif", "stk"])
@pytest.mark.parametrize("content", [b"", b"not a movie" * 100])
def test_other_content_is_explained(tmp_path, suffix, content):
    (tmp_path / f"a.{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"^a.{suffix}: "):
        opened(tmp_path / f"a.{suffix}")
