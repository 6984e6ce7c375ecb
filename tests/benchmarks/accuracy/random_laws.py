"""Miss and coverage over everyday laws drawn at random, in the simulator that is kept apart."""

import math
from functools import partial

import numpy as np

from rtgui.processing.swimming.simulator import SPECIES, Scenario, true_values
from tests.benchmarks.accuracy.cases import seen
from tests.benchmarks.accuracy.common import header, in_parallel, row, seeds
from tests.benchmarks.accuracy.recovery import fitted

SHOWN = {
    "tumble_rate": "Rate", "mean_tumble_angle": "Angle", "swimming_speed": "Speed",
    "turning_share": "Turning share",
}  # fmt: skip
# The cells, the seconds of kept track in a set, and the number of sets.
ROWS = (
    (None, 100, 90), (None, 3000, 90), (None, 100_000, 12),
    ("p-putida", 3000, 18), ("vibrio", 3000, 18), ("rhodobacter", 3000, 18),
)  # fmt: skip
FIRST_SEED = 1000


def random_case(seed, pattern=None):
    random = np.random.default_rng([seed, 77])
    even, choice = random.uniform, random.choice

    def wide(low, high):
        return math.exp(even(math.log(low), math.log(high)))

    def sometimes(value):
        return float(value * (random.random() < 0.5))

    speed, chamber = wide(14, 35), ("thin", "deep", "surface")[seed % 3]
    circles = chamber == "surface"
    cells = SPECIES[pattern or "e-coli"].changed(
        swimming_speed=speed, speed_fluctuation=speed * even(0.08, 0.3),
        speed_memory_s=wide(0.15, 1), run_diffusivity=wide(0.03, 0.15),
        brownian_diffusivity=even(0.05, 0.3), wobble_um=sometimes(even(0, 0.35)),
        wobble_hz=wide(3, 20), rate_spread=sometimes(even(0, 0.7)),
        duration_law=choice(["gamma", "lognormal"]), duration_shape=wide(1.5, 5),
        circling_rate=circles * even(0.3, 1), circling_spread=circles * even(0, 0.25),
    )  # fmt: skip
    if pattern is None:
        cells = cells.changed(
            tumble_rate=wide(0.4, 1.8), relaxation_rate=wide(4, 10), jump_height=even(0.65, 0.95),
            angle_law=choice(["forward", "normal", "gamma"]), tumble_angle_deg=even(52, 85),
            tumble_angle_spread_deg=even(25, 42), turning=choice(["steady", "steady", "abrupt"]),
            slowing_s=wide(0.02, 0.06), recovery_s=wide(0.03, 0.1),
        )  # fmt: skip
    else:
        cells = cells.changed(
            tumble_rate=cells.tumble_rate * wide(0.6, 1.5),
            relaxation_rate=cells.relaxation_rate * wide(0.6, 1.4),
        )
    depth = even(5, 10) if circles else even(10, 30)
    view = {"chamber": chamber, "depth_of_field_um": depth} if chamber != "thin" else {}
    return seen(
        cells, float(choice([12, 15, 20, 25, 30])), even(0.04, 0.15), even(0.05, 0.25),
        mean_track_s=even(8, 20) if view else wide(4, 20), **view,
    )  # fmt: skip


def outcome(species, seconds, seed):
    """Each quantity's relative miss and error, and whether pattern and chamber are right."""
    case = random_case(seed, species)
    found, truth = fitted(case, seed, seconds), true_values(case.cells, Scenario(**case.observed))
    known = [key if truth[key] > 1e-3 else None for key in SHOWN]  # a stop has no angle
    return (
        [found.values[key] / truth[key] - 1 if key else np.nan for key in known],
        [found.errors[key] / truth[key] if key else np.nan for key in known],
        [found.right_pattern, found.right_chamber, np.nan, np.nan],
    )


def _cell(miss, error):
    """The rms miss, and how often two errors cover the truth, where a value was given."""
    if not (known := np.isfinite(miss)).any():
        return "–"
    rms, covered = np.sqrt(np.mean(miss[known] ** 2)), np.mean((abs(miss) < 2 * error)[known])
    return f"{rms:.1%}, {covered:.0%}" + f" (of {known.sum()})" * (not known.all())


def run(share):
    header("Cells", "Seconds", "Sets", *SHOWN.values(), "Pattern", "Chamber")
    for species, seconds, sets in ROWS:
        found = in_parallel(partial(outcome, species, seconds), seeds(sets, share, FIRST_SEED))
        misses, errors, right = np.array(found).transpose(1, 2, 0)
        cells = [_cell(miss, error) for miss, error in zip(misses, errors, strict=True)]
        row(
            species or "tumbling",
            f"{seconds:,}",
            len(found),
            *cells,
            *(f"{r.mean():.0%}" for r in right[:2]),
        )
