"""What the parts of the accuracy benchmark share."""

import math
from concurrent.futures import ProcessPoolExecutor

from rtgui.processing.core.threads import thread_count

SYMBOLS = {
    "tumble_rate": "λ",
    "relaxation_rate": "r",
    "swimming_speed": "v0",
    "speed_fluctuation": "√(σ²/r)",
    "jump_height": "η",
    "run_diffusivity": "D0",
    "tumble_diffusivity": "DT",
}


def seeds(count, share, first=0):
    return range(first, first + max(math.ceil(count * share), 2))


def in_parallel(work, items):
    with ProcessPoolExecutor(thread_count()) as pool:
        return list(pool.map(work, items))


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def number(value):
    """NaN for an undetermined value, so that it counts as a miss."""
    return math.nan if value is None else value
