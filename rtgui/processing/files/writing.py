"""Writing files so that a crash or a full disk never leaves half of one."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtgui.processing.core.problems import InputError

# On Windows, virus scanners and indexers hold a new file open for a moment.
_RETRY_PAUSES_S = (0.02, 0.05, 0.1, 0.2)


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yields an empty, hidden file beside `path`, with its suffix; on success it becomes `path`.

    Close it before the block ends. On any failure `path` stays as it was, and an OSError
    becomes an InputError.
    """
    # Write through a link, not over it.
    target = Path(os.path.realpath(path)) if os.path.islink(path) else path.absolute()  # noqa: PTH114
    temporary = _draft_in(target.parent, path.suffix)
    try:
        _check_replaceable(target)
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        rename(temporary, target)
        _sync_folder(target.parent)
    except OSError as error:
        raise _refusal(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def prepare_folder(folder: Path, names: tuple[str, ...] = ()) -> None:
    """Create `folder`, and raise InputError now if the files `names` could not be written there."""
    path = folder
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: cannot write into it, because it is a file, not a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        _check_writable(folder)
        for path in (folder / name for name in names):
            _check_replaceable(path)
    except OSError as error:
        raise _refusal(path, error) from error


def _draft_in(folder: Path, suffix: str = "") -> Path:
    return folder / f".rtgui-{secrets.token_hex(4)}{suffix}"


def _check_writable(folder: Path) -> None:
    # Not with tempfile: where Windows denies access, it tries two billion other names.
    probe = _draft_in(folder)
    try:
        probe.write_bytes(b"\0")
    finally:
        with suppress(OSError):
            probe.unlink()


def _check_replaceable(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    if path.is_file():
        path.open("rb+").close()  # fails if it is read-only or, on Windows, open in Excel
    elif path.exists():
        raise OSError(errno.EINVAL, "it is not an ordinary file")


def rename(temporary: Path, target: Path) -> None:
    """Replaces `target`, with patience for whoever holds either file for a moment."""
    for pause in _RETRY_PAUSES_S:
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    temporary.replace(target)


def _sync_folder(folder: Path) -> None:
    # Makes the renaming outlast a power cut. Windows and some network drives cannot do this.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _refusal(path: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause = "the disk is full. Free some space, or choose another place"
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        cause = "the place is read-only, or the file is open in another program"
    elif error.errno == errno.ENOENT:
        cause = "its folder does not exist"
    else:
        cause = error.strerror or str(error)
    return InputError(f"{path}: cannot be written: {cause}.")
