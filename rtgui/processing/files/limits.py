"""The largest inputs that rtgui opens: well above real use, and short of exhausting a PC."""

from pathlib import Path

from rtgui.processing.core.problems import InputError

MAX_FRAME_SIDE = 16_384
MAX_FRAMES = 1_000_000
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_COLUMNS = 2_000
MAX_TABLE_BYTES = 2_000_000_000
MAX_LOADED_CELLS = 50_000_000  # of a table that must be held whole


def check_frame_size(path: Path, rows: int, columns: int) -> None:
    if min(rows, columns) < 1:
        raise InputError(f"{path.name}: its frames hold no pixels.")
    if max(rows, columns) > MAX_FRAME_SIDE:
        raise InputError(
            f"{path.name}: frames of {columns:,} x {rows:,} pixels are past the limit of "
            f"{MAX_FRAME_SIDE:,} a side. Crop or bin the movie."
        )


def check_frame_count(path: Path, frames: int) -> None:
    _check(path, frames, MAX_FRAMES, "frames")


def check_table_size(
    path: Path, *, rows: int = 0, columns: int = 0, size: int = 0, cells: int = 0
) -> None:
    _check(path, cells, MAX_LOADED_CELLS, "cells")
    _check(path, rows, MAX_TABLE_ROWS, "rows")
    _check(path, columns, MAX_TABLE_COLUMNS, "columns")
    _check(path, size, MAX_TABLE_BYTES, "bytes")


def _check(path: Path, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{path.name}: {count:,} {what} are past the limit of {limit:,}. "
            "Split it into smaller parts."
        )
