import os
from pathlib import Path

import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.paths import expand
from rtgui.processing.files.writing import atomic_write, prepare_folder
from tests.mishaps import contents, full_disk, public_folder, read_only


def write(path, data):
    with atomic_write(path) as temporary:
        temporary.write_bytes(data)


def test_the_old_file_stands_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b"old")
    with atomic_write(path) as temporary:
        temporary.write_bytes(b"new")
        assert path.read_bytes() == b"old"
    assert contents(tmp_path) == {"a.csv": b"new"}


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ValueError])
def test_a_failure_leaves_only_the_old_file(tmp_path, failure):
    write(tmp_path / "a.csv", b"old")
    with pytest.raises(failure), atomic_write(tmp_path / "a.csv") as temporary:
        temporary.write_bytes(b"ne")
        raise failure
    assert contents(tmp_path) == {"a.csv": b"old"}


def test_a_full_disk_is_named(tmp_path):
    write(tmp_path / "a.csv", b"old")
    with full_disk(), pytest.raises(InputError, match=r"a\.csv.*disk is full"):
        write(tmp_path / "a.csv", b"new")
    assert contents(tmp_path) == {"a.csv": b"old"}


def test_a_read_only_folder_is_named():
    with public_folder() as folder, read_only(folder):
        for attempt in (lambda: write(folder / "a", b""), lambda: prepare_folder(folder)):
            with pytest.raises(InputError, match="read-only"):
                attempt()
        assert contents(folder) == {}


def test_a_file_that_is_held_for_a_moment_is_replaced_afterwards(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", held)
    write(tmp_path / "a.csv", b"new")
    assert contents(tmp_path) == {"a.csv": b"new"}


@pytest.mark.skipif(os.name == "nt", reason="links need special rights")
def test_a_link_is_written_through(tmp_path):
    write(tmp_path / "real", b"old")
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_bytes() == b"new"


def test_wildcards_expand_in_natural_order_and_brackets_are_plain(tmp_path):
    names = ["a[1] 2.csv", "a[1] 10.csv"]
    for name in names:
        (tmp_path / name).touch()
    assert [path.name for path in expand(str(tmp_path / "a[1]*.csv"))] == names
    assert expand(str(tmp_path / "b*.csv")) == [tmp_path / "b*.csv"]
