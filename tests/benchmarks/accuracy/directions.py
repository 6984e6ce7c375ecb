"""Whether the conditioned fit finds the modulations that are there, and no others."""

from functools import partial

import numpy as np

from rtgui.processing.inference.measures.significance import holm, is_established
from rtgui.processing.swimming.simulator import Modulation
from tests.benchmarks.accuracy.cases import E_COLI, PAPER, PUTIDA, VIBRIO, seen
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds
from tests.benchmarks.accuracy.random_laws import random_case
from tests.benchmarks.accuracy.recovery import PAPER_SIZED_S, first_seed, paper_sized
from tests.samples import reading_of

SETS, NULL_SETS = 4, 60
# What is modulated is (1 + a) / (1 − a) times as large down the gradient as up it.
CASES = {
    "paper": (seen(PAPER), "tumble_rate", 1 / 3),
    "paper, slab of 15 µm, flow across": (seen(PAPER, slab=15, flow_y=6), "tumble_rate", 1 / 3),
    "paper, wider tumbles": (seen(PAPER), "tumble_diffusivity", 0.2),
    "paper, no response": (seen(PAPER), "tumble_rate", 0.0),
    "E. coli": (seen(E_COLI), "tumble_rate", 1 / 3),
    "P. putida, 30 fps": (seen(PUTIDA, 30), "tumble_rate", 1 / 3),
    "Vibrio, 50 fps, slab of 25 µm": (seen(VIBRIO, 50, slab=25), "tumble_rate", 1 / 3),
}


def gradient_sample(case, name, amplitude, seed):
    modulation = Modulation(gradient_deg=10, **{name: amplitude})
    return paper_sized(case, seed, modulation, 4 * PAPER_SIZED_S)


def contrasts(case, name, amplitude, seed):
    reading = reading_of(gradient_sample(case, name, amplitude, seed))
    found = reading.by_direction(list(reading.marks)).down_over_up
    each = (found.get(key) for key in SYMBOLS)
    return [(number(c and c.value), number(c and c.p_value)) for c in each]


def line(title, sets):
    _, name, amplitude = CASES[title]
    found, own = np.array(sets), list(SYMBOLS).index(name)
    ratios, others = found[:, own, 0], np.delete(found[:, :, 1], own, axis=1)
    row(
        title, SYMBOLS[name], f"{(1 + amplitude) / (1 - amplitude):.2f}", f"{ratios.mean():.2f}",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        f"{(found[:, own, 1] < 0.05).sum()} of {len(found)}",
        f"{(others < 0.05).sum()} of {np.isfinite(others).sum()}",
    )  # fmt: skip


def shows_an_effect(seed):
    """Of cells with random laws that do not respond, as the summary would say it."""
    reading = reading_of(paper_sized(random_case(seed), seed, Modulation(gradient_deg=10), 3000))
    ratios = reading.by_direction(list(reading.marks)).down_over_up
    return any(map(is_established, holm(ratios).values()))


def run(share):
    header("Case", "Modulated", "True ratio", "Mean", "Range", "p < 0.05", "Others with p < 0.05")
    for title, case in CASES.items():
        line(title, in_parallel(partial(contrasts, *case), seeds(SETS, share, first_seed(title))))
    shown = in_parallel(shows_an_effect, seeds(NULL_SETS, share, 5000))
    print(f"\nWithout a response, {sum(shown)} of {len(shown)} sets show an effect of direction.")
