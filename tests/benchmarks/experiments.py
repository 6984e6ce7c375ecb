"""Whether whole experiments are answered rightly: python -m tests.benchmarks.experiments

Random numbers stand in for the fits of the recordings. With --tracks, so many experiments of each
kind are simulated and analysed from their tracks instead.
"""

import argparse

import numpy as np

from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.doses import dose_responses
from rtgui.processing.inference.measures.significance import is_established
from rtgui.processing.inference.study import infer
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from tests.benchmarks.accuracy.common import header, row
from tests.designs import RATE, USUAL, dose_series, experiment
from tests.samples import sample_of

FOUR, EC50 = ("abcd", "abcd"), 20
UNNAMED = {"named": False, "day_spread": 0.0}
NULLS = {
    "4 paired days, 1 field": {"days": FOUR},
    "4 paired days, 6 fields, cultures differ by 15%": {
        "days": FOUR,
        "fields": 6,
        "culture_spread": 0.15,
    },
    "2 paired days, 3 fields, cultures differ by 15%": {
        "days": ("ab", "ab"),
        "fields": 3,
        "culture_spread": 0.15,
    },
    "3 of 5 days shared, cultures differ by 15%": {
        "days": ("abcd", "bcde"),
        "culture_spread": 0.15,
    },
    "2 against 6 other days": {"days": ("ab", "cdefgh")},
    "No days, 3 against 3": {"days": ("abc", "def"), "culture_spread": 0.25, **UNNAMED},
    "No days, 2 against 6": {"days": ("ab", "cdefgh"), "culture_spread": 0.25, **UNNAMED},
    "No days, 2 against 6 that differ half as much": {
        "days": ("ab", "cdefgh"),
        "culture_spread": (0.2, 0.1),
        **UNNAMED,
    },
    "No days, 1 against 4": {"days": ("a", "bcde"), "culture_spread": 0.25, **UNNAMED},
}
EFFECTS = {
    "1 field": {},
    "3 fields": {"fields": 3},
    "1 field, cultures differ by 5%": {"culture_spread": 0.05},
    "3 fields, cultures differ by 5%": {"fields": 3, "culture_spread": 0.05},
}
SERIES = {
    "The rate falls to 40%": {},
    "It doubles, with a slope of 2": {"last": 2, "hill": 2},
    "It falls to 40%; samples differ by 10%": {"culture_spread": 0.1},
    "It falls to 40%; the EC50 differs by 30% between days": {"ec50_spread": 0.3},
    "It falls to 40%; one day, 2 fields": {"days": "a", "fields": 2},
    "No effect; samples differ by 10%": {"last": 1, "culture_spread": 0.1},
}


def shares(*columns):
    return (f"{np.mean(column):.1%}" if len(column) else "" for column in columns)


def levels(rng, draws):
    header("No true effect", "p < 0.05")
    for name, design in NULLS.items():
        tests = (compare(experiment(rng, **design))[0].differences[RATE] for _ in range(draws))
        row(name, *shares([test.p_value < 0.05 for test in tests]))


def power(rng, draws):
    header("Four paired days", "Found, as the outcome", "Found, with none named", "Any false find")
    for name, design in EFFECTS.items():
        found = []
        for _ in range(draws):
            real, null = (
                compare(experiment(rng, FOUR, effect, keys=USUAL, **design))[0].differences
                for effect in (4 / 3, 1)
            )
            alarm = any(map(is_established, null.values()))
            found.append((real[RATE].p_value < 0.05, is_established(real[RATE]), alarm))
        row(name, *shares(*zip(*found, strict=True)))


def about_ec50(name, responses):
    found = [each.curve.ec50 for each in responses if each.curve]
    columns = shares(
        [each.trend.p_value < 0.05 for each in responses],
        [each.curve is not None for each in responses],
        [1 / 1.6 < each.value / EC50 < 1.6 for each in found],
        [each.low < EC50 < each.high for each in found],
        [abs(each.value - EC50) < 2 * each.error for each in found],
    )
    row(name, *columns)


def dose_header():
    header("Five doses, three days", "Trend", "EC50 given", "Within 1.6×", "Covered", "In 2 errors")


def doses(rng, draws):
    dose_header()
    for name, design in SERIES.items():
        groups = (dose_series(rng, ec50=EC50, **design) for _ in range(draws))
        about_ec50(name, [dose_responses([group])[0].quantities[RATE] for group in groups])


def from_tracks(rng, count):
    def analysed(days, conditions):
        samples = []
        for day in days:
            usual = 0.83 * rng.lognormal(0, 0.3)
            for factor, design in conditions:
                cells, scenario = (
                    Parameters(tumble_rate=usual * factor),
                    Scenario(tracks=300, mean_track_s=4),
                )
                points = simulate_tracks(cells, scenario, seed=int(rng.integers(1e9)))
                samples.append(
                    sample_of(points, 20, Settings(), name=str(len(samples)), day=day, **design)
                )
        return infer(samples, Settings())[0]

    header("Four paired days, a rate raised by a third", "Ratio", "p", "Adjusted p")
    for trial in range(count):
        (found,) = analysed(
            "abcd", [(1, {"group": "WT"}), (4 / 3, {"group": "mutant"})]
        ).comparisons
        test = found.differences[RATE]
        numbers = found.ratios[RATE].value, test.p_value, test.p_adjusted
        row(str(trial), *(f"{number:.3g}" for number in numbers))
    series = [(1 - 0.6 * dose / (dose + EC50), {"dose": dose}) for dose in (0, 1, 10, 100, 1000)]
    responses = [analysed("abc", series).dose_response[0].quantities[RATE] for _ in range(count)]
    dose_header()
    about_ec50("The rate falls to 40%", responses)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, metavar="N")
    parser.add_argument("--tracks", type=int, default=0, metavar="N")
    asked, random = parser.parse_args(), np.random.default_rng(0)
    if asked.tracks:
        from_tracks(random, asked.tracks)
    else:
        levels(random, asked.draws)
        power(random, asked.draws // 10)
        doses(random, asked.draws // 10)
