"""The container of MATLAB files that are saved with -v7.3."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.limits import check_table_size
from rtgui.processing.tables.matlab.values import Value, structure, text


def read_hdf5(path: Path, progress: Progress) -> tuple[dict[str, Value], Value]:
    """The variables, and the store of their objects."""
    if find_spec("h5py") is None:  # pyproject.toml says where
        raise InputError(
            f"{path.name}: it was saved with -v7.3, which needs the library h5py. Save it again in "
            "MATLAB with -v7, or install h5py."
        )
    import h5py

    unpacked = 0

    def members(item: Any) -> list[Value]:
        progress(Step(f"Reading {path.name}", 0))
        return [value(file[reference]) for reference in item[()].ravel()]

    def own(group: Any) -> dict[str, Any]:
        """Without links, which may lead to other files."""
        links = {name: group.get(name, getlink=True) for name in group}
        return {name: group[name] for name in links if isinstance(links[name], h5py.HardLink)}

    def value(item: Any) -> Value:
        nonlocal unpacked
        if item.attrs.get("MATLAB_empty") or "MATLAB_sparse" in item.attrs:
            return None
        if isinstance(item, h5py.Group):
            fields = own(item)
            # In an array of structures, each field is a bare list of references.
            if all(isinstance(f, h5py.Dataset) and not _class(f) for f in fields.values()):
                return structure({name: members(field) for name, field in fields.items()})
            return {name: value(field) for name, field in fields.items()}
        if item.ndim > 2:  # an image stack, most likely
            return None
        unpacked += item.nbytes
        check_table_size(path, size=unpacked)
        if h5py.check_ref_dtype(item.dtype):
            return members(item)
        if item.dtype.kind not in "iuf" or item.external or item.is_virtual:
            return None
        array = np.atleast_2d(item[()]).T
        return text(array) if _class(item) == b"char" else array

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        items = own(file)
        variables = {name: value(item) for name, item in items.items() if name[0] != "#"}
        store = value(items["#subsystem#"]) if "#subsystem#" in items else None
    return variables, store.get("MCOS") if isinstance(store, dict) else None


def _class(item: Any) -> bytes | None:
    return item.attrs.get("MATLAB_class")
