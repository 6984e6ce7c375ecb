"""Every estimate of an analysis as a row of numbers, for plotting in other programs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rtgui.processing.inference.results import Chemotaxis, Estimate, Group, Results
from rtgui.processing.swimming.parameters import QUANTITIES

ESTIMATE_COLUMNS = (
    "scope", "group", "part", "method", "parameter", "value", "error", "unit", "p_value",
    "p_adjusted",
)  # fmt: skip
GROUP_COLUMNS = (
    "group", "recording", "parameter", "value", "error", "unit", "low_95", "high_95", "recordings",
    "pattern",
)  # fmt: skip

# The scope, the group, the part and the method, and their estimates.
_Block = tuple[str, str, str, str, Mapping[str, Estimate]]


def estimate_table(results: Results) -> pd.DataFrame:
    rows: list[dict[str, Any]] = [
        dict(zip(ESTIMATE_COLUMNS, place, strict=False))
        | {"parameter": key, "unit": _unit(place[0], key), **estimate.model_dump()}
        for *place, estimates in _blocks(results)
        for key, estimate in estimates.items()
    ]
    numbers = dict.fromkeys(("value", "error", "p_value", "p_adjusted"), float)
    return pd.DataFrame(rows, columns=list(ESTIMATE_COLUMNS)).astype(numbers)


def group_table(results: Results) -> pd.DataFrame:
    """A row for each group, recording and quantity. The group's own mean names no recording."""
    rows = []
    for group in results.groups:
        for key, mean in group.parameters.items():
            margin = np.array([-1, 1]) * (group.margins.get(key) or np.nan)
            ends = margin + (np.nan if mean.value is None else mean.value)
            count = sum(level.value(key) is not None for level in group.recordings)
            rows.append((*_group_row(group, "", key, mean), *ends, count, group.model.pattern))
        rows += [
            (*_group_row(group, level.label, key, own), *[np.nan] * 3, group.model.pattern)
            for level in group.recordings
            for key, own in level.parameters.items()
        ]
    types = {"value": float, "error": float, "recordings": "Int64"}
    return pd.DataFrame(rows, columns=list(GROUP_COLUMNS)).astype(types)


def _group_row(group: Group, recording: str, key: str, estimate: Estimate) -> tuple[Any, ...]:
    return group.name, recording, key, estimate.value, estimate.error, QUANTITIES[key].unit


def _blocks(results: Results) -> Iterator[_Block]:
    method = results.method
    for name, fit in results.fits.items():
        yield "all", "", "", name, fit.parameters
    yield "all", "", "", "heuristic", results.heuristic
    yield "population", "", "", "", results.population.estimates
    yield from _directions("", results.chemotaxis)
    if split := results.split:
        for level in split.levels:
            yield "split", "", f"{split.axis}: {level.label}", method, level.parameters
    for level in results.single_tracks:
        yield "single_track", "", level.label, method, level.parameters
    for group in results.groups:
        yield "group", group.name, "", method, group.parameters
        for level in group.recordings:
            yield "recording", group.name, level.label, method, level.parameters
        yield from _directions(group.name, group.chemotaxis)
    for item in results.comparisons:
        yield "difference", item.group, f"minus {item.reference}", method, item.differences


def _directions(group: str, found: Chemotaxis | None) -> Iterator[_Block]:
    if found is None:
        return
    yield "drift", group, "", "", {"drift_velocity": found.drift_velocity}
    for method, fit in found.fits.items():
        for sector in fit.sectors:
            yield "sector", group, f"{sector.angle_deg:g}", method, sector.parameters
        yield "down_over_up", group, "", method, fit.down_over_up


def _unit(scope: str, key: str) -> str:
    return QUANTITIES[key].unit if scope != "down_over_up" and key in QUANTITIES else ""
