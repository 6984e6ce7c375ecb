import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled
from rtgui.processing.files import reading
from rtgui.processing.tables.formats import import_tracks
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import ROWS, assert_rows, lines, read

PLAIN = lines()
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "aligned": lines("track  frame  x  y", "{track:5} {frame:6} {x:12} {y:9}"),
    "decimal commas": EUROPEAN,
    "decimal commas, tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas, quoted": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": lines("track;frame;x;y", "{track};{frame};{x:,};{y}"),
    "separator hint": "sep=;\n" + EUROPEAN,
    "upper case": PLAIN.upper(),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "empty rows": "\n" + PLAIN.replace("\n", "\n\n,,,\n"),
    "title": "E. coli, 20 °C, run 3\n\n" + PLAIN,
    "comments": "# made by hand\n" + PLAIN + "# the end\n",
    "footer": PLAIN + "\nSaved by Anyone, on Monday\n",
    "title that names axes": "x, y, in pixels\n" + PLAIN,
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "typographic minus": PLAIN.replace("-", "−"),
    "numpy": lines("# track frame x y", "{track:.18e} {frame:.18e} {x:.18e} {y:.18e}"),
    "r": lines('"track" "frame" "x" "y"', '"{n}" {track} {frame} {x} {y}'),
    "other order": lines("y,note,x,frame,track", '{y},"a, b",{x},{frame},{track}'),
    "unsorted": lines(rows=ROWS[::-2] + ROWS[::2]),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_however_it_is_saved_it_reads_alike(path, name):
    imported = read(path, SAVED_AS[name])
    assert_rows(imported)
    assert (imported.notices, imported.names, scales(imported)) == ((), {}, (None, None))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_encodings_keep_the_unit(path, encoding):
    imported = read(path, lines("Track n°,Frame,X (µm),Y (µm)").encode(encoding))
    assert_rows(imported)
    assert scales(imported) == (None, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("track,frame,x,y\n", "no rows of numbers"),
        ("Dear colleague,\nthe tracks follow.\n", "not a table of tracks"),
        (b"\x89PNG\0\0\1" * 9, "not a text file"),
        (b"\x89HDF\0\0\1" * 9, "HDF5.*as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "truncated"),
        (PLAIN.replace("1013.25", "#DIV/0!"), 'line 4, column "x" holds "#DIV/0!"'),
        (PLAIN.replace("1010.25", "oops"), 'line 2, column "x" holds "oops"'),
        (PLAIN.replace(".", ","), "Decimal commas need another separator"),
        (PLAIN.replace("1013.25", '"1,013"'), "decimal mark or a thousands separator"),
        (PLAIN.replace(",", " ").replace("1013.25", ""), "line 4 has fewer cells"),
        (lines("track,frame,x (nm),y (µm)"), "x is in nm but y in um"),
    ],
)
def test_refusals_name_the_file_and_the_cause(path, content, cause):
    with pytest.raises(InputError, match=f"^{path.name}: .*{cause}"):
        read(path, content)


def test_a_last_line_that_breaks_off_is_left_out(path):
    text = lines("track,frame,x,y,area", "{track},{frame},{x},{y},5")
    imported = read(path, text[:-5])
    assert_rows(imported, ROWS[:-1])
    assert [notice.code for notice in imported.notices] == ["truncated_file"]


@pytest.mark.parametrize("limit", ["MAX_TABLE_ROWS", "MAX_TABLE_COLUMNS", "MAX_TABLE_BYTES"])
def test_limits(path, monkeypatch, limit):
    monkeypatch.setattr(reading, limit, 3)
    with pytest.raises(InputError, match="past the limit of 3"):
        read(path, PLAIN)


def test_reading_can_be_cancelled(path):
    def cancel(step):
        raise Cancelled

    path.write_text(PLAIN, encoding="utf-8")
    with pytest.raises(Cancelled):
        import_tracks(path, progress=cancel)


def test_rows_that_an_unmatched_quotation_mark_swallows_are_reported(path):
    text = lines("track,frame,x,y,note").replace("-1.125", '-1.125,"a').replace("1.875", '1.875,b"')
    assert [notice.code for notice in read(path, text).notices] == ["joined_lines"]
