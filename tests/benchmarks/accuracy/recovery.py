"""Bias and coverage of the calibrated estimator, with everything on auto."""

import math
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from rtgui.processing.inference.sample import track_seconds
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.simulator import Scenario, true_values
from tests.benchmarks.accuracy.cases import FAMILIES
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds
from tests.samples import fit_of, simulated_sample

SETS = 8
PAPER_SIZED_S, LONGEST_RECORDING_S = 769 * 2.1, 12_500
_OF_EVENTS = {"tumble_rate": "Rate", "relaxation_rate": "r", "swimming_speed": "Speed"}
_ANGLE = {"mean_tumble_angle": "Angle"}
COLUMNS = {
    "plane": SYMBOLS,
    "chambers": SYMBOLS,
    "gradual": _OF_EVENTS | _ANGLE,
    "reverse": _OF_EVENTS | _ANGLE | {"speed_ratio": "Speed ratio"},
    "flick": _OF_EVENTS | _ANGLE | {"flick_angle": "Flick angle"},
}


@dataclass(frozen=True)
class Outcome:
    values: dict
    errors: dict
    right_pattern: bool
    right_chamber: bool
    cautions: tuple


def paper_sized(case, seed, modulation=None, seconds=PAPER_SIZED_S):
    """As much track as the paper had, after the default filters."""
    sample = partial(simulated_sample, case.cells, modulation, seed, Settings(), **case.observed)
    return sample(tracks=max(round(150 * seconds / track_seconds([sample(tracks=150)])), 2))


def fitted(case, seed, seconds=PAPER_SIZED_S):
    count = math.ceil(seconds / LONGEST_RECORDING_S)
    fit = fit_of(*(paper_sized(case, seed + 7919 * k, None, seconds / count) for k in range(count)))
    return Outcome(
        {name: number(each.value) for name, each in fit.parameters.items()},
        {name: number(each.error) for name, each in fit.parameters.items()},
        fit.model.pattern == case.cells.pattern,
        fit.model.chamber == case.observed.get("chamber", "thin"),
        tuple(notice.code for notice in fit.notices if notice.severity != "note"),
    )


def first_seed(name):
    return zlib.crc32(name.encode()) % 100_000


def table(family, outcomes):
    """`outcomes` are by the name of the case. A value that is missing counts as not covered."""
    columns, all_covered, all_errors = COLUMNS[family], [], []
    header("Case", *columns.values(), "Covered", "Pattern", "Chamber", "Warned")
    for name, sets in outcomes.items():
        case = FAMILIES[family][name]
        truth = pd.Series(true_values(case.cells, Scenario(**case.observed)))[list(columns)]
        values = pd.DataFrame([each.values for each in sets], columns=list(columns))
        errors = pd.DataFrame([each.errors for each in sets], columns=list(columns))
        all_covered.append((values - truth).abs() <= 1.96 * errors)
        all_errors.append(errors / truth)
        row(
            name, *(_bias(key, values[key].mean(), truth[key]) for key in columns),
            f"{all_covered[-1].to_numpy().mean():.0%}",
            *(f"{sum(found)} of {len(sets)}" for found in zip(
                *((s.right_pattern, s.right_chamber, bool(s.cautions)) for s in sets), strict=True
            )),
        )  # fmt: skip
    row("Covered", *(f"{each:.0%}" for each in pd.concat(all_covered).mean()), *[""] * 4)
    row("Median error", *(f"{each:.1%}" for each in pd.concat(all_errors).median()), *[""] * 4)
    print()


def _bias(key, mean, truth):
    if np.isnan(mean):
        return "undetermined"
    return f"{mean - truth:+.1f}°" if key.endswith("angle") else f"{mean / truth - 1:+.1%}"


def run(share):
    for family, cases in FAMILIES.items():
        outcomes = {
            name: in_parallel(partial(fitted, case), seeds(SETS, share, first_seed(name)))
            for name, case in cases.items()
        }
        table(family, outcomes)
