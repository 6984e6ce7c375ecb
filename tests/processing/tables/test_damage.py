"""Whatever the bytes, a table opens as a valid one or is explained."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.tables.columns import parse_columns
from tests.processing.tables.samples import TABLE, assert_rows, lines, read, read_all
from tests.processing.tables.writers import (
    matlab,
    mtrackj,
    trackmate_model,
    trackmate_tracks,
)

ORIGINALS = {
    "frames": lines().encode(),
    "times": lines("file;track;t (s);x;y;z", "a;{track};{time};{x};{y};1").encode(),
    "spaces": lines("frame time x y", "{frame} {time} {x} {y}").encode(),
    "tracks": trackmate_tracks().encode(),
    "model": trackmate_model(branch=(1, 2)).encode(),
    "mtrackj": mtrackj().encode(),
    "matlab": matlab(tracks={name: column.to_numpy() for name, column in TABLE.items()}),
}
PIECES = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([byte]) for byte in b',;\t\n". -#09'), b"1e308", b"nan", b"x", b"9" * 25]
)
CELLS = st.sampled_from(
    ["", "0", "1", "2", "3", "-1", "0.5", "1,5", "1,000", "1e308", "-1e308", "inf", "x", "a", "#"]
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "a.dat"


def check(path, content, text=True):
    try:
        found = read_all(path, content)
    except InputError as error:
        assert str(error).startswith(path.name) and "\n" not in str(error)
        # A fault of our own would also end as an InputError, but with such a cause.
        assert not (text and isinstance(error.__cause__, LookupError | TypeError | Warning))
        return
    for points in (imported.points for imported in found):
        assert len(points) > 1 and np.isfinite(points[["x_um", "y_um"]]).all(axis=None)
        keys = list(zip(points["track"], points["frame"], strict=True))
        assert keys == sorted(set(keys))


@pytest.mark.parametrize("kind", ORIGINALS)
@settings(max_examples=80)
@given(st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 9), PIECES), max_size=4))
def test_damaged_files(path, kind, changes):
    data = bytearray(ORIGINALS[kind])
    for at, removed, piece in changes:
        data[at % len(data) : at % len(data) + removed] = piece
    check(path, bytes(data), text=kind not in ("model", "matlab"))


@settings(max_examples=200)
@given(
    st.lists(
        st.sampled_from(["track", "frame", "t (s)", "z", "file", "recording", ""]), max_size=4
    ),
    st.lists(st.lists(CELLS, min_size=3, max_size=6), max_size=8),
    st.sampled_from(",;\t "),
)
def test_any_cells(path, names, rows, separator):
    check(path, "\n".join(map(separator.join, [["x", "y", *names], *rows])))


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=2, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["{!r}", "{:.3f}", "{:.0f}", "{:.6E}"]),
)
def test_numbers_come_back_as_they_were_written(path, positions, separator, mark, form):
    texts = [[form.format(value) for value in pair] for pair in positions]
    file = io.StringIO()
    cells = [[1, n, *(text.replace(".", mark) for text in pair)] for n, pair in enumerate(texts)]
    csv.writer(file, delimiter=separator).writerows([["track", "frame", "x", "y"], *cells])
    expected = [(1, n, *map(float, pair)) for n, pair in enumerate(texts)]
    assert_rows(read(path, file.getvalue()), expected)


@given(st.text("xy=,12²٣frame ", max_size=30) | st.text(max_size=9).map("frame=1,x=2,y=".__add__))
def test_any_columns_flag(text):
    try:
        mapping = parse_columns(text)
    except InputError as error:
        assert error.options == ("columns",)
    else:
        assert (mapping.frame, mapping.time) != (None, None)
