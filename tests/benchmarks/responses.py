"""How often a response lies within two errors, and how often steady cells are called changing.

python -m tests.benchmarks.responses [REPEATS]
"""

import sys

import numpy as np

from rtgui.processing.inference.conditions.time_course import changes_in_time, time_course
from rtgui.processing.settings import Settings
from tests.processing.inference.conditions.test_time_course import COURSES
from tests.responders import responders, stimulated
from tests.samples import reading_of, sample_of

STEADY = {
    "plain": {},
    "moods": {"moods": 0.7},
    "deep": {"depth": 20, "moods": 0.4},
    "few": {"cells": 5, "seconds": 90, "moods": 0.7},
}


def read(points, **fields):
    reading = reading_of(sample_of(points, settings=Settings(), **fields))
    return list(reading.marks), reading


def main(repeats):
    for place, (name, (course, truth)) in enumerate(COURSES.items()):
        scores = []
        for seed in range(repeats):
            points = responders(stimulated(course), 70, 50, 1000 * place + seed, moods=0.3)
            found = time_course(*read(points, stimulus_s=10))[0].measures.values()
            pairs = zip(found, truth, strict=True)
            scores.append([(e.value - t) / e.error if t and e.error else np.nan for e, t in pairs])
        within, given = (np.abs(scores) < 2).sum(0), np.isfinite(scores).sum(0)
        bias = np.nansum(scores, 0) / np.maximum(given, 1)
        print(f"{name:16}within two errors {within} of {given}, mean off by {bias.round(1)} errors")
    for place, (name, cells) in enumerate(STEADY.items()):
        seeds = range(10_000 * (place + 1), 10_000 * (place + 1) + 2 * repeats)
        each = (responders(**{"cells": 50, "seconds": 30} | cells, seed=seed) for seed in seeds)
        called = sum(bool(changes_in_time(*read(points))) for points in each)
        print(f"{name:16}called changing {called} of {len(seeds)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
