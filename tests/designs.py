"""Whole experiments in which random numbers stand in for the fits of the recordings."""

import numpy as np

from rtgui.processing.inference.conditions.groups import group_of
from rtgui.processing.inference.results import Estimate, Level

RATE = "tumble_rate"
# The usual value, and the relative error of its own that 900 s of track leave.
USUAL = {
    RATE: (0.83, 0.06), "relaxation_rate": (4.4, 0.05), "swimming_speed": (20.8, 0.01),
    "speed_fluctuation": (5.1, 0.03), "jump_height": (0.85, 0.03), "run_diffusivity": (0.09, 0.12),
    "tumble_diffusivity": (2.3, 0.08), "tumble_time": (0.23, 0.05), "tumble_bias": (0.19, 0.06),
    "mean_tumble_angle": (55, 0.04), "long_time_diffusivity": (400, 0.07),
    "turning_share": (0.16, 0.05), "motile_fraction": (0.7, 0.03),
}  # fmt: skip


def recording(rng, factors, day="", dose=None, seconds=900):
    """`factors` multiply the usual values of the quantities that it is to have."""
    found = {}
    for key, factor in factors.items():
        usual, relative = USUAL[key]
        relative *= np.sqrt(900 / seconds / (factor if key == RATE else 1))
        value = usual * factor * rng.lognormal(0, relative)
        own, shared = value * relative * rng.normal(1, 0.12), 0.04 * value
        found[key] = Estimate.of(value, np.hypot(own, shared), shared)
    return Level(
        label=f"{day} {rng.integers(1e6)}", centre=0, tracks=300, duration_s=seconds,
        tracked_s=seconds, parameters=found, day=day, dose=dose,
    )  # fmt: skip


def experiment(
    rng, days, effect=1.0, fields=1, day_spread=0.3, culture_spread=0.0, keys=(RATE,), named=True
):
    """The groups WT and mutant, on their `days`. The mutant's rate is `effect` times as high.

    Each group's culture of a day differs from the day by its `culture_spread`.
    """
    shifts = {
        (d, k): rng.lognormal(0, day_spread) for d in sorted({*days[0], *days[1]}) for k in keys
    }
    spreads, groups = np.broadcast_to(culture_spread, 2), []
    for name, own, gain, spread in zip(("WT", "mutant"), days, (1, effect), spreads, strict=True):
        levels = []
        for day in own:
            factors = {key: shifts[day, key] * rng.lognormal(0, spread) for key in keys}
            factors[RATE] *= gain
            levels += [recording(rng, factors, day * named) for _ in range(fields)]
        groups.append(group_of(name, levels))
    return groups


def dose_series(
    rng, days="abc", doses=(0, 1, 10, 100, 1000), ec50=20, hill=1, last=0.4, fields=1,
    culture_spread=0.0, ec50_spread=0.0, curve=None,
):  # fmt: skip
    """A rate that goes from the usual one to `last` times that. Days differ by 30%."""
    levels = []
    for day in days:
        shift, half = rng.lognormal(-(0.3**2) / 2, 0.3), ec50 * rng.lognormal(0, ec50_spread)
        for dose in doses:
            share = dose**hill / (dose**hill + half**hill)
            factor = curve(dose) if curve else 1 + (last - 1) * share
            factors = {RATE: shift * factor * rng.lognormal(0, culture_spread)}
            levels += [recording(rng, factors, day, dose) for _ in range(fields)]
    return group_of("WT", levels)
