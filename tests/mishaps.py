"""What goes wrong while files are written: full disks, read-only folders, cancelling."""

import errno
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

from rtgui.processing.core.progress import Cancelled

_NOBODY = 65534


def contents(folder):
    """Every file below `folder`, hidden ones too, with its bytes."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def full_disk():
    """As on network drives and most file systems, which notice only as data are flushed."""
    return mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device"))


@contextmanager
def room_for(size):
    """The system itself refuses to let a file grow past `size` bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def public_folder():
    """One that `read_only` can still read, unlike pytest's."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@contextmanager
def read_only(folder):
    if not hasattr(os, "geteuid"):
        pytest.skip("Windows ignores a folder's mode")
    user = os.geteuid()
    folder.chmod(0o555)
    try:
        os.seteuid(user or _NOBODY)  # permissions do not bind root
    except OSError:
        pytest.skip("root cannot give up its rights here")
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o700)


def cancel_at(stage, call=1):
    """A progress callback that cancels on that call within a stage that starts with `stage`."""
    seen = []

    def progress(step):
        if step.stage.startswith(stage):
            seen.append(step)
            if len(seen) >= call:
                raise Cancelled

    return progress
