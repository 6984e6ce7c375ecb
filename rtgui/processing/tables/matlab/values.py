"""MATLAB's values in Python, whichever container they come from."""

from typing import Any

import numpy as np

# Numbers, a line of text, cells (also of lines or structures), a structure, or nothing of use.
Value = np.ndarray | str | list[Any] | dict[str, Any] | None


def structure(fields: dict[str, list[Value]]) -> Value:
    """From the values of each field in all members."""
    rows = zip(*fields.values(), strict=True)
    members = [dict(zip(fields, values, strict=True)) for values in rows]
    return members[0] if len(members) == 1 else members


def text(codes: np.ndarray) -> Value:
    """From a matrix of UTF-16 codes, with a row for each line."""
    lines = [row.astype("<u2").tobytes().decode("utf-16-le", "replace").strip() for row in codes]
    return lines[0] if len(lines) == 1 else lines
