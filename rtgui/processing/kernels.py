"""Options for numba's kernels."""

from typing import Any

# For a kernel that allocates nothing. Otherwise every row that it takes of an image is counted as a
# reference, with a lock, which costs as much as filtering that row.
LEAN: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
